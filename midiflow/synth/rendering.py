"""A song's signal, which needs nothing of the score's language; and any signal's samples."""

import numpy as np
from numpy.typing import NDArray

from midiflow.bounds import check
from midiflow.song.song import Song
from midiflow.synth.peak import measured
from midiflow.synth.resources import Resources
from midiflow.synth.signal import Signal
from midiflow.synth.sound import Sound
from midiflow.synth.tail import with_tail
from midiflow.synth.voicing import Voicer


def song_signal(song: Song, sound: Sound) -> Signal:
    signal = Voicer(sound, Resources(sound.rate)).song(song)
    return with_tail(within_limits(signal, sound), sound)


def within_limits(signal: Signal, sound: Sound) -> Signal:
    check("hours", signal.step / sound.rate / 3600)
    check("work", signal.work / sound.rate / 3600)
    return signal


def samples_of(signal: Signal) -> NDArray[np.float64]:
    """All of a signal: a flat array for mono, else a column for each channel."""
    samples = np.empty((signal.length, signal.channels))
    for start, block, _ in measured(signal):
        samples[start : start + block.shape[1]] = block.T
    return samples[:, 0] if signal.channels == 1 else samples
