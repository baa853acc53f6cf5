"""XML text to elements, with nothing fetched or expanded; and their numbers and places."""

import math
import re
from contextlib import suppress
from fractions import Fraction
from functools import cache, lru_cache
from itertools import islice
from xml.etree.ElementTree import Element, ParseError, fromstring
from xml.parsers import expat

from midiflow.bounds import check, check_number
from midiflow.errors import MidiflowError, Place, Source, quoted

# What may hold a '<' that opens no element; or else the start of a tag.
_MARKUP = re.compile(r"<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>|(<[^/!?][^\s/>]*)", re.DOTALL)
_DECIMAL = re.compile(r"\s*[-+]?(?:[0-9]{1,15}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})\s*")


class ElementError(Exception):
    """A mistake in an element, whose place is looked up only when it is reported."""

    def __init__(self, element: Element, message: str) -> None:
        super().__init__(message)
        self.element = element

    def located(self, root: Element, source: Source) -> MidiflowError:
        number = next(n for n, element in enumerate(root.iter()) if element is self.element)
        tags = (found for found in _MARKUP.finditer(source.text) if found[1])
        found = next(islice(tags, number, None), None)
        return MidiflowError(str(self), found and Place(source, *found.span()))


class _RootReached(Exception):
    pass


def parse_xml(source: Source) -> Element:
    """The root element. Tags lose their namespace, which MusicXML does not use."""
    check("notes", source.text.count("<") / 2)
    try:
        _refuse_declarations(source)
        root = fromstring(source.text)
    except (ParseError, expat.ExpatError) as error:
        where = error.position if isinstance(error, ParseError) else (error.lineno, error.offset)
        cause = str(error).rpartition(": line")[0]
        raise MidiflowError(
            f"this is not well-formed XML: {cause}", _place(source, *where)
        ) from None
    except UnicodeError:
        raise MidiflowError("this is not well-formed XML: it has half a character") from None
    if root.tag.startswith("{"):
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
    return root


def _refuse_declarations(source: Source) -> None:
    """Entities and default attributes can make a small file fill the memory."""
    parser = expat.ParserCreate()

    def refuse(*_: object) -> None:
        place = _place(source, parser.CurrentLineNumber, parser.CurrentColumnNumber)
        raise MidiflowError("XML that declares entities or attributes is refused", place)

    def stop(*_: object) -> None:
        raise _RootReached

    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    parser.StartElementHandler = stop
    with suppress(_RootReached):
        parser.Parse(source.text, True)


def _place(source: Source, line: int, column: int) -> Place:
    start = 0
    for _ in range(line - 1):
        start = source.text.find("\n", start) + 1
    return Place(source, start + column, start + column + 1)


def words(element: Element | None, path: str = ".") -> str:
    """An element's text, or that of a child, on one line."""
    return "" if element is None else " ".join((element.findtext(path) or "").split())


@lru_cache(maxsize=1024)
def find_number(text: str | None) -> Fraction | None:
    return Fraction(text.strip()) if text and _DECIMAL.fullmatch(text) else None


def number_in(parent: Element, name: str, default: int | None = None) -> Fraction:
    """The number in a child, which must be there unless it has a default."""
    child = parent.find(name)
    if child is None or (default is not None and not (child.text or "").strip()):
        if default is None:
            raise ElementError(parent, f"<{parent.tag}> has no <{name}>")
        return Fraction(default)
    number = find_number(child.text)
    if number is None:
        raise ElementError(child, f"expected a number in <{name}>, not {quoted(words(child))}")
    return number


def whole_in(parent: Element, name: str, allowed: range, default: int | None = None) -> int:
    number = number_in(parent, name, default)
    if number.denominator != 1 or number.numerator not in allowed:
        child = parent.find(name)
        expected = f"a whole number from {allowed[0]} to {allowed[-1]}"
        raise ElementError(
            parent if child is None else child,
            f"expected {expected} in <{name}>, not {quoted(words(child))}",
        )
    return number.numerator


_SHAPES = 1 << 16  # parts of a quarter note that hold any note value with its dots


class Steps:
    def __init__(self, root: Element) -> None:
        self.per_quarter = _SHAPES
        for number in _numbers(root, "divisions"):
            self._hold(number.numerator)
        for number in _numbers(root, "actual-notes"):
            self._hold(number.numerator * _SHAPES)
        decimals = {
            one.denominator for name in ("duration", "offset") for one in _numbers(root, name)
        }
        self.per_quarter *= math.lcm(*decimals)
        self.quarters = cache(self._quarters)

    def _hold(self, parts: int) -> None:
        self.per_quarter = math.lcm(self.per_quarter, parts)
        check_number(self.per_quarter)

    def _quarters(self, steps: int) -> Fraction:
        return Fraction(steps, self.per_quarter)

    def of(self, quarters: Fraction) -> int:
        return quarters.numerator * self.per_quarter // quarters.denominator


def _numbers(root: Element, name: str) -> list[Fraction]:
    texts = {element.text for element in root.iter(name)}
    return [number for number in map(find_number, texts) if number]
