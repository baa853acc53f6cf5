"""One player's notes as they were played, and how closely they follow the grid."""

import numpy as np
from attrs import evolve, frozen

from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Floats, Indices, Integers, Mask
from midiflow.song.song import Song

# With this share of its onsets on the grid, a part was entered rather than played.
_ENTERED_SHARE = 0.7
# In quarter notes: the least and the most that rounding to ticks is allowed to explain.
_LEAST_SLACK, _MOST_SLACK = 0.003, 0.011
# Further than this from a beat, in quarter notes, a note may be a 32nd rather than late.
_MOST_LAG = 0.115
_MOST_DELAY = 0.18  # of an echo, or of a slow attack made up for; more is a sixteenth
_FEWEST_NOTES_FOR_A_LAG = 6


@frozen(eq=False)
class Played:
    """Notes in the order of their starts. Times are in a timeline's units, but not whole."""

    rows: Indices  # in the song's notes
    starts: Floats
    ends: Floats
    start_seconds: Floats
    end_seconds: Floats
    keys: Integers
    velocities: Integers
    drums: bool
    slack: float  # how far rounding to ticks may have moved a time
    is_free: bool  # its beats were found, and are only roughly right
    is_entered: bool = False  # a program put its notes on the grid

    def only(self, notes: Indices) -> "Played":
        columns = ("rows", "starts", "ends", "start_seconds", "end_seconds", "keys", "velocities")
        return evolve(self, **{name: getattr(self, name)[notes] for name in columns})


def played_notes(song: Song, rows: Indices, drums: bool, timeline: Timeline) -> Played:
    """These rows of a song, less the amount by which they are all early or late."""
    rows = rows[np.lexsort([song.notes[column][rows] for column in ("end", "key", "start")])]
    notes, units = song.notes[rows], timeline.units
    played = Played(
        rows,
        song.grid.positions(notes["start"]) * units,
        song.grid.positions(notes["end"]) * units,
        song.tempo.time_at(notes["start"]),
        song.tempo.time_at(notes["end"]),
        notes["key"].astype(np.int64),
        notes["velocity"].astype(np.int64),
        drums,
        min(max(1.01 / song.division, _LEAST_SLACK), _MOST_SLACK) * units,
        song.grid.anchors is not None,
    )
    lag = 0 if played.is_free else _lag(played.starts, timeline)
    starts = played.starts - lag
    moments = np.unique(starts)
    # Odd tuplets are off the grid, but their beats are not.
    misses = np.abs(_misses(moments, units, timeline))
    is_entered = on_grid(moments, played.slack, timeline).mean() >= _ENTERED_SHARE or (
        len(misses) >= len(moments) / 8 and (misses <= played.slack).all()
    )
    return evolve(
        played,
        starts=starts,
        ends=np.maximum(played.ends - lag, starts),
        is_entered=bool(is_entered) and not played.is_free,
    )


def on_grid(times: Floats, slack: float, timeline: Timeline) -> Mask:
    """Whether each time is that of a 32nd note or of a sixteenth-note triplet."""
    misses = [np.abs(times - timeline.nearest(times, timeline.units // n)) for n in (8, 6)]
    return np.asarray(np.minimum(*misses) <= slack)


def _misses(starts: Floats, step: int, timeline: Timeline) -> Floats:
    """How late those notes are that lie near a multiple of `step`."""
    misses = starts - timeline.nearest(starts, step)
    return np.asarray(misses[np.abs(misses) < _MOST_LAG * timeline.units])


def _lag(starts: Floats, timeline: Timeline) -> float:
    """The usual distance from the beat; or, in a part that avoids beats, from the eighths."""
    delay = _delay(starts, timeline)
    for step in (timeline.units, timeline.units // 2):
        near = np.sort(_misses(starts - delay, step, timeline))
        if len(near) >= max(_FEWEST_NOTES_FOR_A_LAG, len(starts) / 8):
            # Strummed chords start on time, and only their later notes are late.
            lag = float(near[len(near) // 2])
            is_steady = np.median(np.abs(near - lag)) < _MOST_LAG * timeline.units / 3
            return delay + lag * bool(is_steady and np.mean(near == 0) <= 1 / 8)
    return 0.0


def _delay(starts: Floats, timeline: Timeline) -> float:
    """Roughly, a lag too large to be a player's: the part is far oftener there than on the beat."""
    misses = np.sort(starts - timeline.nearest(starts, timeline.units)) / timeline.units
    lags = np.linspace(-_MOST_DELAY, _MOST_DELAY, 21)
    counts = misses.searchsorted(lags + _MOST_LAG / 3) - misses.searchsorted(lags - _MOST_LAG / 3)
    least = max(_FEWEST_NOTES_FOR_A_LAG, len(starts) / 6, 4 * counts[len(lags) // 2])
    return float(lags[counts.argmax()]) * timeline.units if counts.max() >= least else 0.0
