"""Voices as sequences of tokens, in which repeats can be found."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from attrs import define

from midiflow.decompile.frame import Frame
from midiflow.decompile.steps import Marks, Step

Span = tuple[int, int]  # the first and last bar


class Item(NamedTuple):
    """A note or chord; with no notes, a rest or a tie."""

    length: int
    notes: tuple[tuple[int, Marks], ...] = ()
    tie: bool = False


class Cell(NamedTuple):
    """One bar, or several that a single rest or tie fills."""

    tokens: list["Token"]


class Run(NamedTuple):
    amount: int
    body: list["Token"]


@define(eq=False)
class Phrase:
    body: list["Token"]


class Use(NamedTuple):
    phrase: Phrase
    semitones: int
    replaced: list["Token"]


class Token(NamedTuple):
    """Tokens of one `shape` are the same music, moved by the difference of their `base` keys."""

    shape: int
    base: int | None  # None where nothing can be transposed
    cost: int  # about how many characters it takes
    bars: Span
    content: object
    opens: bool = True  # begins with a note or rest of its own, not with a tie
    sounds: bool = True


class Shapes:
    """Gives equal things one small number."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}

    def number(self, thing: Hashable) -> int:
        return self._numbers.setdefault(thing, len(self._numbers))

    def joined(self, tokens: Sequence[Token], content: object, tag: Hashable, cost: int) -> Token:
        """One token for several."""
        base = first_base(tokens)
        shape = self.number((tag, *((t.shape, interval(base, t.base)) for t in tokens)))
        bars = tokens[0].bars[0], tokens[-1].bars[1]
        return Token(
            shape, base, cost, bars, content, tokens[0].opens, any(t.sounds for t in tokens)
        )

    def of_item(self, item: Item, bars: Span, drums: bool) -> Token:
        base = item.notes[0][0] if item.notes and not drums else None
        notes = tuple([(key - (base or 0), marks) for key, marks in item.notes])
        letters = sum(3 + 3 * drums + 4 * (len(marks) - marks.count(None)) for _, marks in notes)
        cost = 2 + (letters or 5) + 2 * (len(notes) > 1)
        shape = self.number((item.length, item.tie, drums and bool(notes), notes))
        return Token(shape, base, cost, bars, item, not item.tie, bool(notes) or item.tie)


def is_within_a_bar(token: Token) -> bool:
    while isinstance(token.content, Run):
        token = token.content.body[0]
    return isinstance(token.content, Item)


def first_base(tokens: Iterable[Token]) -> int | None:
    return next((token.base for token in tokens if token.base is not None), None)


def interval(base: int | None, key: int | None) -> int | None:
    return None if base is None or key is None else key - base


def in_bars(steps: Sequence[Step], frame: Frame) -> list[tuple[Span, list[Item]]]:
    """A voice in whole bars: gaps become rests, and a note over a bar line is tied."""
    cells: list[tuple[Span, list[Item]]] = []
    now = 0
    closing = frame.bar_start(frame.bar_at(steps[-1].position + steps[-1].length - 1) + 1)
    for position, length, notes in [*steps, Step(closing, 0, ())]:
        for start, end, sounding in ((now, position, ()), (position, position + length, notes)):
            for index, (bars, piece) in enumerate(_pieces(start, end, bool(sounding), frame)):
                if not cells or cells[-1][0] != bars:
                    cells.append((bars, []))
                cells[-1][1].append(
                    Item(piece, () if index else sounding, bool(index and sounding))
                )
        now = position + length
    return cells


def _pieces(start: int, end: int, is_note: bool, frame: Frame) -> Iterator[tuple[Span, int]]:
    """A span cut at bar lines. Whole bars of a rest or of a tie stay together."""
    while start < end:
        first = last = frame.bar_at(start)
        if start == frame.bar_start(first) and not is_note and end > frame.bar_start(first + 1):
            last = frame.bar_at(end) - 1
        stop = min(end, frame.bar_start(last + 1))
        yield (first, last), stop - start
        start, is_note = stop, False
