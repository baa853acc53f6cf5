"""Filters as convolutions by FFT, which need no state from block to block."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from midiflow.synth.cache import Cache
from midiflow.synth.oscillators import noise
from midiflow.synth.signal import Block, Signal

# How many times an FFT costs what a sum does.
_FFT_WORK = 10


class Kernel(NamedTuple):
    """An impulse response of `size` samples, of which the first `lead` come before the impulse."""

    size: int
    lead: int
    make: Callable[[], Block]


class Convolved(Signal):
    """A signal through a kernel, lengthened by `extra` samples.

    Frames lie on a fixed grid, so that the samples do not depend on how they are asked for.
    """

    def __init__(self, body: Signal, kernel: Kernel, cache: Cache, extra: int = 0) -> None:
        self._size = 1 << max(15, (3 * kernel.size // 2).bit_length())
        self._frame = self._size - kernel.size + 1
        length = body.length + extra
        work = body.work + _FFT_WORK * (length + self._size)
        super().__init__(length, body.channels, body.tail, work)
        self._body, self._kernel, self._cache = body, kernel, cache

    def read(self, start: int, stop: int) -> Block:
        pieces = []
        for number in range(start // self._frame, (stop - 1) // self._frame + 1):
            first = number * self._frame
            frame = self._cache.get(self, first, partial(self._convolve, first))
            pieces.append(frame[:, max(0, start - first) : stop - first])
        return np.concatenate(pieces, axis=1)

    def _convolve(self, first: int) -> Block:
        start = first + self._kernel.lead - (self._kernel.size - 1)
        source = self._body.padded(start, start + self._size).astype(np.float64, copy=False)
        response = self._cache.get(
            self, "kernel", lambda: np.fft.rfft(self._kernel.make(), self._size)
        )
        frame = np.empty((self.channels, min(self._frame, self.length - first)))
        for channel, samples in zip(frame, source, strict=True):
            spectrum = np.fft.rfft(samples)
            spectrum *= response
            channel[:] = np.fft.irfft(spectrum)[self._kernel.size - 1 :][: len(channel)]
        return frame


def lowpass_kernel(frequency: float, rate: int) -> Kernel:
    """A Blackman-windowed sinc that falls between 3/4 and 5/4 of `frequency`."""
    cutoff = min(frequency / rate, 0.5)
    half = round(5.5 / cutoff)

    def make() -> Block:
        taps = np.sinc(2 * cutoff * np.arange(-half, half + 1)) * np.blackman(2 * half + 1)
        return np.asarray(taps / taps.sum())

    return Kernel(2 * half + 1, half, make)


def highpass_kernel(frequency: float, rate: int) -> Kernel:
    """All that `lowpass_kernel` takes away."""
    low = lowpass_kernel(frequency, rate)
    return low._replace(make=lambda: (np.arange(low.size) == low.lead) - low.make())


def room_kernel(samples: int, mix: float, rate: int) -> Kernel:
    """The dry sound, then softened noise of unit energy that dies by 60 dB over `samples`."""

    def make() -> Block:
        smoothing = np.hanning(2 + max(1, rate // 8000))
        ring = np.convolve(noise(samples + len(smoothing) - 1, seed=1), smoothing, "valid")
        ring *= 1000.0 ** -(np.arange(samples) / samples)
        return np.append(1 - mix, ring * (mix / np.sqrt(np.square(ring).sum())))

    return Kernel(samples + 1, 0, make)
