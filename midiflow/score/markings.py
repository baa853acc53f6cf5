"""The words for musicians: dynamics, endings, chord symbols, lyrics and the like."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from attrs import field, frozen

from midiflow.errors import MidiflowError, quoted
from midiflow.music.chords import Harmony, parse_chord
from midiflow.music.numbers import ONE, Number, exact, in_range, whole, within
from midiflow.score.partition import Node, Nodes, as_partition
from midiflow.score.style import PLAIN, Style, as_flag, as_style

# name: velocity
DYNAMICS = {"ppp": 16, "pp": 33, "p": 49, "mp": 64, "mf": 80, "f": 96, "ff": 112, "fff": 126}
RAMPS = ("cresc", "dim", "rit", "accel")
# The value of a `Point` that glides between the values around it, in a lane of numbers.
GLIDE = "ramp"


@frozen
class Same(Node):
    """The previous bar of its list, again.

    >>> Same()
    Same()
    """


@frozen
class RestBars(Node):
    """A rest of whole bars, in the meter in force.

    >>> RestBars(8).bars
    8
    """

    bars: int = field(converter=whole, validator=within(1))


def _as_dynamic(name: str) -> str:
    if name not in DYNAMICS:
        raise MidiflowError(f"a dynamic is one of {', '.join(DYNAMICS)}, not {quoted(name)}")
    return name


@frozen
class Dynamic(Node):
    """How loud the notes are from here on.

    >>> Dynamic("mf").velocity
    80
    """

    name: str = field(converter=_as_dynamic)

    @property
    def velocity(self) -> int:
        return DYNAMICS[self.name]


def _as_ramp(kind: str) -> str:
    if kind not in RAMPS:
        raise MidiflowError(f"a ramp is one of {', '.join(RAMPS)}, not {quoted(kind)}")
    return kind


@frozen
class Ramp(Node):
    """A gradual change that leads to the next dynamic or tempo.

    >>> Ramp("rit").kind
    'rit'
    """

    kind: str = field(converter=_as_ramp)


@frozen
class Pedal(Node):
    """Press or change the sustain pedal, or lift it.

    >>> Pedal().down, Pedal(False).down
    (True, False)
    """

    down: bool = field(default=True, converter=as_flag)


@frozen
class Fermata(Node):
    """The body under a fermata, which is shown and takes no more time.

    >>> Fermata("c").body[0].key
    60
    """

    body: Nodes = field(converter=as_partition)


@frozen
class Grace(Node):
    """Notes that take no written time, and sound just before the next note.

    >>> [note.key for note in Grace(["d", "e"]).body]
    [62, 64]
    """

    body: Nodes = field(converter=as_partition)


def _as_passes(passes: Number | Iterable[Number]) -> tuple[int, ...]:
    several = [passes] if isinstance(passes, str) or not isinstance(passes, Iterable) else passes
    numbers = sorted(set(map(whole, several)))
    in_range("an ending's number", min(numbers, default=0), 1)
    return tuple(numbers)


@frozen
class Ending(Node):
    """The part of a repeat that is played only on some `passes`, which count from 1.

    >>> Ending((2, 1), ["d"]).passes
    (1, 2)
    """

    passes: tuple[int, ...] = field(converter=_as_passes)
    body: Nodes = field(converter=as_partition)


def usual_amount(body: Sequence[Node]) -> int:
    """How many times a repeat plays when it does not say: twice, or up to its highest ending."""
    return max([2, *(node.passes[-1] for node in body if isinstance(node, Ending))])


def _as_symbol(text: str) -> str:
    parse_chord(str(text))
    return text


@frozen
class ChordSymbol(Node):
    """The harmony from here on, for the whole song. It takes no time and makes no sound.

    >>> ChordSymbol("Am7").harmony.kind
    'minor-seventh'
    """

    text: str = field(converter=_as_symbol)

    @property
    def harmony(self) -> Harmony | None:
        """None for `N.C.`"""
        return parse_chord(self.text)


@frozen
class Strum(Node):
    """The notes of the chord symbol in force.

    >>> Strum(2).duration
    Fraction(2, 1)
    """

    duration: Fraction = field(default=ONE, converter=exact, validator=within(0))
    style: Style = field(default=PLAIN, converter=as_style)


def _as_verses(verses: str | Iterable[str]) -> tuple[str, ...]:
    texts = tuple(verses) if isinstance(verses, tuple | list) else (verses,)
    if not texts or not all(isinstance(text, str) for text in texts):
        raise MidiflowError("lyrics are text in quotes, or a list with a text for each verse")
    return tuple(map(str, texts))


@frozen
class Lyrics(Node):
    """The words of the notes since the previous lyrics of its list, as `music.lyrics` reads them.

    >>> Lyrics("Down the wind-ing road _").verses
    ('Down the wind-ing road _',)
    """

    verses: tuple[str, ...] = field(converter=_as_verses)
