"""The transformations, which nest partitions."""

from fractions import Fraction

from attrs import field, frozen

from midiflow.music.envelope import Shape, as_shape
from midiflow.music.gm import as_instrument
from midiflow.music.numbers import exact, whole, within
from midiflow.score.partition import Node, Nodes, Written, as_node, as_nodes, as_partition


@frozen
class Transformation(Node):
    """An item that changes a `body` of items. Around a song, it is a part like the song."""

    @property
    def is_part(self) -> bool:
        return self._holds_parts

    _holds_parts: bool = field(init=False, default=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        # Kept, not derived on demand: shared bodies would make that exponential.
        body: Nodes = self.body  # type: ignore[attr-defined]
        object.__setattr__(self, "_holds_parts", any(node.is_part for node in body))


@frozen
class Stretch(Transformation):
    """Multiply every duration by `factor`.

    >>> import midiflow as mf
    >>> mf.Piece(Stretch(1.5, ["a", "b"])).seconds
    3.0
    """

    factor: Fraction = field(converter=exact, validator=within(0))
    body: Nodes = field(converter=as_nodes)


@frozen
class Duration(Transformation):
    """Scale the body to last `seconds`. A body of length 0 stays as it is.

    >>> import midiflow as mf
    >>> [event.duration for event in mf.Piece(Duration(1, ["a", "b"])).events()]
    [500, 500]
    """

    seconds: Fraction = field(converter=exact, validator=within(0))
    body: Nodes = field(converter=as_nodes)


@frozen
class Transpose(Transformation):
    """Move every note but the drums by `semitones`.

    >>> import midiflow as mf
    >>> [event.note for event in mf.Piece(Transpose(2, ["c", "kick"])).events()]
    [62, 36]
    """

    semitones: int = field(converter=whole)
    body: Nodes = field(converter=as_nodes)


@frozen
class Repeat(Transformation):
    """A partition or a music, `amount` times. A `short` one is an item followed by `x4`.

    >>> import midiflow as mf
    >>> [event.note for event in mf.Piece(Repeat(2, ["c", "d"])).events()]
    [60, 62, 60, 62]
    """

    amount: int = field(converter=whole, validator=within(0))
    body: Nodes = field(converter=as_nodes)
    short: bool = field(default=False, kw_only=True, repr=False)


def _as_item(item: Written) -> Node:
    return as_partition(as_node(item))[0]


@frozen
class Drone(Node):
    """A note or a chord, struck `amount` times.

    >>> import midiflow as mf
    >>> [event.date for event in mf.Piece(Drone("a", 3)).events()]
    [0, 1000, 2000]
    """

    note: Node = field(converter=_as_item)
    amount: int = field(converter=whole, validator=within(0))


@frozen
class Mute(Node):
    """`amount` silences.

    >>> import midiflow as mf
    >>> mf.Piece(Mute(3)).seconds
    3.0
    """

    amount: int = field(converter=whole, validator=within(0))


@frozen
class Instrument(Node):
    """Play the body on an instrument. The innermost wins.

    >>> import midiflow as mf
    >>> mf.partition_to_timed_list(Instrument("flute", ["a"]))[0].instrument
    'flute'
    """

    name: str | int = field(converter=as_instrument)
    body: Nodes = field(converter=as_partition)


@frozen
class Envelope(Node):
    """Shape the level of each note of the body. The innermost wins.

    >>> import midiflow as mf
    >>> samples = mf.Piece(Envelope("trapezoid:0.5,0.1", ["a"])).samples()
    >>> bool(abs(samples[:441]).max() < 0.011)
    True
    """

    shape: Shape = field(converter=as_shape)
    body: Nodes = field(converter=as_partition)
