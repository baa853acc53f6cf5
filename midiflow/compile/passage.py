"""Notes in real time with exact levels: a music on its way to a song."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from midiflow.compile.outlets import PORTS
from midiflow.edit.channels import move_channels, used_channels
from midiflow.edit.state import window
from midiflow.music.arrays import Table
from midiflow.music.messages import METER, TEMPO
from midiflow.music.numbers import in_units
from midiflow.song.parts import port_changes
from midiflow.song.song import NOTE, is_meta, message_table

# Every common sample rate, millisecond and note value is a whole number of flicks.
FLICKS = 705_600_000
# What a note's `program` is when it has no number.
NO_PROGRAM, SET_BY_SONG, ECHO_OF_SONG = -1, -2, -3
# A passage's track numbers grow by this for each port further that a merge has moved them.
NEXT_PORT = 1 << 20
PASSAGE_NOTE = np.dtype([*NOTE.descr, ("level", "f8"), ("program", "i2")])


def flicks(seconds: Fraction) -> int:
    return in_units(seconds, FLICKS)


class Passage(NamedTuple):
    """Times are in flicks. A note's `level` is its velocity before rounding."""

    notes: Table = np.zeros(0, PASSAGE_NOTE)
    messages: Table = message_table()
    length: int = 0

    def copies(self, offsets: Table, length: int) -> "Passage":
        """The passage once at each offset."""
        notes, messages = np.tile(self.notes, len(offsets)), np.tile(self.messages, len(offsets))
        for table, column in ((notes, "start"), (notes, "end"), (messages, "tick")):
            table[column] += np.repeat(offsets, len(table) // max(1, len(offsets)))
        return Passage(notes, messages, length)

    def delayed(self, offset: int) -> "Passage":
        return self.copies(np.array([offset]), self.length + offset)

    def repeated(self, amount: int) -> "Passage":
        return self.copies(np.arange(amount) * self.length, self.length * amount)

    def scaled(self, levels: float | Table) -> "Passage":
        notes = self.notes.copy()
        notes["level"] *= np.abs(levels)
        return self._replace(notes=notes)

    def trimmed(self, start: int, end: int) -> "Passage":
        messages = self.messages[np.argsort(self.messages["tick"], kind="stable")]
        return Passage(*window(self.notes, messages, start, end, closed=False), end - start)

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


def merged(passages: Sequence[Passage], lost: set[str]) -> Passage:
    """Each passage on channels of its own, or on further ports. The first with a tempo conducts."""
    placed, taken, conducted, port, free_port = [], set[int](), False, 0, 0
    for passage in passages:
        conducts = is_meta(passage.messages, TEMPO, METER)
        kept, ports = ~(conducts & conducted), _port_count(passage)
        notes, messages = passage.notes.copy(), passage.messages[kept]
        if not move_channels(notes, messages, used_channels(notes, messages) & taken, taken):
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
