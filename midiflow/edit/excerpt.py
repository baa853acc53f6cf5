"""A span of a song, and the notes that sound in it."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from midiflow.music.arrays import Indices, Integers, Mask, Ticks
from midiflow.music.bars import SLACK
from midiflow.music.messages import CHANNELS, PROGRAM, SOSTENUTO, SWITCH_ON, TEXTS, Message
from midiflow.song.heard import sounding_ends
from midiflow.song.parts import Parts
from midiflow.song.song import Song
from midiflow.song.state import State
from midiflow.song.tables import Messages, Notes, is_meta, message_table


class Restruck(Enum):
    """Which of the notes that began before an excerpt are struck again at its start."""

    ALL_THAT_SOUNDS = auto()  # as a tape is cut: what the pedals hold too
    HELD_KEYS = auto()  # as a band comes in at a bar: no drum again, nor the last of a slur


class Excerpt(NamedTuple):
    """From tick `start` up to `end`; with `end` too if `closed`."""

    song: Song
    start: int
    end: int
    closed: bool = False
    restruck: Restruck = Restruck.ALL_THAT_SOUNDS
    is_gap: bool = False  # silence, through which all but the pedals stay as they are

    @property
    def length(self) -> int:
        return self.end - self.start

    @property
    def slack(self) -> int:
        """How many ticks off a bar line a note may be and still count as on it."""
        return int(SLACK * self.song.division)

    @property
    def is_in_bars(self) -> bool:
        return self.restruck is Restruck.HELD_KEYS

    def rows(self) -> Indices:
        """The rows of the notes that begin in the excerpt or are struck again at its start."""
        starts = self.song.notes["start"]
        begins = (starts >= self.start) & (starts < self.end + self.closed)
        if self.is_in_bars and not self.closed:
            begins &= ~self._anticipates(self.end)
        return np.flatnonzero(begins | self._enters() if self.start else begins)

    def _enters(self) -> Mask:
        notes, start = self.song.notes, self.start
        ends = notes["end"] if self.song.classic else sounding_ends(self.song)
        sounds = (notes["start"] < start) & (ends > start) & (self.length > 0)
        if not self.is_in_bars:
            return np.asarray(sounds)
        is_held = sounds & (notes["end"] - start > self.slack) & ~self.song.drums
        return np.asarray(is_held | self._anticipates(start) & (self.length > 0))

    def _anticipates(self, line: int) -> Mask:
        """The notes that start just before a bar line, and are heard as on it."""
        before, after = line - self.song.notes["start"], self.song.notes["end"] - line
        is_barely_early = (2 * before < self.slack) & ((after > 0) | self.song.drums)
        is_early = (before <= self.slack) & (after > before) | is_barely_early
        return np.asarray(is_early & (before > 0))

    def message_ticks(self) -> Ticks:
        """When each message counts as sent: a syllable just before either bar line, on it."""
        ticks = self.song.messages["tick"].astype(np.int64)
        if self.is_in_bars:
            is_word = is_meta(self.song.messages, TEXTS["lyric"], TEXTS["text"])
            for line in [self.start] if self.closed else [self.start, self.end]:
                ticks[is_word & (ticks < line) & (ticks > line - self.slack)] = line
        return ticks


def entering_notes(excerpt: Excerpt, rows: Indices, state: State) -> tuple[Notes, Messages]:
    """Notes that began earlier, struck at the start; and the program changes that they need.

    A note whose key is up already has no length: the pedal catches it.
    """
    song, notes = excerpt.song, excerpt.song.notes[rows]
    # The sostenuto pedal is down before they are struck, and so cannot hold them.
    parts = song.parts[rows].tolist()
    caught = [
        state[part // CHANNELS].channels[part % CHANNELS].control(SOSTENUTO) >= SWITCH_ON
        for part in parts
    ]
    if any(caught):
        notes["end"][caught] = sounding_ends(song)[rows][caught]
    if excerpt.is_in_bars:  # an early drum hit may be over by the bar line
        is_over = notes["end"] <= excerpt.start
        notes["end"][is_over] += excerpt.start - notes["start"][is_over]
    notes["start"], notes["end"] = excerpt.start, notes["end"].clip(excerpt.start)
    notes["early"] = notes["ahead"] = 0
    notes["late"][notes["end"] == excerpt.start] = 0
    return notes, _own_programs(notes, song.programs[rows], song.messages)


def _own_programs(notes: Notes, programs: Integers, messages: Messages) -> Messages:
    """A note keeps the instrument that it began with, by starting `ahead` of the change back."""
    current, rows = Parts(notes, messages).programs, []
    differs = programs != current
    for track, channel in set(notes[["track", "channel"]][differs].tolist()):
        some = np.flatnonzero(differs & (notes["track"] == track) & (notes["channel"] == channel))
        own, turns = np.unique(programs[some], return_inverse=True)
        notes["ahead"][some] = len(own) - turns
        rows += [
            (int(notes["start"][0]), track, Message(PROGRAM | channel, program))
            for program in [*own.tolist(), int(current[some[0]])]
        ]
    return message_table(rows)
