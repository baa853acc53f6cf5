"""How long finished music rings out after its end."""

import numpy as np

from midiflow.bounds import check
from midiflow.music.numbers import in_units
from midiflow.synth.signal import Block, Mapped, Mixture, Signal
from midiflow.synth.sound import Sound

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
