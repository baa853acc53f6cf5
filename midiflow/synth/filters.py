"""What each filter does to a signal. Those with a memory are stateless convolutions by FFT."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from midiflow.bounds import check
from midiflow.score import musics
from midiflow.synth.resources import Cache, Resources
from midiflow.synth.signal import Block, Looped, Mapped, Mixture, Reversed, Signal, peak_of
from midiflow.synth.timbres import TURN, noise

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


def _positions(block: Block, start: int) -> Block:
    return np.arange(start, start + block.shape[1])


def _without_tail(body: Signal) -> Signal:
    """Filters that work from the end of a music mean its written end, as in MIDI."""
    return Mixture([(0, 1.0, body)], body.step) if body.tail else body


def _faded(body: Signal, opening: int, closing: int) -> Signal:
    """In by i/n over `opening` samples, out by (n-1-i)/n over `closing`."""

    def change(block: Block, start: int) -> Block:
        if start < opening:
            block *= (_positions(block, start) / opening).clip(0, 1)
        if closing and start + block.shape[1] > body.step - closing:
            block *= ((body.step - 1 - _positions(block, start)) / closing).clip(0, 1)
        return block

    return Mapped(_without_tail(body) if closing else body, change)


def crossfade(first: Signal, second: Signal, samples: int) -> Signal:
    """The overlap is never longer than the shorter of the two."""
    overlap = min(samples, first.step, second.step)
    leaving, coming = _faded(first, 0, overlap), _faded(second, overlap, 0)
    return Mixture([(0, 1.0, leaving), (first.step - overlap, 1.0, coming)])


def _loop(part: musics.Loop, body: Signal, resources: Resources) -> Signal:
    return Looped(body, resources.samples(part.duration))


def _clip(part: musics.Clip, body: Signal, _: Resources) -> Signal:
    low, high = float(part.low), float(part.high)
    return Mapped(body, lambda block, _: block.clip(low, high))


def _echo(part: musics.Echo, body: Signal, resources: Resources) -> Signal:
    check("work", body.work * (part.repeat + 1) / resources.rate / 3600)
    delay, gains = resources.samples(part.delay), float(part.decay) ** np.arange(part.repeat + 1)
    return Mixture([(number * delay, gain, body) for number, gain in enumerate(gains.tolist())])


def _fade(part: musics.Fade, body: Signal, resources: Resources) -> Signal:
    opening, closing = resources.samples(part.start), resources.samples(part.finish)
    return _faded(body, opening, closing) if body.step > opening + closing else body


def _cut(part: musics.Cut, body: Signal, resources: Resources) -> Signal:
    start, finish = resources.samples(part.start), resources.samples(part.finish)
    return Mixture([(-start, 1.0, body)], finish - start)


def _reverse(_: musics.Reverse, body: Signal, __: Resources) -> Signal:
    return Reversed(_without_tail(body))


def _lowpass(part: musics.Lowpass, body: Signal, resources: Resources) -> Signal:
    return Convolved(body, lowpass_kernel(float(part.frequency), resources.rate), resources.frames)


def _highpass(part: musics.Highpass, body: Signal, resources: Resources) -> Signal:
    return Convolved(body, highpass_kernel(float(part.frequency), resources.rate), resources.frames)


def _tremolo(part: musics.Tremolo, body: Signal, resources: Resources) -> Signal:
    speed, depth = TURN * float(part.frequency) / resources.rate, float(part.depth)

    def change(block: Block, start: int) -> Block:
        block *= 1 - depth * (1 - np.cos(speed * _positions(block, start))) / 2
        return block

    return Mapped(body, change)


def _distortion(part: musics.Distortion, body: Signal, _: Resources) -> Signal:
    drive = float(part.drive)
    return Mapped(body, lambda block, _: np.tanh(drive * block) / np.tanh(drive))


def _reverb(part: musics.Reverb, body: Signal, resources: Resources) -> Signal:
    if not (ring := resources.samples(part.seconds)):
        return body
    return Convolved(
        body, room_kernel(ring, float(part.mix), resources.rate), resources.frames, ring
    )


def _gain(part: musics.Gain, body: Signal, _: Resources) -> Signal:
    factor = float(part.factor)
    return Mapped(body, lambda block, _: block * factor)


def _normalize(part: musics.Normalize, body: Signal, _: Resources) -> Signal:
    peak = float(part.peak)

    @cache
    def loudest() -> float:
        return max(map(peak_of, body.blocks())) or 1

    return Mapped(body, lambda block, _: block / loudest() * peak)


FILTERS: dict[type[musics.Filter], Callable[[Any, Signal, Resources], Signal]] = {
    musics.Loop: _loop,
    musics.Clip: _clip,
    musics.Echo: _echo,
    musics.Fade: _fade,
    musics.Cut: _cut,
    musics.Reverse: _reverse,
    musics.Lowpass: _lowpass,
    musics.Highpass: _highpass,
    musics.Tremolo: _tremolo,
    musics.Distortion: _distortion,
    musics.Reverb: _reverb,
    musics.Gain: _gain,
    musics.Normalize: _normalize,
}
