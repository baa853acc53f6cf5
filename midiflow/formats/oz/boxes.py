"""Nested boxes of words, set in lines that break at bars and stay within the width."""

from collections.abc import Sequence
from copy import copy
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

from attrs import define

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
        self.measures = _split(body, by_bar)
        texts = [
            None if by_bar or measure.alone else flat_measure(measure) for measure in self.measures
        ]
        self._flat_body = None if None in texts else " ".join(map(str, texts))
        self.flat = self._on_one_line()
        self.numbers = reduce(spanning, map(measure_numbers, self.measures), None)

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
    measures: list[BarPieces] = []
    pieces: list[Fragment] = []
    open_measures: list[int] = []  # the music of this bar so far
    for index, part in enumerate(body):
        if isinstance(part, str | Box):
            pieces.append(part)
        elif isinstance(part, Remark):
            measures += [BarPieces(pieces, _NO_BAR)] if pieces else []
            measures.append(BarPieces([f"% {part.text}"], _NO_BAR, alone=True, is_remark=True))
            pieces = []
        elif isinstance(part, Alone):
            open_measures += [len(measures)] if pieces else []
            measures += [BarPieces(pieces, _NO_BAR)] if pieces else []
            open_measures += [len(measures)] if part.music else []
            measures.append(BarPieces([part.piece], _NO_BAR, alone=True))
            pieces = []
        else:
            end = BarEnd(part.numbers, part.hidden or (index == len(body) - 1 and not by_bar))
            for earlier in open_measures if by_bar else ():
                measures[earlier] = measures[earlier]._replace(end=BarEnd(end.numbers, hidden=True))
            follows_alone = index > 0 and isinstance(body[index - 1], Alone)
            measures.append(
                measures.pop()._replace(end=end) if follows_alone else BarPieces(pieces, end)
            )
            pieces, open_measures = [], []
    return [*measures, BarPieces(pieces, _NO_BAR)] if pieces else measures


def flat_text(piece: Fragment) -> str | None:
    return piece if isinstance(piece, str) else piece.flat


def flat_measure(measure: BarPieces) -> str | None:
    texts: list[Any] = [piece if isinstance(piece, str) else piece.flat for piece in measure.pieces]
    return None if None in texts else " ".join(texts if measure.end.hidden else [*texts, "|"])


def spanning(before: Numbers, after: Numbers) -> Numbers:
    return (before[0], max(before[1], after[1])) if before and after else before or after


def measure_numbers(measure: BarPieces) -> Numbers:
    """Those of its bar line, or else those of the bars within its pieces."""
    if measure.end.numbers:
        return measure.end.numbers
    return reduce(spanning, (one.numbers for one in measure.pieces if isinstance(one, Box)), None)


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


def _phrase_starts(measures: Sequence[BarPieces]) -> dict[int, int]:
    """The measures that open a phrase of their section, each with the one that opens the next."""
    starts, opening = [], None
    for index, measure in enumerate(measures):
        if measure.is_remark:
            opening = None
        elif measure.end.numbers:
            opening = max(1, measure.end.numbers[0]) if opening is None else opening
            starts += [index] if (measure.end.numbers[0] - opening) % _PHRASE == 0 else []
    return dict(pairwise([*starts, len(measures)]))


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
        on_row, phrase_starts = MOST_BARS_A_LINE, _phrase_starts(box.measures)
        for index, measure in enumerate(box.measures):
            text, bar, numbers = flat_measure(measure), measure.end, measure_numbers(measure)
            is_apart = measure.alone or box.by_bar
            padded = f"{text}{_CLOSING if measure is box.measures[-1] else ''}"
            is_full = on_row >= MOST_BARS_A_LINE or not self.rows[-1].fits(padded, numbers)
            if index in phrase_starts and not is_full and _count(self.rows[-1].numbers) >= _PHRASE:
                is_full = not self._fits_whole(box.measures[index : phrase_starts[index]])
            if is_apart or is_full or not text:
                self.new_row(indent)
                on_row = 0
            row = self.rows[-1]
            fits = text is not None and row.fits(text, numbers)
            if text is not None and (box.by_bar or (fits and not measure.alone)):
                row.add(text)
                row.numbers = spanning(row.numbers, numbers)
                on_row += not bar.hidden
            else:
                self._spread(measure, indent)
                on_row = MOST_BARS_A_LINE
        self.close(OWN_ROW + box.tail if box.by_bar else box.tail, indent - INDENT)

    def _fits_whole(self, phrase: Sequence[BarPieces]) -> bool:
        text, end = " ".join(str(flat_measure(measure)) for measure in phrase), phrase[-1].end
        return self.rows[-1].fits(text + _CLOSING if end.hidden else text, end.numbers)

    def _spread(self, measure: BarPieces, indent: int) -> None:
        """Write a measure from the start of a row, over as many as it needs."""
        pieces, bar = measure.pieces, measure.end
        self.rows[-1].numbers = bar.numbers
        if not bar.hidden and pieces:
            pieces = [*pieces[:-1], wrapped("", pieces[-1], " |")]
        if not measure.alone and pieces and isinstance(box := pieces[-1], Box) and box.numbers:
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
