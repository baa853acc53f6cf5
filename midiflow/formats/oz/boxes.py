"""Nested boxes of words, to lines that break at bars and stay within the width."""

from collections.abc import Sequence
from copy import copy
from functools import reduce
from typing import NamedTuple

from attrs import define

WIDTH = 100
INDENT = 2
MOST_BARS_A_LINE = 8
# Kept free after a box's last bar, for the brackets that close there.
_CLOSING = " " * 6


Numbers = tuple[int, int] | None  # of the first and last bar


class BarEnd(NamedTuple):
    """Closes a bar, or several. A `hidden` one is a place to break a line and no more."""

    numbers: Numbers
    hidden: bool = False


class Box:
    """`head` words, a `body` and a `tail`. A `stacked` box gives each part of its body a line."""

    def __init__(
        self,
        head: Sequence["Fragment"],
        body: Sequence["Fragment | BarEnd"],
        tail: str,
        stacked: bool = False,
    ) -> None:
        self.head, self.tail, self.stacked = head, tail, stacked
        self.bars = _split(body)
        cells = [_flat_bar(pieces, bar) for pieces, bar in self.bars]
        self._flat_body = None if stacked or None in cells else " ".join(map(str, cells))
        self.flat = self._on_one_line()
        self.numbers = reduce(_spanning, (bar.numbers for _, bar in self.bars), None)

    def _on_one_line(self) -> str | None:
        head = [_flat(piece) for piece in self.head]
        if self._flat_body is None or len(self._flat_body) > WIDTH or None in head:
            return None
        text = " ".join(map(str, head)) + self._flat_body + self.tail
        return text if len(text) <= WIDTH else None

    def extended(self, head: Sequence["Fragment"], tail: str) -> "Box":
        """The same body between another head and tail."""
        box = copy(self)
        box.head, box.tail = head, tail
        box.flat = box._on_one_line()
        return box


Fragment = str | Box


def wrapped(before: str, piece: Fragment, after: str = "") -> Fragment:
    """A piece with text glued to both ends."""
    if isinstance(piece, str):
        return before + piece + after
    return piece.extended([wrapped(before, piece.head[0]), *piece.head[1:]], piece.tail + after)


def _split(body: Sequence[Fragment | BarEnd]) -> list[tuple[list[Fragment], BarEnd]]:
    bars: list[tuple[list[Fragment], BarEnd]] = []
    pieces: list[Fragment] = []
    for index, piece in enumerate(body):
        if isinstance(piece, BarEnd):
            bars.append((pieces, BarEnd(piece.numbers, piece.hidden or index == len(body) - 1)))
            pieces = []
        else:
            pieces.append(piece)
    return [*bars, (pieces, BarEnd(None, hidden=True))] if pieces else bars


def _flat(piece: Fragment) -> str | None:
    return piece if isinstance(piece, str) else piece.flat


def _flat_bar(pieces: list[Fragment], bar: BarEnd) -> str | None:
    texts = [_flat(piece) for piece in pieces]
    if None in texts:
        return None
    return " ".join(map(str, texts if bar.hidden else [*texts, "|"]))


def _comment(numbers: Numbers) -> str:
    if numbers is None:
        return ""
    first, last = numbers
    return f"  % bar {first}" if first == last else f"  % bars {first}-{last}"


def _spanning(before: Numbers, after: Numbers) -> Numbers:
    return (before[0], max(before[1], after[1])) if before and after else before or after


@define
class _Row:
    indent: int
    text: str = ""
    numbers: Numbers = None

    def fits(self, text: str, numbers: Numbers = None) -> bool:
        comment = _comment(_spanning(self.numbers, numbers))
        return self.indent + len(self.text) + bool(self.text) + len(text) + len(comment) <= WIDTH

    def add(self, text: str) -> None:
        self.text += f" {text}" if self.text else text


class _Writer:
    def __init__(self) -> None:
        self.rows: list[_Row] = []

    def new_row(self, indent: int) -> None:
        """An empty last row is replaced, and passes on its bar numbers."""
        numbers = self.rows.pop().numbers if self.rows and not self.rows[-1].text else None
        self.rows.append(_Row(min(indent, WIDTH // 3), numbers=numbers))

    def fill(self, pieces: Sequence[Fragment], indent: int) -> None:
        """Add pieces to the current row, and go on at `indent` when it is full."""
        after_box = False
        for piece in pieces:
            text = _flat(piece)
            numbers = piece.numbers if isinstance(piece, Box) else None
            if after_box or text is None or not self.rows[-1].fits(text, numbers):
                self.new_row(indent if self.rows[-1].text else self.rows[-1].indent)
            row = self.rows[-1]
            after_box = isinstance(piece, Box) and (text is None or not row.fits(text, numbers))
            if after_box and isinstance(piece, Box):
                self.open(piece)
            else:
                row.add(str(text))
                row.numbers = _spanning(row.numbers, numbers)

    def open(self, box: Box) -> None:
        """Write a box over several rows, from the current one."""
        indent = self.rows[-1].indent + INDENT
        self.fill(box.head, indent + INDENT)
        on_row = MOST_BARS_A_LINE
        for index, (pieces, bar) in enumerate(box.bars, 1):
            text = None if box.stacked else _flat_bar(pieces, bar)
            padded = f"{text}{_CLOSING * (index == len(box.bars))}"
            if (
                not text
                or on_row >= MOST_BARS_A_LINE
                or not self.rows[-1].fits(padded, bar.numbers)
            ):
                self.new_row(indent)
                on_row = 0
            row = self.rows[-1]
            if text is not None and row.fits(text, bar.numbers):
                row.add(text)
                row.numbers = _spanning(row.numbers, bar.numbers)
                on_row += not bar.hidden
                continue
            row.numbers, on_row = bar.numbers, MOST_BARS_A_LINE
            if not bar.hidden and pieces:
                pieces = [*pieces[:-1], wrapped("", pieces[-1], " |")]
            for group in [[piece] for piece in pieces] if box.stacked else [pieces]:
                self.new_row(indent)
                self.fill(group, indent + INDENT * (bar.numbers is not None))
        self.close(box.tail, indent - INDENT)

    def close(self, tail: str, indent: int) -> None:
        if not self.rows[-1].fits(tail[1:]):
            self.new_row(indent)
            tail = tail.lstrip()
        self.rows[-1].text += tail


def lay_out(piece: Fragment, indent: int = 0) -> list[str]:
    writer = _Writer()
    writer.new_row(indent)
    writer.fill([piece], indent)
    return [" " * row.indent + row.text + _comment(row.numbers) for row in writer.rows]
