"""Boxes, to lines that break at bars and stay within the width."""

from collections.abc import Sequence
from itertools import pairwise

from attrs import define

from midiflow.formats.oz.boxes import (
    INDENT,
    OWN_ROW,
    WIDTH,
    BarPieces,
    Box,
    Fragment,
    Numbers,
    cell_numbers,
    flat_cell,
    flat_text,
    spanning,
    wrapped,
)

MOST_BARS_A_LINE = 8
# In bars. A line that holds a phrase does not go on into a part of the next.
_PHRASE = 4
# Kept free after a box's last bar, for the brackets that close there.
_CLOSING = " " * 6


def _comment(numbers: Numbers) -> str:
    if numbers is None:
        return ""
    first, last = numbers
    return f"  % bar {first}" if first == last else f"  % bars {first}-{last}"


def _count(numbers: Numbers) -> int:
    return numbers[1] - numbers[0] + 1 if numbers else 0


def _phrase_starts(cells: Sequence[BarPieces]) -> dict[int, int]:
    """The cells that open a phrase of their section, each with the cell that opens the next."""
    starts, opening = [], None
    for index, cell in enumerate(cells):
        if cell.is_remark:
            opening = None
        elif cell.end.numbers:
            opening = max(1, cell.end.numbers[0]) if opening is None else opening
            starts += [index] if (cell.end.numbers[0] - opening) % _PHRASE == 0 else []
    return dict(pairwise([*starts, len(cells)]))


@define
class _Row:
    indent: int
    text: str = ""
    numbers: Numbers = None

    def fits(self, text: str, numbers: Numbers = None) -> bool:
        comment = _comment(spanning(self.numbers, numbers))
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

    def fill(self, pieces: Sequence[Fragment], indent: int, bars: Numbers = None) -> None:
        """Add pieces to the current row. When it is full, go on at `indent`, with its `bars`."""
        after_box = False
        for piece in pieces:
            text = flat_text(piece)
            numbers = piece.numbers if isinstance(piece, Box) else None
            if after_box or text is None or not self.rows[-1].fits(text, numbers):
                self.new_row(indent if self.rows[-1].text else self.rows[-1].indent)
                self.rows[-1].numbers = self.rows[-1].numbers or (None if numbers else bars)
            row = self.rows[-1]
            after_box = isinstance(piece, Box) and (text is None or not row.fits(text, numbers))
            if after_box and isinstance(piece, Box):
                self.open(piece)
            else:
                row.add(str(text))
                row.numbers = spanning(row.numbers, numbers)

    def open(self, box: Box) -> None:
        """Write a box over several rows, from the current one."""
        indent = self.rows[-1].indent + INDENT
        self.fill(box.head, indent + INDENT)
        on_row, phrase_starts = MOST_BARS_A_LINE, _phrase_starts(box.cells)
        for index, cell in enumerate(box.cells):
            text, bar, numbers = flat_cell(cell), cell.end, cell_numbers(cell)
            is_apart = cell.alone or box.by_bar
            padded = f"{text}{_CLOSING if cell is box.cells[-1] else ''}"
            is_full = on_row >= MOST_BARS_A_LINE or not self.rows[-1].fits(padded, numbers)
            if index in phrase_starts and not is_full and _count(self.rows[-1].numbers) >= _PHRASE:
                is_full = not self._fits_whole(box.cells[index : phrase_starts[index]])
            if is_apart or is_full or not text:
                self.new_row(indent)
                on_row = 0
            row = self.rows[-1]
            fits = text is not None and row.fits(text, numbers)
            if text is not None and (box.by_bar or (fits and not cell.alone)):
                row.add(text)
                row.numbers = spanning(row.numbers, numbers)
                on_row += not bar.hidden
            else:
                self._spread(cell, indent)
                on_row = MOST_BARS_A_LINE
        self.close(OWN_ROW + box.tail if box.by_bar else box.tail, indent - INDENT)

    def _fits_whole(self, phrase: Sequence[BarPieces]) -> bool:
        text, end = " ".join(str(flat_cell(cell)) for cell in phrase), phrase[-1].end
        return self.rows[-1].fits(text + _CLOSING if end.hidden else text, end.numbers)

    def _spread(self, cell: BarPieces, indent: int) -> None:
        """Write a cell from the start of a row, over as many as it needs."""
        pieces, bar = cell.pieces, cell.end
        self.rows[-1].numbers = bar.numbers
        if not bar.hidden and pieces:
            pieces = [*pieces[:-1], wrapped("", pieces[-1], " |")]
        if not cell.alone and pieces and isinstance(box := pieces[-1], Box) and box.numbers:
            # Signs stay before the bars that they open.
            pieces = [box.extended([*pieces[:-1], *box.head], box.tail)]
        self.fill(pieces, indent + INDENT if bar.numbers else indent, bar.numbers)

    def close(self, tail: str, indent: int) -> None:
        row = self.rows[-1]
        if tail.startswith(OWN_ROW) or row.text.startswith("%") or not row.fits(tail[1:]):
            self.new_row(indent)
            tail = tail.lstrip()
        self.rows[-1].text += tail


def to_lines(piece: Fragment, indent: int = 0) -> list[str]:
    writer = _Writer()
    writer.new_row(indent)
    writer.fill([piece], indent)
    return [" " * row.indent + row.text + _comment(row.numbers) for row in writer.rows]
