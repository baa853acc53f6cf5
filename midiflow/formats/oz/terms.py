"""The trees that a score's text parses to, with their numbers and operators."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from fractions import Fraction
from functools import lru_cache
from typing import Any

from midiflow.bounds import check, check_depth, check_number
from midiflow.errors import Place
from midiflow.formats.oz.words import SUFFIXES
from midiflow.music.numbers import ONE, parse_number
from midiflow.score.tokens import make_place

# What follows an item: symbols such as * and @, each with its number.
Suffixes = tuple[tuple[str, Fraction], ...]


class Kind(Enum):
    """What a term is, and so what its `value` and `parts` hold."""

    NUMBER = auto()
    ATOM = auto()
    TEXT = auto()
    BAR = auto()
    LIST = auto()
    PAIR = auto()  # parts joined by #
    RECORD = auto()  # value: its label; parts: its fields
    FIELD = auto()  # value: a name or a position; parts: one
    MARKED = auto()  # value: marks; parts: one item
    TAKE = auto()  # value: its node
    MISTAKE = auto()  # it has been noted, and stands for nothing
    # These are gone once a term is evaluated.
    VARIABLE = auto()
    OPERATION = auto()  # value: the operators between the parts
    CONS = auto()
    CALL = auto()
    BINDING = auto()  # parts: a variable and its value
    LOCAL = auto()  # value: how many of the parts are declarations


class Term:
    """A node of the tree. It knows how large it is with every shared part written out.

    A list is `flat` if no part of it is a list.
    """

    __slots__ = ("depth", "flat", "is_value", "kind", "original", "parts", "place", "size", "value")

    def __init__(
        self,
        kind: Kind,
        place: Place,
        value: Any = None,
        parts: Sequence["Term"] = (),
        is_value: bool = True,
    ) -> None:
        self.kind, self.place, self.value, self.parts = kind, place, value, parts
        self.original: Term | None = None
        self.flat: bool = True
        size, depth = 0, -1
        for part in parts:
            size += part.size
            is_value = is_value and part.is_value
            if part.depth > depth:
                depth = part.depth
            if part.kind is kind:
                self.flat = False
        self.size: int = size or 1
        self.depth: int = depth + (kind is not Kind.FIELD)
        self.is_value: bool = is_value  # nothing in it is left to evaluate
        if parts:
            check("notes", size, place)
            check_depth(self.depth, place)

    def __str__(self) -> str:
        """The beginning of the term as it is written."""
        source, start, end = self.place
        return source.text[start : min(end, start + 80)].partition("\n")[0]


class Copy(Term):
    """A value whose text has been parsed before. Its parts are made only if they are asked for."""

    __slots__ = ()
    original: Term

    def __init__(self, original: Term, start: int) -> None:
        source, first, last = original.place
        self.place = make_place((source, start, start + last - first))
        self.original, self.kind, self.value = original, original.kind, original.value
        self.size, self.depth, self.is_value = original.size, original.depth, True
        self.flat = original.flat

    @property
    def parts(self) -> Sequence[Term]:  # type: ignore[override]
        further = self.place.start - self.original.place.start
        return [Copy(part, part.place.start + further) for part in self.original.parts]


def joined(place: Place, lists: Sequence[Term]) -> Term:
    """Lists end to end, checked before they are copied."""
    whole = Term(Kind.LIST, place)
    filled = [part for part in lists if part.parts]
    whole.size = max(1, sum(part.size for part in filled))
    whole.depth = max((part.depth for part in filled), default=0)
    whole.flat = all(part.flat for part in filled)
    check("notes", whole.size, place)
    parts: list[Term] = []
    for part in filled:
        parts += part.parts
    whole.parts = parts
    return whole


def elements(term: Term) -> Sequence[Term]:
    """The parts of a list; one item stands for its list."""
    return term.parts if term.kind is Kind.LIST else [term]


PRODUCTS = {"*", "/", *SUFFIXES}
OPERATORS = {"|", "#", "+", "-", *PRODUCTS}
_LOOSEST_FIRST = (({"|"}, Kind.CONS), ({"#"}, Kind.PAIR), ({"+", "-"}, Kind.OPERATION))
_SMALL_NUMBERS = {str(number): Fraction(number) for number in range(128)}
_MARK = re.compile(r"(?!/0)([*/@^!~><])([0-9]{1,9}(?:\.[0-9]{1,9})?)(?![\w.])|(-[.>-])(?![\w.({])")
# Marks with plain numbers, which need no evaluation.
PLAIN_MARKS = re.compile(rf"(?:{_MARK.pattern}){{1,12}}")


@lru_cache(maxsize=4096)
def marks_of(text: str) -> Suffixes:
    """The marks of a text that `PLAIN_MARKS` matches."""
    return tuple(
        (symbol, number_of(digits)) if symbol else (articulation, ONE)
        for symbol, digits, articulation in _MARK.findall(text)
    )


def number_of(text: str) -> Fraction:
    if text in _SMALL_NUMBERS:
        return _SMALL_NUMBERS[text]
    if text[:2] in ("0x", "0X"):
        check_number(number := Fraction(int(text, 16)))
        return number
    return parse_number(text.replace("~", "-"))


def grouped(operands: list[Term], operators: list[str], level: int = 0) -> Term:
    """Apply precedence. Chains stay flat, so that a long one is not a deep one."""
    if not operators:
        return operands[0]
    place = Place(operands[0].place.source, operands[0].place.start, operands[-1].place.end)
    if level == len(_LOOSEST_FIRST) or PRODUCTS.issuperset(operators):
        return Term(Kind.OPERATION, place, operators, operands, is_value=False)
    symbols, kind = _LOOSEST_FIRST[level]
    cuts = [index for index, operator in enumerate(operators) if operator in symbols]
    parts = [
        grouped(operands[start + 1 : end + 1], operators[start + 1 : end], level + 1)
        for start, end in zip([-1, *cuts], [*cuts, len(operators)], strict=True)
    ]
    if not cuts:
        return parts[0]
    between = [operators[cut] for cut in cuts] if kind is Kind.OPERATION else None
    return Term(kind, place, between, parts, is_value=False)
