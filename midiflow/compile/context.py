"""What the lines, voices and transformations around a note add up to."""

from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from attrs import define, evolve, field

from midiflow.bounds import check_number
from midiflow.errors import Place
from midiflow.music.numbers import ONE, ZERO
from midiflow.music.signs import ARTICULATIONS, MARKS, Mark
from midiflow.music.units import PER_BEAT, Time, scaled
from midiflow.score import partition, transformations
from midiflow.score.arrangement import Lane, Set
from midiflow.score.markings import Marked
from midiflow.score.partition import Node
from midiflow.score.size import Measurer
from midiflow.score.style import PLAIN, Style

_IN_BEATS = Style(unit=ONE)


class EffectiveStyle(NamedTuple):
    """How a note is played, with all that encloses it taken into account."""

    style: Style
    semitones: int
    has_own_velocity: bool


@define(eq=False)
class Context:
    """What the enclosing transformations add up to. It remembers what it has worked out."""

    style: Style = PLAIN
    scale: Fraction = ONE
    semitones: int = 0
    setting: str | None = None  # that of the enclosing lane
    # By the ids of a duration, a note's own style and a node: the score keeps them in use.
    steps: dict[int, Time] = field(init=False, factory=dict)
    note_styles: dict[int, int] = field(init=False, factory=dict)
    inner: dict[int, "Context"] = field(init=False, factory=dict)

    @cached_property
    def is_stretched(self) -> bool:
        return self.scale != 1

    @cached_property
    def _unit(self) -> Time:
        return scaled(scaled(PER_BEAT, self.scale), self.style.unit or ONE)

    def styled(self, style: Style) -> "Context":
        return self if style is PLAIN else evolve(self, style=self.style_of(style))

    def scaled(self, factor: Fraction, place: Place | None) -> "Context":
        check_number(self.scale * factor, place)
        return self if factor == 1 else evolve(self, scale=self.scale * factor)

    def style_of(self, style: Style) -> Style:
        return (style.stretched(self.scale) if self.is_stretched else style).inside(self.style)

    def step(self, duration: Fraction) -> Time:
        """How long a written duration lasts here."""
        if (step := self.steps.get(id(duration))) is None:
            step = self.steps[id(duration)] = scaled(self._unit, duration)
        return step

    def note_style(self, own: Style) -> EffectiveStyle:
        style = self.style_of(own)
        gates = [gate for mark in articulations(style) if (gate := MARKS[mark].gate)]
        if gates and own.articulation == PLAIN.articulation:
            style = Style(gate=sum(gates, ZERO) / len(gates)).inside(
                style
            )  # staccato with tenuto is portato
        return EffectiveStyle(style, self.semitones, own.velocity is not None)


def context_inside(node: Node, context: Context, measurer: Measurer) -> Context:
    match node:
        case partition.Line() | partition.Voice() | Set():
            return context.styled(node.style)
        case Lane():
            inner = context.styled(node.style.inside(_IN_BEATS)).scaled(node.step, node.place)
            return evolve(inner, setting=node.setting)
        case Marked(sign=sign) if sign.gate or sign.is_accent:
            return context.styled(Style(gate=sign.gate, accent=sign.is_accent or None))
        case transformations.Stretch():
            return context.scaled(node.factor, node.place)
        case transformations.Duration():
            length = measurer.size(node.body, context.style.unit or ONE).length
            return context.scaled(node.seconds / length, node.place) if length else context
        case transformations.Transpose():
            return evolve(context, semitones=context.semitones + node.semitones)
        case transformations.Instrument():
            return context.styled(Style(instrument=node.name))
        case transformations.Envelope():
            return context.styled(Style(envelope=node.shape))
    return context


def articulations(style: Style) -> frozenset[Mark]:
    return frozenset(mark for mark in ARTICULATIONS.values() if getattr(style, mark))
