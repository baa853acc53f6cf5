"""What a user knows about a performance: its tempo, meter or upbeat."""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from midiflow.errors import MidiflowError, quoted, suggestion
from midiflow.music.bars import Meter, bar_length, beat_length
from midiflow.music.numbers import exact, in_range

SLOWEST, FASTEST = 15, 400
MOST_HINTED_BEATS = 32
UNITS = (1, 2, 4, 8, 16, 32)


class Hint(NamedTuple):
    """`bpm` and `pickup` count the meter's beats, which are dotted in compound meters."""

    bpm: float | None = None
    meter: Meter | None = None
    pickup: Fraction | None = None

    def __str__(self) -> str:
        meter = self.meter and "{}/{}".format(*self.meter)
        values = {"bpm": self.bpm and round(self.bpm), "meter": meter, "pickup": self.pickup}
        return ",".join(f"{name}={value}" for name, value in values.items() if value is not None)


HintLike = str | Mapping[str, Any] | Hint | None


def beats_a_bar(meter: Meter) -> int:
    return int(bar_length(*meter) / beat_length(*meter))


def as_hint(given: HintLike) -> Hint:
    """A hint from text or a mapping.

    >>> as_hint("bpm=96, meter=3/4") == as_hint({"bpm": 96, "meter": (3, 4)})
    True
    """
    if given is None or isinstance(given, Hint):
        return given or Hint()
    if not isinstance(given, str | Mapping):
        raise MidiflowError(f"a hint is text or a mapping, not {type(given).__name__}")
    fields = _fields(given) if isinstance(given, str) else given
    readers = {"bpm": _bpm, "meter": _meter, "pickup": _pickup}
    for name in fields.keys() - readers.keys():
        advice = suggestion(str(name), readers) or " (choose from bpm, meter, pickup)"
        raise MidiflowError(f"unknown hint {quoted(name)}{advice}")
    read: dict[str, Any] = {
        name: readers[name](value) for name, value in fields.items() if value is not None
    }
    hint = Hint(**read)
    if hint.meter and hint.pickup and hint.pickup >= beats_a_bar(hint.meter):
        raise MidiflowError(f"pickup must be less than a bar, {beats_a_bar(hint.meter)} beats")
    return hint


def _fields(text: str) -> dict[str, str]:
    fields = {}
    for part in filter(str.strip, text.split(",")):
        name, equals, value = map(str.strip, part.partition("="))
        if not equals:
            raise MidiflowError(
                f"expected a hint like bpm=96,meter=3/4,pickup=1, not {quoted(part)}"
            )
        if name in fields:
            raise MidiflowError(f"the hint gives {quoted(name)} twice")
        fields[name] = value
    return fields


def _bpm(value: Any) -> float:
    in_range("bpm", exact(value), SLOWEST, FASTEST)
    return float(exact(value))


def _pickup(value: Any) -> Fraction:
    in_range("pickup", exact(value), 0, MOST_HINTED_BEATS)
    return exact(value).limit_denominator(12)  # 0.33 is a third


def _meter(value: Any) -> Meter:
    text = "/".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    found = re.fullmatch(r"([0-9]{1,2}) *[/#] *([0-9]{1,2})", text)
    if not found or not 1 <= int(found[1]) <= MOST_HINTED_BEATS or int(found[2]) not in UNITS:
        raise MidiflowError(f"expected a meter like 3/4 or 6/8, not {quoted(text)}")
    return int(found[1]), int(found[2])
