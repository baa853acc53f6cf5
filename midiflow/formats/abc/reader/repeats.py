"""Repeat signs as people write them, to repeats that are whole."""

from collections.abc import Sequence

from midiflow.formats.abc.reader.problems import Problems
from midiflow.formats.abc.reader.voice import AbcMeasure
from midiflow.notation.model import Bar
from midiflow.notation.repeats import RepeatBlock, put_signs


def with_repeats(
    bars: Sequence[Bar], measures: Sequence[AbcMeasure], problems: Problems
) -> list[Bar]:
    """Without `|:`, the first repeat goes from the start, and a later one from the last double bar.

    That is how abc2midi chooses between the readings that the standard allows.
    """
    marked, start, index = list(bars), 0, 0
    is_open = has_repeated = False
    while index < len(measures):
        measure = measures[index]
        if measure.opens:
            if is_open:
                problems.mistake(
                    "the repeat before this one has no ':|': closed here", measure.start
                )
                put_signs(marked, RepeatBlock(range(start, index), 2))
            start, is_open = index, True
        if 1 in measure.ending:
            endings = tuple((measures[one.start].ending, one) for one in _brackets(measures, index))
            amount = max(2, *(passes[-1] for passes, _ in endings))
            put_signs(marked, RepeatBlock(range(start, index), amount, endings))
            index = endings[-1][1][-1]
        elif measure.passes:
            put_signs(marked, RepeatBlock(range(start, index + 1), measure.passes))
        else:
            index += 1
            start = index if measure.is_double and has_repeated and not is_open else start
            continue
        start = index = index + 1
        is_open, has_repeated = False, True
    return marked


def _brackets(measures: Sequence[AbcMeasure], start: int) -> list[range]:
    """The measures under each of the endings that follow one another from `start`."""
    brackets: list[range] = []
    while True:
        stop = start + 1
        while stop < len(measures) and not _parts(measures[stop - 1], measures[stop]):
            stop += 1
        after = measures[stop] if stop < len(measures) else None
        if after and after.ending and 1 not in after.ending and not after.opens:
            brackets.append(range(start, stop))
            start = stop
        elif brackets or not measures[stop - 1].passes:
            longest = len(brackets[0]) if brackets else 1
            return [*brackets, _last_bracket(measures, range(start, stop), longest)]
        else:
            return [range(start, stop)]


def _parts(before: AbcMeasure, after: AbcMeasure) -> bool:
    return bool(before.passes or after.ending or after.opens)


def _last_bracket(measures: Sequence[AbcMeasure], most: range, usual: int) -> range:
    """Up to a double bar that comes soon; else as long as the first ending."""
    doubles = [index for index in most[: usual + 1] if measures[index].is_double]
    return range(most.start, doubles[0] + 1) if doubles else most[:usual]
