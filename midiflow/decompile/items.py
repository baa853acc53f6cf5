"""The nodes of a figure, with its lengths counted in a unit, and the size of their text."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import groupby, pairwise
from math import isclose
from typing import Any

from midiflow.analyse.form.shapes import Ratio
from midiflow.decompile.figures import BarItem, Figure
from midiflow.music.gm import DRUMS
from midiflow.music.numbers import ONE, ZERO
from midiflow.music.signs import ARTICULATIONS, MARK_WORDS
from midiflow.score.markings import Grace, Marked
from midiflow.score.partition import Chord, Line, Node, Note, Silence, Tie
from midiflow.score.style import PLAIN, Style
from midiflow.score.transformations import Repeat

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
