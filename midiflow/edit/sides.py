"""Keeping moved notes on their side of the messages that decide how they sound.

A program change or a pedal that a note would cross goes along with it. Only where that cannot be
does the note give way.
"""

import numpy as np
from attrs import evolve

from midiflow.music import messages as midi
from midiflow.music.arrays import Indices, Integers, Mask, Ticks
from midiflow.music.units import FAR
from midiflow.song.parts import is_control, resets
from midiflow.song.routing import message_parts
from midiflow.song.song import Song
from midiflow.song.state import BANKS
from midiflow.song.stream import played_rows
from midiflow.song.tables import Notes, in_playing_order

# The usual turns within one tick of one track.
_OFF, _MESSAGE, _ON, _TURNS = 0, 1, 2, 3
_ENDINGS = (midi.SOSTENUTO, *range(midi.SOUND_OFF, 128))


def with_moved_notes(song: Song, notes: Notes) -> Song:
    """The song with its notes at these new times, as far as its messages allow."""
    sides = _Sides(song, notes.copy())
    addressed = message_parts(song)
    for part in np.intersect1d(addressed, song.parts).tolist():
        sides.keep(np.flatnonzero(song.parts == part), np.flatnonzero(addressed == part))
    notes = sides.notes
    notes["end"] = np.maximum(
        notes["end"], notes["start"] + (song.notes["end"] > song.notes["start"])
    )
    return evolve(song, notes=notes, messages=in_playing_order(sides.messages))


class _Sides:
    """A moment is a tick, a track and a turn, as one number that rises as a player goes."""

    def __init__(self, song: Song, notes: Notes) -> None:
        self.notes, self.messages = notes, song.messages.copy()
        self._places, self._tick = played_rows(song)[1], _TURNS * len(song.track_ends)
        messages = song.messages
        self._ends_notes = is_control(messages, midi.SUSTAIN, *_ENDINGS)
        self._is_sustain = is_control(messages, midi.SUSTAIN)
        # No note may cross these. Any other message only has to be in time for its note.
        switches = is_control(messages, *BANKS, midi.PORTAMENTO_FROM, midi.LEGATO, *_ENDINGS)
        self._is_switch = switches | (messages["status"] & 0xF0 == midi.PROGRAM)
        self._has_moved = {name: notes[name] != song.notes[name] for name in ("start", "end")}
        self._reset_rows = resets(messages)
        everyone = np.arange(len(notes))
        self._hold_back(everyone, "start", self._reset_rows)

    def keep(self, notes: Indices, rows: Indices) -> None:
        """Settle one channel's notes and messages."""
        ends, minds_starts = self._ends_notes[rows], ~self._is_sustain[rows]
        moved_starts, moved_ends = (
            notes[self._has_moved[name][notes]] for name in ("start", "end")
        )
        after_starts, before_starts = self._bounds(moved_starts, "start", rows)
        after_ends, before_ends = self._bounds(moved_ends, "end", rows)
        # A note that grows must not push a message, and with it the notes that follow.
        before_all = np.where(minds_starts, self._bounds(notes, "start", rows)[1], FAR)
        after_ends = np.minimum(after_ends, before_all)
        latest = np.minimum(
            np.where(minds_starts, before_starts, FAR), np.where(ends, before_ends, FAR)
        )
        earliest = np.maximum(
            np.where(self._is_switch[rows], after_starts, 0), np.where(ends, after_ends, 0)
        )
        ticks = np.minimum.accumulate(np.minimum(self.messages["tick"][rows], latest)[::-1])[::-1]
        self.messages["tick"][rows] = np.maximum.accumulate(np.maximum(ticks, earliest))
        self._hold_back(notes, "start", rows[self._is_switch[rows]])
        self._hold_back(notes, "end", rows[ends])

    def _turns(self, notes: Indices, column: str) -> tuple[Integers, Ticks]:
        """Where each on or off came in the old stream, and its turn within a tick."""
        places, turn = (self._places.ons, _ON) if column == "start" else (self._places.offs, _OFF)
        return places[notes], self.notes["track"][notes].astype(np.int64) * _TURNS + turn

    def _message_turns(self, rows: Indices) -> Ticks:
        return self.messages["track"][rows].astype(np.int64) * _TURNS + _MESSAGE

    def _bounds(self, notes: Indices, column: str, rows: Indices) -> tuple[Ticks, Ticks]:
        """Each message's first tick after the notes before it, and last before the rest."""
        places, turns = self._turns(notes, column)
        order = np.argsort(places)
        moments = (self.notes[column][notes] * self._tick + turns)[order]
        passed = places[order].searchsorted(self._places.messages[rows])
        latest_before = np.maximum.accumulate(np.append(-1, moments))[passed]
        earliest_after = np.minimum.accumulate(np.append(moments, FAR)[::-1])[::-1][passed]
        own = self._message_turns(rows)
        return (latest_before - own) // self._tick + 1, (earliest_after - own) // self._tick

    def _hold_back(self, notes: Indices, column: str, rows: Indices) -> None:
        """No on or off comes before a message that it followed."""
        places, turns = self._turns(notes, column)
        moments = self.messages["tick"][rows] * self._tick + self._message_turns(rows)
        passed = self._places.messages[rows].searchsorted(places)
        earliest = (np.append(-1, moments)[passed] - turns) // self._tick + 1
        # A note that has not moved keeps its own order within its tick.
        slack: Mask = (
            ~self._has_moved[column][notes] & (self.notes["late"][notes] > 0) & (column == "end")
        )
        self.notes[column][notes] = np.maximum(self.notes[column][notes], earliest - slack)
