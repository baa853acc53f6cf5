"""Tempo marks: whole numbers, where the tempo really changes, and 'rit' or 'accel' between."""

from typing import NamedTuple

import numpy as np

from midiflow.analyse.timeline import Timeline, TimelineDirection
from midiflow.music.messages import MICROSECONDS_A_MINUTE
from midiflow.song.overview import LASTING_BARS, played_tempi
from midiflow.song.song import Song

# Ratios of tempi: a clear change is worth a mark, and a slight one if it lasts for 16 bars of 4/4.
_CLEAR_CHANGE, _SLIGHT_CHANGE, _LONG = 1.08, 1.02, 64
_FEWEST_STEPS_OF_A_RAMP = 3
_BRIEF = 4  # quarter notes: a tempo that lasts no longer is a step on the way, or a pause
# A tempo map that turns around more often than once in so many bars follows a performance.
_BARS_A_TURN = 4


class _Change(NamedTuple):
    position: float
    bpm: float


def tempo_marks(song: Song, timeline: Timeline, bar_count: int) -> list[TimelineDirection]:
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


def _typical_tempi(song: Song, timeline: Timeline, bar_count: int) -> list[TimelineDirection]:
    tempi = played_tempi(song, timeline.starts[: bar_count + 1] / timeline.units)
    return [TimelineDirection(timeline.lines[bar], "tempo", _whole(bpm)) for bar, bpm in tempi]


def _stated_tempi(
    changes: list[_Change], end: float, timeline: Timeline
) -> list[TimelineDirection]:
    ends = [*(change.position for change in changes[1:]), end]
    times = np.array([change.position for change in changes]) * timeline.units
    places = timeline.nearest(times, timeline.units // 2).clip(0).tolist()
    marks: list[TimelineDirection] = []
    current, index = 0.0, 0
    while index < len(changes):
        last = _end_of_ramp(changes, index, current)
        bpm = changes[last].bpm
        length = ends[last] - changes[last].position
        lasts = length >= _BRIEF or last == len(changes) - 1
        least = _SLIGHT_CHANGE if length >= _LONG else _CLEAR_CHANGE
        if last > index and places[index] < places[last]:
            marks.append(
                TimelineDirection(places[index], "ramp", "rit" if bpm < current else "accel")
            )
            lasts = True
        if not marks and (lasts or ends[last] >= _BRIEF / 4):
            marks, current = [TimelineDirection(0, "tempo", _whole(bpm))], bpm
        elif marks and lasts and _ratio(bpm, current) >= least:
            marks.append(TimelineDirection(places[last], "tempo", _whole(bpm)))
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
    is_ramp = last - first + 1 >= _FEWEST_STEPS_OF_A_RAMP
    return last if is_ramp and _ratio(changes[last].bpm, current) >= _CLEAR_CHANGE else first
