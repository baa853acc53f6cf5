"""Nested boxes of words, which know their bars and their text on one line."""

from collections.abc import Sequence
from copy import copy
from functools import reduce
from typing import NamedTuple

WIDTH = 100
INDENT = 2
# Even in a box that goes by bar, what is longer than this is wrapped.
_LONGEST_BAR = 20_000
# Before a tail, gives it a row of its own.
OWN_ROW = "\n"


Numbers = tuple[int, int] | None  # of the first and last bar


class BarEnd(NamedTuple):
    """Closes a bar, or several. A `hidden` one is a place to break a line and no more."""

    numbers: Numbers
    hidden: bool = False


_NO_BAR = BarEnd(None, hidden=True)


class Alone(NamedTuple):
    """A piece that has its lines to itself. If it is `music`, it belongs to the bar around it."""

    piece: "Fragment"
    music: bool = True


class Remark(NamedTuple):
    """A comment on a line of its own, over the section that it names."""

    text: str


class BarPieces(NamedTuple):
    """A bar, or the part of one that lies beside a piece that stands `alone`."""

    pieces: list["Fragment"]
    end: BarEnd
    alone: bool = False
    is_remark: bool = False


class Box:
    """`head` words, a `body` and a `tail`.

    A `stacked` box gives each part of its body a line, and one that goes `by_bar` each bar,
    however long.
    """

    def __init__(
        self,
        head: Sequence["Fragment"],
        body: Sequence["Content"],
        tail: str,
        stacked: bool = False,
        by_bar: bool = False,
    ) -> None:
        self.head, self.tail, self.by_bar = head, tail, by_bar
        if stacked:
            body = [part if isinstance(part, tuple) else Alone(part) for part in body]
        self.cells = _split(body, by_bar)
        texts = [None if by_bar or cell.alone else flat_cell(cell) for cell in self.cells]
        self._flat_body = None if None in texts else " ".join(map(str, texts))
        self.flat = self._on_one_line()
        self.numbers = reduce(spanning, map(cell_numbers, self.cells), None)

    def _on_one_line(self) -> str | None:
        head = [flat_text(piece) for piece in self.head]
        if self._flat_body is None or len(self._flat_body) > _LONGEST_BAR or None in head:
            return None
        return " ".join(map(str, head)) + self._flat_body + self.tail

    def extended(self, head: Sequence["Fragment"], tail: str) -> "Box":
        """The same body between another head and tail."""
        box = copy(self)
        box.head, box.tail = head, tail
        box.flat = box._on_one_line()
        return box


Fragment = str | Box
Content = Fragment | BarEnd | Alone | Remark


def wrapped(before: str, piece: Fragment, after: str = "") -> Fragment:
    """A piece with text glued to both ends."""
    if isinstance(piece, str):
        return before + piece + after
    return piece.extended([wrapped(before, piece.head[0]), *piece.head[1:]], piece.tail + after)


def _split(body: Sequence[Content], by_bar: bool) -> list[BarPieces]:
    cells: list[BarPieces] = []
    pieces: list[Fragment] = []
    open_cells: list[int] = []  # the music of this bar so far
    for index, part in enumerate(body):
        if isinstance(part, str | Box):
            pieces.append(part)
        elif isinstance(part, Remark):
            cells += [BarPieces(pieces, _NO_BAR)] if pieces else []
            cells.append(BarPieces([f"% {part.text}"], _NO_BAR, alone=True, is_remark=True))
            pieces = []
        elif isinstance(part, Alone):
            open_cells += [len(cells)] if pieces else []
            cells += [BarPieces(pieces, _NO_BAR)] if pieces else []
            open_cells += [len(cells)] if part.music else []
            cells.append(BarPieces([part.piece], _NO_BAR, alone=True))
            pieces = []
        else:
            end = BarEnd(part.numbers, part.hidden or (index == len(body) - 1 and not by_bar))
            for earlier in open_cells if by_bar else ():
                cells[earlier] = cells[earlier]._replace(end=BarEnd(end.numbers, hidden=True))
            follows_alone = index > 0 and isinstance(body[index - 1], Alone)
            cells.append(cells.pop()._replace(end=end) if follows_alone else BarPieces(pieces, end))
            pieces, open_cells = [], []
    return [*cells, BarPieces(pieces, _NO_BAR)] if pieces else cells


def flat_text(piece: Fragment) -> str | None:
    return piece if isinstance(piece, str) else piece.flat


def flat_cell(cell: BarPieces) -> str | None:
    texts = [piece if isinstance(piece, str) else piece.flat for piece in cell.pieces]
    if None in texts:
        return None
    return " ".join(map(str, texts if cell.end.hidden else [*texts, "|"]))


def spanning(before: Numbers, after: Numbers) -> Numbers:
    return (before[0], max(before[1], after[1])) if before and after else before or after


def cell_numbers(cell: BarPieces) -> Numbers:
    """Those of its bar line, or else those of the bars within its pieces."""
    if cell.end.numbers:
        return cell.end.numbers
    return reduce(spanning, (one.numbers for one in cell.pieces if isinstance(one, Box)), None)
