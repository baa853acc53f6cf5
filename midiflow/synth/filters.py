"""What each filter does to a signal. A new filter is a class in `model.music` and a row here."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from midiflow.bounds import check
from midiflow.model import music
from midiflow.model.numbers import in_units
from midiflow.synth.convolution import Convolved, highpass_kernel, lowpass_kernel, room_kernel
from midiflow.synth.oscillators import TURN
from midiflow.synth.signal import Block, Looped, Mapped, Mixture, Reversed, Signal, peak_of


def _positions(block: Block, start: int) -> Block:
    return np.arange(start, start + block.shape[1])


def faded(body: Signal, opening: int, closing: int) -> Signal:
    """In by i/n over `opening` samples, out by (n-1-i)/n over `closing`."""

    def change(block: Block, start: int) -> Block:
        if start < opening:
            block *= (_positions(block, start) / opening).clip(0, 1)
        if start + block.shape[1] > body.length - closing:
            block *= ((body.length - 1 - _positions(block, start)) / closing).clip(0, 1)
        return block

    return Mapped(body, change)


def crossfade(seconds: Fraction, first: Signal, second: Signal, rate: int) -> Signal:
    """The overlap is never longer than the shorter of the two."""
    overlap = min(in_units(seconds, rate), first.step, second.length)
    leaving = faded(Mixture([(0, 1.0, first)], first.step), 0, overlap) if overlap else first
    return Mixture([(0, 1.0, leaving), (first.step - overlap, 1.0, faded(second, overlap, 0))])


def _fade(part: music.Fade, body: Signal, rate: int) -> Signal:
    opening, closing = in_units(part.start, rate), in_units(part.finish, rate)
    return faded(body, opening, closing) if body.length > opening + closing else body


def _echo(part: music.Echo, body: Signal, rate: int) -> Signal:
    check("work", body.work * (part.repeat + 1) / rate / 3600)
    delay, gains = in_units(part.delay, rate), float(part.decay) ** np.arange(part.repeat + 1)
    return Mixture([(number * delay, gain, body) for number, gain in enumerate(gains.tolist())])


def _cut(part: music.Cut, body: Signal, rate: int) -> Signal:
    start, finish = in_units(part.start, rate), in_units(part.finish, rate)
    return Mixture([(-start, 1.0, body)], finish - start)


def _band(kernel_of: Callable[[float, int], Block]) -> Callable[[Any, Signal, int], Signal]:
    def apply(part: music.Lowpass | music.Highpass, body: Signal, rate: int) -> Signal:
        kernel = kernel_of(float(part.frequency), rate)
        return Convolved(body, kernel, len(kernel) // 2, body.length, body.tail)

    return apply


def _reverb(part: music.Reverb, body: Signal, rate: int) -> Signal:
    ring = in_units(part.seconds, rate)
    return Convolved(
        body, room_kernel(ring, float(part.mix), rate), 0, body.length + ring, body.tail
    )


def _tremolo(part: music.Tremolo, body: Signal, rate: int) -> Signal:
    speed, depth = TURN * float(part.frequency) / rate, float(part.depth)
    return Mapped(
        body,
        lambda block, start: (
            block * (1 - depth * (1 - np.cos(speed * _positions(block, start))) / 2)
        ),
    )


def _distortion(part: music.Distortion, body: Signal, _: int) -> Signal:
    drive = float(part.drive)
    return Mapped(body, lambda block, _: np.tanh(drive * block) / np.tanh(drive))


def _normalize(part: music.Normalize, body: Signal, _: int) -> Signal:
    @cache
    def factor() -> float:
        return float(part.peak) / (max(map(peak_of, body.blocks()), default=0) or 1)

    return Mapped(body, lambda block, _: block * factor())


FILTERS: dict[type[music.Filter], Callable[[Any, Signal, int], Signal]] = {
    music.Loop: lambda part, body, rate: Looped(body, in_units(part.duration, rate)),
    music.Clip: lambda part, body, _: Mapped(
        body, lambda block, _: block.clip(float(part.low), float(part.high))
    ),
    music.Echo: _echo,
    music.Fade: _fade,
    music.Cut: _cut,
    music.Reverse: lambda _, body, __: Reversed(body),
    music.Lowpass: _band(lowpass_kernel),
    music.Highpass: _band(highpass_kernel),
    music.Tremolo: _tremolo,
    music.Distortion: _distortion,
    music.Reverb: _reverb,
    music.Gain: lambda part, body, _: Mapped(body, lambda block, _: block * float(part.factor)),
    music.Normalize: _normalize,
}
