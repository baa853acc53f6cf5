"""What one voice has in one bar, in a score's terms, and its nodes in each unit of length.

A tie stands on the note that it leads to.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import groupby, pairwise
from math import isclose
from typing import Any, NamedTuple

from attrs import Factory, define

from midiflow.music.gm import DRUMS
from midiflow.music.numbers import ONE, ZERO
from midiflow.music.pitch import Pitch
from midiflow.music.signs import ARTICULATIONS, DIRECTIONS, MARK_WORDS, Mark
from midiflow.notation.entries import BarShape, Ratio
from midiflow.notation.playing import Held
from midiflow.score.markings import Grace, Instruction, Marked, is_pedal_mark
from midiflow.score.partition import Chord, Line, Node, Note, Repeat, Silence, Tie
from midiflow.score.style import PLAIN, Style

Signs = tuple[tuple[Fraction, Node], ...]  # each with its place in the bar, in order
_TEMPO_RAMPS = [Instruction(row.word) for row in DIRECTIONS.values() if row.kind == "ramp"]


class BarItem(NamedTuple):
    """A note, chord or rest. Of length 0, it is a grace note."""

    length: Ratio
    pitches: tuple[Pitch, ...] = ()
    tied: frozenset[int] = frozenset()  # the places in `pitches` of those that go on
    is_tie: bool = False  # all of the item before goes on, and nothing else sounds
    marks: frozenset[Mark] = frozenset()

    @property
    def is_struck(self) -> bool:
        return len(self.tied) < len(self.pitches)

    def continued(self, length: Ratio) -> "BarItem":
        """The tie, or the rest, that makes this so much longer."""
        return BarItem(
            length, self.pitches, frozenset(range(len(self.pitches))), bool(self.pitches)
        )


@define(eq=False)
class Figure:
    """A bar of a voice. Equal ones are one object."""

    items: Sequence[BarItem | Node]
    sung: Sequence[int]  # the entries that can take a syllable
    is_drums: bool
    staff: int | None  # if it is not its voice's own
    has_signs: bool  # of those that `same` does not repeat
    nodes: dict[int, list[Node]] = Factory(dict)  # by unit, once they are made
    sizes: Sequence[int] = ()  # by unit, once they are measured


def figure(shape: BarShape, held: Held, signs: Signs, is_drums: bool, staff: int | None) -> Figure:
    items = list(_items(shape, held))
    sung = [number for number, item in enumerate(items) if item.is_struck and item.length[0]]
    items = [item for item in items if item.pitches or item.length[0]]
    has_signs = any(not is_pedal_mark(node) for _, node in signs)
    return Figure(_with_signs(items, signs) if signs else items, sung, is_drums, staff, has_signs)


def _items(shape: BarShape, held: Held) -> Iterator[BarItem]:
    """An item for each entry."""
    keys, is_all = held
    for number, (length, heads, marks) in enumerate(shape):
        if not length[0]:
            yield BarItem(length, _graces(shape, number, keys), marks=marks)
            continue
        pitches = tuple([pitch for pitch, _ in heads])
        if keys:
            places = {pitch.key: place for place, pitch in enumerate(pitches) if pitch.key in keys}
            is_tie = is_all and len(places) == len(pitches) == len(keys)
            yield BarItem(length, pitches, frozenset(places.values()), is_tie, marks)
        else:
            yield BarItem(length, pitches, marks=marks)
        keys = frozenset([pitch.key for pitch, is_tied in heads if is_tied])
        is_all = len(keys) == len(heads)


def _graces(shape: BarShape, number: int, held: frozenset[int]) -> tuple[Pitch, ...]:
    """The notes of a grace, but for those that a tie makes one with another note."""
    later = set[int]()
    for length, heads, _ in shape[number + 1 :]:
        later |= {pitch.key for pitch, _ in heads}
        if length[0]:
            break
    return tuple(
        pitch
        for pitch, is_tied in shape[number][1]
        if not (is_tied and pitch.key in later)
        and not (pitch.key in held and pitch.key not in later)
    )


def _with_signs(items: Sequence[BarItem], signs: Signs) -> list[BarItem | Node]:
    """A sign that falls within an item divides it, with a tie; but `rit` may start early."""
    merged, waiting, now = list[BarItem | Node](), list(reversed(signs)), ZERO
    for item in items:
        end = now + Fraction(*item.length)
        while waiting and (waiting[-1][0] < end or waiting[-1][0] <= now):
            at, sign = waiting.pop()
            if at > now and sign not in _TEMPO_RAMPS:
                merged.append(item._replace(length=(at - now).as_integer_ratio()))
                item, now = item.continued(item.length), at
            merged.append(sign)
        merged.append(item._replace(length=(end - now).as_integer_ratio()))
        now = end
    return [*merged, *(sign for _, sign in reversed(waiting))]


# What a length of 1 may be worth, in beats. A unit is given by its place here.
UNITS = tuple(map(Fraction, ("1", "1/2", "1/4", "2", "1/8", "1/3", "1/6", "3", "4")))
_FLOAT_UNITS = tuple(map(float, UNITS))  # fractions are slow to compare
BEAT = 0
# Units of a whole bar, for a chord a bar; and the characters that they cost in other bars.
_BAR_UNITS, _OTHER_BAR_SIZE = (3, 4), 20
_ARTICULATIONS = frozenset(ARTICULATIONS.values())
_SIGN_SIZE = 9  # characters, about
# `x2` reads better than two short notes only from this many characters.
_WORTH_A_COUNT = 8
# A pattern within a bar costs `line([...]) x2`, and a second look. It must save this much.
_WORTH_A_PATTERN = 48
_SHORTEST_TRILL = 3  # pairs of notes
# Lengths up to 4/3, double dots and the half note of a triplet are read at a glance.
_PLAINEST_COUNT, _VALUES = 4, {(7, 4), (8, 3)}
_CACHED = 1 << 13


def nodes_of(figure: Figure, unit: int, expand: bool) -> list[Node]:
    if unit not in figure.nodes:
        nodes: list[Node] = []
        for items, amount in [(figure.items, 1)] if expand else _patterns(figure):
            if any(isinstance(item, BarItem) and _is_odd(item.length, unit) for item in items):
                items = list(_in_plain_lengths(items, unit))
            own = _nodes(items, figure.is_drums, unit, expand)
            nodes += [Repeat(amount, [Line(own)], short=True)] if amount > 1 else own
        figure.nodes[unit] = [Line(nodes, Style(staff=figure.staff))] if figure.staff else nodes
    return figure.nodes[unit]


def sizes_of(figure: Figure) -> Sequence[int]:
    """About how many characters a figure takes in each unit."""
    if not figure.sizes:
        rows = [
            _sizes(item, figure.is_drums)
            if isinstance(item, BarItem)
            else (_SIGN_SIZE,) * len(UNITS)
            for item, _ in groupby(figure.items)
        ]
        length = sum(
            [one.length[0] / one.length[1] for one in figure.items if type(one) is BarItem]
        )
        is_odd = [unit in _BAR_UNITS and not isclose(unit, length) for unit in _FLOAT_UNITS]
        figure.sizes = added([*rows, [_OTHER_BAR_SIZE * one for one in is_odd]])
    return figure.sizes


def added(sizes: Iterable[Sequence[int]]) -> Sequence[int]:
    return list(map(sum, zip(*sizes, strict=True))) or [0] * len(UNITS)


def _patterns(figure: Figure) -> list[tuple[Sequence[BarItem | Node], int]]:
    """The bar in groups, each with its count: one that fills it by repeating, or its trills."""
    items = figure.items
    for period in range(1, len(items) // 2 + 1):
        if len(items) % period == 0 and items[period:] == items[:-period]:
            amount = len(items) // period
            saved = sizes_of(figure)[BEAT] * (amount - 1) // amount
            is_worth = period > 1 and saved >= _WORTH_A_PATTERN
            return [(items[:period], amount) if is_worth else (items, 1)]
    return _around_trills(items)


def _around_trills(items: Sequence[BarItem | Node]) -> list[tuple[Sequence[BarItem | Node], int]]:
    groups, plain, start = list[tuple[Sequence[BarItem | Node], int]](), 0, 0
    while start + 2 * _SHORTEST_TRILL <= len(items):
        pair, stop = items[start : start + 2], start + 2
        while items[stop : stop + 2] == pair:
            stop += 2
        if stop - start >= 2 * _SHORTEST_TRILL and pair[0] != pair[1] and all(map(_is_quick, pair)):
            groups += [(items[plain:start], 1), (pair, (stop - start) // 2)]
            plain = start = stop
        else:
            start += 1
    return [*groups, (items[plain:], 1)]


def _is_quick(item: BarItem | Node) -> bool:
    """Whether it is a note that is shorter than a sixteenth."""
    return isinstance(item, BarItem) and item.is_struck and 0 < 4 * item.length[0] < item.length[1]


@lru_cache(maxsize=256)
def _is_odd(length: Ratio, unit: int) -> bool:
    """Whether a length is neither a count of units nor a note value, as 5/2 is."""
    count, parts = _duration(length, unit).as_integer_ratio()
    return count > max(parts, _PLAINEST_COUNT) and parts > 1 and (count, parts) not in _VALUES


def _in_plain_lengths(items: Sequence[BarItem | Node], unit: int) -> Iterator[BarItem | Node]:
    """An odd length is divided where its whole units begin and end, with ties."""
    end, worth = ZERO, UNITS[unit]
    for item in items:
        if not isinstance(item, BarItem):
            yield item
            continue
        start, end = end, end + Fraction(*item.length)
        if not _is_odd(item.length, unit):
            yield item
            continue
        edges = sorted({start, -(-start // worth) * worth, end // worth * worth, end})
        first, *others = [(b - a).as_integer_ratio() for a, b in pairwise(edges)]
        yield item._replace(length=first)
        yield from map(item.continued, others)


def _nodes(items: Sequence[BarItem | Node], is_drums: bool, unit: int, expand: bool) -> list[Node]:
    nodes: list[Node] = []
    for item, run in groupby(items):
        amount = len(list(run))
        if not isinstance(item, BarItem):
            nodes += [item] * amount
            continue
        node = _node(item, is_drums, unit)
        if not item.length[0]:
            graces = [node] * amount
            if nodes and isinstance(earlier := nodes[-1], Grace):
                nodes[-1] = Grace([*earlier.body, *graces])
            else:
                nodes.append(Grace(graces))
        elif amount == 1:
            nodes.append(node)
        elif expand or (amount == 2 and _sizes(item, is_drums)[unit] < _WORTH_A_COUNT):
            nodes += [node] * amount
        else:
            nodes.append(Repeat(amount, [node], short=True))
    return nodes


@lru_cache(maxsize=_CACHED)
def _node(item: BarItem, is_drums: bool, unit: int) -> Node:
    duration = _duration(item.length, unit)
    node: Node
    if item.is_tie or not item.pitches:
        node = Tie(duration) if item.is_tie else Silence(duration)
    else:
        style = _style(item.marks & _ARTICULATIONS) if item.is_struck else PLAIN
        notes = [
            Note(key, duration, style, drum=is_drums, tied=place in item.tied, fifths=fifths)
            for place, (key, fifths) in enumerate(item.pitches)
        ]
        node = notes[0] if len(notes) == 1 else Chord(notes)
    for word, row in MARK_WORDS.items():
        if row.name in item.marks and item.length[0]:
            node = Marked([node], word=word)
    return node


@lru_cache(maxsize=256)
def _duration(length: Ratio, unit: int) -> Fraction:
    return Fraction(*length) / UNITS[unit] if length[0] else ONE


@lru_cache(maxsize=8)
def _style(marks: frozenset[str]) -> Style:
    flags: dict[str, Any] = dict.fromkeys(marks, True)
    return Style(**flags) if marks else PLAIN


@lru_cache(maxsize=_CACHED)
def _sizes(item: BarItem, is_drums: bool) -> tuple[int, ...]:
    names = [DRUMS.get(pitch.key, "c1") if is_drums else "c4" for pitch in item.pitches]
    text = (
        "tie" if item.is_tie else f"[{' '.join(names)}]" if names[1:] else "".join(names) or "rest"
    )
    return tuple([len(text) + 1 + size for size in _length_sizes(item.length)])


@lru_cache(maxsize=256)
def _length_sizes(length: Ratio) -> list[int]:
    """The characters of `*3` and `/2`, in each unit."""
    ratios = [_duration(length, unit).as_integer_ratio() for unit in range(len(UNITS))]
    return [sum(len(str(number)) + 1 for number in ratio if number != 1) for ratio in ratios]
