"""What stands above and below the staves: dynamics and hairpins, the pedal, and tempo marks.

Viterbi's algorithm gives each bar a dynamic, by its mean velocity and at a cost for each change. A
change through which the levels rise or fall steadily gets a hairpin. The pedal is marked where it
is tidy. Tempi are whole numbers, stated where the tempo really changes, with 'rit' or 'accel'
between.
"""

from fractions import Fraction
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from attrs import evolve

from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Floats, Integers, Ticks, run_starts
from midiflow.music.messages import MICROSECONDS_A_MINUTE, SWITCH_ON
from midiflow.music.numbers import ZERO
from midiflow.music.search import cheapest_path
from midiflow.music.signs import DYNAMICS
from midiflow.notation.entries import TimedDirection
from midiflow.notation.model import Bar, Direction, Notation, Player, PlayerBar
from midiflow.song.grid import Grid
from midiflow.song.overview import LASTING_BARS, played_tempi
from midiflow.song.song import Song
from midiflow.song.tables import Messages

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


def outside_notes(marks: list[TimedDirection], onsets: Ticks, ends: Ticks) -> list[TimedDirection]:
    """A mark within one of these notes would cut it in two, so it moves to where that starts."""
    times = np.array([mark.time for mark in marks])
    before = np.searchsorted(onsets, times, "right") - 1
    moved = np.where((before >= 0) & (ends[before] > times), onsets[before], times)
    # Marks keep their order, and only a hairpin shares its moment with the one before.
    room = np.array([mark.kind == "hairpin" for mark in marks])
    moved = np.where(moved + room > np.append(-1, times[:-1]), moved, times)
    return [mark._replace(time=time) for mark, time in zip(marks, moved.tolist(), strict=True)]


def dynamic_marks(onsets: Ticks, velocities: Integers, timeline: Timeline) -> list[TimedDirection]:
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
) -> list[TimedDirection]:
    marks = [TimedDirection(int(moments[0]), "dynamic", _NAMES[changes[0][1]])]
    bars = timeline.bars_of(moments)
    settled, current = 0, changes[0][1]  # the chord of the last mark, and its level
    for index, (at, level) in enumerate(changes[1:], 1):
        if at <= settled or level == current:
            continue
        limits = settled, len(moments) - 1
        first, last = _ramp(levels * np.sign(level - current), bars, at, *limits)
        if first < last:
            kind = "cresc" if level > current else "dim"
            marks.append(TimedDirection(int(moments[first]), "hairpin", kind))
            # Marks that the ramp passes on its way are left out.
            level = [
                later for chord, later in changes[index : index + len(_NAMES)] if chord <= last
            ][-1]
        marks.append(TimedDirection(int(moments[last]), "dynamic", _NAMES[level]))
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


# Marks are tidy if the pedal is changed on eighths, and at most about every other beat.
_LEAST_ON_GRID, _SHORTEST_USUAL_PRESS = 0.8, 1.5
_NEAR = 0.15  # quarter notes


class Presses(NamedTuple):
    """When the pedal goes down and when it comes up, in a timeline's units."""

    downs: Floats
    ups: Floats

    def hold(self, ends: Floats) -> Floats:
        """When notes whose keys are released at `ends` stop sounding."""
        latest = np.searchsorted(self.downs, ends, "right")
        return np.asarray(np.maximum(ends, np.append(0, self.ups)[latest]))


def pedal_presses(moves: Messages, grid: Grid, timeline: Timeline) -> Presses:
    """The presses that a player's sustain messages make."""
    changes = np.diff((moves["second"] >= SWITCH_ON).astype(int), prepend=0)
    times = grid.positions(moves["tick"]) * timeline.units
    downs = times[changes > 0]
    return Presses(downs, np.append(times[changes < 0], timeline.starts[-1])[: len(downs)])


