"""A song as one stream of MIDI messages, and from a stream to the order noted on its notes.

That order comes as places that rise along each track: the offsets in a file, or the rows of a
stream. `order.py` says what the columns mean, and turns them back into an order.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from midiflow.music import messages as midi
from midiflow.music.arrays import Indices, Integers, Mask, Ticks
from midiflow.music.messages import Message
from midiflow.song import tables
from midiflow.song.order import Moment, crowds, moments_of, ranks
from midiflow.song.parts import addressed, is_control, port_changes, resets
from midiflow.song.song import Song
from midiflow.song.tables import Marks, Messages, Notes, picked

_BATCH = 65_536


class StreamRows(NamedTuple):
    """Every message of a song, with note-ons, note-offs and ends of track."""

    track: Integers
    tick: Ticks
    status: Integers
    first: Integers
    second: Integers
    message: Integers  # the index in `Song.messages`, or -1


class Places(NamedTuple):
    """The row of each note's on and off, and of each message."""

    ons: Integers
    offs: Integers
    messages: Integers


def file_rows(song: Song) -> StreamRows:
    """Track after track, as a file holds them."""
    return _ordered(song, together=False)[0]


def played_rows(song: Song) -> tuple[StreamRows, Places]:
    """As a player sends them: tick after tick, and within a tick track after track."""
    return _ordered(song, together=True)


def _ordered(song: Song, together: bool) -> tuple[StreamRows, Places]:
    notes, messages, tracks = song.notes, song.messages, len(song.track_ends)
    turn = np.arange(len(notes))
    if not song.classic:  # so that first on and first off belong to the same note
        turn = np.lexsort((notes["end"], -notes["early"], -notes["ahead"], notes["start"]))
        notes = notes.take(turn)
    plain = notes["release"] == tables.DEFAULT_RELEASE
    off_status = np.where(plain, midi.NOTE_ON, midi.NOTE_OFF).astype(np.uint8) | notes["channel"]
    none, byte = np.full(len(notes), -1, np.int32), np.zeros(tracks, np.uint8)
    indices = np.arange(len(messages), dtype=np.int32)
    track, key = notes["track"], notes["key"]
    ons = StreamRows(
        track, notes["start"], midi.NOTE_ON | notes["channel"], key, notes["velocity"], none
    )
    offs = StreamRows(track, notes["end"], off_status, key, notes["release"] * ~plain, none)
    others = StreamRows._make([*(messages[name] for name in StreamRows._fields[:5]), indices])
    ends = StreamRows(
        np.arange(tracks, dtype=np.int32), np.array(song.track_ends, np.int64), byte + midi.META,
        byte + midi.END_OF_TRACK, byte, np.full(tracks, -1, np.int32),
    )  # fmt: skip
    rows = StreamRows._make(map(np.concatenate, zip(ons, offs, others, ends, strict=True)))
    rank = np.concatenate([*ranks(notes, messages), indices + 1.0, np.full(tracks, np.inf)])
    order = np.lexsort((rank, rows.track, rows.tick) if together else (rank, rows.tick, rows.track))
    places, back, count = _inverse(order), _inverse(turn), len(notes)
    return (
        StreamRows._make(column[order] for column in rows),
        Places(places[back], places[count + back], places[2 * count :][: len(messages)]),
    )


def _inverse(order: Indices) -> Indices:
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places


def row_ports(song: Song, rows: StreamRows, places: Places) -> Integers:
    changes, ports = port_changes(song.messages)
    if not any(ports):
        return np.zeros(len(rows.tick), np.int64)
    marks = Marks(song.messages["track"][changes], places.messages[changes])
    return picked(ports, marks.before(rows.track, np.arange(len(rows.tick))), 0)


def played_messages(song: Song, per_second: int) -> Iterator[tuple[int, int, Message]]:
    """When a player sends what to which port. At the end, every pedal that was used goes up."""
    rows, places = played_rows(song)
    ports, sent = row_ports(song, rows, places), np.flatnonzero(rows.status != midi.META)
    for first in range(0, len(sent), _BATCH):
        some = sent[first : first + _BATCH]
        times = song.tempo.rounded(rows.tick[some], per_second)
        columns = (column[some].tolist() for column in (ports, *rows[2:]))
        for time, port, status, one, two, index in zip(times.tolist(), *columns, strict=True):
            data = song.messages["data"][index] if index >= 0 else b""
            yield time, port, Message(status, one, two, data)
    end = int(song.tempo.rounded(song.end, per_second))
    pedals = is_control(song.messages, *midi.PEDALS)
    used = song.messages[["status", "first"]][pedals].tolist()
    for port, pedal in sorted(set(zip(song.message_ports[pedals].tolist(), used, strict=True))):
        yield end, port, Message(*pedal)


# The controllers that decide how a note begins, or that act on the keys which are down.
_AFFECT_ONS = (
    *(midi.SOSTENUTO, midi.LEGATO, midi.PORTAMENTO, midi.PORTAMENTO_FROM, midi.RESET_CONTROLLERS),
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
        return tables.track_channels(self._notes)

    def ahead(self) -> Integers | int:
        is_change = self._messages["status"] & 0xF0 == midi.PROGRAM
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
        shared = np.append(self._port_changes, np.flatnonzero(messages["status"] == midi.SYSEX))
        is_stray_off = messages["status"] & 0xF0 == midi.NOTE_OFF
        affecting = np.flatnonzero(is_control(messages, *_AFFECT_ONS) | is_stray_off)
        yield "start", self._followed_by(np.append(affecting, shared))
        is_down = messages["second"] >= midi.SWITCH_ON
        moves = self._news(
            is_control(messages, midi.SUSTAIN),
            is_down,
            is_control(messages, midi.RESET_CONTROLLERS),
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
        lanes = np.append(0, np.cumsum(~is_again)) * (tables.NEVER + 1)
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
