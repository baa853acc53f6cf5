"""The limits on input, checked before the work that they bound."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction

from midiflow.errors import LimitError, MidiflowError, Place, quoted, suggestion

# name: (default, what it counts)
LIMITS = {
    "notes": (10_000_000, "notes or other items"),
    "hours": (12, "hours of audio"),
    "days": (180, "days of music"),
    "work": (500, "hours of sound to add up"),
    "depth": (500, "levels of nesting"),
    "digits": (300, "digits in a number"),
    "megabytes": (256, "megabytes of input"),
}
FRAMES_PER_LEVEL = 16

_limits = ContextVar[Mapping[str, float]](
    "limits",
    default={name: default for name, (default, _) in LIMITS.items()},  # noqa: B039 (read-only)
)


def current_limits() -> Mapping[str, float]:
    return _limits.get()


@contextmanager
def limits(**changes: float) -> Iterator[None]:
    """Change limits within a block: `with limits(hours=24): ...`."""
    for name, value in changes.items():
        if name not in LIMITS:
            raise MidiflowError(f"unknown limit {quoted(name)}{suggestion(name, LIMITS)}")
        if not 0 < value < 1e18:
            raise MidiflowError(f"the limit {quoted(name)} must be a positive number")
    token = _limits.set({**_limits.get(), **changes})
    try:
        yield
    finally:
        _limits.reset(token)


def check(name: str, amount: float | Fraction, place: Place | None = None) -> None:
    """Refuse an `amount` past the limit called `name`."""
    limit = _limits.get()[name]
    if amount > limit:
        raise LimitError(
            f"more than the limit of {limit:,.12g} {LIMITS[name][1]}; --limit {name}=N raises it",
            place,
        )


def check_number(number: Fraction | int, place: Place | None = None) -> None:
    """Refuse a number too large or too finely divided to calculate with."""
    bits = max(number.numerator.bit_length(), number.denominator.bit_length())
    if bits > 64:
        check("digits", bits * 0.30103, place)


def check_length(seconds: float | Fraction, place: Place | None = None) -> None:
    if seconds > 1:
        check("days", seconds / 86_400, place)


def check_depth(depth: int, place: Place | None = None) -> None:
    """Refuse nesting past the limit, and give Python the stack for what is within it."""
    check("depth", depth, place)
    needed = 1000 + depth * FRAMES_PER_LEVEL
    if depth > 16 and sys.getrecursionlimit() < needed:
        sys.setrecursionlimit(needed)
