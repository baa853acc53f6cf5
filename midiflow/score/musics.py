"""Musics: parts played one after another, or at once."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import groupby

from attrs import field, frozen

from midiflow.errors import MidiflowError
from midiflow.files import as_file_name
from midiflow.music.numbers import Number, exact, within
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
