"""The one synth: a table of notes, as a signal."""

from collections.abc import Mapping, Sequence
from math import isnan
from typing import NamedTuple

import numpy as np

from midiflow.music.arrays import Table
from midiflow.synth.controls import Curves
from midiflow.synth.envelopes import Contour
from midiflow.synth.signal import CALL_WORK, Block, Intervals, Signal
from midiflow.synth.timbres import Timbre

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
