"""Written time, as whole numbers wherever it can be, and its rounding to ticks or samples."""

from collections.abc import Sequence
from fractions import Fraction
from math import gcd

import numpy as np

from midiflow.music.arrays import Floats, Ticks
from midiflow.music.numbers import divide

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
