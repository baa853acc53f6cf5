"""The sustain pedal: how long it holds each note, and its marks where they are tidy."""

from typing import NamedTuple

import numpy as np

from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Floats, Ticks
from midiflow.music.messages import SWITCH_ON
from midiflow.song.grid import Grid
from midiflow.song.tables import Messages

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