def pedal_marks(presses: Presses, onsets: Ticks, timeline: Timeline) -> list[tuple[int, str]]:
    """Times with 'down' or 'up'; none where the pedalling is a player's own."""
    units = timeline.units
    if (
        not len(presses.downs)
        or np.median(presses.ups - presses.downs) < _SHORTEST_USUAL_PRESS * units
    ):
        return []
    downs, ups = (timeline.nearest(times, units // 2) for times in presses)
    is_tidy = (np.abs(downs - presses.downs) < _NEAR * units) & np.isin(downs, onsets)
    if is_tidy.mean() < _LEAST_ON_GRID:
        return []
    lasts = ups > downs
    marks = dict.fromkeys(ups[lasts].tolist(), "up") | dict.fromkeys(downs[lasts].tolist(), "down")
    return sorted(marks.items())


# Ratios of tempi: a clear change is worth a mark, and a slight one if it lasts for 16 bars of 4/4.
_CLEAR_CHANGE, _SLIGHT_CHANGE, _LONG = 1.08, 1.02, 64
_FEWEST_TEMPI_OF_A_RAMP = 3
_BRIEF = 4  # quarter notes: a tempo that lasts no longer is a step on the way, or a pause
# A tempo map that turns around more often than once in so many bars follows a performance.
_BARS_A_TURN = 4


class _Change(NamedTuple):
    position: float
    bpm: float


def tempo_marks(song: Song, timeline: Timeline, bar_count: int) -> list[TimedDirection]:
    """The marks of the first `bar_count` bars, in order. The first is at the start."""
    end = timeline.lines[bar_count] / timeline.units
    positions, tempi = song.grid.positions(song.tempo.ticks), song.tempo.tempi
    is_new = (np.diff(tempi, prepend=0) != 0) & (positions < end)
    positions, bpms = positions[is_new], MICROSECONDS_A_MINUTE / tempi[is_new]
    turns = np.count_nonzero(np.diff(np.sign(np.diff(bpms))))
    if song.grid.anchors is not None or turns > max(bar_count / _BARS_A_TURN, LASTING_BARS):
        return _typical_tempi(song, timeline, bar_count)
    changes = list(map(_Change, positions.tolist(), bpms.tolist()))
    return _stated_tempi(changes, end, timeline)


def _whole(bpm: float) -> int:
    return max(1, round(bpm))


def _ratio(one: float, other: float) -> float:
    return max(one / other, other / one)


def _typical_tempi(song: Song, timeline: Timeline, bar_count: int) -> list[TimedDirection]:
    tempi = played_tempi(song, timeline.starts[: bar_count + 1] / timeline.units)
    return [TimedDirection(timeline.lines[bar], "tempo", _whole(bpm)) for bar, bpm in tempi]


def _stated_tempi(changes: list[_Change], end: float, timeline: Timeline) -> list[TimedDirection]:
    ends = [*(change.position for change in changes[1:]), end]
    times = np.array([change.position for change in changes]) * timeline.units
    places = timeline.nearest(times, timeline.units // 2).clip(0).tolist()
    marks: list[TimedDirection] = []
    current, index = 0.0, 0
    while index < len(changes):
        last = _end_of_ramp(changes, index, current)
        bpm = changes[last].bpm
        length = ends[last] - changes[last].position
        lasts = length >= _BRIEF or last == len(changes) - 1
        least = _SLIGHT_CHANGE if length >= _LONG else _CLEAR_CHANGE
        if last > index and places[index] < places[last]:
            marks.append(TimedDirection(places[index], "ramp", "rit" if bpm < current else "accel"))
            lasts = True
        if not marks and (lasts or ends[last] >= _BRIEF / 4):
            marks, current = [TimedDirection(0, "tempo", _whole(bpm))], bpm
        elif marks and lasts and _ratio(bpm, current) >= least:
            marks.append(TimedDirection(places[last], "tempo", _whole(bpm)))
            current = bpm
        index = last + 1
    return list({(mark.time, mark.kind): mark for mark in marks}.values())


def _end_of_ramp(changes: list[_Change], first: int, current: float) -> int:
    """The last of the brief steps that all lead one way from `first`; `first` if they are few."""
    if not current:
        return first
    last, rises = first, changes[first].bpm > current
    while (
        last + 1 < len(changes)
        and changes[last + 1].position - changes[last].position <= _BRIEF
        and (changes[last + 1].bpm > changes[last].bpm) == rises
    ):
        last += 1
    is_ramp = last - first + 1 >= _FEWEST_TEMPI_OF_A_RAMP
    return last if is_ramp and _ratio(changes[last].bpm, current) >= _CLEAR_CHANGE else first
