"""A list of bars as it is typed: `1:4,+2,9:`."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from midiflow.errors import MidiflowError, quoted

_ITEM = re.compile(r"\+(?P<empty>\d{1,9})|(?P<first>\d{0,9}) *(?P<colon>:?) *(?P<last>\d{0,9})")


class BarSpan(NamedTuple):
    """Bars `first` to `last`, both included. None is the song's own first or last."""

    first: int | None
    last: int | None


class EmptyBars(NamedTuple):
    amount: int


BarList = list[BarSpan | EmptyBars]
TypedBars = str | int | Iterable[object]


def as_bar_list(bars: TypedBars) -> BarList:
    """Read a text, or a list of texts, numbers, ranges and (first, last) pairs.

    >>> as_bar_list("1:4,+2,9:")
    [BarSpan(first=1, last=4), EmptyBars(amount=2), BarSpan(first=9, last=None)]
    """
    is_list = isinstance(bars, Iterable) and not isinstance(bars, str | range)
    text = ",".join(map(_as_text, bars)) if is_list else _as_text(bars)  # type: ignore[arg-type]
    return [_item(item.strip(), text) for item in text.split(",")]


def _as_text(item: object) -> str:
    match item:
        case EmptyBars():
            return f"+{item.amount}"
        case range():
            return f"{item.start}:{item.stop - 1}" if item.step == 1 else ",".join(map(str, item))
        case (first, last):
            return ":".join("" if end is None else str(end) for end in (first, last))
    return str(item)


def _item(item: str, text: str) -> BarSpan | EmptyBars:
    typed = quoted(item) if item == text.strip() else f"{quoted(item)} in {quoted(text)}"
    found = _ITEM.fullmatch(item)
    if not item or not found or (found["last"] and not found["colon"]):
        raise MidiflowError(f"expected bars such as 5, 1:4, 9: or +2 (two empty ones), not {typed}")
    if found["empty"]:
        return EmptyBars(int(found["empty"]))
    first, last = (int(end) if end else None for end in found.group("first", "last"))
    if first is not None and last is not None and last < first:
        raise MidiflowError(f"the span {typed} ends before it starts")
    return BarSpan(first, last if found["colon"] else first)
