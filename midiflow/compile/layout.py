"""One walk over a partition gives each of its sounds and settings a time."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from attrs import define

from midiflow.bounds import check_number
from midiflow.errors import MidiflowError, Place
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.numbers import ONE, ZERO
from midiflow.score.arrangement import Lane, Point, Set
from midiflow.score.partition import (
    Barline,
    Chord,
    Drone,
    Duration,
    Envelope,
    Instrument,
    Line,
    Mute,
    Node,
    Note,
    Repeat,
    Silence,
    Stretch,
    Tie,
    TimedItem,
    Transpose,
    Voice,
)
from midiflow.score.settings import Value
from midiflow.score.size import Measurer
from midiflow.score.style import PLAIN, Style


class Context(NamedTuple):
    """What the enclosing transformations add up to."""

    scale: Fraction = ONE
    semitones: int = 0
    style: Style = PLAIN
    setting: str | None = None

    def styled(self, style: Style) -> "Context":
        return self._replace(style=self.style_of(style))

    def scaled(self, factor: Fraction, place: Place | None) -> "Context":
        check_number(self.scale * factor, place)
        return self._replace(scale=self.scale * factor)

    def style_of(self, style: Style) -> Style:
        return style.stretched(self.scale).inside(self.style)

    def key_of(self, note: Note) -> int:
        if not self.semitones or note.drum or note.style.inside(self.style).channel == DRUM_CHANNEL:
            return note.key
        return note.key + self.semitones


@define
class Strike:
    """A note, chord or silence, at its time. A tie lengthens it."""

    start: Fraction
    duration: Fraction
    item: TimedItem
    context: Context


class Cue(NamedTuple):
    time: Fraction
    name: str
    value: Value
    channel: int | None
    place: Place | None


class Layout:
    """The strikes, cues and bar lines of a partition, in the order in which they are written."""

    def __init__(self, partition: Sequence[Node], style: Style = PLAIN) -> None:
        self.strikes: list[Strike] = []
        self.cues: list[Cue] = []
        self.barlines: list[tuple[Fraction, Place | None]] = []
        self.has_voices = False
        self._last: Strike | None = None
        self._measurer = Measurer()
        self._measurer.size(partition)
        self.length = self._walk(partition, ZERO, Context(style=style))

    def _walk(self, nodes: Sequence[Node], now: Fraction, context: Context) -> Fraction:
        voices_start = None
        for node in nodes:
            if isinstance(node, Voice | Lane):
                voices_start = now if voices_start is None else voices_start
                now = max(now, self._voice(node, voices_start, context))
            else:
                now, voices_start = self._place(node, now, context), None
        return now

    def _voice(self, node: Voice | Lane, start: Fraction, context: Context) -> Fraction:
        self.has_voices, self._last = True, None
        context = context.styled(node.style)
        if isinstance(node, Lane):
            context = context.scaled(node.step, node.place)._replace(setting=node.setting)
        end = self._walk(node.body, start, context)
        self._last = None
        return end

    def _place(self, node: Node, now: Fraction, context: Context) -> Fraction:
        """Lay out one node from `now`, and return its end."""
        if isinstance(node, Note | Silence | Chord | Tie | Point):
            duration = node.duration if context.scale is ONE else node.duration * context.scale
            self._step(node, now, duration, context)
            return now + duration
        match node:
            case Barline():
                if context.scale == 1:  # a stretched phrase no longer fills its bars
                    self.barlines.append((now, node.place))
            case Set():
                channel = context.style_of(node.style).channel
                self.cues += [Cue(now, *setting, channel, node.place) for setting in node.settings]
            case Mute():
                now = self._walk([Silence(place=node.place)] * node.amount, now, context)
            case Drone(body, amount) | Repeat(amount, body):
                for _ in range(amount):
                    now = self._walk([body] if isinstance(body, Node) else body, now, context)
            case Stretch() | Duration() | Transpose() | Instrument() | Envelope() | Line():
                now = self._walk(node.body, now, self._inside(node, context))
        return now

    def _inside(self, node: Node, context: Context) -> Context:
        match node:
            case Stretch():
                return context.scaled(node.factor, node.place)
            case Duration() if length := self._measurer.size(node.body).length:
                return context.scaled(node.seconds / length, node.place)
            case Transpose():
                return context._replace(semitones=context.semitones + node.semitones)
            case Instrument():
                return context.styled(Style(instrument=node.name))
            case Envelope():
                return context.styled(Style(envelope=node.shape))
            case Line():
                return context.styled(node.style)
        return context

    def _step(
        self, node: TimedItem | Tie | Point, now: Fraction, duration: Fraction, context: Context
    ) -> None:
        if isinstance(node, Tie):
            if self._last is None:
                raise MidiflowError("a tie needs a note before it", node.place)
            self._last.duration += duration
        elif isinstance(node, Point):
            if context.setting is None:
                raise MidiflowError("a value belongs in a lane(NAME:[...])", node.place)
            self.cues.append(
                Cue(now, context.setting, node.value, context.style.channel, node.place)
            )
        else:
            self._last = Strike(now, duration, node, context)
            self.strikes.append(self._last)
