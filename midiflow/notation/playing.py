"""Notation with its repeats played out and its ties merged."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from midiflow.bounds import check
from midiflow.errors import LimitError
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import Pitch
from midiflow.notation.model import Bar, Notation, Player
from midiflow.notation.repeats import steps_through

ITEMS_A_BAR = 100  # against the limit on notes: a bar costs as much to build as so many


class WrittenNote(NamedTuple):
    """A note as it is written. `onset` counts quarter notes from the start."""

    player: int
    onset: Fraction
    length: Fraction
    pitch: Pitch
    voice: int
    staff: int
    source: int


def playing_order(bars: Sequence[Bar]) -> list[int]:
    """The index of each bar as it is played. After a jump, no repeat is taken.

    >>> one = Fraction(1)
    >>> playing_order([Bar(one), Bar(one, passes=2, ending=(1,)), Bar(one, ending=(2,))])
    [0, 1, 0, 2]
    """
    order: list[int] = []
    for count, (index, is_played) in enumerate(steps_through(bars)):
        check("notes", count)
        if is_played:
            order.append(index)
    return order


def bar_starts(bars: Iterable[Bar]) -> list[Fraction]:
    """Where each bar starts, and then where the last ends."""
    return list(accumulate((bar.length for bar in bars), initial=ZERO))


def check_repeats(bars: Sequence[Bar], notes: Sequence[int]) -> None:
    """Refuse at once repeats that multiply a file past the limit. `notes` counts each bar's."""
    total = -ITEMS_A_BAR * len(bars)
    for index, is_played in steps_through(bars):
        total += ITEMS_A_BAR + (notes[index] if is_played else 0)
        try:
            check("notes", total)
        except LimitError as error:
            raise LimitError(f"with its repeats, the music has {error.message}") from None


def written_notes(notation: Notation) -> Iterator[WrittenNote]:
    """Every note in the order of playing, player by player."""
    order = playing_order(notation.bars)
    starts = bar_starts(notation.bars[index] for index in order)
    for number, player in enumerate(notation.players):
        yield from _notes_of(player, number, order, starts)


def _notes_of(
    player: Player, number: int, order: list[int], starts: list[Fraction]
) -> list[WrittenNote]:
    notes: list[WrittenNote] = []
    tied: dict[tuple[int, int, Fraction], int] = {}  # voice, key and end: an index in `notes`
    for index, bar_start in zip(order, starts, strict=False):
        for voice, staff, entries in player.bars[index].voices:
            end = bar_start
            for length, heads, _, _ in entries:
                onset, end = end, end + length
                for pitch, is_tied, source in heads:
                    held = tied.pop((voice, pitch.key, onset), None) if tied and length else None
                    if held is None:
                        held = len(notes)
                        notes.append(
                            WrittenNote(number, onset, length, pitch, voice, staff, source)
                        )
                    else:
                        notes[held] = notes[held]._replace(length=notes[held].length + length)
                    if is_tied:
                        tied[voice, pitch.key, end] = held
    return notes
