"""A voice's entries, as note values that can be written: dots, ties, tuplets and beams.

A bar divides into halves or beats, and those into ever smaller parts. A note is one value if it
hides no strong line of that tree, and is otherwise cut at the strongest line within it. Times that
halving does not lead to go under a tuplet.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, groupby, pairwise
from typing import Literal, NamedTuple

from midiflow.music.bars import bar_length, beat_length
from midiflow.music.numbers import ZERO
from midiflow.music.signs import ON_LAST_VALUE
from midiflow.notation.model import Bar, Entry

_MOST_COUNTED = 32  # a longer bar is free music, with no groups of its own


class BarMeter(NamedTuple):
    """The meter by which a bar is written. An upbeat lacks the first `missing` quarter notes."""

    units: int = 4
    unit: int = 4
    missing: Fraction = ZERO

    @property
    def beat(self) -> Fraction:
        return beat_length(self.units, self.unit)

    def lines_around(self, start: Fraction, end: Fraction) -> list[Fraction]:
        """The smallest division of the bar that holds a span: its start, inner lines and end.

        >>> [str(line) for line in BarMeter(6, 8).lines_around(Fraction(2), Fraction(3))]
        ['3/2', '2', '5/2', '3']
        """
        lines = self.lines_of(-self.missing, bar_length(self.units, self.unit) - self.missing)
        while inner := [(a, b) for a, b in pairwise(lines) if a <= start and end <= b]:
            lines = self.lines_of(*inner[0])
        return lines

    def lines_of(self, start: Fraction, end: Fraction) -> list[Fraction]:
        """A division's start, the lines that divide it, and its end."""
        return _lines_of(self.unit, start, end)


@lru_cache(maxsize=4096)
def _lines_of(unit: int, start: Fraction, end: Fraction) -> list[Fraction]:
    units = (end - start) * unit / 4
    if units <= 1:
        return [start, (start + end) / 2, end]
    return list(accumulate((Fraction(4 * n, unit) for n in _groups(int(units))), initial=start))


