"""A signal, finished: with its ring-out, and within -1 and 1."""

import math
import shutil
import tempfile
from collections.abc import Callable, Iterator

import numpy as np

from midiflow.bounds import check
from midiflow.errors import MidiflowError, notify
from midiflow.music.numbers import in_units
from midiflow.synth.signal import Block, Mapped, Mixture, Signal, peak_of
from midiflow.synth.sound import Sound
from midiflow.synth.spool import Spool, Spooled

FADE_SECONDS = 0.1


def with_tail(signal: Signal, sound: Sound) -> Signal:
    """The signal with `sound.tail` seconds after its end: padded, or cut and faded out."""
    if sound.tail is None:
        return signal
    tail = in_units(sound.tail, sound.rate)
    length, fade = signal.step + tail, min(tail, round(FADE_SECONDS * sound.rate))
    check("hours", length / sound.rate / 3600)

    def faded(block: Block, start: int) -> Block:
        left = length - 1 - np.arange(start, start + block.shape[1])
        return np.asarray(block * (left / fade).clip(0, 1))

    fitted = Mixture([(0, 1.0, signal)], length)
    return Mapped(fitted, faded) if fade and length < signal.length else fitted


Progress = Callable[[float], None]
# Past this many bytes, making the samples twice is kinder to the disk than keeping them.
_MOST_SPOOLED = 1 << 30
# What single precision can add to a sum that is truly 1.
_ROUNDING_ERROR = 1e-6


def finished_blocks(signal: Signal, sound: Sound, progress: Progress) -> Iterator[Block]:
    """The blocks of a signal under `sound.peak`. `progress` hears the share that is done."""
    factor, first_share = 1.0, 0.0
    if sound.peak != "clip":
        signal = _kept(signal)
        first_share = 0.9 if isinstance(signal, Spooled) else 0.5
        factor = _fitting_factor(signal, sound, lambda share: progress(share * first_share))
    return _scaled(signal, factor, lambda share: progress(first_share + share * (1 - first_share)))


def measured(
    signal: Signal, progress: Progress = lambda _: None
) -> Iterator[tuple[int, Block, float]]:
    """Each block, with its start and its peak. Samples that overflow are an error."""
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


def _kept(signal: Signal) -> Signal:
    """The signal, cheap to read a second time if the disk has room to spare."""
    try:
        room = min(_MOST_SPOOLED, shutil.disk_usage(tempfile.gettempdir()).free // 4)
    except OSError:
        return signal
    size = signal.length * signal.channels * np.dtype(signal.dtype).itemsize
    if isinstance(signal, Spooled) or size > room:
        return signal
    return Spooled(signal.blocks(), Spool(), signal.length, signal.channels, dtype=signal.dtype)


def _fitting_factor(signal: Signal, sound: Sound, progress: Progress) -> float:
    highest = 0.0
    for start, block, peak in measured(signal, progress):
        highest = max(highest, peak)
        if sound.peak == "refuse" and peak > 1 + _ROUNDING_ERROR:
            at = start + int((np.abs(block).max(axis=0) > 1 + _ROUNDING_ERROR).argmax())
            raise MidiflowError(
                f"the music leaves [-1, 1] at {at / sound.rate:.3f} s; `peak='fit'` would scale it"
            )
    if highest <= 1 + _ROUNDING_ERROR:
        return 1.0
    # Just above 1, three digits would say that nothing was done.
    digits = 3 + max(0, -math.floor(math.log10(highest - 1)) - 2)
    notify(
        f"the music peaks at {highest:.{digits}g};"
        f" scaled all of it by {1 / highest:.{digits}g} to fit"
    )
    return 1 / highest


def _scaled(signal: Signal, factor: float, progress: Progress) -> Iterator[Block]:
    for _, block, peak in measured(signal, progress):
        if factor != 1:
            block *= factor
        # Scaling in single precision can overshoot by a hair.
        yield block.clip(-1, 1) if peak * factor > 0.999 else block
