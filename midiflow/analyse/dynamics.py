"""A player's dynamics: a mark where the level changes for a phrase, and hairpins between marks.

Viterbi's algorithm gives each bar a mark, by its mean velocity and at a cost for each change. A
change through which the levels rise or fall steadily gets a hairpin.
"""

from fractions import Fraction
from itertools import takewhile

import numpy as np
from attrs import evolve

from midiflow.analyse.timeline import Timeline, TimelineDirection
from midiflow.music.arrays import Floats, Integers, Ticks, run_starts
from midiflow.music.numbers import ZERO
from midiflow.music.search import cheapest_path
from midiflow.music.signs import DYNAMICS
from midiflow.notation.model import Bar, Direction, Notation, Player, PlayerBar

_NAMES, _LEVELS = list(DYNAMICS), np.array(list(DYNAMICS.values()), float)
_STEP = 16  # velocity from one mark to the next
# A new mark must explain as much as this many bars that are each a step away from the old one.
_COST_OF_A_MARK = 1.8
_MOST_FOR_ONE_BAR = 2.5  # so that it takes more than one loud bar to make two marks
_CHORDS_OF_A_FULL_BAR = 4  # a bar with fewer says less of the level
_FEWEST_STEPS_OF_A_RAMP = 4
_LONGEST_RAMP = 8  # bars
# Recordings differ more in level than pianists do, so one's middle velocity is drawn towards the
# usual, and never above it. A pianist's marks lie closer than a sequencer's, by a factor.
_PIANIST_MIDDLE, _PIANIST_CONTRAST = 60, 1.5
_STRAIGHTNESS = 0.9  # the least correlation of level with time


def as_a_pianist_means(velocities: Integers) -> Integers:
    """The velocities of a solo performance, on the scale of the marks.

    >>> as_a_pianist_means(np.array([80, 96, 110]))
    array([36, 60, 81])
    """
    middle = float(np.median(velocities))
    meant = min((middle + _PIANIST_MIDDLE) / 2, _PIANIST_MIDDLE)
    return np.asarray(np.rint(meant + _PIANIST_CONTRAST * (velocities - middle)), np.int64)


def outside_notes(
    marks: list[TimelineDirection], onsets: Ticks, ends: Ticks
) -> list[TimelineDirection]:
    """A mark within one of these notes would cut it in two, so it moves to where that starts."""
    times = np.array([mark.time for mark in marks])
    before = np.searchsorted(onsets, times, "right") - 1
    moved = np.where((before >= 0) & (ends[before] > times), onsets[before], times)
    # Marks keep their order, and only a hairpin shares its moment with the one before.
    room = np.array([mark.kind == "hairpin" for mark in marks])
    moved = np.where(moved + room > np.append(-1, times[:-1]), moved, times)
    return [mark._replace(time=time) for mark, time in zip(marks, moved.tolist(), strict=True)]


def dynamic_marks(
    onsets: Ticks, velocities: Integers, timeline: Timeline
) -> list[TimelineDirection]:
    """Marks in the order of their times. The first is on the first note."""
    moments, chords = np.unique(onsets, return_inverse=True)
    levels = np.bincount(chords, velocities) / np.bincount(chords)
    bars = timeline.bars_of(moments)
    firsts = run_starts(bars)
    counts = np.diff(firsts, append=len(moments))
    path = _best_levels(np.add.reduceat(levels, firsts) / counts, counts)
    edges = [*firsts.tolist(), len(moments)]
    changes = [(0, path[0])]
    for bar in np.flatnonzero(np.diff(path)).tolist():
        around = range(max(edges[bar], changes[-1][0] + 1), edges[bar + 2])
        if around:
            at = _turning_point(levels, around, edges[bar + 1], path[bar], path[bar + 1])
            changes.append((at, path[bar + 1]))
    return _with_hairpins(changes, moments, levels, timeline)


def _best_levels(bars: Floats, counts: Ticks) -> list[int]:
    """For each bar, given its mean velocity and its count of chords, the index of its mark."""
    misses = np.minimum(((bars[:, None] - _LEVELS) / _STEP) ** 2, _MOST_FOR_ONE_BAR)
    misses *= np.minimum(counts / _CHORDS_OF_A_FULL_BAR, 1)[:, None]
    if np.ptp(bars) < _STEP / 2:
        return [int(misses.sum(axis=0).argmin())] * len(bars)
    return cheapest_path(misses, _COST_OF_A_MARK * (1 - np.eye(len(_LEVELS))))


