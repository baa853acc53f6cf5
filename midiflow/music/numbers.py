"""Exact numbers and written time: reading them, rounding them, spelling them."""

import math
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from math import gcd
from numbers import Integral, Real
from typing import Any

import numpy as np

from midiflow.bounds import check, check_number
from midiflow.errors import MidiflowError, quoted
from midiflow.music.arrays import Floats, Ticks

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


RATE = 44_100  # samples a second, unless a render says otherwise
# Units in a beat (outside songs, a second). It is a multiple of 2**10, 3**2, 7 and a million.
PER_BEAT = 1_008_000_000
# Past every limit, and small enough that a few such numbers add up within 64 bits.
FAR = 1 << 60
LAST_TICK = 1 << 52  # up to here, a float holds every whole number and every half

# So many units. The rare time that is no whole number stays exact, as a fraction.
Time = int | Fraction


def as_time(units: Time) -> Time:
    return units.numerator if units.denominator == 1 else units


def scaled(time: Time, factor: Fraction) -> Time:
    """A time multiplied exactly, and without making a fraction if it is a whole number."""
    above, below = factor.as_integer_ratio()
    units, rest = divmod(time * above, below)
    return time * factor if rest else units


def beats(time: Time) -> Fraction:
    return Fraction(time, PER_BEAT)


def float_beats(times: Sequence[Time]) -> Floats:
    return np.array(times, np.float64) / PER_BEAT


def rounded(time: Time, per_beat: int, down: bool = False) -> int:
    """A time in other units, of which there are `per_beat`. Ties go to the even number.

    >>> rounded(PER_BEAT // 3, 100), rounded(Fraction(PER_BEAT, 11), 100)
    (33, 9)
    """
    return min(FAR, divide(time.numerator * per_beat, time.denominator * PER_BEAT, down))


def all_rounded(times: Sequence[Time], per_beat: int, down: bool = False) -> Ticks:
    """`rounded`, for many."""
    common, array = gcd(per_beat, PER_BEAT), np.array(times)
    numerator, denominator = per_beat // common, PER_BEAT // common
    if array.dtype != np.int64 or int(array.max(initial=0)) * numerator > FAR:
        return np.array([rounded(time, per_beat, down) for time in times], np.int64)
    quotients, rests = np.divmod(array * numerator, denominator)
    return np.asarray(quotients if down else quotients + (2 * rests + quotients % 2 > denominator))
