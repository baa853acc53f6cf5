"""Bars that are written alike are read alike, however the playing varies between them."""

import numpy as np

from midiflow.analyse.runs import run_starts
from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Floats, Indices, Integers, Mask, Ticks

_MOST_CHANCE = 1.8  # a value further from the usual one than by this factor is meant


def twins(onsets: Ticks, keys: Integers, timeline: Timeline) -> Indices:
    """A number for each note, shared with the same note of every bar that has the same notes."""
    order = np.lexsort((keys, onsets))
    bars = timeline.bars_of(onsets[order])
    codes = (onsets[order] - timeline.starts[bars]) * 128 + keys[order]
    firsts = run_starts(bars)
    seen: dict[bytes, int] = {}
    models = [
        seen.setdefault(bar.tobytes(), first)
        for first, bar in zip(firsts.tolist(), np.split(codes, firsts[1:]), strict=True)
    ]
    numbers = np.empty(len(order), np.intp)
    sizes = np.diff(firsts, append=len(order))
    numbers[order] = np.arange(len(order)) + np.repeat(models - firsts, sizes)
    return numbers


def middle_ones(values: Floats | Integers, groups: Indices) -> Indices:
    """For each value, the index of its group's median."""
    counts = np.bincount(groups)
    return np.asarray(np.lexsort((values, groups))[(np.cumsum(counts) - (counts + 1) // 2)[groups]])


def usual(values: Floats, groups: Indices) -> Floats:
    """Each value's group's median, unless the value is far from it.

    >>> usual(np.array([1.0, 1.2, 5.0, 7.0]), np.array([0, 0, 0, 1]))
    array([1.2, 1.2, 5. , 7. ])
    """
    medians = values[middle_ones(values, groups)]
    is_near = (values <= _MOST_CHANCE * medians) & (medians <= _MOST_CHANCE * values)
    return np.where(is_near, medians, values)


def by_majority(marks: Mask, groups: Indices) -> Mask:
    """A mark on all of a group if more than half have it, and else on none."""
    return np.asarray((2 * np.bincount(groups, marks) > np.bincount(groups))[groups])
