"""Bringing a finished signal within -1 and 1."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from midiflow.errors import MidiflowError, notify
from midiflow.synth.signal import Block, Signal, Spooled, peak_of
from midiflow.synth.sound import Sound

Progress = Callable[[float], None]
# Past this many samples, making them twice is kinder to the disk than keeping them.
_MOST_SPOOLED = 1 << 25
_ROUNDING_ERROR = 1e-9


def finished_blocks(signal: Signal, sound: Sound, progress: Progress) -> Iterator[Block]:
    """The blocks of a signal under `sound.peak`. `progress` hears the share that is done."""
    factor, first_share = 1.0, 0.0
    if sound.peak != "clip":
        if signal.length * signal.channels <= _MOST_SPOOLED and not isinstance(signal, Spooled):
            signal = Spooled(signal.blocks(), signal.length, signal.channels)
        first_share = 0.9 if isinstance(signal, Spooled) else 0.5
        factor = _fitting_factor(signal, sound, lambda share: progress(share * first_share))
    return _scaled(signal, factor, lambda share: progress(first_share + share * (1 - first_share)))


def _measured(signal: Signal, progress: Progress) -> Iterator[tuple[int, Block, float]]:
    blocks, start = signal.blocks(), 0
    while True:
        with np.errstate(all="ignore"):
            block = next(blocks, None)
        if block is None:
            return
        if not math.isfinite(peak := peak_of(block)):
            raise MidiflowError("the samples grow too large to calculate: check gains and decays")
        yield start, block, peak
        start += block.shape[1]
        progress(start / signal.length)


def _fitting_factor(signal: Signal, sound: Sound, progress: Progress) -> float:
    highest = 0.0
    for start, block, peak in _measured(signal, progress):
        highest = max(highest, peak)
        if sound.peak == "refuse" and peak > 1 + _ROUNDING_ERROR:
            at = start + int((np.abs(block).max(axis=0) > 1 + _ROUNDING_ERROR).argmax())
            raise MidiflowError(
                f"the music leaves [-1, 1] at {at / sound.rate:.3f} s; --peak fit would scale it"
            )
    if highest <= 1 + _ROUNDING_ERROR:
        return 1.0
    notify(f"the music peaks at {highest:.3g}; scaled all of it by {1 / highest:.3g} to fit")
    return 1 / highest


def _scaled(signal: Signal, factor: float, progress: Progress) -> Iterator[Block]:
    for _, block, peak in _measured(signal, progress):
        if factor != 1:
            block *= factor
        yield block.clip(-1, 1) if peak * factor > 1 else block
