"""What `same` stands for: the notes of the bar before it."""

from collections.abc import Sequence

from attrs import evolve

from midiflow.score.arrangement import Set
from midiflow.score.markings import (
    ChordSymbol,
    Dynamic,
    Instruction,
    Lyrics,
    Marked,
    Same,
    is_pedal_mark,
)
from midiflow.score.partition import Barline, Line, Node, Repeat, Stretch, Transpose

_NOT_REPEATED = (Set, Dynamic, Instruction, ChordSymbol, Lyrics)
# These may stand around it, as in `same x3` or `same@60`.
_AROUND = (Repeat, Stretch, Transpose, Line, Marked)
_KINDS = frozenset([Same, *_AROUND])


def without_same(nodes: Sequence[Node]) -> Sequence[Node]:
    """A list with a line in the place of each `same` that has a bar before it.

    >>> from midiflow.score.partition import Note
    >>> without_same([Dynamic("p"), Note("c"), Barline(), Same()])[-1] == Line([Note("c")])
    True
    """
    if not any(_holds_same(node) for node in nodes if type(node) in _KINDS):
        return nodes
    spelt, bar, before = list[Node](), list[Node](), None
    for node in nodes:
        spelt.append(_replaced(node, before) if before and _holds_same(node) else node)
        if isinstance(node, Barline):
            before, bar = Line(bar) if bar else before, []
        elif is_pedal_mark(node) or not (
            isinstance(node, _NOT_REPEATED) or (_holds_same(node) and not bar)
        ):
            bar.append(spelt[-1])
    return spelt


def _holds_same(node: Node) -> bool:
    while isinstance(node, _AROUND) and len(node.body) == 1:
        node = node.body[0]
    return isinstance(node, Same)


def _replaced(node: Node, bar: Line) -> Node:
    return evolve(node, body=[_replaced(node.body[0], bar)]) if isinstance(node, _AROUND) else bar
