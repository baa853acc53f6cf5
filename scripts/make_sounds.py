"""Make the sounds in wave/: `python scripts/make_sounds.py [FOLDER]`."""

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from midiflow.formats.audio import write_audio
from midiflow.music.pitch import as_key, frequency
from midiflow.music.units import RATE
from midiflow.synth.signal import Block, Stored, peak_of
from midiflow.synth.sound import Sound
from midiflow.synth.timbres import TURN, noise

# That of a sine note, so that instruments can be swapped.
PEAK = 0.5
# Low enough that a note resampled an octave up keeps every partial.
HIGHEST_PARTIAL = 11_000


def clock(seconds: float) -> Block:
    return np.arange(round(seconds * RATE)) / RATE


def ringing(seconds: float, partials: Iterable[tuple[float, float, float]]) -> Block:
    """The sum of sines, each given as (hertz, level, decay a second)."""
    time = clock(seconds)
    sound = np.zeros(len(time))
    for hertz, level, decay in partials:
        if hertz < HIGHEST_PARTIAL:
            sound += level * np.exp(-decay * time) * np.sin(TURN * hertz * time)
    return sound


def swept(hertz: Block) -> Block:
    return np.asarray(np.sin(TURN * np.cumsum(hertz) / RATE))


def pluck(hertz: float) -> Block:
    """A string plucked a fifth of the way along. Its high harmonics die first."""
    damping = 1.5 + hertz / 500
    return ringing(
        1.5,
        ((n * hertz, np.sin(n * np.pi / 5) / n**1.6, damping * n**0.7) for n in range(1, 40)),
    )


def glass(hertz: float) -> Block:
    """A struck glass: two close modes that beat, under overtones that are no harmonics."""
    modes = [(1, 1, 1.8), (1.003, 0.2, 1.8), (2, 0.25, 3), (3.01, 0.1, 5), (5.43, 0.12, 11)]
    return ringing(2, ((ratio * hertz, level, decay) for ratio, level, decay in modes))


def bird() -> Block:
    """Three rising chirps."""
    time = clock(0.6)
    chirp = (time / 0.2 % 1 / 0.6).clip(0, 1)
    return np.asarray(swept(2400 + 1500 * chirp**2 + 500 * time) * np.sin(np.pi * chirp) ** 2)


def drop() -> Block:
    """A drop of water: a bubble's pitch rises as it dies."""
    time = clock(0.25)
    return np.asarray(swept(650 + 7000 * time) * np.exp(-28 * time))


def knock() -> Block:
    return ringing(0.15, [(210, 1, 45), (470, 0.7, 60), (1130, 0.4, 110), (2400, 0.2, 200)])


def wind() -> Block:
    """A gust of low noise."""
    time = clock(1.5)
    hiss = np.convolve(noise(len(time), seed=7), np.hanning(60), "same")
    return np.asarray(hiss * np.sin(np.pi * time / 1.5) ** 2)


def save(path: Path, sound: Block) -> None:
    """At `PEAK`, with edges that do not click."""
    time = np.arange(len(sound)) / RATE
    sound = sound * np.minimum(time / 0.002, time[::-1] / (time[-1] / 5)).clip(0, 1)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        write_audio(Stored(sound * (PEAK / peak_of(sound))), file, "wav", Sound())


def main(folder: Path) -> None:
    for sound in (bird, drop, knock, wind):
        save(folder / f"{sound.__name__}.wav", sound())
    for instrument, notes in ((pluck, "c2 c3 c4 c5 c6"), (glass, "c4 c5 c6")):
        for note in notes.split():
            path = folder / "instruments" / f"{instrument.__name__}_{note}.wav"
            save(path, instrument(frequency(as_key(note))))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "wave")
