"""The trees that a score's text parses to."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import Any

from midiflow.bounds import check, check_depth
from midiflow.errors import Place


class Kind(Enum):
    """What a term is, and so what its `value` and `parts` hold."""

    NUMBER = auto()
    ATOM = auto()
    TEXT = auto()
    BAR = auto()
    LIST = auto()
    PAIR = auto()  # parts joined by #
    RECORD = auto()  # value: its label; parts: its fields
    FIELD = auto()  # value: a name or a position; parts: one
    MARKED = auto()  # value: an operator; parts: an item and a number
    # These are gone once a term is evaluated.
    VARIABLE = auto()
    OPERATION = auto()  # value: the operators between the parts
    CONS = auto()
    CALL = auto()
    BINDING = auto()  # parts: a variable and its value
    LOCAL = auto()  # value: how many of the parts are declarations


class Term:
    """A node of the tree. It knows how large it is with every shared part written out."""

    __slots__ = ("depth", "flat", "kind", "parts", "place", "size", "value")

    def __init__(
        self, kind: Kind, place: Place, value: Any = None, parts: Sequence["Term"] = ()
    ) -> None:
        self.kind, self.place, self.value, self.parts = kind, place, value, parts
        self.size: int = 1
        self.depth: int = 0
        self.flat: bool = True  # no part is a list
        if parts:
            self.flat = Kind.LIST not in [part.kind for part in parts]
            self.size = sum([part.size for part in parts])
            self.depth = max([part.depth for part in parts]) + (kind is not Kind.FIELD)
            check("notes", self.size, place)
            check_depth(self.depth, place)

    def __str__(self) -> str:
        """The beginning of the term as it is written."""
        source, start, end = self.place
        return source.text[start : min(end, start + 80)].partition("\n")[0]


def joined(place: Place, lists: Sequence[Term]) -> Term:
    """Lists end to end, checked before they are copied."""
    whole = Term(Kind.LIST, place)
    filled = [part for part in lists if part.parts]
    whole.size = max(1, sum(part.size for part in filled))
    whole.depth = max((part.depth for part in filled), default=0)
    whole.flat = all(part.flat for part in filled)
    check("notes", whole.size, place)
    parts: list[Term] = []
    for part in filled:
        parts += part.parts
    whole.parts = parts
    return whole
