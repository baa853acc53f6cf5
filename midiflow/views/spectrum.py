"""A sound file, reduced block by block to the columns of a picture."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from midiflow.errors import MidiflowError, counted, warn
from midiflow.synth.finishing import Progress
from midiflow.synth.signal import BLOCK, Block
from midiflow.synth.soundfiles import opened
from midiflow.views.roll import Span, cut_window

COLUMNS = 1500
_WINDOW_SECONDS = 0.09  # tells semitones apart down to about g3
_LARGEST_WINDOW = 1 << 15


class Analysis(NamedTuple):
    """Equal slices of a sound from `start` to `end` seconds, over all its channels."""

    start: float
    end: float
    rate: int
    channels: int
    lows: Block
    highs: Block
    rms: Block
    power: Block  # columns by frequencies from 0 to rate / 2; a sine at full scale gives 1


def analyse(path: Path, cut: Span | None = None, progress: Progress = lambda _: None) -> Analysis:
    with opened(path) as file:
        rate, channels = file.samplerate, file.channels
        start, end = cut_window(cut, file.frames / rate)
        first, length = round(start * rate), round(end * rate) - round(start * rate)
        if not length:
            raise MidiflowError("there are no samples to draw")
        if first:
            file.seek(first)
        columns = min(COLUMNS, length)
        waveform = _Waveform(length, columns)
        spectrogram = _Spectrogram(length, columns, rate, channels)
        for offset, block in _blocks(file, length):
            waveform.add(offset, block)
            spectrogram.add(block)
            progress(offset / length)
    return Analysis(start, end, rate, channels, *waveform.result(), spectrogram.result())


def _blocks(file: Any, length: int) -> Iterator[tuple[int, Block]]:
    """Offsets and blocks, channels by samples."""
    offset = unreadable = 0
    while len(block := file.read(min(BLOCK, length - offset), "float32", always_2d=True)):
        if not (is_number := np.isfinite(block)).all():
            unreadable += int((~is_number).sum())
            block[~is_number] = 0
        yield offset, np.ascontiguousarray(block.T)
        offset += len(block)
    if unreadable:
        warn(f"{counted(unreadable, 'sample')} with no finite value; drawn as silence")
    if length - offset > file.samplerate / 10:  # an MP3's length is an estimate
        warn(f"the sound stops {(length - offset) / file.samplerate:.1f} s before its stated end")


def _runs(columns: Block) -> tuple[Block, Block]:
    """The values in a sorted array, and where each begins."""
    firsts = np.flatnonzero(np.diff(columns, prepend=-1))
    return columns[firsts], firsts


class _Waveform:
    def __init__(self, length: int, columns: int) -> None:
        self._edges = np.arange(columns + 1) * length // columns
        self._lows, self._highs = np.full(columns, np.inf), np.full(columns, -np.inf)
        self._energy = np.zeros(columns)

    def add(self, offset: int, block: Block) -> None:
        first = self._edges.searchsorted(offset, "right") - 1
        at = slice(first, self._edges.searchsorted(offset + block.shape[1]))
        firsts = np.maximum(self._edges[at] - offset, 0)
        lows, highs = (f.reduceat(block, firsts, 1) for f in (np.minimum, np.maximum))
        self._lows[at] = np.minimum(self._lows[at], lows.min(0))
        self._highs[at] = np.maximum(self._highs[at], highs.max(0))
        self._energy[at] += np.add.reduceat(np.square(block, dtype=float), firsts, 1).mean(0)

    def result(self) -> tuple[Block, Block, Block]:
        lows, highs = (np.nan_to_num(x, posinf=0, neginf=0) for x in (self._lows, self._highs))
        return lows, highs, np.sqrt(self._energy / np.diff(self._edges))


class _Spectrogram:
    """Averages windows that overlap, so that no sample goes unseen however long the sound."""

    def __init__(self, length: int, columns: int, rate: int, channels: int) -> None:
        size = int(np.clip(2 ** np.round(np.log2(rate * _WINDOW_SECONDS)), 64, _LARGEST_WINDOW))
        window = np.hanning(size)
        self._window = (window * 2 / window.sum()).astype(np.float32)
        self._length, self._hop = length, min(size // 2, length // columns)
        self._pending = np.zeros((channels, size // 2), np.float32)
        self._centre = 0
        self._power, self._counts = np.zeros((columns, size // 2 + 1)), np.zeros(columns)

    def add(self, block: Block) -> None:
        self._pending = np.concatenate([self._pending, block], 1)
        if self._pending.shape[1] < len(self._window):
            return
        windows = sliding_window_view(self._pending, len(self._window), 1)[:, :: self._hop]
        centres = self._centre + self._hop * np.arange(windows.shape[1])
        columns, firsts = _runs(centres * len(self._power) // self._length)
        for channel in windows:
            power = np.square(np.abs(np.fft.rfft(channel * self._window)), dtype=float)
            self._power[columns] += np.add.reduceat(power, firsts)
            self._counts[columns] += np.diff(firsts, append=len(centres))
        self._centre += self._hop * len(centres)
        self._pending = self._pending[:, self._hop * len(centres) :]

    def result(self) -> Block:
        self.add(np.zeros((len(self._pending), len(self._window) // 2 - 1), np.float32))
        return self._power / np.maximum(self._counts, 1)[:, None]
