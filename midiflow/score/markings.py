"""The words for musicians: dynamics, endings, chord symbols, lyrics and the like."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from attrs import evolve, field, frozen
from attrs.validators import in_

from midiflow.errors import MidiflowError, quoted
from midiflow.music.chords import Harmony, parse_chord
from midiflow.music.numbers import ONE, Number, exact, in_range, whole, within
from midiflow.music.signs import DIRECTION_WORDS, DYNAMICS, MARK_WORDS, DirectionSign, MarkSign
from midiflow.score import partition
from midiflow.score.arrangement import Set
from midiflow.score.partition import Barline, Line, Node, Nodes
from midiflow.score.style import PLAIN, Style, as_style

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


@frozen
class Instruction(Node):
    """A direction that is one word, such as `cresc` or `pedal`.

    >>> Instruction("rit").sign.slope
    -1
    """

    word: str = field(validator=in_(DIRECTION_WORDS))

    @property
    def sign(self) -> DirectionSign:
        return DIRECTION_WORDS[self.word]


def is_pedal_mark(node: object) -> bool:
    """Whether a node works a pedal, and so is part of how its bar is played."""
    return isinstance(node, Instruction) and node.sign.sends is not None


@frozen
class Marked(Node):
    """The body under a mark that has a word, such as `fermata`. It takes no more time.

    >>> Marked("c", word="fermata").sign.at_end
    True
    """

    body: Nodes = field(converter=partition.as_partition)
    word: str = field(kw_only=True, validator=in_(MARK_WORDS))

    @property
    def sign(self) -> MarkSign:
        return MARK_WORDS[self.word]


@frozen
class Grace(Node):
    """Notes that take no written time, and sound just before the next note.

    >>> [note.key for note in Grace(["d", "e"]).body]
    [62, 64]
    """

    body: Nodes = field(converter=partition.as_partition)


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
    body: Nodes = field(converter=partition.as_partition)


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


_NOT_REPEATED = frozenset([Set, Dynamic, Instruction, ChordSymbol, Lyrics])
# These may stand around it, as in `same x3` or `same@60`.
_AROUND = (partition.Repeat, partition.Stretch, partition.Transpose, Line, Marked)
_KINDS = frozenset([Same, *_AROUND])


def without_same(nodes: Sequence[Node]) -> Sequence[Node]:
    """A list with a line in the place of each `same` that has a bar before it.

    >>> from midiflow.score.partition import Note
    >>> without_same([Dynamic("p"), Note("c"), Barline(), Same()])[-1] == Line([Note("c")])
    True
    """
    if not any(_holds_same(node) for node in nodes if type(node) in _KINDS):
        return nodes
    spelt, bar, before, line = list(nodes), list[Node](), list[Node](), None
    for index, node in enumerate(nodes):
        if type(node) is Barline:
            if bar:
                before, bar, line = bar, [], None
        elif type(node) in _KINDS and _holds_same(node):
            if before:
                spelt[index] = _replaced(node, line := line or Line(before))
            if bar:
                bar.append(spelt[index])
        elif type(node) not in _NOT_REPEATED or is_pedal_mark(node):
            bar.append(node)
    return spelt


def _holds_same(node: Node) -> bool:
    while isinstance(node, _AROUND) and len(node.body) == 1:
        node = node.body[0]
    return isinstance(node, Same)


def _replaced(node: Node, bar: Line) -> Node:
    return evolve(node, body=[_replaced(node.body[0], bar)]) if isinstance(node, _AROUND) else bar
