"""Noting, on the notes themselves, each order within a tick that a player may hear.

The order comes from outside, as places that rise along each track: the offsets in a file, or the
rows of a stream. `order.py` says what the columns mean, and turns them back into an order.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from midiflow.music import messages as midi
from midiflow.music.arrays import Indices, Integers, Mask
from midiflow.music.messages import PROGRAM, RESET_CONTROLLERS, SUSTAIN, SYSEX
from midiflow.song.marks import NEVER, Marks, picked
from midiflow.song.order import Moment, crowds, moments_of
from midiflow.song.parts import addressed, is_control, port_changes, resets
from midiflow.song.stream import Places
from midiflow.song.tables import Messages, Notes, track_channels

# The controllers that decide how a note begins, or that act on the keys which are down.
_AFFECT_ONS = (
    *(midi.SOSTENUTO, midi.LEGATO, midi.PORTAMENTO, midi.PORTAMENTO_FROM, RESET_CONTROLLERS),
    *midi.ENDS_NOTES,
)


def note_order(notes: Notes, messages: Messages, places: Places, keys_collide: bool = True) -> None:
    """Fill the notes' `ahead`, `early` and `late` in place. Notes are in the order of their ons.

    It saves time to say so if no note-on is followed, in its tick, by anything of its key.
    """
    collisions = _Collisions(notes, messages, places)
    notes["ahead"], notes["early"], notes["late"] = collisions.ahead(), 0, 0
    moments = set[Moment]()
    for column, rows in collisions.audible(keys_collide):
        moments.update(moments_of(notes[rows], column) if len(rows) else ())
    for crowd in crowds(notes, messages, moments).values() if moments else ():
        ons, offs = places.ons[crowd.ons].tolist(), places.offs[crowd.offs].tolist()
        sent = sorted([*places.messages[crowd.messages].tolist(), *ons])
        notes["early"][crowd.ons] = [len(sent) - bisect_right(sent, place) for place in ons]
        notes["late"][crowd.offs] = [bisect_left(sent, place) for place in offs]


class _Collisions:
    def __init__(self, notes: Notes, messages: Messages, places: Places) -> None:
        self._notes, self._messages, self._places = notes, messages, places
        self._port_changes = port_changes(messages)[0]
        # After these, a message that repeats the one before it may still change something.
        self._restarts = np.append(self._port_changes, resets(messages))

    @cached_property
    def _lanes(self) -> Integers:
        return track_channels(self._notes)

    def ahead(self) -> Integers | int:
        is_change = self._messages["status"] & 0xF0 == PROGRAM
        rows = self._followed_by(np.flatnonzero(is_change))
        if len(rows):
            banks = is_control(self._messages, midi.BANK, midi.BANK_FINE)
            rows = self._followed_by(self._news(is_change, self._messages["first"], banks))
        if not len(rows):
            return 0
        counts = np.zeros(len(self._notes), int)
        for crowd in crowds(
            self._notes, self._messages, moments_of(self._notes[rows], "start")
        ).values():
            changes = self._places.messages[crowd.messages][is_change[crowd.messages]]
            counts[crowd.ons] = len(changes) - changes.searchsorted(self._places.ons[crowd.ons])
        counts[np.setdiff1d(np.arange(len(counts)), rows, assume_unique=True)] = 0
        return counts

    def audible(self, keys_collide: bool) -> Iterator[tuple[str, Indices]]:
        """The notes at whose start or end the usual order would sound otherwise."""
        messages, notes = self._messages, self._notes
        shared = np.append(self._port_changes, np.flatnonzero(messages["status"] == SYSEX))
        is_stray_off = messages["status"] & 0xF0 == midi.NOTE_OFF
        affecting = np.flatnonzero(is_control(messages, *_AFFECT_ONS) | is_stray_off)
        yield "start", self._followed_by(np.append(affecting, shared))
        is_down = messages["second"] >= midi.SWITCH_ON
        moves = self._news(
            is_control(messages, SUSTAIN), is_down, is_control(messages, RESET_CONTROLLERS)
        )
        catching = np.append(
            moves[is_down[moves]], np.flatnonzero(is_control(messages, midi.SOSTENUTO))
        )
        yield "end", self._preceded_by(np.append(catching, self._port_changes))
        if (is_instant := notes["start"] == notes["end"]).any():
            rows = self._followed_by(moves)
            yield "start", rows[is_instant[rows]]
        if keys_collide:
            yield "start", self._overtaking()
        yield "start", self._slurring(is_control(messages, midi.LEGATO) & is_down)

    def _news(self, wanted: Mask, values: Integers | Mask, breaks: Mask) -> Indices:
        """The wanted messages, but for those that say again what their channel was last told."""
        if not wanted.any():
            return np.flatnonzero(wanted)
        messages, rows = self._messages, np.flatnonzero(wanted | breaks)
        rows = rows[np.argsort(messages["status"][rows] & 15, kind="stable")]
        is_same = wanted[rows[:-1]] & (np.diff(np.sort(self._restarts).searchsorted(rows)) == 0)
        for column in (messages["status"], messages["track"], values):
            is_same &= column[rows[1:]] == column[rows[:-1]]
        return np.asarray(rows[wanted[rows] & ~np.append(False, is_same)[: len(rows)]])

    def _followed_by(self, rows: Indices) -> Indices:
        """The notes whose on is followed, in its tick, by one of these messages."""
        return self._beside(rows, "start")

    def _preceded_by(self, rows: Indices) -> Indices:
        """The notes whose off is preceded, in its tick, by one of these messages."""
        return self._beside(rows, "end")

    def _beside(self, rows: Indices, column: str) -> Indices:
        if not len(rows):
            return rows
        ticks, at = self._messages["tick"], self._notes[column]
        last = ticks[rows].max()
        near = np.flatnonzero(at[: bisect_right(self._notes["start"], last)] <= last)
        if not len(near) or (column == "start" and self._lead_their_tracks(rows, near)):
            return near[:0]
        lanes, rows = addressed(self._messages, self._messages["track"].astype(np.int64), rows)
        marks = Marks(lanes, self._places.messages[rows])
        if column == "start":
            found = marks.after(self._lanes[near], self._places.ons[near])
        else:
            found = marks.before(self._lanes[near], self._places.offs[near])
        return np.asarray(near[picked(ticks[rows], found, -1) == at[near]])

    def _lead_their_tracks(self, rows: Indices, notes: Indices) -> bool:
        """A quick answer for set-up, which comes before the first note of its track."""
        tracks, sent = self._notes["track"][notes], self._messages["track"][rows]
        last = np.full(1 + max(tracks.max(), sent.max()), -1)
        np.maximum.at(last, sent, self._places.messages[rows])
        return bool((last[tracks] < self._places.ons[notes]).all())

    def _overtaking(self) -> Indices:
        """The notes struck just before another note of their key is struck or released."""
        notes, (ons, offs, _) = self._notes, self._places
        # Stable sorts of short integers take linear time.
        order = np.argsort(notes["channel"].astype(np.uint16) << 7 | notes["key"], kind="stable")
        order = order[np.argsort(notes["track"][order].astype(np.uint16), kind="stable")]
        keys, starts = (self._lanes * 128 + notes["key"])[order], notes["start"][order]
        is_again = keys[1:] == keys[:-1]
        is_double = is_again & (starts[1:] == starts[:-1])
        is_unlike = (np.diff(notes["velocity"][order]) != 0) | (np.diff(notes["end"][order]) < 0)
        rows: Indices = order[1:][is_double & is_unlike]
        if not (is_again & (ons[order[1:]] < offs[order[:-1]])).any():
            return rows
        lanes = np.append(0, np.cumsum(~is_again)) * (NEVER + 1)
        latest_off = np.maximum.accumulate(lanes + offs[order])
        overlaps = 1 + np.flatnonzero((lanes + ons[order])[1:] < latest_off[:-1])
        found = Marks(keys, offs[order]).after(keys[overlaps], ons[order[overlaps]])
        is_cut = (found != overlaps) & (picked(notes["end"][order], found, -1) == starts[overlaps])
        return np.append(rows, order[overlaps[is_cut]])

    def _slurring(self, is_legato: Mask) -> Indices:
        """Where notes are played one at a time: those followed in their tick by another."""
        modes = is_legato | is_control(self._messages, midi.MONO)
        if not modes.any():
            return np.flatnonzero(modes)
        notes, (ons, offs, _) = self._notes, self._places
        rows = np.flatnonzero(np.isin(notes["channel"], self._messages["status"][modes] & 15))
        marks = Marks(np.tile(self._lanes[rows], 2), np.append(ons[rows], offs[rows]))
        ticks = np.append(notes["start"][rows], notes["end"][rows])
        found = marks.after(self._lanes[rows], ons[rows])
        return np.asarray(rows[picked(ticks, found, -1) == notes["start"][rows]])
