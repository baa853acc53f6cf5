"""Which of a bar's notes share a beam."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby, pairwise
from typing import Literal

from midiflow.music.bars import bar_length
from midiflow.notation.values import EIGHTH, BarMeter, NoteValue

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
