"""A song's bars and beats in whole units of written time, and the notes played in them."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
from attrs import evolve, frozen

from midiflow.bounds import check
from midiflow.music.arrays import Floats, Indices, Integers, Mask, Ticks
from midiflow.music.bars import Bars, Meter
from midiflow.notation.entries import BarLines
from midiflow.song.song import Song

# Units a quarter note: every division of a simple or compound beat is a whole number of them.
_UNITS = 64 * 9 * 5 * 7


class Timeline:
    """The bars that reach past `length` quarter notes. A beat is a quarter, or is dotted.

    >>> timeline = Timeline(Bars([(Fraction(0), 6, 8)]), 4.0)
    >>> [str(timeline.quarters(start)) for start in timeline.starts.tolist()]
    ['0', '3', '6']
    """

    def __init__(self, bars: Bars, length: float) -> None:
        units = self.units = math.lcm(_UNITS, *(start.denominator for start in bars.starts))
        self.quarters = cache(lambda amount: Fraction(amount, units))
        self.plain_step = units // 16  # a length that is no multiple of it is a tuplet's
        self.triplet_step = units // 48
        self.meters: list[Meter] = []
        firsts = [int(start * units) for start in bars.starts]
        reach = int(max(length, 0) * units) + 1
        lines: list[int] = []
        for first, last, (count, unit) in zip(
            firsts, [*firsts[1:], math.inf], bars.meters, strict=True
        ):
            if first >= reach:
                break
            size = 4 * count * units // unit
            span = range(first, int(min(last, reach)), size)
            check("notes", len(lines) + len(span))
            lines += span
            self.meters += [(count, unit)] * len(span)
            end = int(min(last, span[-1] + size))
        # An upbeat's beats are counted from where its whole bar would start.
        self._origins = np.array(lines, np.int64)
        self.starts: Ticks = np.array([0, *lines[1:], end], np.int64)  # and the last bar's end
        self.lines: list[int] = self.starts.tolist()
        # A staccato on a note that is tied would be read as the end of that note.
        untied_only = frozenset({"staccato"})
        self.bar_lines = BarLines(self.lines, self.quarters, self._entry_end, untied_only)
        self.bar_of = self.bar_lines.bar_of
        self.beats: Ticks = np.array([self._beat(*meter) for meter in self.meters], np.int64)

    def _beat(self, count: int, unit: int) -> int:
        is_compound = count % 3 == 0 and unit in (8, 16)
        return 12 * self.units // unit if is_compound else self.units

    def bars_of(self, times: Floats | Ticks) -> Indices:
        """The index of each time's bar."""
        return np.searchsorted(self.starts[1:-1], times, "right")

    def nearest_bars(self, positions: Floats) -> Indices:
        """The index of the bar whose start is nearest to each position, in quarter notes."""
        return np.searchsorted((self.starts[:-1] + self.starts[1:]) / 2, positions * self.units)

    def beats_of(self, times: Floats | Ticks) -> tuple[Ticks, Ticks]:
        """Where each time's beat starts, and how long a beat is there."""
        bars = self.bars_of(times)
        origins, lengths = self._origins[bars], self.beats[bars]
        return origins + ((times - origins) // lengths).astype(np.int64) * lengths, lengths

    def is_compound(self, times: Floats | Ticks) -> Mask:
        return np.asarray(self.beats[self.bars_of(times)] != self.units)

    def nearest(self, times: Floats | Ticks, step: int) -> Ticks:
        """The nearest multiples of `step` within each time's beat."""
        starts, _ = self.beats_of(times)
        return starts + np.rint((times - starts) / step).astype(np.int64) * step

    def is_plain(self, lengths: Ticks) -> Mask:
        """Whether each length needs no tuplet, or is a single note of one."""
        return np.asarray(
            (lengths % self.plain_step == 0) | (4 * self.units % lengths.clip(1) == 0)
        )

    def _entry_end(self, start: int, end: int, bar: int) -> int:
        """Where a note or rest that should reach `end` is divided, so that its tuplet is whole."""
        length = end - start
        if length % self.plain_step == 0 or 4 * self.units % length == 0:
            return end
        beat = int(self.beats[bar])
        first = start - (start - int(self._origins[bar])) % beat
        # Triplets also fill an eighth or a sixteenth; other tuplets take a whole beat.
        are_triplets = not any((time - first) % self.triplet_step for time in (start, end))
        for step in (beat, self.units // 2, self.units // 4)[: 3 if are_triplets else 1]:
            before, last = (time - (time - first) % step for time in (start, end))
            if last > start:
                return last if before == start else before + step
        return end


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
