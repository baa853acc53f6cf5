"""Envelopes, applied to any span of a note."""

import math
from functools import lru_cache

import numpy as np

from midiflow.model.envelope import Shape
from midiflow.synth.signal import BLOCK, Block


def levels(shape: Shape, start: int, stop: int, length: int, rate: int) -> Block:
    """The level at the samples from `start` up to `stop` of a note of `length`."""
    values = [float(value * rate) for value in shape.values]
    elapsed = np.arange(start, stop, dtype=np.float64)
    left = length - elapsed
    if shape.name == "trapezoid":
        return np.minimum(_ramp(elapsed, values[0]), _ramp(left, values[1]))
    if shape.name == "adsr":
        attack, decay, _, release = values
        fall = (1 - float(shape.values[2])) * _ramp(elapsed - attack, decay)
        return np.asarray((_ramp(elapsed, attack) - fall) * _ramp(left, release))
    if shape.name == "hyperbola" and (knee := values[0]):
        return elapsed / (elapsed + knee) * left / (left + knee) * (1 + 2 * knee / length) ** 2
    return np.ones(stop - start)


def _ramp(time: Block, length: float) -> Block:
    return (time / length).clip(0, 1) if length else (time >= 0).astype(np.float64)


class Contour:
    """An envelope whose edges are computed once for all the notes that are long enough."""

    def __init__(self, shape: Shape, rate: int) -> None:
        self._shape, self._rate = shape, rate
        self._head = self._tail = np.ones(0)
        self._middle, self._shortest = 1.0, 0.0
        if shape.name != "none":
            head, tail = (
                math.ceil(sum(shape.values[:-1][:2]) * rate),
                math.ceil(shape.values[-1] * rate),
            )
            self._shortest = math.inf
            if shape.name != "hyperbola" and head + tail < 2 * BLOCK:
                self._shortest = length = head + 1 + tail
                whole = levels(shape, 0, length, length, rate)
                self._head, self._middle, self._tail = whole[:head], whole[head], whole[head + 1 :]

    def apply(self, samples: Block, start: int, length: int) -> None:
        """Shape, in place, the `samples` that begin at `start` in a note of `length`."""
        stop = start + len(samples)
        if length < self._shortest:
            samples *= levels(self._shape, start, stop, length, self._rate)
            return
        head, tail = len(self._head) - start, length - len(self._tail) - start
        if head > 0:
            samples[:head] *= self._head[start:stop]
        if self._middle != 1:
            samples[max(head, 0) : max(tail, 0)] *= self._middle
        if tail < len(samples):
            samples[max(tail, 0) :] *= self._tail[max(-tail, 0) : len(samples) - tail]


contour = lru_cache(maxsize=64)(Contour)
