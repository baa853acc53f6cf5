"""What each filter does to a signal. A new filter is a class in `model.music` and a row here."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from midiflow.bounds import check
from midiflow.model import music
from midiflow.synth.convolution import Convolved, highpass_kernel, lowpass_kernel, room_kernel
from midiflow.synth.oscillators import TURN
from midiflow.synth.signal import Block, Looped, Mapped, Mixture, Reversed, Signal, peak_of
from midiflow.synth.studio import Studio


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


def _loop(part: music.Loop, body: Signal, studio: Studio) -> Signal:
    return Looped(body, studio.samples(part.duration))


def _clip(part: music.Clip, body: Signal, _: Studio) -> Signal:
    low, high = float(part.low), float(part.high)
    return Mapped(body, lambda block, _: block.clip(low, high))


def _echo(part: music.Echo, body: Signal, studio: Studio) -> Signal:
    check("work", body.work * (part.repeat + 1) / studio.rate / 3600)
    delay, gains = studio.samples(part.delay), float(part.decay) ** np.arange(part.repeat + 1)
    return Mixture([(number * delay, gain, body) for number, gain in enumerate(gains.tolist())])


def _fade(part: music.Fade, body: Signal, studio: Studio) -> Signal:
    opening, closing = studio.samples(part.start), studio.samples(part.finish)
    return _faded(body, opening, closing) if body.step > opening + closing else body


def _cut(part: music.Cut, body: Signal, studio: Studio) -> Signal:
    start, finish = studio.samples(part.start), studio.samples(part.finish)
    return Mixture([(-start, 1.0, body)], finish - start)


def _reverse(_: music.Reverse, body: Signal, __: Studio) -> Signal:
    return Reversed(_without_tail(body))


def _lowpass(part: music.Lowpass, body: Signal, studio: Studio) -> Signal:
    return Convolved(body, lowpass_kernel(float(part.frequency), studio.rate), studio.frames)


def _highpass(part: music.Highpass, body: Signal, studio: Studio) -> Signal:
    return Convolved(body, highpass_kernel(float(part.frequency), studio.rate), studio.frames)


def _tremolo(part: music.Tremolo, body: Signal, studio: Studio) -> Signal:
    speed, depth = TURN * float(part.frequency) / studio.rate, float(part.depth)

    def change(block: Block, start: int) -> Block:
        block *= 1 - depth * (1 - np.cos(speed * _positions(block, start))) / 2
        return block

    return Mapped(body, change)


def _distortion(part: music.Distortion, body: Signal, _: Studio) -> Signal:
    drive = float(part.drive)
    return Mapped(body, lambda block, _: np.tanh(drive * block) / np.tanh(drive))


def _reverb(part: music.Reverb, body: Signal, studio: Studio) -> Signal:
    if not (ring := studio.samples(part.seconds)):
        return body
    return Convolved(body, room_kernel(ring, float(part.mix), studio.rate), studio.frames, ring)


def _gain(part: music.Gain, body: Signal, _: Studio) -> Signal:
    factor = float(part.factor)
    return Mapped(body, lambda block, _: block * factor)


def _normalize(part: music.Normalize, body: Signal, _: Studio) -> Signal:
    peak = float(part.peak)

    @cache
    def loudest() -> float:
        return max(map(peak_of, body.blocks())) or 1

    return Mapped(body, lambda block, _: block / loudest() * peak)


FILTERS: dict[type[music.Filter], Callable[[Any, Signal, Studio], Signal]] = {
    music.Loop: _loop,
    music.Clip: _clip,
    music.Echo: _echo,
    music.Fade: _fade,
    music.Cut: _cut,
    music.Reverse: _reverse,
    music.Lowpass: _lowpass,
    music.Highpass: _highpass,
    music.Tremolo: _tremolo,
    music.Distortion: _distortion,
    music.Reverb: _reverb,
    music.Gain: _gain,
    music.Normalize: _normalize,
}
