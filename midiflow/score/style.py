"""How a note is played: all but its pitch and its step."""

from fractions import Fraction
from functools import lru_cache

from attrs import evolve, field, fields, frozen
from attrs.converters import optional

from midiflow.errors import MidiflowError, quoted
from midiflow.music.envelope import Shape, as_shape
from midiflow.music.gm import as_instrument
from midiflow.music.numbers import Number, exact, whole, within
from midiflow.music.swing import Swing

MOST_TICKS = 10**15
Articulation = tuple[Fraction | None, int | None, int | None]  # gate, gap, hold


def as_flag(value: bool | str) -> bool:
    if value not in (True, False, "true", "false"):
        raise MidiflowError(f"expected true or false, not {quoted(value)}")
    return value in (True, "true")


def _as_swing(value: Number | tuple[Number, ...]) -> Swing:
    parts = [exact(part) for part in (value if isinstance(value, tuple) else [value])]
    if len(parts) not in (1, 2) or not 0 < parts[0] < 1 or parts[-1] <= 0:
        raise MidiflowError(
            "swing is the first half's share of a beat, between 0 and 1: 2/3, or 2/3#1/2 for"
            " sixteenths"
        )
    return Swing(*parts)


def _as_unit(value: Number) -> Fraction:
    if (unit := exact(value)) <= 0:
        raise MidiflowError("unit must be above 0: it is in beats, so 1/2 is an eighth")
    return unit


@frozen(kw_only=True, cache_hash=True)
class Style:
    """Settings of notes. None leaves a setting to the enclosing line, voice or track.

    >>> Style(velocity=90).inside(Style(velocity=60, channel=2)).given()
    {'channel': 2, 'velocity': Fraction(90, 1)}
    """

    channel: int | None = field(default=None, converter=optional(whole), validator=within(0, 15))
    instrument: str | int | None = field(default=None, converter=optional(as_instrument))
    envelope: Shape | None = field(default=None, converter=optional(as_shape))
    velocity: Fraction | None = field(
        default=None, converter=optional(exact), validator=within(0, 127)
    )
    release: int | None = field(default=None, converter=optional(whole), validator=within(0, 127))
    gate: Fraction | None = field(default=None, converter=optional(exact), validator=within(0))
    gap: int | None = field(
        default=None, converter=optional(whole), validator=within(-MOST_TICKS, MOST_TICKS)
    )
    hold: int | None = field(
        default=None, converter=optional(whole), validator=within(0, MOST_TICKS)
    )
    offset: int | None = field(
        default=None, converter=optional(whole), validator=within(-MOST_TICKS, MOST_TICKS)
    )
    ahead: int | None = field(default=None, converter=optional(whole), validator=within(0, 10**9))
    fold: bool | None = field(default=None, converter=optional(as_flag))
    unit: Fraction | None = field(default=None, converter=optional(_as_unit))
    swing: Swing | None = field(default=None, converter=optional(_as_swing))
    staff: int | None = field(default=None, converter=optional(whole), validator=within(1, 4))
    level: Fraction | None = field(default=None, converter=optional(exact), validator=within(0))
    mute: bool | None = field(default=None, converter=optional(as_flag))
    staccato: bool | None = field(default=None, converter=optional(as_flag))
    tenuto: bool | None = field(default=None, converter=optional(as_flag))
    accent: bool | None = field(default=None, converter=optional(as_flag))

    @property
    def articulation(self) -> Articulation:
        return self.gate, self.gap, self.hold

    def given(self) -> dict[str, object]:
        """The settings that are not None."""
        return {name: value for name in STYLE_NAMES if (value := getattr(self, name)) is not None}

    def inside(self, outer: "Style") -> "Style":
        """This style within `outer`: the inner setting wins, offsets add and levels multiply."""
        if self is PLAIN or outer is PLAIN:
            return outer if self is PLAIN else self
        return _combine(self, outer)

    def stretched(self, factor: Fraction) -> "Style":
        """This style for notes that last `factor` times as long."""
        if not (self.hold or self.offset) or factor == 1:
            return self
        return evolve(
            self,
            hold=self.hold and round(self.hold * factor),
            offset=self.offset and round(self.offset * factor),
        )


PLAIN = Style()
STYLE_NAMES = tuple(attribute.name for attribute in fields(Style))


def as_style(style: Style) -> Style:
    if type(style) is not Style:
        raise MidiflowError(f"expected a Style, not {quoted(style)}")
    return style


@lru_cache(maxsize=4096)
def _combine(inner: Style, outer: Style) -> Style:
    changes = inner.given()
    if inner.articulation != PLAIN.articulation:  # these three describe one length
        changes |= {"gate": inner.gate, "gap": inner.gap, "hold": inner.hold}
    if inner.offset is not None:
        changes["offset"] = inner.offset + (outer.offset or 0)
    if inner.level is not None and outer.level is not None:
        changes["level"] = inner.level * outer.level
    return evolve(outer, **changes)  # type: ignore[arg-type]
