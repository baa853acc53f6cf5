"""Filters as convolutions by FFT, which need no state from block to block."""

from functools import lru_cache

import numpy as np

from midiflow.synth.oscillators import noise
from midiflow.synth.signal import Block, Signal


class Convolved(Signal):
    """A signal through a kernel whose sample `centre` is the present.

    Frames lie on a fixed grid, so that the samples do not depend on how they are asked for.
    """

    def __init__(self, body: Signal, kernel: Block, centre: int, length: int, tail: int) -> None:
        self._size = 1 << max(15, (2 * len(kernel)).bit_length())
        self._frame = self._size - len(kernel) + 1
        # An FFT costs some ten times a sum.
        super().__init__(length, body.channels, tail, body.work + 10 * (length + self._size))
        self._body, self._kernel, self._centre = body, kernel, centre
        self._spectrum: Block | None = None
        self._frames = lru_cache(maxsize=4)(self._convolve)

    def _convolve(self, number: int) -> Block:
        if self._spectrum is None:
            self._spectrum = np.fft.rfft(self._kernel, self._size)
        start = number * self._frame + self._centre - (len(self._kernel) - 1)
        source = self._body.padded(start, start + self._size).astype(np.float64, copy=False)
        return np.fft.irfft(np.fft.rfft(source) * self._spectrum)[:, -self._frame :]

    def read(self, start: int, stop: int) -> Block:
        pieces = [
            self._frames(n)[:, max(0, start - n * self._frame) : stop - n * self._frame]
            for n in range(start // self._frame, (stop - 1) // self._frame + 1)
        ]
        return np.concatenate(pieces, axis=1)


def lowpass_kernel(frequency: float, rate: int) -> Block:
    """A Blackman-windowed sinc that falls between 3/4 and 5/4 of `frequency`."""
    cutoff = min(frequency / rate, 0.5)
    half = round(5.5 / cutoff)
    kernel = np.sinc(2 * cutoff * np.arange(-half, half + 1)) * np.blackman(2 * half + 1)
    return np.asarray(kernel / kernel.sum())


def highpass_kernel(frequency: float, rate: int) -> Block:
    kernel = -lowpass_kernel(frequency, rate)
    kernel[len(kernel) // 2] += 1
    return kernel


def room_kernel(samples: int, mix: float, rate: int) -> Block:
    """The dry sound, then softened noise of unit energy that dies by 60 dB over `samples`."""
    smoothing = np.hanning(2 + max(1, rate // 8000))
    ring = np.convolve(noise(samples + len(smoothing) - 1, seed=1), smoothing, "valid")[:samples]
    ring *= 1000.0 ** -(np.arange(samples) / max(1, samples))
    energy = np.sqrt(np.square(ring).sum())
    return np.append(1 - mix, ring * (mix / energy)) if energy else np.ones(1)
