"""The one synth: a table of notes with their envelopes, as a signal."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from math import isnan
from typing import NamedTuple

import numpy as np

from midiflow.music.arrays import Table
from midiflow.music.envelope import Shape
from midiflow.synth.controls import Curves
from midiflow.synth.signal import BLOCK, CALL_WORK, Block, Intervals, Signal
from midiflow.synth.timbres import Timbre


class Contour:
    """An envelope at a rate. Its edges are computed once for all the notes that hold both."""

    def __init__(self, shape: Shape, rate: int) -> None:
        self._shape, self._samples = shape, [float(value * rate) for value in shape.values]
        rise = fall = np.ones(0)
        self._middle, self._shortest = 1.0, 0.0 if shape.name == "none" else math.inf
        if shape.name in ("trapezoid", "adsr"):
            rising = self._samples[:2] if shape.name == "adsr" else self._samples[:1]
            head, tail = math.ceil(sum(rising)), math.ceil(self._samples[-1])
            if head + tail < 2 * BLOCK:
                self._shortest = length = head + 1 + tail
                whole = self._levels(0, length, length)
                rise, self._middle, fall = whole[:head], float(whole[head]), whole[head + 1 :]
        # By the size of a sample: numpy is slow to multiply two precisions.
        self._edges: dict[int, tuple[Block, Block]] = {8: (rise, fall)}
        self._edges[4] = rise.astype(np.float32), fall.astype(np.float32)

    def apply(self, samples: Block, start: int, length: int) -> None:
        """Shape, in place, the `samples` that begin at `start` in a note of `length`."""
        count = len(samples)
        if length < self._shortest:
            samples *= self._levels(start, start + count, length)
            return
        rise, fall = self._edges[samples.itemsize]
        head, tail = len(rise) - start, length - len(fall) - start
        if head > 0:
            edge = samples[:head]
            edge *= rise[start : start + count]
        if self._middle != 1:
            samples[max(head, 0) : max(tail, 0)] *= self._middle
        if tail < count:
            edge = samples[tail:] if tail > 0 else samples
            edge *= fall[count - tail - len(edge) : count - tail]

    def _levels(self, start: int, stop: int, length: int) -> Block:
        elapsed = np.arange(start, stop, dtype=np.float64)
        left = length - elapsed
        match self._shape.name, self._samples:
            case "trapezoid", [attack, release]:
                return np.asarray(np.minimum(_ramp(elapsed, attack), _ramp(left, release)))
            case "adsr", [attack, decay, _, release]:
                fall = (1 - float(self._shape.values[2])) * _ramp(elapsed - attack, decay)
                return np.asarray((_ramp(elapsed, attack) - fall) * _ramp(left, release))
            case "hyperbola", [knee] if knee:
                scale = (1 + 2 * knee / length) ** 2
                return np.asarray(elapsed / (elapsed + knee) * left / (left + knee) * scale)
        return np.ones(stop - start)


def _ramp(time: Block, length: float) -> Block:
    return (time / length).clip(0, 1) if length else (time >= 0).astype(np.float64)


contour = lru_cache(maxsize=64)(Contour)


VOICED = np.dtype(
    [
        ("start", "i8"),
        ("stop", "i8"),
        ("level", "f8"),
        ("patch", "i4"),
        ("key", "i2"),
        ("part", "u2"),
        # Each of these two is NaN where the note's part changes it while the note sounds.
        ("semitones", "f8"),
        ("gain", "f8"),
    ]
)
# A change of volume takes this long, so that it does not click.
_GLIDE_SECONDS = 0.002


class Patch(NamedTuple):
    timbre: Timbre
    contour: Contour


class NoteSignal(Signal):
    """`notes` is a table of `VOICED`. The next part starts after `step` samples."""

    def __init__(
        self,
        notes: Table,
        patches: Sequence[Patch],
        step: int,
        rate: int,
        curves: Mapping[int, Curves] | None = None,
        dtype: type = np.float64,
    ) -> None:
        length = max(step, int(notes["stop"].max(initial=0)))
        work = (notes["stop"] - notes["start"]).sum(dtype=float) + CALL_WORK * len(notes)
        super().__init__(length, 1, length - step, work)
        self._notes, self._patches, self._curves = notes, patches, curves or {}
        self._index = Intervals(notes["start"], notes["stop"])
        self._glide, self.dtype = round(_GLIDE_SECONDS * rate), dtype

    def read(self, start: int, stop: int) -> Block:
        dtype = self.dtype
        block: Block = np.zeros(stop - start, dtype)
        scratch = np.empty_like(block)
        sounding = self._notes.take(self._index.overlapping(start, stop)).tolist()
        for begin, end, level, patch, key, part, semitones, gain in sounding:
            timbre, contour = self._patches[patch]
            first, last = begin if begin > start else start, end if end < stop else stop
            if isnan(semitones):
                positions = self._curves[part].semitones.positions(begin, first, last)
                wave = timbre.bent(key, positions, first - begin, end - begin)
            else:
                wave = timbre.steady(
                    key + semitones, first - begin, last - begin, end - begin, dtype
                )
            if isnan(gain):
                gain = self._curves[part].gain.gliding(begin, first, last, self._glide, dtype)
            samples = np.multiply(wave, level * timbre.level * gain, scratch[: last - first])
            contour.apply(samples, first - begin, end - begin)
            span = block[first - start : last - start]
            span += samples
        return block[None]
