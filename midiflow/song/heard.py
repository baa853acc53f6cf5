"""What a player sounds: the parts that are reached, and how long each note rings."""

from typing import Any

import numpy as np

from midiflow.music import messages as midi
from midiflow.music.arrays import Indices, Integers, Mask, Table, Ticks
from midiflow.music.messages import Message
from midiflow.song.parts import addressed, is_control, port_changes, resets
from midiflow.song.song import Song
from midiflow.song.stream import played_rows, row_ports
from midiflow.song.tables import NEVER, Marks, Messages, picked


def message_parts(song: Song) -> Integers:
    """The part of each message to a channel; -1 for SysEx and meta events."""
    status = song.messages["status"]
    return np.where(status < midi.SYSEX, song.message_ports * midi.CHANNELS + (status & 15), -1)


def manager_parts(song: Song) -> Integers:
    """Each note's part or, in an MPE zone, that of the zone's manager."""
    return np.asarray(song.ports * midi.CHANNELS + song.zones)


def heard_parts(song: Song) -> list[int]:
    """The parts with notes, and the managers of their MPE zones."""
    return list(np.union1d(song.parts, manager_parts(song)).tolist())


def track_ports(messages: Messages) -> dict[int, int]:
    """The last port of each track that names one."""
    rows, ports = port_changes(messages)
    return dict(zip(messages["track"][rows].tolist(), ports, strict=True))


def senders(song: Song, parts: Integers, last: bool = False) -> dict[int, int]:
    """The first, or the `last`, track that sends to each part. `parts` are the messages', or -1."""
    tracks = np.append(song.notes["track"], song.messages["track"][parts >= 0])
    order = np.argsort(-tracks if last else tracks, kind="stable")
    found, firsts = np.unique(np.append(song.parts, parts[parts >= 0])[order], return_index=True)
    return dict(zip(found.tolist(), tracks[order][firsts].tolist(), strict=True))


def on_port(port: int, message: Message, usual_port: int) -> list[Message]:
    """What a track sends for one message to reach a port, which need not be its usual one."""
    if port == usual_port:
        return [message]
    return [midi.port_message(port), message, midi.port_message(usual_port)]


HEARD: Any = np.dtype(
    [
        ("start", "i8"),
        ("end", "i8"),
        ("port", "u1"),
        ("channel", "u1"),
        ("key", "u1"),
        ("velocity", "u1"),
        ("bank", "u1"),
        ("program", "i2"),  # -1 if none was chosen
        ("slurred", "?"),  # struck while another key is down, in mono or under the legato pedal
    ]
)
_KEYS = 128


def heard(song: Song) -> Table:
    """A row of `HEARD` for each note. Two songs sound alike if these are equal once sorted.

    A key has one voice: a second strike ends the first, and any note-off releases it.

    >>> from midiflow.song.events import as_song
    >>> heard(as_song([(60, 0, 200, 90, 0), (60, 100, 200, 90, 0)]))[["start", "end"]].tolist()
    [(0, 100), (100, 200)]
    """
    player, table = _Player(song), np.zeros(len(song), HEARD)
    for column in ("start", "channel", "key", "velocity"):
        table[column] = song.notes[column]
    released = player.released(np.minimum(player.next_off, player.track_end))
    down_until = np.minimum(released, player.next_strike)
    held = np.minimum(player.held(released, down_until), player.next_strike)
    table["end"], table["port"] = player.stops(held), song.ports
    table["bank"], table["program"] = player.programs()
    table["slurred"] = player.slurred(down_until)
    return table


def sounding_ends(song: Song) -> Ticks:
    """The tick at which each note falls silent in midiflow's synth.

    As `heard`, but notes of one key that overlap each sound for their own length, as in TiMidity.
    One ends another only by its track's order within a tick, or if a pedal holds the other.
    """
    if _is_plain(song):
        return np.asarray(song.notes["end"])
    player = _Player(song)
    return player.stops(player.held_with_overlaps())


def _is_plain(song: Song) -> bool:
    """Whether nothing but its own off can end a note, which is far quicker to find out."""
    notes, messages = song.notes, song.messages
    return not (
        is_control(messages, *midi.PEDALS, *midi.ENDS_NOTES).any()
        or (messages["status"] < midi.KEY_PRESSURE).any()
        or (notes["early"] | notes["late"] | (notes["end"] == notes["start"])).any()
        or (messages["tick"][resets(messages)] >= notes["start"].min(initial=NEVER)).any()
    )


