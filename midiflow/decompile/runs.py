"""A run of a voice's bars, as nodes: with names, `same`, `x4`, rests and a unit of its own."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from attrs import evolve

from midiflow.decompile.cells import Cell
from midiflow.decompile.figures import BarItem, Figure
from midiflow.decompile.items import UNITS, added, nodes_of, sizes_of
from midiflow.decompile.outline import ScoreOutline
from midiflow.score.markings import RestBars, Same
from midiflow.score.partition import Barline, Line, Node, Silence, Voice
from midiflow.score.style import Style
from midiflow.score.transformations import Repeat

# Voices stand over one another for so many different bars, so that both stay in view; or for a
# few more, if they end there.
_BARS_TOGETHER, _MOST_BARS_TOGETHER = 8, 11
_ONE_ROW = 66  # characters; a second voice of no more needs no bar numbers of its own
# In characters: what a unit must save on a voice, and what `x2` must.
_WORTH_A_UNIT, _WORTH_A_LOOP = 12, 30
# What a unit must save on a passage. Triplets announce themselves; a halved unit is overlooked.
_WORTH_A_PASSAGE = [40 if unit.denominator % 3 == 0 else 100 for unit in UNITS]
_WORTH_SAME = 9  # a bar that is shorter is as quickly written again
_LOOP_BARS = (2, 3, 4, 6, 8)
_NO_LOOP = 0, 1, 1  # it saves nothing: one bar, once


def size_of(cell: Cell, unit: int) -> int:
    """About how many characters the longest voice of a bar takes."""
    return max([sizes_of(figure)[unit] for figure in cell.figures], default=0) + 2


def best_unit(cells: Sequence[Cell], usual: int) -> int:
    sizes = added(map(sizes_of, {figure for cell in cells for figure in cell.figures}))
    return sizes.index(min(sizes)) if sizes[usual] - min(sizes) > _WORTH_A_UNIT else usual


class RunWriter:
    """Each bar is followed by its bar line. With `expand`, nothing is abbreviated."""

    def __init__(self, cells: Sequence[Cell], outline: ScoreOutline, expand: bool) -> None:
        self._cells, self._outline, self._slots = cells, outline, outline.slots
        self._expand = expand
        self._units: dict[tuple[tuple[Figure, ...], int], int] = {}  # by bar and usual unit
        self._names: dict[int, tuple[Line, range]] = {}  # by each slot that a name stands for
        self._layers: dict[int, RunWriter] = {}  # for each of the voices that a bar may have

    def name(self, slots: range, line: Line) -> None:
        self._names |= dict.fromkeys(slots, (line, slots))

    def closing(self, position: int) -> list[Node]:
        return [Barline()] if self._slots[position].closes else []

    def _numbered(self, slots: range) -> list[Node]:
        """A list that ends within a bar has no bar line there, but its comment counts that bar."""
        first, last = self._slots[slots[0]], self._slots[slots[-1]]
        if not (last.closes or last.is_last):
            return []
        return [Barline((first.number, last.number), remark=None if last.closes else "")]

    def nodes(self, slots: range, unit: int) -> list[Node]:
        """Where some bars come again at once, they are written once, with a count."""
        if self._expand:
            return self.bars(slots, unit)
        nodes, start = list[Node](), slots.start
        for loop, amount in self._loops(slots, unit):
            nodes += self._named(range(start, loop.start), unit)
            signs, start = self._cells[loop.start].signs, loop.start + amount * len(loop)
            line = Line(self._named(loop, unit)[len(signs) :])
            nodes += [
                *signs,
                Repeat(amount, [line], short=True),
                *self._numbered(range(loop.start, start)),
            ]
        return nodes + self._named(range(start, slots.stop), unit)

    def _named(self, slots: range, unit: int) -> list[Node]:
        nodes, start = list[Node](), slots.start
        for position in filter(self._names.__contains__, slots):
            line, own = self._names[position]
            if position < start or position != own.start or own.stop > slots.stop:
                continue
            nodes += self._in_units(range(start, position), unit)
            start, amount = own.stop, 1
            while start + len(own) <= slots.stop and self._goes_on(start, line):
                start, amount = start + len(own), amount + 1
            nodes += self._cells[position].signs
            nodes.append(line if amount == 1 else Repeat(amount, [line], short=True))
            nodes += self._numbered(range(position, start))
        return nodes + self._in_units(range(start, slots.stop), unit)

    def _goes_on(self, position: int, line: Line) -> bool:
        is_named = position in self._names and self._names[position][0] is line
        return is_named and not self._cells[position].signs

    def _divides_a_name(self, position: int) -> bool:
        return position in self._names and self._names[position][1].start != position

    def _loops(self, slots: range, unit: int) -> Iterator[tuple[range, int]]:
        cells, start = self._cells, slots.start
        while start < slots.stop:
            figures, best = cells[start].figures, _NO_LOOP
            for length in _LOOP_BARS if figures else ():
                if start + 2 * length <= slots.stop and cells[start + length].figures == figures:
                    best = max(best, self._loop(start, length, slots.stop, unit))
            saving, length, amount = best
            if saving >= _WORTH_A_LOOP:
                yield range(start, start + length), amount
            start += length * amount if saving >= _WORTH_A_LOOP else 1

    def _loop(self, start: int, length: int, stop: int, unit: int) -> tuple[int, int, int]:
        """What it saves to count the playings of so many bars, their number, and that count."""
        end = start + length
        bars = [Cell((), self._cells[start].figures), *self._cells[start + 1 : end]]
        is_a_name = start in self._names and len(self._names[start][1]) == length
        if is_a_name or any(bars == bars[:n] * (length // n) for n in range(1, length)):
            return _NO_LOOP
        while end + length <= stop and self._cells[end : end + length] == bars:
            end += length
        is_whole = all(slot.is_whole for slot in self._slots[start:end])
        if not is_whole or any(map(self._divides_a_name, (start, start + length, end))):
            return _NO_LOOP
        size = sum(size_of(cell, unit) for cell, _ in groupby(bars))
        amount = (end - start) // length
        return size * (amount - 1), length, amount

    def _in_units(self, slots: range, unit: int) -> list[Node]:
        """A passage that is much shorter in another unit, such as one of triplets, gets that."""
        nodes, start = list[Node](), slots.start
        for own, run in groupby(slots, lambda position: self._own_unit(position, unit)):
            positions = list(run)
            passage = range(positions[0], positions[-1] + 1)
            if own != unit and self._saved_by(own, passage, unit) >= _WORTH_A_PASSAGE[own]:
                nodes += self.bars(range(start, passage.start), unit)
                signs, start = self._cells[passage.start].signs, passage.stop
                line = Line(self.bars(passage, own)[len(signs) :], Style(unit=UNITS[own]))
                nodes += [*signs, line, *self.closing(passage[-1])]
        return nodes + self.bars(range(start, slots.stop), unit)

    def _own_unit(self, position: int, unit: int) -> int:
        figures = self._cells[position].figures
        if (figures, unit) not in self._units:
            sizes = added(map(sizes_of, figures))
            self._units[figures, unit] = (
                unit if sizes[unit] == min(sizes) else sizes.index(min(sizes))
            )
        return self._units[figures, unit]

    def _saved_by(self, own: int, passage: range, unit: int) -> int:
        bars = [figures for figures, _ in groupby(self._cells[p].figures for p in passage)]
        return sum(sizes_of(one)[unit] - sizes_of(one)[own] for figures in bars for one in figures)

    def bars(self, slots: range, unit: int) -> list[Node]:
        nodes, position = list[Node](), slots.start
        while position < slots.stop:
            cell = self._cells[position]
            nodes += cell.signs
            if not cell.figures:
                run = self._alike(position, position if self._expand else slots.stop)
                nodes.append(self._rest(run, unit))
            elif cell.figures[1:]:
                run = self._together(position, slots.stop)
                nodes += [*self._voices(run, unit), *self.closing(run[-1])]
                position = run.stop
                continue
            elif position > slots.start and self._is_same(position, slots.stop, unit):
                run = self._alike(position, slots.stop)
                nodes.append(Repeat(len(run), [Same()], short=True) if run[1:] else Same())
            else:
                run = range(position, position + 1)
                nodes += nodes_of(cell.figures[0], unit, self._expand)
            nodes += self._numbered(run)
            position = run.stop
        return nodes

    def _alike(self, start: int, stop: int) -> range:
        """The whole bars from `start` that are like it, with no further signs."""
        figures, end = self._cells[start].figures, start + 1
        while end < stop and self._slots[start].is_whole and self._slots[end].is_whole:
            cell = self._cells[end]
            if cell.signs or cell.figures != figures:
                break
            end += 1
        return range(start, end)

    def _rest(self, run: range, unit: int) -> Node:
        slot = self._slots[run.start]
        if slot.is_whole:
            return RestBars(len(run))
        return Silence(self._outline.bars[slot.index].length / UNITS[unit])

    def _is_same(self, position: int, stop: int, unit: int) -> bool:
        cell, before = self._cells[position], self._cells[position - 1]
        if self._expand or cell.figures != before.figures or cell.figures[0].has_signs:
            return False
        if not (self._slots[position].is_whole and self._slots[position - 1].is_whole):
            return False
        return size_of(cell, unit) > _WORTH_SAME or len(self._alike(position, stop)) > 1

    def _together(self, start: int, stop: int) -> range:
        """The bars from `start` that have second voices, which may pause for a bar."""
        ends, count = {1: start + 1}, 1  # by the count of different bars
        for position in range(start + 1, stop):
            figures = self._cells[position].figures
            count += figures != self._cells[position - 1].figures
            if position > ends[max(ends)] + 1:
                break
            if count > _MOST_BARS_TOGETHER:
                return range(start, ends[max(n for n in ends if n <= _BARS_TOGETHER)])
            ends |= {count: position + 1} if figures[1:] else {}
        return range(start, ends[max(ends)])

    def _voices(self, run: range, unit: int) -> Iterator[Voice]:
        cells = self._cells[run.start : run.stop]
        for place in range(max(len(cell.figures) for cell in cells)):
            if place not in self._layers:
                layer = [_layer(cell, place) for cell in self._cells]
                self._layers[place] = RunWriter(layer, self._outline, self._expand)
            writer = self._layers[place]
            body = writer.nodes(run, unit)[0 if place else len(cells[0].signs) :]
            if place and sum(size_of(writer._cells[p], unit) for p in run) <= _ONE_ROW:
                body = [evolve(one, bars=None) if isinstance(one, Barline) else one for one in body]
            yield Voice(body)


def _layer(cell: Cell, place: int) -> Cell:
    """One voice of a bar. The first has its signs."""
    figures = cell.figures[place : place + 1]
    is_silent = all(
        isinstance(one, BarItem) and not one.pitches for f in figures for one in f.items
    )
    return Cell(() if place else cell.signs, () if is_silent else figures)
