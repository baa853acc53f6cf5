"""A run of a voice's bars, as nodes: with names, `same`, `x4`, rests and a unit of its own."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from attrs import evolve

from midiflow.decompile.figures import UNITS, BarItem, Figure, added, nodes_of, sizes_of
from midiflow.decompile.outline import ScoreOutline
from midiflow.decompile.voices import StaffBar
from midiflow.score.markings import RestBars, Same
from midiflow.score.partition import Barline, Line, Node, Repeat, Silence, Voice
from midiflow.score.style import Style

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


def size_of(staff_bar: StaffBar, unit: int) -> int:
    """About how many characters the longest voice of a bar takes."""
    return max([sizes_of(figure)[unit] for figure in staff_bar.figures], default=0) + 2


def best_unit(staff_bars: Sequence[StaffBar], usual: int) -> int:
    sizes = added(map(sizes_of, {figure for bar in staff_bars for figure in bar.figures}))
    return sizes.index(min(sizes)) if sizes[usual] - min(sizes) > _WORTH_A_UNIT else usual


class RunWriter:
    """Each bar is followed by its bar line. With `expand`, nothing is abbreviated."""

    def __init__(self, staff_bars: Sequence[StaffBar], outline: ScoreOutline, expand: bool) -> None:
        self._staff_bars, self._outline, self._slots = staff_bars, outline, outline.slots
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
            signs, start = self._staff_bars[loop.start].signs, loop.start + amount * len(loop)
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
            nodes += self._staff_bars[position].signs
            nodes.append(line if amount == 1 else Repeat(amount, [line], short=True))
            nodes += self._numbered(range(position, start))
        return nodes + self._in_units(range(start, slots.stop), unit)

    def _goes_on(self, position: int, line: Line) -> bool:
        is_named = position in self._names and self._names[position][0] is line
        return is_named and not self._staff_bars[position].signs

    def _divides_a_name(self, position: int) -> bool:
        return position in self._names and self._names[position][1].start != position

    def _loops(self, slots: range, unit: int) -> Iterator[tuple[range, int]]:
        staff_bars, start = self._staff_bars, slots.start
        while start < slots.stop:
            figures, best = staff_bars[start].figures, _NO_LOOP
            for length in _LOOP_BARS if figures else ():
                fits = start + 2 * length <= slots.stop
                if fits and staff_bars[start + length].figures == figures:
                    best = max(best, self._loop(start, length, slots.stop, unit))
            saving, length, amount = best
            if saving >= _WORTH_A_LOOP:
                yield range(start, start + length), amount
            start += length * amount if saving >= _WORTH_A_LOOP else 1

    def _loop(self, start: int, length: int, stop: int, unit: int) -> tuple[int, int, int]:
        """What it saves to count the playings of so many bars, their number, and that count."""
        end = start + length
        bars = [StaffBar((), self._staff_bars[start].figures), *self._staff_bars[start + 1 : end]]
        is_a_name = start in self._names and len(self._names[start][1]) == length
        if is_a_name or any(bars == bars[:n] * (length // n) for n in range(1, length)):
            return _NO_LOOP
        while end + length <= stop and self._staff_bars[end : end + length] == bars:
            end += length
        is_whole = all(slot.is_whole for slot in self._slots[start:end])
        if not is_whole or any(map(self._divides_a_name, (start, start + length, end))):
            return _NO_LOOP
        size = sum(size_of(staff_bar, unit) for staff_bar, _ in groupby(bars))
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
                signs, start = self._staff_bars[passage.start].signs, passage.stop
                line = Line(self.bars(passage, own)[len(signs) :], Style(unit=UNITS[own]))
                nodes += [*signs, line, *self.closing(passage[-1])]
        return nodes + self.bars(range(start, slots.stop), unit)

    def _own_unit(self, position: int, unit: int) -> int:
        figures = self._staff_bars[position].figures
        if (figures, unit) not in self._units:
            sizes = added(map(sizes_of, figures))
            self._units[figures, unit] = (
                unit if sizes[unit] == min(sizes) else sizes.index(min(sizes))
            )
        return self._units[figures, unit]

    def _saved_by(self, own: int, passage: range, unit: int) -> int:
        bars = [figures for figures, _ in groupby(self._staff_bars[p].figures for p in passage)]
        return sum(sizes_of(one)[unit] - sizes_of(one)[own] for figures in bars for one in figures)

    def bars(self, slots: range, unit: int) -> list[Node]:
        nodes, position = list[Node](), slots.start
        while position < slots.stop:
            staff_bar = self._staff_bars[position]
            nodes += staff_bar.signs
            if not staff_bar.figures:
                run = self._alike(position, position if self._expand else slots.stop)
                nodes.append(self._rest(run, unit))
            elif staff_bar.figures[1:]:
                run = self._together(position, slots.stop)
                nodes += [*self._voices(run, unit), *self.closing(run[-1])]
                position = run.stop
                continue
            elif position > slots.start and self._is_same(position, slots.stop, unit):
                run = self._alike(position, slots.stop)
                nodes.append(Repeat(len(run), [Same()], short=True) if run[1:] else Same())
            else:
                run = range(position, position + 1)
                nodes += nodes_of(staff_bar.figures[0], unit, self._expand)
            nodes += self._numbered(run)
            position = run.stop
        return nodes

    def _alike(self, start: int, stop: int) -> range:
        """The whole bars from `start` that are like it, with no further signs."""
        figures, end = self._staff_bars[start].figures, start + 1
        while end < stop and self._slots[start].is_whole and self._slots[end].is_whole:
            staff_bar = self._staff_bars[end]
            if staff_bar.signs or staff_bar.figures != figures:
                break
            end += 1
        return range(start, end)

    def _rest(self, run: range, unit: int) -> Node:
        slot = self._slots[run.start]
        if slot.is_whole:
            return RestBars(len(run))
        return Silence(self._outline.bars[slot.index].length / UNITS[unit])

    def _is_same(self, position: int, stop: int, unit: int) -> bool:
        staff_bar, before = self._staff_bars[position], self._staff_bars[position - 1]
        if self._expand or staff_bar.figures != before.figures or staff_bar.figures[0].has_signs:
            return False
        if not (self._slots[position].is_whole and self._slots[position - 1].is_whole):
            return False
        return size_of(staff_bar, unit) > _WORTH_SAME or len(self._alike(position, stop)) > 1

    def _together(self, start: int, stop: int) -> range:
        """The bars from `start` that have second voices, which may pause for a bar."""
        ends, count = {1: start + 1}, 1  # by the count of different bars
        for position in range(start + 1, stop):
            figures = self._staff_bars[position].figures
            count += figures != self._staff_bars[position - 1].figures
            if position > ends[max(ends)] + 1:
                break
            if count > _MOST_BARS_TOGETHER:
                return range(start, ends[max(n for n in ends if n <= _BARS_TOGETHER)])
            ends |= {count: position + 1} if figures[1:] else {}
        return range(start, ends[max(ends)])

    def _voices(self, run: range, unit: int) -> Iterator[Voice]:
        staff_bars = self._staff_bars[run.start : run.stop]
        for place in range(max(len(staff_bar.figures) for staff_bar in staff_bars)):
            if place not in self._layers:
                layer = [_layer(staff_bar, place) for staff_bar in self._staff_bars]
                self._layers[place] = RunWriter(layer, self._outline, self._expand)
            writer = self._layers[place]
            body = writer.nodes(run, unit)[0 if place else len(staff_bars[0].signs) :]
            if place and sum(size_of(writer._staff_bars[p], unit) for p in run) <= _ONE_ROW:
                body = [evolve(one, bars=None) if isinstance(one, Barline) else one for one in body]
            yield Voice(body)


def _layer(staff_bar: StaffBar, place: int) -> StaffBar:
    """One voice of a bar. The first has its signs."""
    figures = staff_bar.figures[place : place + 1]
    is_silent = all(
        isinstance(one, BarItem) and not one.pitches for f in figures for one in f.items
    )
    return StaffBar(() if place else staff_bar.signs, () if is_silent else figures)
