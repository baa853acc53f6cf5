"""A partition, laid out in time: every note, setting and sign, in the order of writing."""

from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from attrs import Factory, define, evolve, field

from midiflow.bounds import check_number
from midiflow.errors import Place
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.numbers import ONE
from midiflow.music.pitch import Pitch
from midiflow.music.units import PER_BEAT, Time, scaled
from midiflow.score.markings import Lyrics
from midiflow.score.partition import Node, Note
from midiflow.score.settings import Value
from midiflow.score.style import PLAIN, Style

# The share of its step that a note sounds, by whether it is staccato and whether it is tenuto.
_MARKED_GATES = {(True, False): ONE / 2, (True, True): ONE * 3 / 4, (False, True): ONE}


class Manner(NamedTuple):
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
    manners: dict[int, int] = field(init=False, factory=dict)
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

    def manner(self, own: Style) -> Manner:
        style = self.style_of(own)
        gate = _MARKED_GATES.get((bool(style.staccato), bool(style.tenuto)))
        if gate and own.articulation == PLAIN.articulation:
            style = Style(gate=gate).inside(style)
        return Manner(style, self.semitones, own.velocity is not None)


class Cue(NamedTuple):
    """A setting, at its time."""

    time: Time
    name: str
    value: Value
    context: Context
    place: Place | None

    def channel(self, usual: int) -> int:
        own = DRUM_CHANNEL if self.name == "kit" else self.context.style.channel
        return usual if own is None else own


class Sign(NamedTuple):
    """A dynamic, ramp, pedal or chord symbol; or a fermata, an ending or a pass of a repeat."""

    time: Time
    end: Time
    node: Node
    voice: int
    context: Context
    turn: int  # the pass of the enclosing repeat, from 1; or 0


class Underlay(NamedTuple):
    """Lyrics, and the rows in which they look for the notes of their voice."""

    node: Lyrics
    rows: range
    voice: int
    turn: int


@define
class VoiceSpan:
    """One `voice(...)` as it is played. The first of a group is no new one: it goes on."""

    number: int  # the same for each second voice of a track, and so on
    leader: int | None = None  # the span whose dynamics it follows
    end: Time = 0


@define
class Layout:
    """The first five lists are columns, with a row for each note. A tie lengthens its note."""

    notes: list[Note] = Factory(list)
    onsets: list[Time] = Factory(list)
    lengths: list[Time] = Factory(list)
    manner_of: list[int] = Factory(list)  # in `manners`
    voice_of: list[int] = Factory(list)  # in `voices`
    graces: dict[int, int] = Factory(dict)  # row: n, for the nth last grace before a note
    manners: list[Manner] = Factory(list)
    voices: list[VoiceSpan] = Factory(lambda: [VoiceSpan(0)])
    # Each note, chord and silence with its time and first row: all there is if `is_in_turn`.
    items: list[tuple[Time, Node, int]] = Factory(list)
    is_in_turn: bool = True
    cues: list[Cue] = Factory(list)
    signs: list[Sign] = Factory(list)
    underlays: list[Underlay] = Factory(list)
    barlines: list[tuple[Time, Place | None]] = Factory(list)

    @property
    def length(self) -> Time:
        return self.voices[0].end

    def pitches(self) -> list[Pitch]:
        """Each note's pitch, spelled, and transposed unless it is a drum."""
        moves = [0 if m.style.channel == DRUM_CHANNEL else m.semitones for m in self.manners]
        return [
            note.pitch.transposed(moves[manner]) if moves[manner] and not note.drum else note.pitch
            for note, manner in zip(self.notes, self.manner_of, strict=True)
        ]

    def signs_of(self, *kinds: type[Node]) -> list[Sign]:
        """The signs of these kinds, in order of time."""
        found = [sign for sign in self.signs if isinstance(sign.node, kinds)]
        return sorted(found, key=lambda sign: sign.time)
