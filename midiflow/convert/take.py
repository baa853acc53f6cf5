"""Notes in real time with exact levels: a music on its way to a song."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from midiflow.convert.state import window
from midiflow.model.numbers import in_units
from midiflow.model.song import NOTE, Table, message_table

# Every common sample rate, millisecond and note value is a whole number of flicks.
FLICKS = 705_600_000
# What a note's `program` is when it has no number.
NO_PROGRAM, SET_BY_SONG, ECHO_OF_SONG = -1, -2, -3
TAKE_NOTE = np.dtype([*NOTE.descr, ("level", "f8"), ("program", "i2")])


def flicks(seconds: Fraction) -> int:
    return in_units(seconds, FLICKS)


class Take(NamedTuple):
    """Times are in flicks. A note's `level` is its velocity before rounding."""

    notes: Table = np.zeros(0, TAKE_NOTE)
    messages: Table = message_table()
    length: int = 0

    def copies(self, offsets: Table, length: int) -> "Take":
        """The take once at each offset."""
        notes, messages = np.tile(self.notes, len(offsets)), np.tile(self.messages, len(offsets))
        for table, column in ((notes, "start"), (notes, "end"), (messages, "tick")):
            table[column] += np.repeat(offsets, len(table) // max(1, len(offsets)))
        return Take(notes, messages, length)

    def delayed(self, offset: int) -> "Take":
        return self.copies(np.array([offset]), self.length + offset)

    def repeated(self, amount: int) -> "Take":
        return self.copies(np.arange(amount) * self.length, self.length * amount)

    def scaled(self, levels: float | Table) -> "Take":
        notes = self.notes.copy()
        notes["level"] *= np.abs(levels)
        return self._replace(notes=notes)

    def trimmed(self, start: int, end: int) -> "Take":
        messages = self.messages[np.argsort(self.messages["tick"], kind="stable")]
        return Take(*window(self.notes, messages, start, end, closed=False), end - start)

    def faded(self, opening: int, closing: int) -> "Take":
        """Each note at the level that the fades have at its middle."""
        middle = (self.notes["start"] + self.notes["end"]) / 2
        rising = middle / opening if opening else 1
        falling = (self.length - middle) / closing if closing else 1
        return self.scaled(np.minimum(rising, falling).clip(1e-9, 1))


def together(takes: Sequence[Take]) -> Take:
    return Take(
        np.concatenate([take.notes for take in [Take(), *takes]]),
        np.concatenate([take.messages for take in [Take(), *takes]]),
        max((take.length for take in takes), default=0),
    )


def in_turn(takes: Sequence[Take]) -> Take:
    if len(takes) == 1:
        return takes[0]
    notes, messages, _ = together(takes)
    ends = np.cumsum([0, *(take.length for take in takes)])
    for column in ("start", "end"):
        notes[column] += np.repeat(ends[:-1], [len(take.notes) for take in takes])
    messages["tick"] += np.repeat(ends[:-1], [len(take.messages) for take in takes])
    return Take(notes, messages, int(ends[-1]))
