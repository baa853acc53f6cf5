"""A partition laid out in time: each note, setting and sign, and what is in force around it."""

from bisect import bisect_right
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

from attrs import Factory, define, evolve, field

from midiflow.bounds import check_number
from midiflow.errors import Place, located
from midiflow.music.bars import COMMON_TIME, Bars, bar_length
from midiflow.music.chords import Harmony
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.messages import meter_in
from midiflow.music.numbers import ONE, ZERO
from midiflow.music.pitch import Pitch, interval_fifths
from midiflow.music.signs import ARTICULATIONS, MARKS, Mark
from midiflow.music.units import PER_BEAT, Time, as_time, beats, scaled
from midiflow.score import partition
from midiflow.score.arrangement import Lane, Set
from midiflow.score.markings import ChordSymbol, Lyrics, Marked
from midiflow.score.partition import Node, Note
from midiflow.score.settings import Dialect, Value, encode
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
            # Staccato with tenuto is portato.
            style = Style(gate=sum(gates, ZERO) / len(gates)).inside(style)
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
        case partition.Stretch():
            return context.scaled(node.factor, node.place)
        case partition.Duration():
            length = measurer.size(node.body, context.style.unit or ONE).length
            return context.scaled(node.seconds / length, node.place) if length else context
        case partition.Transpose():
            return evolve(context, semitones=context.semitones + node.semitones)
        case partition.Instrument():
            return context.styled(Style(instrument=node.name))
        case partition.Envelope():
            return context.styled(Style(envelope=node.shape))
    return context


def articulations(style: Style) -> frozenset[Mark]:
    return frozenset(mark for mark in ARTICULATIONS.values() if getattr(style, mark))


class TimedSetting(NamedTuple):
    """A setting, at its time."""

    time: Time
    name: str
    value: Value
    context: Context
    place: Place | None

    def channel(self, usual: int) -> int:
        own = self.context.style.channel
        return usual if own is None else own


class TimedSign(NamedTuple):
    """A direction or a chord symbol; or a marked passage, an ending or a pass of a repeat."""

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
    style_index: list[int] = Factory(list)  # in `note_styles`
    voice_of: list[int] = Factory(list)  # in `voices`
    graces: dict[int, int] = Factory(dict)  # row: n, for the nth last grace before a note
    note_styles: list[EffectiveStyle] = Factory(list)
    voices: list[VoiceSpan] = Factory(lambda: [VoiceSpan(0)])
    # Each note, chord and silence with its time and first row: all there is if `is_in_turn`.
    items: list[tuple[Time, Node, int]] = Factory(list)
    is_in_turn: bool = True
    settings: list[TimedSetting] = Factory(list)
    signs: list[TimedSign] = Factory(list)
    underlays: list[Underlay] = Factory(list)
    barlines: list[tuple[Time, Place | None]] = Factory(list)

    @property
    def length(self) -> Time:
        return self.voices[0].end

    def pitches(self) -> list[Pitch]:
        """Each note's pitch, spelled, and transposed unless it is a drum."""
        moves = [0 if m.style.channel == DRUM_CHANNEL else m.semitones for m in self.note_styles]
        return [
            note.pitch.transposed(moves[note_style])
            if moves[note_style] and not note.drum
            else note.pitch
            for note, note_style in zip(self.notes, self.style_index, strict=True)
        ]

    def signs_of(self, *kinds: type[Node]) -> list[TimedSign]:
        """The signs of these kinds, in order of time."""
        found = [sign for sign in self.signs if isinstance(sign.node, kinds)]
        return sorted(found, key=lambda sign: sign.time)


T = TypeVar("T")


class TimedValues(Generic[T]):
    """Values that each hold from their time on."""

    def __init__(self, opening: T) -> None:
        self.times: list[Time] = [0]
        self.values = [opening]

    def index(self, time: Time) -> int:
        return max(0, bisect_right(self.times, time) - 1)

    def at(self, time: Time) -> T:
        return self.values[self.index(time)]

    def set(self, time: Time, value: T) -> None:
        index = self.index(time)
        if self.times[index] == time:
            self.values[index] = value
        else:
            self.times.insert(index + 1, time)
            self.values.insert(index + 1, value)


class InForce:
    """The meters and chord symbols of some layouts. A walk adds those that it meets."""

    def __init__(self, layouts: Iterable[Layout] = (), upbeat: Fraction = Fraction(0)) -> None:
        self._upbeat, self._meters = upbeat, TimedValues(COMMON_TIME)
        self._symbols = TimedValues[TimedSign | None](None)
        for layout in layouts:
            for setting in layout.settings:
                if setting.name == "meter":
                    self.add_meter(setting)
            for sign in layout.signs_of(ChordSymbol):
                self.add_symbol(sign)

    def add_meter(self, setting: TimedSetting) -> None:
        with located(setting.place):
            (message,) = encode("meter", setting.value, 0, Dialect())
        self._meters.set(setting.time, meter_in(message) or COMMON_TIME)

    def add_symbol(self, sign: TimedSign) -> None:
        self._symbols.set(sign.time, sign)

    def bars(self) -> Bars:
        changes = zip(self._meters.times, self._meters.values, strict=True)
        return Bars([(beats(time), *meter) for time, meter in changes], self._upbeat)

    def after_bars(self, time: Time, count: int) -> Time:
        """The time `count` bars later. An upbeat counts as a bar."""
        if time == 0 and self._upbeat:
            time, count = as_time(self._upbeat * PER_BEAT), count - 1
        times, index = self._meters.times, self._meters.index(time)
        while True:
            length = as_time(bar_length(*self._meters.values[index]) * PER_BEAT)
            index += 1
            if index == len(times) or time + count * length <= times[index]:
                return time + count * length
            time, count = times[index], count + (time - times[index]) // length

    def voicing(self, time: Time, semitones: int) -> list[Pitch] | None:
        """What `chord` plays before its own transposition, or None if no symbol has come yet."""
        if (sign := self._symbols.at(time)) is None:
            return None
        # A transposition around both the symbol and `chord` counts once.
        harmony = harmony_of(sign, 0 if semitones % 12 else sign.context.semitones)
        return harmony.pitches() if harmony else []


def harmony_of(sign: TimedSign, semitones: int) -> Harmony | None:
    harmony = sign.node.harmony if isinstance(sign.node, ChordSymbol) else None
    return harmony and harmony.transposed(interval_fifths(semitones))
