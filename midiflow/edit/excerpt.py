"""A span of a song: the notes that sound in it, and the headers that stay at tick 0."""

import math
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from midiflow.music import messages as midi
from midiflow.music.arrays import Indices, Integers, Mask, Ticks
from midiflow.music.bars import SLACK
from midiflow.music.messages import TEXTS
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
        state[part // midi.CHANNELS].channels[part % midi.CHANNELS].control(midi.SOSTENUTO)
        >= midi.SWITCH_ON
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
            (int(notes["start"][0]), track, midi.Message(midi.PROGRAM | channel, program))
            for program in [*own.tolist(), int(current[some[0]])]
        ]
    return message_table(rows)


_KARAOKE_TAGS = (b"@K", b"@V", b"@I", b"@L", b"@T", b"@W")
# By bits 5 and 6 of an offset's hour.
_FRAME_RATES = (24, 25, 30, 30)
_DROP_FRAME = 2
# Drop-frame time skips two frame numbers a minute, but for every tenth minute.
_FRAMES_A_MINUTE, _FRAMES_IN_TEN_MINUTES = 1798, 17_982


def is_header(messages: Messages) -> Mask:
    """Sequence number, SMPTE offset, copyright, each track's name, and karaoke's `@` lines."""
    found = is_meta(messages, midi.SEQUENCE_NUMBER, midi.SMPTE_OFFSET, TEXTS["copyright"])
    found |= is_meta(messages, midi.SEQUENCER_DATA, midi.TRACK_NAME) & (messages["tick"] == 0)
    names = np.flatnonzero(is_meta(messages, midi.TRACK_NAME))
    found[names[np.unique(messages["track"][names], return_index=True)[1]]] = True
    texts = np.flatnonzero(is_meta(messages, TEXTS["text"]))
    found[texts] = [data.startswith(_KARAOKE_TAGS) for data in messages["data"][texts]]
    return found


def is_first_song_only(messages: Messages) -> Mask:
    """The headers of which a file has but one set."""
    found = is_meta(messages, midi.SEQUENCE_NUMBER, midi.SMPTE_OFFSET)
    texts = np.flatnonzero(is_meta(messages, TEXTS["text"]))
    found[texts] = [data.startswith(b"@K") for data in messages["data"][texts]]
    return found


def headers(messages: Messages, skipped_seconds: float = 0) -> Messages:
    """The headers at tick 0, for a song that starts so much later than it did."""
    found = messages[is_header(messages)]
    found["tick"] = 0
    for row in np.flatnonzero(is_meta(found, midi.SMPTE_OFFSET)) if skipped_seconds else ():
        if len(found["data"][row]) == 5:
            found["data"][row] = _later_offset(found["data"][row], skipped_seconds)
    return found


def _later_offset(data: bytes, seconds: float) -> bytes:
    """An SMPTE offset (rate and hour, minute, second, frame, hundredths) so much later.

    >>> list(_later_offset(bytes([0x21, 0, 59, 0, 0]), 1.5))
    [33, 1, 0, 12, 50]
    """
    kind, minutes = data[0] >> 5 & 3, (data[0] & 31) * 60 + data[1]
    rate, drops = _FRAME_RATES[kind], kind == _DROP_FRAME
    frames = (minutes * 60 + data[2]) * rate + data[3]
    if drops:
        frames -= 2 * (minutes - minutes // 10)
    pace = Fraction(30_000, 1001) if drops else rate
    frames, hundredths = divmod(
        frames * 100 + data[4] + math.floor(seconds * pace * 100 + 0.5), 100
    )
    if drops:
        tens, rest = divmod(frames, _FRAMES_IN_TEN_MINUTES)
        frames += 2 * (9 * tens + max(0, rest - 2) // _FRAMES_A_MINUTE)
    whole, frame = divmod(frames, rate)
    hour, minute, second = whole // 3600 % 24, whole // 60 % 60, whole % 60
    return bytes([kind << 5 | hour, minute, second, frame, hundredths])
