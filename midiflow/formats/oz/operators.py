"""Numbers, and chains of operators to terms."""

import re
from fractions import Fraction
from functools import lru_cache

from midiflow.bounds import check_number
from midiflow.errors import Place
from midiflow.formats.oz.terms import Kind, Suffixes, Term
from midiflow.formats.oz.words import SUFFIXES
from midiflow.music.numbers import ONE, parse_number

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
