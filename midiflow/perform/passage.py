"""Notes in real time with exact levels: a music on its way to a song."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from attrs import evolve

from midiflow.compile.channels import PORTS
from midiflow.edit.ticks import in_beats, retimed
from midiflow.music.arrays import Floats, Table, Ticks
from midiflow.music.bars import COMMON_TIME
from midiflow.music.gm import DRUM_CHANNEL, MELODIC_CHANNELS
from midiflow.music.messages import (
    META,
    METER,
    PORT,
    PROGRAM,
    SYSEX,
    TEMPO,
    TEXTS,
    meter_message,
    tempo_message,
)
from midiflow.music.numbers import in_units
from midiflow.song.parts import port_changes
from midiflow.song.song import Song
from midiflow.song.state import State
from midiflow.song.tables import NOTE, Messages, in_playing_order, is_meta, message_table, new_notes
from midiflow.song.transition import restoring, state_at, transition

# Every common sample rate, millisecond and note value is a whole number of flicks.
FLICKS = 705_600_000
# What a note's `program` is when it has no number.
NO_PROGRAM, SET_BY_SONG, ECHO_OF_SONG = -1, -2, -3
# A passage's track numbers grow by this for each port further that a merge has moved them.
NEXT_PORT = 1 << 20
_MOMENTARY = (PORT, *(TEXTS[name] for name in ("text", "lyric", "marker", "cue")))
PASSAGE_NOTE = np.dtype([*NOTE.descr, ("level", "f8"), ("program", "i2")])


def flicks(seconds: Fraction) -> int:
    return in_units(seconds, FLICKS)


class Passage(NamedTuple):
    """Times are in flicks. A note's `level` is its velocity before rounding."""

    notes: Table = np.zeros(0, PASSAGE_NOTE)
    messages: Messages = message_table()
    length: int = 0

    def copies(self, offsets: Ticks, length: int) -> "Passage":
        """The passage once at each offset."""
        notes, messages = np.tile(self.notes, len(offsets)), np.tile(self.messages, len(offsets))
        for table, column in ((notes, "start"), (notes, "end"), (messages, "tick")):
            table[column] += np.repeat(offsets, len(table) // max(1, len(offsets)))
        return Passage(notes, messages, length)

    def delayed(self, offset: int) -> "Passage":
        return self.copies(np.array([offset]), self.length + offset)

    def repeated(self, amount: int) -> "Passage":
        return self.copies(np.arange(amount) * self.length, self.length * amount)

    def scaled(self, levels: float | Floats) -> "Passage":
        notes = self.notes.copy()
        notes["level"] *= np.abs(levels)
        return self._replace(notes=notes)

    def trimmed(self, start: int, end: int) -> "Passage":
        begins, ends = self.notes["start"], self.notes["end"]
        notes = self.notes[(begins < end) & ((ends > start) | (begins >= start))]
        notes["early"][notes["start"] < start], notes["late"][notes["end"] > end] = 0, 0
        for column in ("start", "end"):
            notes[column] = notes[column].clip(start, end) - start
        ordered = self.messages[np.argsort(self.messages["tick"], kind="stable")]
        kept, ports = [message_table()], ordered["track"] // NEXT_PORT
        for port in sorted(set(ports.tolist())):
            own = ordered[ports == port]
            own["track"] %= NEXT_PORT
            kept.append(_messages_between(own, start, end))
            kept[-1]["track"] += port * NEXT_PORT
            kept[-1]["tick"] -= start
        return Passage(notes, np.concatenate(kept), end - start)

    def faded(self, opening: int, closing: int) -> "Passage":
        """Each note at the level that the fades have at its middle."""
        middle = (self.notes["start"] + self.notes["end"]) / 2
        rising = middle / opening if opening else 1
        falling = (self.length - middle) / closing if closing else 1
        return self.scaled(np.minimum(rising, falling).clip(1e-9, 1))


def together(passages: Sequence[Passage]) -> Passage:
    return Passage(
        np.concatenate([passage.notes for passage in [Passage(), *passages]]),
        np.concatenate([passage.messages for passage in [Passage(), *passages]]),
        max((passage.length for passage in passages), default=0),
    )


def in_turn(passages: Sequence[Passage]) -> Passage:
    if len(passages) == 1:
        return passages[0]
    notes, messages, _ = together(passages)
    ends = np.cumsum([0, *(passage.length for passage in passages)])
    for column in ("start", "end"):
        notes[column] += np.repeat(ends[:-1], [len(passage.notes) for passage in passages])
    messages["tick"] += np.repeat(ends[:-1], [len(passage.messages) for passage in passages])
    return Passage(notes, messages, int(ends[-1]))


def of_song(song: Song) -> Passage:
    """A song that states its opening tempo and meter, and leaves a player as it found it."""
    whole = in_beats(song)
    opening = whole.messages[whole.messages["tick"] == 0]
    usual = {TEMPO: tempo_message(int(whole.tempo.tempi[0])), METER: meter_message(COMMON_TIME)}
    missing = message_table(
        (0, 0, m) for kind, m in usual.items() if not is_meta(opening, kind).any()
    )
    messages = np.concatenate([missing, whole.messages, _undoing(whole, whole.end, whole.end + 1)])
    whole = evolve(whole, messages=in_playing_order(messages))
    timed = retimed(whole, lambda ticks: song.tempo.time_at(ticks, FLICKS))
    notes = np.zeros(len(song), PASSAGE_NOTE)
    notes[list(NOTE.names)] = timed.notes
    notes["level"], notes["program"] = notes["velocity"], SET_BY_SONG
    return Passage(notes, timed.messages.copy(), timed.end)


def _undoing(song: Song, tick: int, stop: int) -> Messages:
    """At `tick`, what undoes all before `stop`. It goes ahead of a repeat of the same tracks."""
    messages = transition(song, state_at(song, stop), State(), tick)
    if is_meta(messages, PORT).any():
        return messages
    # A bank takes effect at the next program change.
    return messages[np.argsort(messages["status"] & 0xF0 == PROGRAM, kind="stable")]


def _messages_between(messages: Messages, start: int, end: int) -> Messages:
    """Those of a span, after what is in force at its start and before what undoes them."""
    song, ticks = Song(new_notes(), messages, ()), messages["tick"]
    is_lasting = (messages["status"] == META) & ~is_meta(messages, *_MOMENTARY) & (ticks < start)
    metas = messages[is_lasting]
    metas["tick"], metas["track"][is_meta(metas, TEMPO, METER)] = start, 0
    last = {slot: row for row, slot in enumerate(metas[["track", "first"]].tolist())}
    opening = [metas[sorted(last.values())], restoring(song, start)]
    inside = messages[(ticks >= start) & (ticks < end)]
    return np.concatenate([*opening, inside, _undoing(song, end, end)])


def merged(passages: Sequence[Passage], lost: set[str]) -> Passage:
    """Each passage on channels of its own, or on further ports. The first with a tempo conducts."""
    placed, taken, conducted, port, free_port = [], set[int](), False, 0, 0
    for passage in passages:
        conducts = is_meta(passage.messages, TEMPO, METER)
        kept, ports = ~(conducts & conducted), _port_count(passage)
        notes, messages = passage.notes.copy(), passage.messages[kept]
        if not _move_channels(notes, messages, used_channels(notes, messages) & taken, taken):
            if free_port + ports > PORTS:
                lost.add("so many musics at once (they share channels)")
            else:
                notes, messages = passage.notes.copy(), passage.messages[kept]
                port, taken = free_port, set()
        notes["track"] += port * NEXT_PORT
        messages["track"] += port * NEXT_PORT
        taken |= used_channels(notes, messages)
        conducted, free_port = conducted or bool(conducts.any()), max(free_port, port + ports)
        placed.append(Passage(notes, messages, passage.length))
    return together(placed)


def _port_count(passage: Passage) -> int:
    last_track = max(table["track"].max(initial=0) for table in (passage.notes, passage.messages))
    return 1 + int(last_track) // NEXT_PORT + max(port_changes(passage.messages)[1], default=0)


def controlled_channels(messages: Messages) -> set[int]:
    status = messages["status"]
    return set(np.unique(status[status < SYSEX] & 15).tolist())


def used_channels(notes: Table, messages: Messages) -> set[int]:
    return set(np.unique(notes["channel"]).tolist()) | controlled_channels(messages)


def _move_channels(notes: Table, messages: Messages, moving: set[int], taken: set[int]) -> bool:
    """Give each `moving` channel one that is not `taken`, in place. False if they run out."""
    taken = taken | used_channels(notes, messages)
    free = [channel for channel in MELODIC_CHANNELS if channel not in taken]
    movers = sorted(moving - {DRUM_CHANNEL})
    mapping = np.arange(16, dtype=np.uint8)
    mapping[movers[: len(free)]] = free[: len(movers)]
    notes["channel"] = mapping[notes["channel"]]
    status = messages["status"]
    messages["status"] = np.where(status < SYSEX, status & 0xF0 | mapping[status & 15], status)
    return len(movers) <= len(free)
