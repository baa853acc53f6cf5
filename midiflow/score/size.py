"""How large a score is, found without expanding it, and checked against the limits."""

import weakref
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from midiflow.bounds import check, check_depth, check_length, check_number
from midiflow.errors import MidiflowError
from midiflow.music.numbers import ONE, ZERO
from midiflow.score import markings
from midiflow.score.arrangement import Arrangement, Lane, Point, Track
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
from midiflow.score.same import without_same

_MOST_STRUMMED = 8


class Size(NamedTuple):
    items: int
    length: Fraction
    depth: int = 0


# The size of the tracks of each living song, by its id: several stages ask, and songs are large.
_SONG_SIZES: dict[int, Size] = {}


class _Sum:
    """A length that adds up equal durations first, since adding fractions is slow."""

    def __init__(self, unit: Fraction) -> None:
        self.length, self._unit = ZERO, unit
        self.steps: dict[int, list[Note | Silence | Tie | Point | Chord]] = {}  # by duration's id

    def settled(self) -> Fraction:
        for nodes in self.steps.values():
            self.length += nodes[0].duration * (len(nodes) * self._unit)
            check_number(self.length, nodes[0].place)
        self.steps.clear()
        return self.length


class Measurer:
    """Measures each shared node once. `seconds_of` gives the length of a wave or a song."""

    def __init__(self, seconds_of: Callable[[Node], Fraction] = lambda _: ZERO) -> None:
        self._seconds_of = seconds_of
        self._known: dict[tuple[int, tuple[int, int]], tuple[Node, Size]] = {}
        self._level = 0

    def size(self, nodes: Sequence[Node], unit: Fraction = ONE) -> Size:
        """The size of a list, in which neighbouring voices overlap. A bar's rest counts as 4."""
        items, depth, total, voices_start = 0, 0, _Sum(unit), None
        for node in without_same(nodes):
            if isinstance(node, Barline):
                items, voices_start = items + 1, None
            elif isinstance(node, (Note, Silence, Chord, Tie, Point)):
                items += (len(node.notes) or 1) if isinstance(node, Chord) else 1
                total.steps.setdefault(id(node.duration), []).append(node)
                voices_start = None
            else:
                size = self._checked(node, unit)
                items, depth = items + size.items, max(depth, size.depth)
                if isinstance(node, Voice | Lane):
                    voices_start = total.settled() if voices_start is None else voices_start
                    total.length = max(total.length, voices_start + size.length)
                else:
                    total.length, voices_start = total.length + size.length, None
                check_number(total.length, node.place)
        check("notes", items, nodes[-1].place if nodes else None)
        return Size(items, total.settled(), depth)

    def _checked(self, node: Node, unit: Fraction) -> Size:
        key = id(node), unit.as_integer_ratio()
        if key not in self._known:
            self._level += 1
            check_depth(self._level, node.place)
            items, length, depth = self._size(node, unit)
            self._level -= 1
            check("notes", items, node.place)
            check_depth(depth + 1, node.place)
            if node.is_part:
                check_length(length, node.place)
            # Even an empty node costs a visit. Holding it keeps its id from being reused.
            self._known[key] = node, Size(max(items, 1), length, depth + 1)
        return self._known[key][1]

    def _size(self, node: Node, unit: Fraction) -> Size:
        match node:
            case Line() | Voice():
                return self.size(node.body, node.style.unit or unit)
            case Mute():
                return Size(node.amount, node.amount * unit)
            case Drone():
                return _times(self.size([node.note], unit), node.amount)
            case Repeat():
                return self._repeat_size(node, unit)
            case Stretch(factor, body) | Lane(_, body, factor):
                size = self.size(body, node.style.unit or ONE if isinstance(node, Lane) else unit)
                return size._replace(length=size.length * factor)
            case Duration():
                size = self.size(node.body, unit)
                return size._replace(length=node.seconds if size.length else ZERO)
            case Transpose() | Instrument() | Envelope() | Partition() | markings.Fermata():
                return self.size(node.body, unit)
            case markings.Grace():
                return self.size(node.body)._replace(length=ZERO)
            case markings.Strum():
                return Size(_MOST_STRUMMED, node.duration * unit)
            case markings.RestBars():
                return Size(1, Fraction(4 * node.bars))
            case markings.Lyrics():
                return Size(sum(len(verse.split()) for verse in node.verses), ZERO)
            case markings.Same():
                raise MidiflowError("same needs a bar and a | before it, in its list", node.place)
            case markings.Ending():
                raise MidiflowError("an ending belongs in the list of a repeat([...])", node.place)
            case Track():
                raise MidiflowError(
                    "a track belongs in a song's own list; transformations go inside the track, or"
                    " around the song",
                    node.place,
                )
        return self._part_size(node) if node.is_part else Size(1, ZERO)

    def _repeat_size(self, repeat: Repeat, unit: Fraction) -> Size:
        body = without_same(repeat.body)
        common = [Barline() if isinstance(node, markings.Ending) else node for node in body]
        sizes = [_times(self.size(common, unit), repeat.amount)]
        for ending in body:
            if isinstance(ending, markings.Ending):
                passes = sum(turn <= repeat.amount for turn in ending.passes)
                size = self._checked(Line(ending.body, place=ending.place), unit)
                sizes.append(_times(size, passes))
        return _at_once(sizes)._replace(length=sum((size.length for size in sizes), ZERO))

    def _song_size(self, song: Arrangement) -> Size:
        if id(song) not in _SONG_SIZES:
            _SONG_SIZES[id(song)] = _at_once([self.size(track.body) for track in song.body])
            weakref.finalize(song, _SONG_SIZES.pop, id(song), None)
        check("notes", _SONG_SIZES[id(song)].items, song.place)
        return _SONG_SIZES[id(song)]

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
                return self._song_size(node)._replace(length=self._seconds_of(node))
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


def _times(size: Size, amount: int) -> Size:
    return Size(max(size.items, 1) * amount, size.length * amount, size.depth)


def _at_once(sizes: list[Size]) -> Size:
    return Size(
        sum(size.items for size in sizes),
        max((size.length for size in sizes), default=ZERO),
        max((size.depth for size in sizes), default=0),
    )
