"""How large a score is, found without expanding it, and checked against the limits."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from midiflow.bounds import check, check_depth, check_length, check_number
from midiflow.errors import MidiflowError
from midiflow.music.numbers import ZERO
from midiflow.score.arrangement import Arrangement, Lane, Point, Set, Track
from midiflow.score.musics import RATE, Crossfade, Filter, Merge, Partition, Recording, Samples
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
    Transpose,
    Voice,
)


class Size(NamedTuple):
    items: int
    length: Fraction
    depth: int = 0


class Measurer:
    """Measures each shared node once. `seconds_of` gives the length of a wave or a song."""

    def __init__(self, seconds_of: Callable[[Node], Fraction] = lambda _: ZERO) -> None:
        self._seconds_of = seconds_of
        self._known: dict[int, tuple[Node, Size]] = {}
        self._level = 0

    def size(self, nodes: Sequence[Node]) -> Size:
        """The size of a list, in which neighbouring voices overlap."""
        items, depth, length, voices_start = 0, 0, ZERO, None
        for node in nodes:
            if isinstance(node, Note | Silence | Tie | Point):
                items, length, voices_start = items + 1, length + node.duration, None
            else:
                size = self._checked(node)
                items, depth = items + size.items, max(depth, size.depth)
                if isinstance(node, Voice | Lane):
                    voices_start = length if voices_start is None else voices_start
                    length = max(length, voices_start + size.length)
                else:
                    length, voices_start = length + size.length, None
            check_number(length, node.place)
        check("notes", items, nodes[-1].place if nodes else None)
        return Size(items, length, depth)

    def _checked(self, node: Node) -> Size:
        if id(node) not in self._known:
            self._level += 1
            check_depth(self._level, node.place)
            items, length, depth = self._size(node)
            self._level -= 1
            check("notes", items, node.place)
            check_depth(depth + 1, node.place)
            if node.is_part:
                check_length(length, node.place)
            # Even an empty node costs a visit. Holding it keeps its id from being reused.
            self._known[id(node)] = node, Size(max(items, 1), length, depth + 1)
        return self._known[id(node)][1]

    def _size(self, node: Node) -> Size:
        match node:
            case Chord():
                return Size(len(node.notes), node.duration)
            case Barline() | Set():
                return Size(1, ZERO)
            case Mute():
                return Size(node.amount, Fraction(node.amount))
            case Drone(body, amount) | Repeat(amount, body):
                items, length, depth = self.size([body] if isinstance(body, Node) else body)
                return Size(max(items, 1) * amount, length * amount, depth)
            case Stretch(factor, body) | Lane(_, body, factor):
                size = self.size(body)
                return size._replace(length=size.length * factor)
            case Duration():
                size = self.size(node.body)
                return size._replace(length=node.seconds if size.length else ZERO)
            case Transpose() | Instrument() | Envelope() | Line() | Voice() | Partition():
                return self.size(node.body)
            case Track():
                raise MidiflowError(
                    "a track belongs in a song's own list; transformations go inside the track, or"
                    " around the song",
                    node.place,
                )
            case _:
                return self._part_size(node)

    def _part_size(self, node: Node) -> Size:
        match node:
            case Samples():
                return Size(1, Fraction(len(node.values), RATE))
            case Merge():
                return _at_once([self.size(music) for _, music in node.layers])
            case Crossfade():
                first, second = self.size(node.first), self.size(node.second)
                overlap = min(node.seconds, first.length, second.length)
                length = first.length + second.length - overlap
                return _at_once([first, second])._replace(length=length)
            case Filter():
                items, length, depth = self.size(node.music)
                check_length(node.length(length), node.place)
                return Size(max(items, 1) * node.copies(length), node.length(length), depth)
            case Arrangement():
                size = _at_once([self.size(track.body) for track in node.body])
                check("notes", size.items, node.place)
                return size._replace(length=self._seconds_of(node))
            case Recording():
                items = max(len(node.song), len(node.song.messages))
                return Size(items, self._seconds_of(node))
            case _:
                return Size(1, self._seconds_of(node))


def leaves(nodes: Sequence[Node]) -> list[Node]:
    """The waves and songs of a music, each once."""
    found = []

    def note(node: Node) -> Fraction:
        found.append(node)
        return ZERO

    Measurer(note).size(nodes)
    return found


def _at_once(sizes: list[Size]) -> Size:
    return Size(
        sum(size.items for size in sizes),
        max((size.length for size in sizes), default=ZERO),
        max((size.depth for size in sizes), default=0),
    )