class _Player:
    """Answers are places: rows of the stream that is played, one for each note."""

    def __init__(self, song: Song) -> None:
        rows, places = played_rows(song)
        self._song, self._messages, self._places = song, song.messages, places.messages
        self._rows, self._ons, self._offs = rows, places.ons, places.offs
        self._parts, self._resets = song.parts, resets(song.messages)
        self._keys = self._parts * _KEYS + song.notes["key"]
        kinds = rows.status & 0xF0
        offs = np.flatnonzero(
            (kinds == midi.NOTE_OFF) | (kinds == midi.NOTE_ON) & (rows.second == 0)
        )
        parts = row_ports(song, rows, places)[offs] * midi.CHANNELS + (rows.status[offs] & 15)
        self.next_off = Marks(parts * _KEYS + rows.first[offs], offs).next_place(
            self._keys, self._ons
        )
        self.next_strike = Marks(self._keys, self._ons).next_place(self._keys, self._ons)
        ends = np.flatnonzero((rows.status == midi.META) & (rows.message < 0))
        self.track_end = ends[np.argsort(rows.track[ends])][song.notes["track"]]

    def _sent(self, wanted: Mask) -> tuple[Marks, Indices]:
        """The wanted messages and the resets, by part; and the index of each."""
        rows = np.append(np.flatnonzero(wanted), self._resets)
        parts, rows = addressed(self._messages, self._song.message_ports, rows)
        return Marks(parts, self._places[rows]), rows

    def _next(self, wanted: Mask, parts: Integers, places: Integers) -> Ticks:
        return self._sent(wanted)[0].next_place(parts, places)

    def _switch(self, number: int) -> tuple[Mask, Mask]:
        """The messages that put a pedal down, and those that let it up."""
        moves = is_control(self._messages, number)
        presses = moves & (self._messages["second"] >= midi.SWITCH_ON)
        return presses, moves & ~presses | is_control(self._messages, midi.RESET_CONTROLLERS)

    def _is_on(self, ons: Mask, offs: Mask, parts: Integers, places: Integers) -> Mask:
        """Whether the last of these messages, up to and with each place, is one of `ons`."""
        marks, rows = self._sent(ons | offs)
        return picked(ons[rows], marks.before(parts, np.minimum(places + 1, NEVER)), 0) > 0

    def _ticks(self, places: Integers) -> Ticks:
        return np.append(self._rows.tick, self._song.end)[self._within(places)]

    def _within(self, places: Integers) -> Integers:
        return np.minimum(places, len(self._rows.tick))

    def released(self, offs: Integers) -> Ticks:
        """When each key goes up: at its off, or at an "all notes off" before that."""
        return np.minimum(offs, self._next_ending(*midi.ENDS_NOTES))

    def stops(self, held: Integers) -> Ticks:
        return self._ticks(np.minimum(held, self._next_ending(midi.SOUND_OFF)))

    def _next_ending(self, *controls: int) -> Ticks:
        return self._next(is_control(self._messages, *controls), self._parts, self._ons)

    def held_with_overlaps(self) -> Ticks:
        notes, ends = self._song.notes, self._offs
        off = self._within(self.next_off)
        is_stray = np.append(self._rows.message >= 0, False)[off]
        is_own = np.append(self._rows.track, -1)[off] == notes["track"]
        is_cut = is_stray | is_own & (self._ticks(off) == notes["start"])
        released = self.released(np.where(is_cut, np.minimum(self.next_off, ends), ends))
        held = np.maximum(released, np.minimum(self.held(released, released), self.next_strike))
        is_replaced = (notes["early"] > 0) & (self._ticks(self.next_strike) == notes["start"])
        return np.where(is_replaced, np.minimum(held, self.next_strike), held)

    def held(self, released: Ticks, down_until: Ticks) -> Ticks:
        """Until when the pedals hold each note. Either may take it over from the other."""
        presses, lifts = self._switch(midi.SUSTAIN)
        # The pedal of an MPE zone's manager holds the notes of its members.
        managers = manager_parts(self._song)
        pedalled = [self._parts] if (managers == self._parts).all() else [self._parts, managers]
        caught, catch_ends = self._caught(down_until)
        held, moving = released.copy(), np.arange(len(released))
        while len(moving):
            before = places = held[moving]
            for parts in pedalled if presses.any() else ():
                is_down = self._is_on(presses, lifts, parts[moving], places)
                places = np.where(is_down, self._next(lifts, parts[moving], places), places)
            catches = caught.before(self._keys[moving], places)
            held[moving] = places = np.maximum(places, picked(catch_ends, catches, 0))
            moving = moving[(places > before) & (places < self.next_strike[moving])]
        return held

    def _caught(self, down_until: Ticks) -> tuple[Marks, Ticks]:
        """Where the sostenuto pedal catches keys, and where it lets each go."""
        presses, lifts = self._switch(midi.SOSTENUTO)
        parts, rows = addressed(self._messages, self._song.message_ports, np.flatnonzero(presses))
        is_new = ~self._is_on(presses, lifts, parts, self._places[rows] - 1)
        parts, places = parts[is_new], self._places[rows][is_new]
        order = np.lexsort((places, parts))
        parts, places = parts[order], places[order]
        marks = Marks(parts, places)
        first, last = marks.after(self._parts, self._ons), marks.before(self._parts, down_until)
        counts = np.where(first < 0, 0, last - first + 1).clip(0)
        notes = np.repeat(np.arange(len(counts)), counts)
        catches = first[notes] + np.arange(len(notes)) - (counts.cumsum() - counts)[notes]
        return Marks(self._keys[notes], places[catches]), self._next(lifts, parts, places)[catches]

    def programs(self) -> tuple[Integers, Integers]:
        """Each note's bank and program. The bank is the one chosen when the program was."""
        messages = self._messages
        changes, rows = self._sent(messages["status"] & 0xF0 == midi.PROGRAM)
        found = changes.before(self._parts, self._ons)
        banks, bank_rows = self._sent(is_control(messages, midi.BANK))
        chosen = banks.before(self._parts, picked(self._places[rows] + 1, found, 0))
        is_reset = messages["status"][rows] == midi.SYSEX
        programs = np.where(is_reset, -1, messages["first"][rows].astype(int))
        return picked(messages["second"][bank_rows], chosen, 0), picked(programs, found, -1)

    def slurred(self, down_until: Ticks) -> Mask:
        modes = is_control(self._messages, midi.MONO), is_control(self._messages, midi.POLY)
        parts, ons = self._parts, self._ons
        joins = self._is_on(*modes, parts, ons) | self._is_on(
            *self._switch(midi.LEGATO), parts, ons
        )
        if not joins.any():
            return joins
        starts, ends = np.sort(parts * NEVER + ons), np.sort(parts * NEVER + down_until)
        places = parts * NEVER + ons
        return np.asarray(
            joins & (starts.searchsorted(places) > ends.searchsorted(places, "right"))
        )
