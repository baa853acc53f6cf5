"""The shapes that a note's level can take."""

from collections.abc import Iterable
from fractions import Fraction

from attrs import field, frozen

from midiflow.errors import MidiflowError, quoted, suggestion
from midiflow.music.numbers import Number, exact, in_range, spell

# Each shape's parameters, with their defaults. Times are in seconds.
SHAPES: dict[str, dict[str, float]] = {
    "none": {},
    "trapezoid": {"attack": 0.005, "release": 0.005},
    "adsr": {"attack": 0.01, "decay": 0.1, "sustain": 0.7, "release": 0.05},
    "hyperbola": {"attack": 0.01},
}


def _exact_values(values: Iterable[Number]) -> tuple[Fraction, ...]:
    return tuple(map(exact, values))


def parameters_of(name: str) -> dict[str, float]:
    if name not in SHAPES:
        advice = suggestion(name, SHAPES) or f" (choose from {', '.join(SHAPES)})"
        raise MidiflowError(f"unknown envelope {quoted(name)}{advice}")
    return SHAPES[name]


@frozen(cache_hash=True)
class Shape:
    """An envelope: one of `SHAPES` and a value for each of its parameters."""

    name: str
    values: tuple[Fraction, ...] = field(converter=_exact_values)

    def __attrs_post_init__(self) -> None:
        parameters = parameters_of(self.name)
        if len(self.values) != len(parameters):
            raise MidiflowError(f"{self.name} takes {', '.join(parameters) or 'no number'}")
        for parameter, value in zip(parameters, self.values, strict=True):
            in_range(parameter, value, 0, 1 if parameter == "sustain" else 86_400)

    def __str__(self) -> str:
        return f"{self.name}:{','.join(map(spell, self.values))}".rstrip(":")


def as_shape(shape: Shape | str) -> Shape:
    """A shape, also from its spelling on the command line.

    >>> print(as_shape("trapezoid"), as_shape("hyperbola:0.03"))
    trapezoid:0.005,0.005 hyperbola:0.03
    """
    if isinstance(shape, Shape):
        return shape
    name, _, numbers = str(shape).partition(":")
    return Shape(name, numbers.split(",") if numbers else parameters_of(name).values())
