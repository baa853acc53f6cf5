"""Sound that knows its length and gives any span on request."""

from collections.abc import Callable, Generator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from midiflow.music.arrays import Indices, Ticks

Block = NDArray[Any]  # channels by samples
BLOCK = 1 << 16
# What one call costs, in samples, whatever its size.
CALL_WORK = 2048


class Signal:
    """`length` samples. The last `tail` of them ring on under whatever comes next.

    `work` is how many samples are handled to read it all.
    """

    # No block of this signal needs more precision than this.
    dtype: type = np.float64

    def __init__(self, length: int, channels: int = 1, tail: int = 0, work: float = 0) -> None:
        self.length, self.channels, self.tail = length, channels, min(tail, length)
        self.work = work + length + CALL_WORK

    @property
    def step(self) -> int:
        return self.length - self.tail

    def read(self, start: int, stop: int) -> Block:
        """A new array of the samples from `start` up to `stop`, both within the signal."""
        raise NotImplementedError

    def padded(self, start: int, stop: int) -> Block:
        """`read`, with silence outside the signal."""
        first, last = max(start, 0), min(stop, self.length)
        if (first, last) == (start, stop) and first < last:
            return self.read(start, stop)
        block = np.zeros((self.channels, stop - start))
        if first < last:
            block[:, first - start : last - start] = self.read(first, last)
        return block

    def blocks(self, size: int = BLOCK) -> Generator[Block, None, None]:
        for start in range(0, self.length, size):
            yield self.read(start, min(start + size, self.length))


def peak_of(block: Block) -> float:
    return float(max(block.max(initial=0), -block.min(initial=0)))


class Intervals:
    """Finds the spans that overlap a block, however many there are and however long."""

    def __init__(self, starts: Ticks, stops: Ticks) -> None:
        # Among spans of like length, those that can reach a block start close before it.
        classes = np.log2(np.maximum(stops - starts, BLOCK)).astype(int) // 4
        self._classes = []
        for size in np.flatnonzero(np.bincount(classes)):
            rows = np.flatnonzero((classes == size) & (stops > starts))
            rows = rows[np.argsort(starts[rows], kind="stable")]
            longest = (stops[rows] - starts[rows]).max(initial=0)
            self._classes.append((rows, starts[rows], stops[rows], longest))

    def overlapping(self, start: int, stop: int) -> Indices:
        """Their indices, in order."""
        found: list[Indices] = [np.zeros(0, int)]
        for rows, starts, stops, longest in self._classes:
            first, last = starts.searchsorted([start - longest, stop])
            found.append(rows[first:last][stops[first:last] > start])
        return np.sort(np.concatenate(found))


class Stored(Signal):
    """Mono samples that are in memory."""

    def __init__(self, samples: Block) -> None:
        super().__init__(len(samples))
        self._samples = samples

    def read(self, start: int, stop: int) -> Block:
        return self._samples[None, start:stop].copy()


class Mixture(Signal):
    """A sum of (offset, gain, signal), cut or padded to `length`, which defaults to all of it."""

    def __init__(
        self, layers: Sequence[tuple[int, float, Signal]], length: int | None = None
    ) -> None:
        whole = max((offset + signal.length for offset, _, signal in layers), default=0)
        step = max((offset + signal.step for offset, _, signal in layers), default=0)
        super().__init__(
            whole if length is None else length,
            max((signal.channels for _, _, signal in layers), default=1),
            whole - step if length is None else 0,
            sum(signal.work for _, _, signal in layers),
        )
        self._layers = [layer for layer in layers if -layer[2].length < layer[0] < self.length]
        starts = np.array([offset for offset, _, _ in self._layers], np.int64)
        lengths = np.array([signal.length for _, _, signal in self._layers], np.int64)
        self._index = Intervals(starts, starts + lengths)

    def read(self, start: int, stop: int) -> Block:
        block = np.zeros((self.channels, stop - start))
        for index in self._index.overlapping(start, stop).tolist():
            offset, gain, signal = self._layers[index]
            first, last = max(start, offset), min(stop, offset + signal.length)
            part = signal.read(first - offset, last - offset)
            block[:, first - start : last - start] += part if gain == 1 else part * np.float64(gain)
        return block


def in_turn(signals: Sequence[Signal]) -> Signal:
    if len(signals) == 1:
        return signals[0]
    layers, now = [], 0
    for signal in signals:
        layers.append((now, 1.0, signal))
        now += signal.step
    return Mixture(layers)


class Looped(Signal):
    """A signal over and over for `length` samples."""

    def __init__(self, body: Signal, length: int, tail: int = 0) -> None:
        self._body, self._passes = body, -(-(length - tail) // body.step) if body.step else 0
        self._is_short = body.length <= BLOCK and not body.tail
        self._period: Block | None = None
        super().__init__(
            length, body.channels, tail, body.work * (1 if self._is_short else self._passes)
        )

    def read(self, start: int, stop: int) -> Block:
        body = self._body
        if self._passes and self._is_short:
            if self._period is None:
                self._period = body.read(0, body.length)
            return self._period[:, np.arange(start, stop) % body.length]
        block = np.zeros((self.channels, stop - start))
        if self._passes:
            first_pass = max(0, (start - body.length) // body.step + 1)
            for number in range(first_pass, min(self._passes, (stop - 1) // body.step + 1)):
                offset = number * body.step
                first, last = max(start, offset), min(stop, offset + body.length)
                block[:, first - start : last - start] += body.read(first - offset, last - offset)
        return block


def repeated(body: Signal, amount: int) -> Signal:
    if amount and not body.step:  # only a tail, so that all the passes sound at once
        return Mixture([(0, amount, body)])
    tail = body.tail if amount else 0
    return Looped(body, body.step * amount + tail, tail)


class Reversed(Signal):
    def __init__(self, body: Signal) -> None:
        super().__init__(body.length, body.channels, 0, body.work)
        self._body = body

    def read(self, start: int, stop: int) -> Block:
        return self._body.read(self.length - stop, self.length - start)[:, ::-1]


class Mapped(Signal):
    """A signal through `change(block, start)`, which looks at each sample on its own."""

    def __init__(self, body: Signal, change: Callable[[Block, int], Block]) -> None:
        super().__init__(body.length, body.channels, body.tail, body.work)
        self._body, self._change = body, change

    def read(self, start: int, stop: int) -> Block:
        return self._change(self._body.read(start, stop).astype(np.float64, copy=False), start)
