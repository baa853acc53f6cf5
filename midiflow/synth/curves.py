"""Pitch and level that change in steps while notes sound."""

from bisect import bisect_left, bisect_right
from functools import cached_property

import numpy as np

from midiflow.music.arrays import Floats, Ticks
from midiflow.synth.signal import Block


class Curve:
    """A value that changes in steps, at times in samples. Set all of it before reading any."""

    def __init__(self, value: float) -> None:
        self._times, self._values = [-1], [value]

    def set(self, time: int, value: float) -> None:
        if self._times[-1] == time:
            del self._times[-1], self._values[-1]
        if self._values[-1] != value:
            self._times.append(time)
            self._values.append(value)

    def constant_over(self, starts: Ticks, stops: Ticks) -> Floats:
        """The one value that holds over each span, or NaN where it changes."""
        steps = np.searchsorted(self._times, starts, "right") - 1
        is_constant = np.searchsorted(self._times, stops) <= steps + 1
        return np.where(is_constant, np.array(self._values)[steps], np.nan)

    def _between(self, start: int, stop: int) -> tuple[slice, Block]:
        """The steps that hold from `start` up to `stop`, and for how many samples each does."""
        steps = slice(bisect_right(self._times, start) - 1, bisect_left(self._times, stop))
        edges = np.array([start, *self._times[steps][1:], stop])
        return steps, edges[1:] - edges[:-1]


class GainCurve(Curve):
    def gliding(self, begin: int, first: int, last: int, glide: int, dtype: type) -> Block:
        """Its value from `first` up to `last`, if each step after `begin` takes `glide` samples."""
        steps, counts = self._between(first, last)
        levels: Block = np.array(self._values[steps], dtype).repeat(counts)
        lagging = np.arange(glide, 0, -1) / glide
        for step in range(bisect_right(self._times, max(begin, first - glide)), steps.stop):
            time, rise = self._times[step], self._values[step] - self._values[step - 1]
            span = levels[max(time - first, 0) : time + glide - first]
            span -= rise * lagging[max(first - time, 0) :][: len(span)]
        return levels


class PitchCurve(Curve):
    """A bend is a warp of time: a sample counts for more while the pitch is higher."""

    @cached_property
    def _warp(self) -> tuple[Block, Block, Block]:
        """When each step starts, its speed, and the warped time that has passed by then."""
        times, speeds = np.array(self._times), 2.0 ** (np.array(self._values) / 12)
        return times, speeds, np.append(0, np.cumsum(np.diff(times) * speeds[:-1]))

    def positions(self, begin: int, first: int, last: int) -> Block:
        """How far into its waveform a note that starts at `begin` is, from `first` up to `last`."""
        times, speeds, elapsed = self._warp
        opening = bisect_right(self._times, begin) - 1
        origin = elapsed[opening] + (begin - times[opening]) * speeds[opening]
        steps, counts = self._between(first, last)
        offsets = elapsed[steps] - origin - (times[steps] - begin) * speeds[steps]
        positions = np.arange(first - begin, last - begin, dtype=np.float64)
        positions *= np.repeat(speeds[steps], counts)
        positions += np.repeat(offsets, counts)
        return positions