def _turning_point(levels: Floats, around: range, bar_line: int, old: int, new: int) -> int:
    """The chord at which a change happens: the bar's first, unless another is clearly better."""
    span = levels[around.start : around.stop]
    gains = np.abs(span - _LEVELS[old]) - np.abs(span - _LEVELS[new])
    totals = np.cumsum(gains[::-1])[::-1]
    best = int(totals.argmax())
    is_sudden = (gains[best:] > 0).all() and (gains[:best] < 0).all()
    return around[best] if is_sudden or bar_line not in around else bar_line


def _with_hairpins(
    changes: list[tuple[int, int]], moments: Ticks, levels: Floats, timeline: Timeline
) -> list[TimelineDirection]:
    marks = [TimelineDirection(int(moments[0]), "dynamic", _NAMES[changes[0][1]])]
    bars = timeline.bars_of(moments)
    settled, current = 0, changes[0][1]  # the chord of the last mark, and its level
    for index, (at, level) in enumerate(changes[1:], 1):
        if at <= settled or level == current:
            continue
        limits = settled, len(moments) - 1
        first, last = _ramp(levels * np.sign(level - current), bars, at, *limits)
        if first < last:
            kind = "cresc" if level > current else "dim"
            marks.append(TimelineDirection(int(moments[first]), "hairpin", kind))
            # Marks that the ramp passes on its way are left out.
            level = [
                later for chord, later in changes[index : index + len(_NAMES)] if chord <= last
            ][-1]
        marks.append(TimelineDirection(int(moments[last]), "dynamic", _NAMES[level]))
        settled, current = last, level
    return marks


def _ramp(levels: Floats, bars: Ticks, at: int, earliest: int, latest: int) -> tuple[int, int]:
    """The chords from which and to which levels rise steadily through `at`; or `at` twice."""
    earliest = max(earliest, int(np.searchsorted(bars, bars[at] - _LONGEST_RAMP)))
    latest = min(latest, int(np.searchsorted(bars, bars[at] + _LONGEST_RAMP)))
    first = at - _rise(-levels[earliest : at + 1][::-1])
    last = at + _rise(levels[at : latest + 1])
    span = levels[first : last + 1]
    steps = np.diff(span)
    is_gradual = (steps > 0).sum() >= _FEWEST_STEPS_OF_A_RAMP and steps.max() < np.ptp(span) / 2
    if not is_gradual or np.ptp(span) < 0.75 * _STEP:
        return at, at
    is_straight = np.corrcoef(span, np.arange(len(span)))[0, 1] >= _STRAIGHTNESS
    return (first, last) if is_straight else (at, at)


def _rise(levels: Floats) -> int:
    """The index of the peak to which levels go on rising, with no real dip and no long pause."""
    peak = 0
    values = levels.tolist()
    for index, level in enumerate(values):
        if level > values[peak]:
            peak = index
        elif level < values[peak] - _STEP / 4 or index - peak > _FEWEST_STEPS_OF_A_RAMP:
            break
    return peak


_KINDS = ("dynamic", "hairpin")


def with_dynamics_on_bar_lines(notation: Notation) -> Notation:
    """Each dynamic and hairpin at the nearer bar line, or before its bar's first note."""
    return evolve(notation, players=tuple(_moved(one, notation.bars) for one in notation.players))


def _moved(player: Player, bars: tuple[Bar, ...]) -> Player:
    marks: list[list[Direction]] = [[] for _ in bars]
    for index, (own, bar) in enumerate(zip(player.bars, bars, strict=True)):
        for mark in own.directions:
            if mark.kind in _KINDS:
                is_late = 2 * mark.at > bar.length and mark.at > _first_onset(own)
                _add(marks[min(index + is_late, len(bars) - 1)], mark._replace(at=ZERO))
    moved = (
        own._replace(directions=(*new, *(d for d in own.directions if d.kind not in _KINDS)))
        for own, new in zip(player.bars, marks, strict=True)
    )
    return evolve(player, bars=tuple(moved))


def _add(marks: list[Direction], mark: Direction) -> None:
    """It replaces those before it on its staff, but for the dynamic that a hairpin starts from."""
    replaced = _KINDS if mark.kind == "dynamic" else ("hairpin",)
    marks[:] = [old for old in marks if old.staff != mark.staff or old.kind not in replaced]
    marks.append(mark)


def _first_onset(bar: PlayerBar) -> Fraction:
    rests = (takewhile(lambda entry: not entry.heads, voice.entries) for voice in bar.voices)
    return min((sum((rest.length for rest in own), ZERO) for own in rests), default=ZERO)
