"""Synthesised drums: a falling tone and a band of noise for each General MIDI key."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from midiflow.music.arrays import Integers
from midiflow.music.gm import DRUM_KEYS
from midiflow.synth.oscillators import TURN, noise
from midiflow.synth.signal import Block, peak_of


class Drum(NamedTuple):
    seconds: float  # to die away
    hertz: float = 0  # where the tone settles
    drop: float = 0  # how far above that it starts, as a share of it
    hiss: float = 0  # the share of noise
    band: float = 3000  # the centre of the noise, in hertz
    level: float = 1


_FAMILIES = {
    "low_kick kick": Drum(0.25, 50, 2.2, 0.06, 2500, 1.6),
    "snare electric_snare": Drum(0.2, 185, 0.4, 0.65, 3500, 1.3),
    "clap slap scratch_push scratch_pull": Drum(0.16, hiss=1, band=1400),
    "side_stick sticks click metronome castanets high_q": Drum(0.05, 900, 0.3, 0.4, 2500),
    "low_floor_tom high_floor_tom low_tom low_mid_tom high_mid_tom high_tom": Drum(
        0.4, 80, 0.6, 0.08, 1500, 1.3
    ),
    "hat pedal_hat": Drum(0.07, hiss=1, band=9000, level=0.6),
    "open_hat": Drum(0.45, hiss=1, band=8500, level=0.6),
    "crash crash2 china splash": Drum(1.4, hiss=1, band=5000, level=0.9),
    "ride ride2 ride_bell": Drum(0.9, 3100, 0, 0.8, 7000, 0.5),
    "tambourine jingle_bell bell_tree": Drum(0.25, 5200, 0, 0.75, 7500, 0.6),
    "cabasa maracas shaker short_guiro long_guiro vibraslap": Drum(
        0.11, hiss=1, band=4500, level=0.55
    ),
    "cowbell low_agogo high_agogo metronome_bell": Drum(0.3, 560, 0, 0.08, 2500, 0.8),
    "low_conga high_conga muted_conga low_bongo high_bongo": Drum(0.2, 190, 0.15, 0.08, 2000),
    "low_timbale high_timbale muted_cuica open_cuica": Drum(0.25, 330, 0.1, 0.25, 3000),
    "low_block high_block claves": Drum(0.08, 1500, 0, 0.05, 3000, 0.9),
    "long_whistle short_whistle": Drum(0.4, 2200, 0, 0.1, 2300, 0.5),
    "open_triangle muted_triangle": Drum(0.8, 4400, level=0.4),
    "open_surdo muted_surdo": Drum(0.45, 65, 0.4, 0.05, 800, 1.3),
}
# Within a family, each drum is higher than the one before.
_DRUMS = {
    DRUM_KEYS[name]: drum._replace(hertz=drum.hertz * 1.15**rank, band=drum.band * 1.08**rank)
    for names, drum in _FAMILIES.items()
    for rank, name in enumerate(names.split())
}
_OTHER = Drum(0.08, 700, 0.2, 0.3, level=0.7)
_ATTACK_SECONDS, _DROP_SECONDS = 0.0005, 0.03
_FFT_STEP = 4096  # sizes with small factors are quick


@lru_cache(maxsize=4)
def drum_lengths(rate: int) -> Integers:
    """How many samples each of the 128 keys lasts."""
    return np.array([round(_DRUMS.get(key, _OTHER).seconds * rate) for key in range(128)])


def drum_sound(key: int, rate: int) -> Block:
    drum = _DRUMS.get(key, _OTHER)
    length = round(drum.seconds * rate)
    time = np.arange(length, dtype=np.float32) / rate  # twice as fast, and precise enough
    sound = np.zeros_like(time)
    if drum.hertz:
        turns = drum.hertz * (time + drum.drop * _DROP_SECONDS * -np.expm1(-time / _DROP_SECONDS))
        sound += (1 - drum.hiss) * np.sin(TURN * turns)
    if drum.hiss:
        sound += drum.hiss * _hiss(length, drum.band / rate, seed=key)
    sound *= np.exp(-5 * time / drum.seconds) * (1 - time / drum.seconds)
    sound *= np.minimum(time / _ATTACK_SECONDS, 1)
    return sound * np.float64(drum.level / peak_of(sound))


def _hiss(length: int, centre: float, seed: int) -> Block:
    """Noise about an octave wide, around `centre` turns a sample, as loud as a tone."""
    size = (length // _FFT_STEP + 1) * _FFT_STEP
    octaves = np.log2(np.arange(size // 2 + 1, dtype=np.float32).clip(0.5) / (size * centre))
    spectrum = noise(size + 2, seed).astype(np.float32).view(np.complex64)
    hiss = np.fft.irfft(spectrum * (1 / (1 + octaves**2) ** 2))[:length]
    return np.asarray(hiss / (2 * hiss.std()))
