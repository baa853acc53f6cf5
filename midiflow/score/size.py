"""How large a score is, found without expanding it, and checked against the limits."""

import weakref
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from midiflow.bounds import check, check_depth, check_length, check_number
from midiflow.errors import MidiflowError
from midiflow.music.numbers import ONE, ZERO
from midiflow.music.units import PER_BEAT, RATE, Time, beats, scaled
from midiflow.score import markings
from midiflow.score.arrangement import Arrangement, Lane, Point, Track
from midiflow.score.markings import without_same
from midiflow.score.musics import Crossfade, Filter, Merge, Partition, Recording, Samples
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

_MOST_STRUMMED = 8
_SURELY_SMALL = 1 << 64
_MISPLACED: dict[type[Node], str] = {
    markings.Same: "same needs a bar and a | before it, in its list",
    markings.Ending: "an ending belongs in the list of a repeat([...])",
    Track: "a track belongs in a song's own list; transformations go inside the track, or around"
    " the song",
}


class Size(NamedTuple):
    items: int
    length: Fraction
    depth: int = 0


class _Extent(NamedTuple):
    """A size whose length counts `PER_BEAT`s."""

    items: int
    length: Time = 0
    depth: int = 0

    def times(self, amount: int) -> "_Extent":
        return _Extent(max(self.items, 1) * amount, self.length * amount, self.depth)


# The size of each living track, by its id: several stages ask, and tracks are large.
_TRACK_SIZES: dict[int, Size] = {}


class Measurer:
    """Measures each shared node once. `seconds_of` gives the length of a wave or a song."""

    def __init__(self, seconds_of: Callable[[Node], Fraction] = lambda _: ZERO) -> None:
        self._seconds_of = seconds_of
        # By ids, which holding the node keeps from being reused, and by the unit in force.
        self._known: dict[tuple[int, Time], tuple[Node, _Extent]] = {}
        self._steps = defaultdict[Time, dict[int, tuple[Node, Time]]](dict)
        self._level = 0

    def size(self, nodes: Sequence[Node], unit: Fraction = ONE) -> Size:
        """The size of a list, in which neighbouring voices overlap. A bar's rest counts as 4."""
        items, length, depth = self._list(nodes, scaled(PER_BEAT, unit))
        return Size(items, beats(length), depth)

    def _list(self, nodes: Sequence[Node], unit: Time) -> _Extent:
        items, depth, steps, voices_start = 0, 0, self._steps[unit], None
        length: Time = 0
        for node in without_same(nodes):
            if type(node) is Barline:
                items, voices_start = items + 1, None
            elif isinstance(node, (Note, Point, Silence, Chord, Tie)):
                if (step := steps.get(id(node.duration))) is None:
                    step = steps[id(node.duration)] = node, scaled(unit, node.duration)
                items += (len(node.notes) or 1) if type(node) is Chord else 1
                length, voices_start = length + step[1], None
            else:
                size = self._checked(node, unit)
                items, depth = items + size.items, max(depth, size.depth)
                if isinstance(node, Voice | Lane):
                    voices_start = length if voices_start is None else voices_start
                    length = max(length, voices_start + size.length)
                else:
                    length, voices_start = length + size.length, None
            if type(length) is not int or length > _SURELY_SMALL:
                check_number(beats(length), node.place)
        check("notes", items, nodes[-1].place if nodes else None)
        return _Extent(items, length, depth)

    def _checked(self, node: Node, unit: Time) -> _Extent:
        key = id(node), unit
        if key not in self._known:
            self._level += 1
            check_depth(self._level, node.place)
            items, length, depth = self._extent(node, unit)
            self._level -= 1
            check("notes", items, node.place)
            check_depth(depth + 1, node.place)
            if node.is_part:
                check_length(beats(length), node.place)
            # Even an empty node costs a visit.
            self._known[key] = node, _Extent(max(items, 1), length, depth + 1)
        return self._known[key][1]

    def _extent(self, node: Node, unit: Time) -> _Extent:
        match node:
            case Line() | Voice():
                own = node.style.unit
                return self._list(node.body, unit if own is None else scaled(PER_BEAT, own))
            case Drone():
                return self._list([node.note], unit).times(node.amount)
            case Repeat():
                return self._repeat(node, unit)
            case Mute():
                return _Extent(node.amount, node.amount * unit)
            case Stretch(factor, body) | Lane(_, body, factor):
                unit = scaled(PER_BEAT, node.style.unit or ONE) if isinstance(node, Lane) else unit
                size = self._list(body, unit)
                return size._replace(length=scaled(size.length, factor))
            case Duration():
                size = self._list(node.body, unit)
                return size._replace(length=size.length and scaled(PER_BEAT, node.seconds))
            case Transpose() | Instrument() | Envelope() | Partition() | markings.Marked():
                return self._list(node.body, unit)
            case markings.Grace():
                return self._list(node.body, unit)._replace(length=0)
            case markings.Strum():
                return _Extent(_MOST_STRUMMED, scaled(unit, node.duration))
            case markings.RestBars():
                return _Extent(1, 4 * PER_BEAT * node.bars)
            case markings.Lyrics():
                return _Extent(sum(len(verse.split()) for verse in node.verses))
        if type(node) in _MISPLACED:
            raise MidiflowError(_MISPLACED[type(node)], node.place)
        if not node.is_part:
            return _Extent(1)
        items, seconds, depth = self._part_size(node)
        return _Extent(items, scaled(PER_BEAT, seconds), depth)

    def _repeat(self, repeat: Repeat, unit: Time) -> _Extent:
        body = without_same(repeat.body)
        common = [Barline() if type(node) is markings.Ending else node for node in body]
        items, length, depth = self._list(common, unit).times(repeat.amount)
        for ending in body:
            if type(ending) is markings.Ending:
                passes = sum(turn <= repeat.amount for turn in ending.passes)
                own = self._checked(Line(ending.body, place=ending.place), unit).times(passes)
                items, length, depth = items + own.items, length + own.length, max(depth, own.depth)
        return _Extent(items, length, depth)

    def _track_size(self, track: Track) -> Size:
        if id(track) not in _TRACK_SIZES:
            _TRACK_SIZES[id(track)] = self.size(track.body)
            weakref.finalize(track, _TRACK_SIZES.pop, id(track), None)
        return _TRACK_SIZES[id(track)]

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
                size = _at_once([self._track_size(track) for track in node.body])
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