def _groups(units: int) -> list[int]:
    if units <= 3:
        return [1] * units
    if units == 5:
        return [3, 2]
    if units % 2 == 0 or units > _MOST_COUNTED:
        return [units // 2, units - units // 2]
    return [3] * (units // 3) if units % 3 == 0 else [2] * (units // 2 - 1) + [3]


def meters_of(bars: Sequence[Bar]) -> list[BarMeter]:
    """Each bar's meter. A short bar is the end of a full one if it is first or completes one."""
    meters: list[BarMeter] = []
    for index, bar in enumerate(bars):
        count, unit = bar.meter
        missing = bar_length(count, unit) - bar.length
        completes = index and bars[index - 1].length == missing and not meters[-1].missing
        opens = index == 0 or bar.follows_seam
        if missing < 0:
            meters.append(BarMeter(math.ceil(bar.length * unit / 4), unit))
        elif (completes or (opens and index + 1 < len(bars))) and is_binary(missing):
            meters.append(BarMeter(count, unit, missing))
        else:
            meters.append(BarMeter(count, unit))
    return meters


def is_binary(time: Fraction) -> bool:
    """Whether halving leads to a time, so that it needs no tuplet."""
    return time.denominator.bit_count() == 1


# In quarter notes: a 1024th note and a breve.
SHORTEST, LONGEST = Fraction(1, 256), Fraction(8)
EIGHTH, SIXTEENTH = Fraction(1, 2), Fraction(1, 4)


class Tuplet(NamedTuple):
    """From `start` to `end`, `actual` notes of the value `unit` take the time of `normal`."""

    actual: int
    normal: int
    unit: Fraction
    start: Fraction
    end: Fraction


class NoteValue(NamedTuple):
    """One written note or rest. An entry's values are tied to each other."""

    entry: int  # its index in the voice's bar
    at: Fraction
    length: Fraction  # what it takes of the bar: 0 for a grace note
    base: Fraction  # its shape without dots: 1 is a quarter note
    dots: int = 0
    tuplet: Tuplet | None = None
    is_rest: bool = False


def note_values(entries: Sequence[Entry], meter: BarMeter) -> tuple[NoteValue, ...]:
    """How one bar of a voice is written.

    >>> from midiflow.music.pitch import Pitch
    >>> from midiflow.notation.model import Head
    >>> note = (Head(Pitch(60, 0)),)
    >>> entries = [Entry(Fraction(length), note) for length in ("3/2", "1", "3/2")]
    >>> [(one.entry, str(one.base), one.dots) for one in note_values(entries, BarMeter(4, 4))]
    [(0, '1', 1), (1, '1/2', 0), (1, '1/2', 0), (2, '1', 1)]
    """
    rhythm = tuple((*entry.length.as_integer_ratio(), not entry.heads) for entry in entries)
    return _note_values(rhythm, meter)


@lru_cache(maxsize=4096)
def _note_values(
    rhythm: tuple[tuple[int, int, bool], ...], meter: BarMeter
) -> tuple[NoteValue, ...]:
    times = list(accumulate((Fraction(top, bottom) for top, bottom, _ in rhythm), initial=ZERO))
    tuplets = list(_tuplets(sorted(set(times)), meter))[::-1]
    values: list[NoteValue] = []
    for entry, (start, end) in enumerate(pairwise(times)):
        is_rest = rhythm[entry][2]
        if start == end and not is_rest:
            is_alone = times.count(start) == 2
            values.append(NoteValue(entry, start, ZERO, EIGHTH if is_alone else SIXTEENTH))
        while start < end:
            tuplet = tuplets[-1] if tuplets and tuplets[-1].start <= start else None
            if tuplet:
                stop = min(end, tuplet.end)
                pieces = _in_tuplet(stop - start, tuplet)
            else:
                stop = min(end, tuplets[-1].start) if tuplets else end
                pieces = _showing_the_beat(start, stop, meter, is_rest)
            for length in pieces:
                written = length * tuplet.actual / tuplet.normal if tuplet else length
                values.append(NoteValue(entry, start, length, *shape(written), tuplet, is_rest))
                start += length
            if tuplet and start == tuplet.end:
                tuplets.pop()
    return tuple(values)


@lru_cache(maxsize=1024)
def shape(length: Fraction) -> tuple[Fraction, int]:
    """The longest note value within a length, and its dots.

    >>> shape(Fraction(3, 4))
    (Fraction(1, 2), 1)
    """
    base = LONGEST
    while base > length and base > SHORTEST:
        base /= 2
    return base, int(2 * length >= 3 * base)


def is_one_value(length: Fraction) -> bool:
    base, dots = shape(length)
    return 2 * length == base * (2 + dots)


def _tuplets(times: Sequence[Fraction], meter: BarMeter) -> Iterator[Tuplet]:
    """Brackets over all the times that halving does not lead to."""
    plain = [n for n, time in enumerate(times) if is_binary(time) or n == len(times) - 1]
    for first, last in pairwise(plain):
        yield from _bracketed(times[first : last + 1], meter)


def _bracketed(times: Sequence[Fraction], meter: BarMeter) -> Iterator[Tuplet]:
    """One tuplet from the first time to the last if that reads well; else those on each side."""
    start, end = times[0], times[-1]
    actual = math.lcm(*(_odd_part(time.denominator) for time in times))
    if actual == 1:
        return
    span = end - start
    normal = _odd_part(span.numerator) if is_binary(span) else 1
    # Over a dotted value, as with five in the time of three.
    is_dotted = actual % 3 != 0 and all(is_binary((time - start) * actual / 3) for time in times)
    is_whole = normal == 1 or (normal == 3 and is_dotted)
    normal = normal if is_whole else 1
    while 2 * normal < actual:
        normal *= 2
    tuplet = Tuplet(actual, normal, shape(span / normal)[0], start, end)
    if span <= SHORTEST or (is_whole and (span <= meter.beat or _reads_well(times, tuplet))):
        yield tuplet
        return
    cut = _cut(start, end, meter)
    yield from _bracketed([*(time for time in times if time < cut), cut], meter)
    yield from _bracketed([cut, *(time for time in times if time > cut)], meter)


def _reads_well(times: Sequence[Fraction], tuplet: Tuplet) -> bool:
    """Whether a tuplet over several beats needs no tie, and shows its own steps."""
    step = (tuplet.end - tuplet.start) / tuplet.actual
    lengths = [end - start for start, end in pairwise(times)]
    return (
        is_binary(tuplet.end)
        and all(is_one_value(length * tuplet.actual / tuplet.normal) for length in lengths)
        and all(length <= step or length % step == 0 for length in lengths)
    )


def _odd_part(number: int) -> int:
    return number // (number & -number)


def _in_tuplet(length: Fraction, tuplet: Tuplet) -> list[Fraction]:
    scale, pieces = Fraction(tuplet.normal, tuplet.actual), []
    while length:
        base, dots = shape(length / scale)
        piece = base * (2 + dots) / 2 * scale
        pieces.append(piece if length - piece >= SHORTEST * scale else length)
        length -= pieces[-1]
    return pieces


def _showing_the_beat(
    start: Fraction, end: Fraction, meter: BarMeter, is_rest: bool
) -> list[Fraction]:
    if end - start < 2 * SHORTEST or _stands_alone(start, end, meter, is_rest):
        return [end - start]
    cut = _cut(start, end, meter)
    sides = (start, cut), (cut, end)
    first, second, *others = (
        one for side in sides for one in _showing_the_beat(*side, meter, is_rest)
    )
    if others and _stands_alone(start, start + first + second, meter, is_rest):
        return [first + second, *others]
    return [first, second, *others]


def _cut(start: Fraction, end: Fraction, meter: BarMeter) -> Fraction:
    """The strongest line of the meter within a span."""
    lines = meter.lines_around(start, end)
    inner = [line for line in lines if start < line < end]
    return inner[-1] if start in lines else inner[0]


@lru_cache(maxsize=4096)
def _stands_alone(start: Fraction, end: Fraction, meter: BarMeter, is_rest: bool) -> bool:
    """Whether one value may fill a span without hiding the beat."""
    if not is_one_value(end - start):
        return False
    lines = meter.lines_around(start, end)
    first, last = lines[0], lines[-1]
    if (start, end) == (first, last):
        return True
    if is_rest:
        is_within_beat = last - first <= meter.beat and last - first < 2
        return is_within_beat and (start == first or (end == last and len(lines) == 3))
    if start in lines and end in lines:
        return True
    if any((b - a).numerator % 3 == 0 for a, b in pairwise(lines)):
        return False  # a dotted beat is always shown
    part = lines[1] - first
    is_syncopation = end - start == part and 2 * (start - first) % part == 0
    return start in lines or is_syncopation or (end == last and len(lines) == 3)


def tied_halves(entry: Entry, length: Fraction) -> tuple[Entry, Entry]:
    """An entry's first so many quarter notes, tied to the rest."""
    tied = tuple(head._replace(tied=True) for head in entry.heads)
    first = Entry(length, tied, entry.marks - ON_LAST_VALUE, entry.syllables)
    return first, Entry(entry.length - length, entry.heads, entry.marks & ON_LAST_VALUE)


Beam = Literal["begin", "continue", "end", "forward hook", "backward hook"]
_MOST_JOINED = 3  # quarter notes of plain eighths under one beam: a bar of 3/4


def beam_groups(values: Sequence[NoteValue], meter: BarMeter) -> list[list[int]]:
    """The indices of the values under each beam. Grace notes have beams of their own."""
    if all(value.is_rest or value.base > EIGHTH for value in values):
        return []
    eighths = {value.at for value in values if value.length == EIGHTH and not value.is_rest}
    starts = list(_spans(eighths, meter, -meter.missing, bar_length(*meter[:2]) - meter.missing))

    def place(index: int) -> int | None:
        value = values[index]
        if value.is_rest or value.base > EIGHTH:
            return None
        return bisect_right(starts, value.tuplet.start if value.tuplet else value.at)

    timed = [index for index, value in enumerate(values) if value.length]
    graces = [index for index, value in enumerate(values) if not value.length]
    groups = [list(group) for span, group in groupby(timed, place) if span is not None]
    groups += [list(group) for _, group in groupby(graces, lambda index: values[index].at)]
    return [group for group in groups if len(group) > 1]


def _spans(
    eighths: set[Fraction], meter: BarMeter, start: Fraction, end: Fraction
) -> Iterator[Fraction]:
    """The starts of the spans that a beam may fill: beats, or more of nothing but eighths."""
    length = end - start
    is_beat = length <= 1 or (meter.unit >= 8 and length <= Fraction(12, meter.unit))
    if is_beat or (length <= _MOST_JOINED and meter.unit < 8 and _are_eighths(eighths, start, end)):
        yield start
    else:
        for inner in pairwise(meter.lines_of(start, end)):
            yield from _spans(eighths, meter, *inner)


def _are_eighths(eighths: set[Fraction], start: Fraction, end: Fraction) -> bool:
    return all(start + n * EIGHTH in eighths for n in range(int((end - start) / EIGHTH)))


def beams(values: Sequence[NoteValue], meter: BarMeter) -> list[list[Beam]]:
    """What each value's beams do, from the eighth's beam inward."""
    found: list[list[Beam]] = [[] for _ in values]
    for group in beam_groups(values, meter):
        counts = [0, *(values[index].base.denominator.bit_length() - 1 for index in group), 0]
        for index, before, own, after in zip(group, counts, counts[1:], counts[2:], strict=False):
            value = values[index]
            is_strong = not value.length or (value.at + meter.missing) % (2 * value.base) == 0
            points_on = not before or (after > 0 and is_strong)
            found[index] = [_beam(before > n, after > n, points_on) for n in range(own)]
    return found


def _beam(joins_before: bool, joins_after: bool, points_on: bool) -> Beam:
    if joins_before:
        return "continue" if joins_after else "end"
    if joins_after:
        return "begin"
    return "forward hook" if points_on else "backward hook"
