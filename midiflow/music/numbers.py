"""Exact numbers: reading them, rounding them, spelling them."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from midiflow.bounds import check, check_number
from midiflow.errors import MidiflowError, quoted

Number = Fraction | int | float | str
ZERO, ONE = Fraction(0), Fraction(1)

_NUMBER = re.compile(r"[-+]?(?:\d+/\d+|(?:\d+\.?\d*|\.\d+)(?:[eE]([-+]?\d+))?)", re.ASCII)


def parse_number(text: str) -> Fraction:
    """Read a decimal or a ratio exactly.

    >>> parse_number("0.1"), parse_number("2/3"), parse_number("1e3")
    (Fraction(1, 10), Fraction(2, 3), Fraction(1000, 1))
    """
    if len(text) < 19 and text.isascii() and text.isdigit():
        return Fraction(int(text))
    if text[:20].strip("+-.").replace(".", "").isdigit():
        check("digits", len(text))
    found = _NUMBER.fullmatch(text) if len(text) < 4000 else None
    if not found:
        raise MidiflowError(f"expected a number, not {quoted(text)}")
    if found[1]:
        check("digits", abs(int(found[1])))
    try:
        number = Fraction(text)
    except ZeroDivisionError:
        raise MidiflowError(f"division by zero in {quoted(text)}") from None
    check_number(number)
    return number


def exact(value: Number) -> Fraction:
    """A number as a rational. A float counts as the decimal that it prints as.

    >>> exact(0.1)
    Fraction(1, 10)
    """
    if type(value) is Fraction:
        return value
    if isinstance(value, str):
        return parse_number(value.strip())
    if isinstance(value, Integral) and not isinstance(value, bool):
        return Fraction(int(value))
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return Fraction(repr(float(value)))
    raise MidiflowError(f"expected a number, not {quoted(value)}")


def whole(value: Number) -> int:
    """A number that has no fractional part, as an integer."""
    if type(value) is int:
        return value
    number = exact(value)
    if number.denominator != 1:
        raise MidiflowError(f"expected a whole number, not {spell(number)}")
    return number.numerator


def in_range(name: str, value: Fraction | int, low: float, high: float = math.inf) -> None:
    """Refuse a value outside `low` to `high`."""
    if not low <= value <= high:
        wanted = f"at least {low}" if high == math.inf else f"from {low} to {high}"
        raise MidiflowError(f"{name} must be {wanted}, not {spell(value)}")


def within(low: float, high: float = math.inf) -> Callable[[Any, Any, Any], None]:
    """`in_range` as the validator of a field, which may also be None."""

    def validate(_: Any, field: Any, value: Any) -> None:
        if value is not None:
            in_range(field.name, value, low, high)

    def validate_sign(_: Any, field: Any, value: Any) -> None:
        if value is not None and value.numerator < 0:  # comparing fractions is slow
            in_range(field.name, value, low, high)

    return validate_sign if (low, high) == (0, math.inf) else validate


def divide(numerator: int, denominator: int, down: bool = False) -> int:
    """Divide and round to nearest, ties to even; or round `down`.

    >>> divide(5, 2), divide(7, 2), divide(7, 2, down=True)
    (2, 4, 3)
    """
    quotient, rest = divmod(numerator, denominator)
    if down:
        return quotient
    return quotient + (2 * rest + (quotient & 1) > denominator)


def in_units(amount: Fraction, per_one: int, down: bool = False) -> int:
    """`round(amount * per_one)`, several times as fast."""
    return divide(amount.numerator * per_one, amount.denominator, down)


def decimal(number: Fraction | int) -> str | None:
    """The exact decimal spelling of a number, if it has one.

    >>> decimal(Fraction(-3, 8)), decimal(Fraction(1, 3))
    ('-0.375', None)
    """
    places = number.denominator.bit_length() - 1
    digits, rest = divmod(abs(number.numerator) * 10**places, number.denominator)
    if rest:
        return None
    before, after = divmod(digits, 10**places)
    text = f"{before}.{after:0{places}d}".rstrip("0").rstrip(".") if after else str(before)
    return f"-{text}" if number < 0 else text


def spell(number: Fraction | int) -> str:
    """A number as a decimal if it is one, else as a ratio."""
    return decimal(number) or str(number)
