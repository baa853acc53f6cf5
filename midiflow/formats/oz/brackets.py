"""Which bracket of a score was left open, as its indentation tells."""

import re
from collections import Counter
from typing import NamedTuple

from midiflow.errors import MidiflowError, Place, Source

_CLOSER_OF = {"[": "]", "(": ")", "{": "}"}
_NEXT_LINE = re.compile(r"[^\S\n]*+(?:%.*+)?\n++([^\S\n]*+)")
_PIECE = re.compile(
    r"""%[^\n]*|/\*(?s:.*?)\*/|'(?:[^'\\\n]|\\.)*+'|"(?:[^"\\\n]|\\.)*+"
    | (?P<bracket>[][(){}])
    | ^(?P<indent>[^\S\n]*+)(?=[^\s%\])}])(?=(?P<starts>[a-z]\w*\(|\w+\s*=|(?:in|end)\b)?)""",
    re.VERBOSE | re.MULTILINE,
)


class _Open(NamedTuple):
    bracket: str
    offset: int
    indent: int
    is_flush: bool  # what it holds starts on the next line, and is not indented


def unclosed(noticed: Place) -> MidiflowError | None:
    """The error for a bracket that is missing, if that is what went wrong at `noticed`."""
    source = noticed.source
    counts = Counter(found["bracket"] for found in _PIECE.finditer(source.text))
    lacking = {one for one, closer in _CLOSER_OF.items() if counts[one] > counts[closer]}
    still_open, outdented = _open_at(source, noticed.start, lacking)
    suspects = outdented or [one for one in still_open[::-1] if one.bracket in lacking]
    if not suspects:
        return None
    place = Place(source, suspects[0].offset, suspects[0].offset + 1)
    if place.line == noticed.line:
        return None
    closers = "".join(_CLOSER_OF[one.bracket] for one in still_open[::-1])
    at_end = noticed.start == len(source.text) and not outdented and len(closers) < 20
    advice = f": add {closers} at the end" if at_end else ""
    return MidiflowError(f"this '{suspects[0].bracket}' is never closed{advice}", place)


def _open_at(source: Source, end: int, lacking: set[str]) -> tuple[list[_Open], list[_Open]]:
    """The brackets open at `end`, and those that a line further left should have followed."""
    stack, outdented, indent = list[_Open](), list[_Open](), 0
    for found in _PIECE.finditer(source.text):
        if found.start() > end or (found["bracket"] and found.start() == end):
            break
        if found["indent"] is not None:
            indent = len(found["indent"].expandtabs())
            last = stack[-1] if stack else None
            # A line at the same depth may go on with the list, unless it starts something new.
            is_new = bool(found["starts"]) and not (last and last.is_flush)
            if last and last.bracket in lacking and indent < last.indent + is_new:
                outdented.append(last)
        elif found["bracket"] in _CLOSER_OF:
            below = _NEXT_LINE.match(source.text, found.end())
            is_flush = below is not None and len(below[1].expandtabs()) == indent
            stack.append(_Open(found["bracket"], found.start(), indent, is_flush))
        elif found["bracket"] and stack:
            stack.pop()
            outdented = outdented if stack else []
    return stack, outdented
