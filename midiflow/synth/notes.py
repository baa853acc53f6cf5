"""The one synth: a table of notes, as a signal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from midiflow.synth.controls import Channel, Curve
from midiflow.synth.envelopes import Contour
from midiflow.synth.instruments import Timbre
from midiflow.synth.signal import CALL_WORK, Block, Intervals, Signal

VOICED = np.dtype(
    [
        ("start", "i8"),
        ("stop", "i8"),
        ("level", "f8"),
        ("patch", "i4"),
        ("key", "i2"),
        ("channel", "u1"),
    ]
)
# A change of volume takes this long, so that it does not click.
_GLIDE_SECONDS = 0.002


class Patch(NamedTuple):
    timbre: Timbre
    contour: Contour
    bends: bool = True


class Notes(Signal):
    """`notes` is a table of `VOICED`. The next part starts after `step` samples."""

    def __init__(
        self,
        notes: Block,
        patches: Sequence[Patch],
        step: int,
        rate: int,
        channels: Sequence[Channel] = (),
    ) -> None:
        length = max(step, int(notes["stop"].max(initial=0)))
        work = (notes["stop"] - notes["start"]).sum(dtype=float) + CALL_WORK * len(notes)
        super().__init__(length, 1, length - step, work)
        self._notes, self._patches, self._channels = notes, patches, channels
        self.is_silent = not len(notes)
        self._index = Intervals(notes["start"], notes["stop"])
        self._glide = round(_GLIDE_SECONDS * rate)
        self._warps = [_Warp(channel.semitones) for channel in channels]

    def read(self, start: int, stop: int) -> Block:
        block, scratch = np.zeros(stop - start), np.empty(stop - start)
        for begin, end, level, patch, key, channel in self._notes[
            self._index.overlapping(start, stop)
        ].tolist():
            first, last = max(start, begin), min(stop, end)
            timbre, contour, bends = self._patches[patch]
            wave, gain = None, None
            if self._channels:
                semitones, gains = self._channels[channel].semitones, self._channels[channel].gain
                if (steps := semitones.between(begin, end)).stop - steps.start > 1 and bends:
                    wave = timbre.bent(key, self._warps[channel].positions(begin, first, last))
                elif bends:
                    key += semitones.values[steps.start]
                if (steps := gains.between(begin, end)).stop - steps.start > 1:
                    gain = self._gliding(gains, begin, first, last)
                else:
                    level *= gains.values[steps.start]
            if wave is None:
                wave = timbre.steady(key, first - begin, last - begin)
            samples = np.multiply(wave, level * timbre.level, out=scratch[: last - first])
            contour.apply(samples, first - begin, end - begin)
            timbre.finish(samples, key, first - begin, end - begin)
            if gain is not None:
                samples *= gain
            block[first - start : last - start] += samples
        return block[None]

    def _gliding(self, gains: Curve, begin: int, first: int, last: int) -> Block:
        """The gain of a note that starts at `begin`, from sample `first` up to `last`."""
        steps = gains.between(max(begin, first - self._glide), last)
        times, values = gains.times[steps], gains.values[steps]
        levels = np.full(last - first, values[0])
        for time, before, after in zip(times[1:], values, values[1:], strict=False):
            start, stop = max(time, first), min(max(time + self._glide, first), last)
            levels[start - first : stop - first] += (
                (after - before) * (np.arange(start, stop) - time) / self._glide
            )
            levels[stop - first :] += after - before
        return levels


class _Warp:
    """Time as a bent channel lives it: a sample counts for more while the pitch is higher."""

    def __init__(self, semitones: Curve) -> None:
        self._curve = semitones
        self._times = np.array(semitones.times)
        self._speeds = 2.0 ** (np.array(semitones.values) / 12)
        self._elapsed = np.append(0, np.cumsum(np.diff(self._times) * self._speeds[:-1]))

    def positions(self, begin: int, first: int, last: int) -> Block:
        """How far into its waveform a note that starts at `begin` is, sample by sample."""
        at = self._curve.between(begin, begin + 1).start
        origin = self._elapsed[at] + (begin - self._times[at]) * self._speeds[at]
        steps = self._curve.between(first, last)
        times, speeds = self._times[steps], self._speeds[steps]
        counts = np.diff(np.append(times.clip(first), last))
        positions = np.arange(first - begin, last - begin, dtype=np.float64)
        positions *= np.repeat(speeds, counts)
        positions += np.repeat(self._elapsed[steps] - origin - (times - begin) * speeds, counts)
        return positions
