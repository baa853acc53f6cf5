"""The tokens and the plain values of a take."""

import re
from collections.abc import Iterator
from fractions import Fraction

from midiflow.bounds import check
from midiflow.errors import MidiflowError, Place, Source, quoted
from midiflow.score.style import MOST_TICKS
from midiflow.score.tokens import SPACE, unquote
from midiflow.take.model import UNITS, key_of

_TOKEN = re.compile(
    SPACE
    + r"""
    (?P<token> [a-z][a-z_0-9]*+[:=~(]
      | (?:'(?:[^'\\\n]++|\\.)*+' | "(?:[^"\\\n]++|\\.)*+" | \])? [^][()\s%'"]++
      | '(?:[^'\\\n]++|\\.)*+' | "(?:[^"\\\n]++|\\.)*+" | . | \Z)""",
    re.VERBOSE,
)
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")
_RATIO = re.compile(r"[0-9]{1,15}(?:/[1-9][0-9]{0,14})?")
_RUN = re.compile(r"(-?[0-9]{1,18})(?:,(-?[0-9]{1,18}))?\.\.(-?[0-9]{1,18})")
_TIMES = re.compile(r"x([1-9][0-9]{0,14})")


class TakeScanner:
    """`token` is the one in hand. A field's name comes with its sign, and `]` with its suffix."""

    def __init__(self, source: Source, start: int) -> None:
        self._source, self._count = source, 0
        self._found = _TOKEN.finditer(source.text, start)
        self._match = next(self._found)
        self.token = self._match["token"]

    @property
    def place(self) -> Place:
        return Place(self._source, *self._match.span("token"))

    def advance(self) -> str:
        self._match = next(self._found, self._match)
        self.token = self._match["token"]
        return self.token

    def expected(self, wanted: str) -> MidiflowError:
        if not self.token:
            end = len(self._source.text.rstrip())
            place = Place(self._source, end - 1, end)
            return MidiflowError(f"the take ends where {wanted} is expected", place)
        return MidiflowError(f"expected {wanted}, not {quoted(self.token)}", self.place)

    def count(self, items: int) -> None:
        """Repetitions add up against the limit."""
        self._count += items
        check("notes", self._count, self.place)

    def fields(self) -> Iterator[str]:
        """The tokens up to a record's `)`."""
        while self.advance() != ")":
            if not self.token or self.token[0] == "]":
                raise self.expected("')'")
            yield self.token

    def members(self, suffix: bool = False) -> Iterator[str]:
        """The tokens of the list whose `[` is in hand."""
        if self.token != "[":
            raise self.expected("a list in [ ]")
        while self.advance()[:1] != "]":
            if self.token in ("", ")"):
                raise self.expected("']'")
            yield self.token
        if self.token != "]" and not suffix:
            raise self.expected("']'")

    def whole(self, text: str, low: int = -MOST_TICKS, high: int = MOST_TICKS) -> int:
        if not _WHOLE.fullmatch(text) or not low <= int(text) <= high:
            bounds = f" from {low}" if low > -MOST_TICKS else ""
            bounds += f" to {high}" if high < MOST_TICKS else ""
            raise self.expected(f"a whole number{bounds}")
        return int(text)

    def run(self, text: str, low: int = -MOST_TICKS, high: int = MOST_TICKS) -> range:
        """A number, or `1..4`, or `0,8..32`. The inverse of `runs`."""
        found = _RUN.fullmatch(text)
        if not found:
            return range(number := self.whole(text, low, high), number + 1)
        first, last = self.whole(found[1], low, high), self.whole(found[3], low, high)
        step = int(found[2]) - first if found[2] else 1 if last >= first else -1
        if not step or (last - first) % step or (last - first) // step < 0:
            raise self.expected("steps that reach the last number, as in 0,8..32")
        self.count((last - first) // step)
        return range(first, last + step, step)

    def more_times(self, has_item: bool) -> int | None:
        """How many more times `x4` asks for the item before it; None for another token."""
        if self.token[0] != "x" or not (found := _TIMES.fullmatch(self.token)):
            return None
        if not has_item:
            raise MidiflowError("there is nothing here to repeat", self.place)
        self.count(int(found[1]))
        return int(found[1]) - 1

    def units(self, text: str) -> int:
        """Quarter notes, such as 3/2, in the units of a take."""
        if not _RATIO.fullmatch(text) or Fraction(text) * UNITS > MOST_TICKS:
            raise self.expected("a length such as 3/2")
        return round(Fraction(text) * UNITS)

    def key(self, name: str) -> int:
        if (key := key_of(name)) < 0:
            raise self.expected("a note or a drum")
        return key

    def text(self) -> tuple[str, str]:
        """The quoted text in hand, which `#` may join to more, and what follows the quote."""
        parts = []
        while True:
            end = self.token.rfind(self.token[:1])
            if self.token[:1] not in ("'", '"') or end < 1:
                raise self.expected("text in quotes")
            parts.append(unquote(self.token[: end + 1], self.place))
            if (suffix := self.token[end + 1 :]) != "#":
                return "".join(parts), suffix
            self.advance()


def runs(numbers: list[int], any_step: bool = False, fewest: int = 3) -> list[tuple[str, int]]:
    """Numbers as `TakeScanner.run` reads them, and how many each token holds.

    >>> runs([1, 2, 3, 5, 7, 9, 11], any_step=True)
    [('1..3', 3), ('5,7..11', 4)]
    """
    tokens, first = [], 0
    while first < len(numbers):
        last = min(first + 1, len(numbers) - 1)
        step = numbers[last] - numbers[first]
        while last + 1 < len(numbers) and numbers[last + 1] - numbers[last] == step:
            last += 1
        if abs(step) == 1 and last - first + 1 >= fewest:
            token = f"{numbers[first]}..{numbers[last]}"
        elif any_step and step and last - first >= fewest:
            token = f"{numbers[first]},{numbers[first + 1]}..{numbers[last]}"
        else:
            token, last = str(numbers[first]), first
        tokens.append((token, last - first + 1))
        first = last + 1
    return tokens
