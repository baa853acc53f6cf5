"""What a note is made of: a waveform, a recorded sample or a drum."""

import re
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path

import numpy as np

from midiflow.bounds import check
from midiflow.errors import Place, located, quoted, suggestion, warn
from midiflow.model.gm import PROGRAM_NUMBERS, find_program
from midiflow.model.pitch import find_key, frequency
from midiflow.synth.drums import drum_sound
from midiflow.synth.oscillators import WAVEFORMS, steady_sine
from midiflow.synth.signal import Block
from midiflow.synth.soundfiles import BUNDLED, file_signal, home_folders

NOTE_LEVEL = 0.5
CACHE_BYTES = 32 << 20
_LONGEST_CACHED = 1 << 17
_CUT_FADE_SECONDS = 0.005
_SAMPLE_NAME = re.compile(r"(.+)_([a-g])([#b]?)(-?[0-9]{1,2})(#?)\.(?:wav|flac|ogg)", re.IGNORECASE)


class WaveCache:
    """Waveforms by key. The least recently used go when they outgrow `CACHE_BYTES`."""

    def __init__(self) -> None:
        self._waves: OrderedDict[object, Block] = OrderedDict()
        self._bytes = 0

    def get(self, key: object, length: int, make: Callable[[], Block]) -> Block:
        """The cached wave if it has `length` samples, else a new one."""
        wave = self._waves.get(key)
        if wave is not None and len(wave) >= length:
            self._waves.move_to_end(key)
            return wave
        self._bytes -= self._waves.pop(key).nbytes if wave is not None else 0
        wave = self._waves[key] = make()
        self._bytes += wave.nbytes
        while self._bytes > CACHE_BYTES and len(self._waves) > 1:
            self._bytes -= self._waves.popitem(last=False)[1].nbytes
        return wave


class Timbre:
    """A source of notes, whose full level is `level` times the samples that it gives."""

    level = NOTE_LEVEL

    def __init__(self, rate: int, cache: WaveCache) -> None:
        self._rate, self._cache = rate, cache

    def steady(self, key: float, start: int, stop: int) -> Block:
        """Samples of a note at one pitch. The array is shared: do not change it."""
        raise NotImplementedError

    def bent(self, key: float, positions: Block) -> Block:
        """Samples of a note that is played at a changing speed."""
        raise NotImplementedError

    def finish(self, samples: Block, key: float, start: int, length: int) -> None:
        """Smooth, in place, what the end of a note cuts off."""


