"""What a note is made of, by its instrument: a waveform, a recorded sample or a drum."""

import re
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from midiflow.errors import Place, quoted, suggestion, warn
from midiflow.music.arrays import Integers
from midiflow.music.gm import DRUM_KEYS, PROGRAM_NUMBERS, find_program
from midiflow.music.pitch import as_key, frequency
from midiflow.synth.resources import Resources
from midiflow.synth.signal import Block, peak_of
from midiflow.synth.soundfiles import BUNDLED, file_samples, home_folders

TURN = 2 * np.pi
_ROW = 256


def _quick_sine(turns: Block) -> Block:
    """Single precision is several times as fast, and only bent notes come this way."""
    whole = np.floor(turns)
    angles = np.subtract(turns, whole, out=whole).astype(np.float32)
    angles *= TURN
    return np.asarray(np.sin(angles, out=angles))


WAVEFORMS: dict[str, Callable[[Block], Block]] = {
    "sine": _quick_sine,
    "square": lambda turns: np.sign(np.sin(TURN * turns)),
    "triangle": lambda turns: np.abs(4 * ((turns - 0.25) % 1) - 2) - 1,
    "sawtooth": lambda turns: 2 * (turns - np.floor(turns + 0.5)),
}


def steady_sine(turns_a_sample: float, start: int, stop: int, dtype: type) -> Block:
    """sin(2π·f·i) for i from `start` up to `stop`, as sin(a+b) over a table of a and b."""
    rows = TURN * turns_a_sample * _ROW * np.arange(start // _ROW, -(-stop // _ROW))[:, None]
    columns = TURN * turns_a_sample * np.arange(_ROW)
    table = np.sin(rows).astype(dtype) * np.cos(columns).astype(dtype)
    table += np.cos(rows).astype(dtype) * np.sin(columns).astype(dtype)
    return np.asarray(table.ravel()[start % _ROW :][: stop - start])


def noise(samples: int, seed: int) -> Block:
    """White noise between -1 and 1. A hash of the index, so that no numpy version changes it."""
    state = (np.arange(samples, dtype=np.uint64) + np.uint64(seed << 32)) * np.uint64(
        0x9E3779B97F4A7C15
    )
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        state = (state ^ state >> np.uint64(30)) * np.uint64(multiplier)
    return state.view(np.int64) / 2.0**63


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


_LONGEST_CACHED = 1 << 17
_CUT_FADE_SECONDS = 0.005
_MOST_SEMITONES = 96
# Far down, a sample would last for hours.
_LONGEST_SLOWED_SECONDS = 60


class Timbre:
    """A source of notes, whose full level is `level` times the samples that it gives.

    `length` is that of the whole note. The arrays may be shared: do not change them.
    """

    level = 0.5

    def __init__(self, resources: Resources) -> None:
        self._rate, self._cache = resources.rate, resources.waves

    def steady(self, key: float, start: int, stop: int, length: int, dtype: type) -> Block:
        """The samples from `start` up to `stop` of a note at one pitch."""
        raise NotImplementedError

    def bent(self, key: float, positions: Block, start: int, length: int) -> Block:
        """The samples from `start` of a note whose speed changes, at `positions` in its wave."""
        raise NotImplementedError


class Oscillator(Timbre):
    """The phase restarts at each note, so every note is a prefix of its pitch's waveform."""

    def __init__(self, name: str, resources: Resources) -> None:
        super().__init__(resources)
        self._name = name

    def steady(self, key: float, start: int, stop: int, length: int, dtype: type) -> Block:
        if stop > _LONGEST_CACHED:
            return self._wave(key, start, stop, dtype)
        wave = self._cache.get(
            self, (key, dtype), lambda: self._wave(key, 0, stop + stop // 4, dtype), stop
        )
        return wave[start:stop]

    def _wave(self, key: float, start: int, stop: int, dtype: type) -> Block:
        if self._name == "sine":
            return steady_sine(frequency(key) / self._rate, start, stop, dtype)
        return self.bent(key, np.arange(start, stop), start, stop).astype(dtype, copy=False)

    def bent(self, key: float, positions: Block, start: int, length: int) -> Block:
        turns = frequency(key) * positions
        turns /= self._rate
        return WAVEFORMS[self._name](turns)


class Drums(Timbre):
    def steady(self, key: float, start: int, stop: int, length: int, dtype: type) -> Block:
        sound = self._cache.get(
            self, (key, dtype), lambda: drum_sound(int(key), self._rate).astype(dtype)
        )
        return sound[start:stop]


class Sampler(Timbre):
    """Recorded notes, at their own level. A missing one is resampled from the nearest."""

    level = 1.0

    def __init__(self, files: dict[int, Path], resources: Resources) -> None:
        super().__init__(resources)
        self._files = files

    def steady(self, key: float, start: int, stop: int, length: int, dtype: type) -> Block:
        whole = self._sample(key)
        samples: Block = np.zeros(stop - start, dtype)
        samples[: max(0, len(whole) - start)] = whole[start:stop]
        return self._cut(samples, start, length) if len(whole) > length else samples

    def bent(self, key: float, positions: Block, start: int, length: int) -> Block:
        first, last = max(0, int(positions[0])), int(positions[-1]) + 2
        near = np.append(self._sample(key)[first:last], 0)
        samples = np.interp(positions, np.arange(first, first + len(near)), near)
        return self._cut(samples, start, length)

    def _cut(self, samples: Block, start: int, length: int) -> Block:
        """Fade out what the end of the note cuts off."""
        fade = min(length, round(_CUT_FADE_SECONDS * self._rate))
        ending = samples[max(0, length - fade - start) :]
        left = length - start - len(samples)
        ending *= np.arange(left, left + len(ending))[::-1] / fade
        return samples

    def _sample(self, key: float) -> Block:
        return self._cache.get(self, key, lambda: self._made(key))

    def _made(self, key: float) -> Block:
        nearest = min(self._files, key=lambda known: (abs(known - key), -known))
        if key == nearest:
            return file_samples(self._files[nearest], self._rate)
        import soxr

        samples = self._sample(nearest)
        speed = 2 ** (min(max(key - nearest, -_MOST_SEMITONES), _MOST_SEMITONES) / 12)
        longest = max(len(samples), _LONGEST_SLOWED_SECONDS * self._rate)
        kept = samples[: round(longest * speed)]
        return np.asarray(soxr.resample(kept, self._rate * speed, self._rate))


_SAMPLE_NAME = re.compile(
    r"(.+)_([a-g])([#b]?)(-?[0-9])(#?)\.(?:wav|flac|ogg|mp3)", re.IGNORECASE | re.ASCII
)


class InstrumentFinder:
    """Finds instruments by name, and warns once of each that it cannot play."""

    def __init__(self, resources: Resources, wave_dir: Path | None, has_soundfont: bool) -> None:
        self._resources, self._wave_dir, self._has_soundfont = resources, wave_dir, has_soundfont
        self._known: dict[tuple[object, ...], Timbre | None] = {}
        self._oscillators = {name: Oscillator(name, resources) for name in WAVEFORMS}
        self.drums, self.sine = Drums(resources), self._oscillators["sine"]

    def find(self, name: str | int | None, place: Place | None) -> Timbre | None:
        """The timbre of a name. None stands for a SoundFont's sound or, without one, a sine."""
        if name is None or name == "none":
            return None
        key = name, place and place.source.folder
        if key not in self._known:
            self._known[key] = self._oscillators.get(str(name)) or self._search(name, place)
        return self._known[key]

    def _search(self, name: str | int, place: Place | None) -> Timbre | None:
        folders = [folder / "wave" / "instruments" for folder in home_folders(place)]
        if (own := self._wave_dir) is not None:
            folders += [own / "wave" / "instruments", own / "instruments", own]
        shelves = [_samples_in(folder) for folder in [*folders, BUNDLED / "instruments"]]
        for shelf in shelves:
            if files := shelf.get(str(name)):
                return Sampler(files, self._resources)
        if find_program(name) is None:
            names = [*WAVEFORMS, *(known for shelf in shelves for known in shelf), *PROGRAM_NUMBERS]
            warn(
                f"unknown instrument {quoted(name)}{suggestion(str(name), names, 3)}:"
                f" no samples in {', '.join(map(str, folders))}; it plays as a sine",
                place,
            )
            return self.sine
        if not self._has_soundfont:
            warn(f"{quoted(name)} plays as a sine; `soundfont='gm'` gives it its sound", place)
        return None


def _samples_in(folder: Path) -> dict[str, dict[int, Path]]:
    """Files named like `woody_a4#.wav` or `woody_a#4.wav`, by instrument and key."""
    shelf: dict[str, dict[int, Path]] = {}
    try:
        paths = sorted(folder.iterdir())
    except OSError:
        return shelf
    for path in paths:
        if found := _SAMPLE_NAME.fullmatch(path.name):
            name, letter, accidental, octave, sharp = found.groups()
            key = as_key(f"{letter}{accidental or sharp}{octave}".lower())
            shelf.setdefault(name, {})[key] = path
    return shelf
