"""Musics: parts played one after another, and the filters that nest them."""

import math
from collections.abc import Iterable
from fractions import Fraction
from itertools import groupby
from os import PathLike, fspath

from attrs import field, frozen

from midiflow.errors import MidiflowError, quoted
from midiflow.music.numbers import ONE, Number, exact, spell, whole, within
from midiflow.score.partition import Node, Nodes, Written, as_nodes, as_partition
from midiflow.song.song import Song

RATE = 44_100
# Marks the fields that a stretch of the whole music scales.
TIME = {"time": True}


@frozen
class MusicPart(Node):
    """A stretch of sound."""

    @property
    def is_part(self) -> bool:
        return True


@frozen
class Partition(MusicPart):
    """Notes, as a part of a music."""

    body: Nodes = field(converter=as_partition)


def as_music(parts: Written) -> Nodes:
    """A list of parts, in which bare notes become partitions."""
    music: list[Node] = []
    for is_part, run in groupby(as_nodes(parts), lambda node: node.is_part):
        nodes = list(run)
        music += nodes if is_part else [Partition(nodes)]
    return tuple(music)


def _as_samples(values: Iterable[Number]) -> tuple[Fraction, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return (exact(values),)
    return tuple(map(exact, values))


@frozen
class Samples(MusicPart):
    """Samples, taken as they are at any rate."""

    values: tuple[Fraction, ...] = field(converter=_as_samples)


def _as_path(path: str | PathLike[str]) -> str:
    if not isinstance(path, str | PathLike):
        raise MidiflowError(f"expected the name of a file, not {quoted(path)}")
    return fspath(path)


@frozen
class Wave(MusicPart):
    """A sound file."""

    path: str = field(converter=_as_path)


@frozen
class Recording(MusicPart):
    """A song that was read from a file, as a part of a music."""

    song: Song


def as_layers(layers: Iterable[tuple[Number, Written]]) -> tuple[tuple[Fraction, Nodes], ...]:
    try:
        return tuple((exact(intensity), as_music(music)) for intensity, music in layers)
    except (TypeError, ValueError):
        raise MidiflowError("each layer is a pair: an intensity and a music") from None


@frozen
class Merge(MusicPart):
    """The sum of musics, each times its intensity."""

    layers: tuple[tuple[Fraction, Nodes], ...] = field(converter=as_layers)


@frozen
class Crossfade(MusicPart):
    """The last `seconds` of one music fade out while the next fades in."""

    seconds: Fraction = field(converter=exact, validator=within(0), metadata=TIME)
    first: Nodes = field(converter=as_music)
    second: Nodes = field(converter=as_music)


@frozen
class Filter(MusicPart):
    """A part made from one music, its `body`."""

    @property
    def music(self) -> Nodes:
        return self.body  # type: ignore[attr-defined, no-any-return]

    def length(self, seconds: Fraction) -> Fraction:
        """How long the result lasts when the body lasts `seconds`."""
        return seconds

    def copies(self, seconds: Fraction) -> int:
        """How many times the result plays the body."""
        return 1


@frozen
class Loop(Filter):
    """The body over and over for `duration` seconds."""

    duration: Fraction = field(converter=exact, validator=within(0), metadata=TIME)
    body: Nodes = field(converter=as_music)

    def length(self, seconds: Fraction) -> Fraction:
        return self.duration

    def copies(self, seconds: Fraction) -> int:
        return math.ceil(self.duration / seconds) if seconds else 0


@frozen
class Clip(Filter):
    """Keep samples between `low` and `high`."""

    low: Fraction = field(converter=exact)
    high: Fraction = field(converter=exact)
    body: Nodes = field(converter=as_music)

    def __attrs_post_init__(self) -> None:
        if self.low > self.high:
            raise MidiflowError(f"low ({spell(self.low)}) is above high ({spell(self.high)})")


@frozen
class Echo(Filter):
    """The body and `repeat` copies: copy k comes k times `delay` later, times `decay` to the k."""

    delay: Fraction = field(converter=exact, validator=within(0), metadata=TIME)
    decay: Fraction = field(converter=exact)
    body: Nodes = field(converter=as_music)
    repeat: int = field(default=1, converter=whole, validator=within(0))

    def length(self, seconds: Fraction) -> Fraction:
        return seconds + self.delay * self.repeat

    def copies(self, seconds: Fraction) -> int:
        return self.repeat + 1


@frozen
class Fade(Filter):
    """Fade in over `start` seconds and out over `finish`, if the body is longer than both."""

    start: Fraction = field(converter=exact, validator=within(0), metadata=TIME)
    finish: Fraction = field(converter=exact, validator=within(0), metadata=TIME)
    body: Nodes = field(converter=as_music)


@frozen
class Cut(Filter):
    """The span from `start` to `finish` seconds, with silence where the body has none."""

    start: Fraction = field(converter=exact, metadata=TIME)
    finish: Fraction = field(converter=exact, metadata=TIME)
    body: Nodes = field(converter=as_music)

    def __attrs_post_init__(self) -> None:
        if self.start > self.finish:
            raise MidiflowError(
                f"start ({spell(self.start)}) is after finish ({spell(self.finish)})"
            )

    def length(self, seconds: Fraction) -> Fraction:
        return self.finish - self.start


@frozen
class Reverse(Filter):
    """The body backwards."""

    body: Nodes = field(converter=as_music)


@frozen
class Lowpass(Filter):
    """Keep what is below `frequency` hertz."""

    frequency: Fraction = field(converter=exact, validator=within(10, 100_000))
    body: Nodes = field(converter=as_music)


@frozen
class Highpass(Filter):
    """Keep what is above `frequency` hertz."""

    frequency: Fraction = field(converter=exact, validator=within(10, 100_000))
    body: Nodes = field(converter=as_music)


@frozen
class Tremolo(Filter):
    """Let the level dip by `depth`, `frequency` times a second."""

    frequency: Fraction = field(converter=exact, validator=within(0, 100_000))
    body: Nodes = field(converter=as_music)
    depth: Fraction = field(default=ONE / 2, converter=exact, validator=within(0, 1))


@frozen
class Distortion(Filter):
    """Saturate: x becomes tanh(drive x) / tanh(drive)."""

    drive: Fraction = field(converter=exact, validator=within(0.001, 1000))
    body: Nodes = field(converter=as_music)


@frozen
class Reverb(Filter):
    """A room that rings for `seconds`; `mix` is its share of the result."""

    seconds: Fraction = field(converter=exact, validator=within(0, 20))
    body: Nodes = field(converter=as_music)
    mix: Fraction = field(default=ONE / 4, converter=exact, validator=within(0, 1))

    def length(self, seconds: Fraction) -> Fraction:
        return seconds + self.seconds


@frozen
class Gain(Filter):
    """Multiply every sample by `factor`."""

    factor: Fraction = field(converter=exact)
    body: Nodes = field(converter=as_music)


@frozen
class Normalize(Filter):
    """Scale the body so that its loudest sample is `peak`."""

    body: Nodes = field(converter=as_music)
    peak: Fraction = field(default=ONE, converter=exact, validator=within(0))