class Oscillator(Timbre):
    """The phase restarts at each note, so every note is a prefix of its pitch's waveform."""

    def __init__(self, name: str, rate: int, cache: WaveCache) -> None:
        super().__init__(rate, cache)
        self._name = name

    def steady(self, key: float, start: int, stop: int) -> Block:
        if stop > _LONGEST_CACHED:
            return self._wave(key, start, stop)
        wave = self._cache.get((self, key), stop, lambda: self._wave(key, 0, stop + stop // 4))
        return wave[start:stop]

    def _wave(self, key: float, start: int, stop: int) -> Block:
        if self._name == "sine":
            return steady_sine(frequency(key) / self._rate, start, stop)
        return self.bent(key, np.arange(start, stop))

    def bent(self, key: float, positions: Block) -> Block:
        return WAVEFORMS[self._name](frequency(key) * positions / self._rate)


class Drums(Timbre):
    def steady(self, key: float, start: int, stop: int) -> Block:
        return drum_sound(int(key), self._rate)[start:stop]


class Sampler(Timbre):
    """Recorded notes, at their own level. A missing one is resampled from the nearest."""

    level = 1.0

    def __init__(self, files: dict[int, Path], rate: int, cache: WaveCache) -> None:
        super().__init__(rate, cache)
        self._signals = {key: file_signal(path, rate) for key, path in files.items()}
        for signal in self._signals.values():
            check("megabytes", signal.length * 8 / 1e6)

    def _sample(self, key: float) -> Block:
        return self._cache.get((self, key), 0, lambda: self._resampled(key))

    def _resampled(self, key: float) -> Block:
        nearest = min(self._signals, key=lambda known: (abs(known - key), -known))
        signal = self._signals[nearest]
        samples = signal.padded(0, signal.length)[0]
        if key == nearest or not len(samples):
            return samples
        import soxr

        # Far down, a sample would last for hours: a minute of it is enough.
        speed = 2 ** (float(np.clip(key - nearest, -96, 96)) / 12)
        kept = samples[: max(signal.length if speed >= 1 else 1, round(60 * self._rate * speed))]
        return np.asarray(soxr.resample(kept, self._rate * speed, self._rate))

    def steady(self, key: float, start: int, stop: int) -> Block:
        samples = self._sample(key)[start:stop]
        return np.pad(samples, (0, stop - start - len(samples)))

    def bent(self, key: float, positions: Block) -> Block:
        samples = np.append(self._sample(key), 0)
        return np.asarray(np.interp(positions, np.arange(len(samples)), samples))

    def finish(self, samples: Block, key: float, start: int, length: int) -> None:
        fade = min(length, round(_CUT_FADE_SECONDS * self._rate))
        if start + len(samples) > length - fade and len(self._sample(key)) > length:
            left = length - 1 - np.arange(start, start + len(samples))
            samples *= (left / fade).clip(0, 1)


class Instruments:
    """Finds instruments by name, and warns once of each that it cannot play."""

    def __init__(self, rate: int, wave_dir: Path | None, has_soundfont: bool) -> None:
        self._rate, self._wave_dir, self._has_soundfont = rate, wave_dir, has_soundfont
        self._cache = WaveCache()
        self._known: dict[tuple[object, ...], Timbre | None] = {}
        self.drums = Drums(rate, self._cache)
        self._oscillators = {name: Oscillator(name, rate, self._cache) for name in WAVEFORMS}
        self.sine = self._oscillators["sine"]

    def find(self, name: str | int | None, place: Place | None) -> Timbre | None:
        """The timbre of a name, or None for what a SoundFont plays, and else a sine."""
        if name is None or name == "none":
            return None
        key = name, place and place.source.folder
        if key not in self._known:
            with located(place):
                self._known[key] = self._search(name, place)
        return self._known[key]

    def _search(self, name: str | int, place: Place | None) -> Timbre | None:
        if name in self._oscillators:
            return self._oscillators[str(name)]
        folders = [folder / "wave" / "instruments" for folder in home_folders(place)]
        if self._wave_dir is not None:
            own = self._wave_dir
            folders += [own / "wave" / "instruments", own / "instruments", own]
        shelves = [_samples_in(folder) for folder in [*folders, BUNDLED / "instruments"]]
        for shelf in shelves:
            if name in shelf:
                return Sampler(shelf[str(name)], self._rate, self._cache)
        if find_program(name) is None:
            names = [*WAVEFORMS, *(known for shelf in shelves for known in shelf), *PROGRAM_NUMBERS]
            advice = suggestion(str(name), names, 3)
            looked = ", ".join(map(str, folders))
            warn(
                f"unknown instrument {quoted(name)}{advice}: no samples in {looked};"
                " it plays as a sine",
                place,
            )
            return self.sine
        if not self._has_soundfont:
            warn(f"{quoted(name)} plays as a sine; --soundfont gm gives it its sound", place)
        return None


def _samples_in(folder: Path) -> dict[str, dict[int, Path]]:
    """Files named like `woody_a4#.wav` or `woody_a#4.wav`, by instrument and key."""
    shelf: dict[str, dict[int, Path]] = {}
    for path in sorted(folder.glob("*_*.*")):
        if found := _SAMPLE_NAME.fullmatch(path.name):
            name, letter, accidental, octave, sharp = found.groups()
            key = find_key(f"{letter}{accidental or sharp}{octave}".lower())
            shelf.setdefault(name, {})[int(key or 0)] = path
    return shelf
