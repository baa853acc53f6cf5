"""The limits on input, checked before the work that they bound."""

import sys
import threading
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
# Python's own recursion limit has room for nesting this shallow.
USUAL_FRAMES, SHALLOW = 1000, 16
FRAMES_PER_LEVEL = 16
_DIGITS_A_BIT = 0.30103

_limits = ContextVar[Mapping[str, float]](
    "limits",
    default={name: default for name, (default, _) in LIMITS.items()},  # noqa: B039 (read-only)
)


def current_limits() -> Mapping[str, float]:
    return _limits.get()


@contextmanager
def limits(**changes: float) -> Iterator[None]:
    """Change limits within a block.

    >>> with limits(hours=24):
    ...     current_limits()["hours"]
    24
    """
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
            f"more than the limit of {limit:,.12g} {LIMITS[name][1]}; `limits({name}=N)` raises it",
            place,
        )


def check_number(number: Fraction | int, place: Place | None = None) -> None:
    """Refuse a number too large or too finely divided to calculate with."""
    bits = max(number.numerator.bit_length(), number.denominator.bit_length())
    if bits > 64:
        check("digits", bits * _DIGITS_A_BIT, place)


def check_length(seconds: float | Fraction, place: Place | None = None) -> None:
    if seconds > 1:
        check("days", seconds / 86_400, place)


def check_depth(depth: int, place: Place | None = None) -> None:
    """Refuse nesting past the limit, and give Python the stack for what is within it."""
    check("depth", depth, place)
    if depth > SHALLOW:
        _stack.deepen(USUAL_FRAMES + depth * FRAMES_PER_LEVEL)


class _Stack:
    """Python's recursion limit, which all threads share: raised while any of them needs it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._needed = 0  # by the deepest score so far, which may be played long after it is read
        self._raised: tuple[int, int] | None = None  # from the host's limit to ours

    def deepen(self, frames: int) -> None:
        with self._lock:
            self._needed = max(self._needed, frames)
            if (limit := sys.getrecursionlimit()) < self._needed:
                theirs, ours = self._raised or (limit, limit)
                self._raised = theirs if limit == ours else limit, self._needed
                sys.setrecursionlimit(self._needed)

    def count(self, users: int) -> None:
        with self._lock:
            self._users += users
            if self._raised and not self._users:
                (theirs, ours), self._raised = self._raised, None
                if sys.getrecursionlimit() == ours:  # or the host has changed it meanwhile
                    sys.setrecursionlimit(theirs)


_stack = _Stack()


@contextmanager
def stack_room() -> Iterator[None]:
    """Let a block, or a function that this decorates, walk deep scores; then restore the limit.

    >>> before = sys.getrecursionlimit()
    >>> with stack_room():
    ...     check_depth(400)
    >>> sys.getrecursionlimit() == before
    True
    """
    _stack.count(1)
    try:
        _stack.deepen(0)
        yield
    finally:
        _stack.count(-1)
