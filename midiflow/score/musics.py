"""Musics: parts played one after another or at once, and the filters that make a part of one."""

import math
from collections.abc import Iterable
from fractions import Fraction
from itertools import groupby

from attrs import field, frozen

from midiflow.errors import MidiflowError
from midiflow.files import as_file_name
from midiflow.music.numbers import ONE, Number, exact, spell, whole, within
from midiflow.score.partition import Node, Nodes, Written, as_nodes, as_partition
from midiflow.song.song import Song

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
    """Notes, as a part of a music.

    >>> import midiflow as mf
    >>> mf.Piece(Partition(["a", "b"])).seconds
    2.0
    """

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
    """Samples, taken as they are at any rate.

    >>> import midiflow as mf
    >>> mf.Piece(Samples([0.5, -0.25])).samples().tolist()
    [0.5, -0.25]
    """

    values: tuple[Fraction, ...] = field(converter=_as_samples)


@frozen
class Wave(MusicPart):
    """A sound file.

    >>> import midiflow as mf
    >>> print(mf.unparse(Wave("cat.wav")), end="")
    [wave('cat.wav')]
    """

    path: str = field(converter=as_file_name)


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
    """The sum of musics, each times its intensity.

    >>> import midiflow as mf
    >>> mf.Piece(Merge([(0.5, Samples([1, 1])), (0.25, Samples([1]))])).samples().tolist()
    [0.75, 0.5]
    """

    layers: tuple[tuple[Fraction, Nodes], ...] = field(converter=as_layers)


@frozen
class Crossfade(MusicPart):
    """The last `seconds` of one music fade out while the next fades in.

    >>> import midiflow as mf
    >>> mf.Piece(Crossfade(0.5, ["a"], ["b"])).seconds
    1.5
    """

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
    """The body over and over for `duration` seconds.

    >>> import midiflow as mf
    >>> [event.duration for event in mf.Piece(Loop(2.5, ["a"])).events()]
    [1000, 1000, 500]
    """

    duration: Fraction = field(converter=exact, validator=within(0), metadata=TIME)
    body: Nodes = field(converter=as_music)

    def length(self, seconds: Fraction) -> Fraction:
        return self.duration

    def copies(self, seconds: Fraction) -> int:
        return math.ceil(self.duration / seconds) if seconds else 0


@frozen
class Clip(Filter):
    """Keep samples between `low` and `high`.

    >>> import midiflow as mf
    >>> mf.Piece(Clip(0, 0.5, mf.Samples([-1, 0.25, 1]))).samples().tolist()
    [0.0, 0.25, 0.5]
    """

    low: Fraction = field(converter=exact)
    high: Fraction = field(converter=exact)
    body: Nodes = field(converter=as_music)

    def __attrs_post_init__(self) -> None:
        if self.low > self.high:
            raise MidiflowError(f"low ({spell(self.low)}) is above high ({spell(self.high)})")


@frozen
class Echo(Filter):
    """The body and `repeat` copies: copy k comes k times `delay` later, times `decay` to the k.

    >>> import midiflow as mf
    >>> [event.date for event in mf.Piece(Echo(0.25, 0.5, [mf.Note("a", 0.1)], repeat=2)).events()]
    [0, 250, 500]
    """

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
    """Fade in over `start` seconds and out over `finish`, if the body is longer than both.

    >>> import midiflow as mf
    >>> mf.Piece(Fade("2/44100", 0, mf.Samples([1, 1, 1]))).samples().tolist()
    [0.0, 0.5, 1.0]
    """

    start: Fraction = field(converter=exact, validator=within(0), metadata=TIME)
    finish: Fraction = field(converter=exact, validator=within(0), metadata=TIME)
    body: Nodes = field(converter=as_music)


@frozen
class Cut(Filter):
    """The span from `start` to `finish` seconds, with silence where the body has none.

    >>> import midiflow as mf
    >>> [event.note for event in mf.Piece(Cut(1, 2, ["c", "d", "e"])).events()]
    [62]
    """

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
    """The body backwards.

    >>> import midiflow as mf
    >>> mf.Piece(Reverse(mf.Samples([0.25, 0.5]))).samples().tolist()
    [0.5, 0.25]
    """

    body: Nodes = field(converter=as_music)


@frozen
class Lowpass(Filter):
    """Keep what is below `frequency` hertz.

    >>> import midiflow as mf
    >>> samples = mf.Piece(Lowpass(500, ["a7"])).samples()
    >>> bool(abs(samples[9000:-9000]).max() < 0.01)
    True
    """

    frequency: Fraction = field(converter=exact, validator=within(10, 100_000))
    body: Nodes = field(converter=as_music)


@frozen
class Highpass(Filter):
    """Keep what is above `frequency` hertz.

    >>> import midiflow as mf
    >>> samples = mf.Piece(Highpass(2000, ["a2"])).samples()
    >>> bool(abs(samples[9000:-9000]).max() < 0.01)
    True
    """

    frequency: Fraction = field(converter=exact, validator=within(10, 100_000))
    body: Nodes = field(converter=as_music)


@frozen
class Tremolo(Filter):
    """Let the level dip by `depth`, `frequency` times a second.

    >>> import midiflow as mf
    >>> samples = mf.Piece(Tremolo(50, mf.Samples([1] * 882), depth=0.25)).samples()
    >>> round(float(samples.min()), 3), round(float(samples.max()), 3)
    (0.75, 1.0)
    """

    frequency: Fraction = field(converter=exact, validator=within(0, 100_000))
    body: Nodes = field(converter=as_music)
    depth: Fraction = field(default=ONE / 2, converter=exact, validator=within(0, 1))


@frozen
class Distortion(Filter):
    """Saturate: x becomes tanh(drive x) / tanh(drive).

    >>> import midiflow as mf
    >>> mf.Piece(Distortion(2, mf.Samples([0.5, 1]))).samples().round(2).tolist()
    [0.79, 1.0]
    """

    drive: Fraction = field(converter=exact, validator=within(0.001, 1000))
    body: Nodes = field(converter=as_music)


@frozen
class Reverb(Filter):
    """A room that rings for `seconds`; `mix` is its share of the result.

    >>> import midiflow as mf
    >>> mf.Piece(Reverb(2, ["a"])).seconds
    3.0
    """

    seconds: Fraction = field(converter=exact, validator=within(0, 20))
    body: Nodes = field(converter=as_music)
    mix: Fraction = field(default=ONE / 4, converter=exact, validator=within(0, 1))

    def length(self, seconds: Fraction) -> Fraction:
        return seconds + self.seconds


@frozen
class Gain(Filter):
    """Multiply every sample by `factor`.

    >>> import midiflow as mf
    >>> mf.Piece(Gain(0.5, mf.Samples([1, -0.5]))).samples().tolist()
    [0.5, -0.25]
    """

    factor: Fraction = field(converter=exact)
    body: Nodes = field(converter=as_music)


@frozen
class Normalize(Filter):
    """Scale the body so that its loudest sample is `peak`.

    >>> import midiflow as mf
    >>> mf.Piece(Normalize(mf.Samples([0.25, -0.5]))).samples().tolist()
    [0.5, -1.0]
    """

    body: Nodes = field(converter=as_music)
    peak: Fraction = field(default=ONE, converter=exact, validator=within(0))
