"""What each filter does to a signal."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from midiflow.bounds import check
from midiflow.score import filters
from midiflow.synth.convolution import Convolved, highpass_kernel, lowpass_kernel, room_kernel
from midiflow.synth.oscillators import TURN
from midiflow.synth.resources import Resources
from midiflow.synth.signal import Block, Looped, Mapped, Mixture, Reversed, Signal, peak_of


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


def _loop(part: filters.Loop, body: Signal, resources: Resources) -> Signal:
    return Looped(body, resources.samples(part.duration))


def _clip(part: filters.Clip, body: Signal, _: Resources) -> Signal:
    low, high = float(part.low), float(part.high)
    return Mapped(body, lambda block, _: block.clip(low, high))


def _echo(part: filters.Echo, body: Signal, resources: Resources) -> Signal:
    check("work", body.work * (part.repeat + 1) / resources.rate / 3600)
    delay, gains = resources.samples(part.delay), float(part.decay) ** np.arange(part.repeat + 1)
    return Mixture([(number * delay, gain, body) for number, gain in enumerate(gains.tolist())])


def _fade(part: filters.Fade, body: Signal, resources: Resources) -> Signal:
    opening, closing = resources.samples(part.start), resources.samples(part.finish)
    return _faded(body, opening, closing) if body.step > opening + closing else body


def _cut(part: filters.Cut, body: Signal, resources: Resources) -> Signal:
    start, finish = resources.samples(part.start), resources.samples(part.finish)
    return Mixture([(-start, 1.0, body)], finish - start)


def _reverse(_: filters.Reverse, body: Signal, __: Resources) -> Signal:
    return Reversed(_without_tail(body))


def _lowpass(part: filters.Lowpass, body: Signal, resources: Resources) -> Signal:
    return Convolved(body, lowpass_kernel(float(part.frequency), resources.rate), resources.frames)


def _highpass(part: filters.Highpass, body: Signal, resources: Resources) -> Signal:
    return Convolved(body, highpass_kernel(float(part.frequency), resources.rate), resources.frames)


def _tremolo(part: filters.Tremolo, body: Signal, resources: Resources) -> Signal:
    speed, depth = TURN * float(part.frequency) / resources.rate, float(part.depth)

    def change(block: Block, start: int) -> Block:
        block *= 1 - depth * (1 - np.cos(speed * _positions(block, start))) / 2
        return block

    return Mapped(body, change)


def _distortion(part: filters.Distortion, body: Signal, _: Resources) -> Signal:
    drive = float(part.drive)
    return Mapped(body, lambda block, _: np.tanh(drive * block) / np.tanh(drive))


def _reverb(part: filters.Reverb, body: Signal, resources: Resources) -> Signal:
    if not (ring := resources.samples(part.seconds)):
        return body
    return Convolved(
        body, room_kernel(ring, float(part.mix), resources.rate), resources.frames, ring
    )


def _gain(part: filters.Gain, body: Signal, _: Resources) -> Signal:
    factor = float(part.factor)
    return Mapped(body, lambda block, _: block * factor)


def _normalize(part: filters.Normalize, body: Signal, _: Resources) -> Signal:
    peak = float(part.peak)

    @cache
    def loudest() -> float:
        return max(map(peak_of, body.blocks())) or 1

    return Mapped(body, lambda block, _: block / loudest() * peak)


FILTERS: dict[type[filters.Filter], Callable[[Any, Signal, Resources], Signal]] = {
    filters.Loop: _loop,
    filters.Clip: _clip,
    filters.Echo: _echo,
    filters.Fade: _fade,
    filters.Cut: _cut,
    filters.Reverse: _reverse,
    filters.Lowpass: _lowpass,
    filters.Highpass: _highpass,
    filters.Tremolo: _tremolo,
    filters.Distortion: _distortion,
    filters.Reverb: _reverb,
    filters.Gain: _gain,
    filters.Normalize: _normalize,
}
