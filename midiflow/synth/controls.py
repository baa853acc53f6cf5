"""What a song's messages do to the pitch and the level of each part, as curves in steps."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from functools import cached_property, lru_cache

import numpy as np

from midiflow.music import messages as midi
from midiflow.music.arrays import Floats, Ticks, records
from midiflow.music.messages import CHANNELS, SYSEX, Message
from midiflow.song.parts import is_control
from midiflow.song.song import Song
from midiflow.song.state import DATA_ENTRY, SELECTORS, State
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
        for step in range(bisect_right(self._times, max(begin, first - glide)), steps.stop):
            time, rise = self._times[step], self._values[step] - self._values[step - 1]
            at, lag = time - first, _lag(rise, glide)
            if at < 0 or time + glide > last:
                at, lag = max(at, 0), lag[max(-at, 0) : last - time]
            span = levels[at : at + len(lag)]
            span -= lag
        return levels


@lru_cache(maxsize=4096)
def _lag(rise: float, glide: int) -> Block:
    """How far a level is behind a step, as it glides to it."""
    return rise * (np.arange(glide, 0, -1) / glide)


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


_LEVELS = (midi.VOLUME, midi.EXPRESSION)
_HEARD_CONTROLS = (*_LEVELS, midi.RESET_CONTROLLERS, *SELECTORS, *DATA_ENTRY)


class Curves:
    def __init__(self) -> None:
        self.semitones, self.gain = PitchCurve(0.0), GainCurve(1.0)


def part_curves(song: Song, rate: int) -> dict[int, Curves]:
    """The curves of each part that a message reaches, by its number in `Song.parts`."""
    messages, state, curves = song.messages, State(), defaultdict[int, Curves](Curves)
    is_bend, is_exclusive = messages["status"] & 0xF0 == midi.BEND, messages["status"] == SYSEX
    rows = np.flatnonzero(is_control(messages, *_HEARD_CONTROLS) | is_bend | is_exclusive)
    times = song.tempo.rounded(messages["tick"][rows], rate).tolist()
    sent = records(Message, *(messages[name][rows].tolist() for name in Message._fields))
    for time, port, message in zip(times, song.message_ports[rows].tolist(), sent, strict=True):
        device = state[port]
        device.follow(message)
        for number in device.reached_by(message):
            part = curves[port * CHANNELS + number]
            if message.status & 0xF0 != midi.CONTROL or message.first not in _LEVELS:
                part.semitones.set(time, device.semitones(number))
            part.gain.set(time, device.gain(number))
    return curves
