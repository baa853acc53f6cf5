"""What a note is made of: a waveform, a recorded sample or a drum."""

from pathlib import Path

import numpy as np

from midiflow.music.pitch import frequency
from midiflow.synth.drums import drum_sound
from midiflow.synth.oscillators import WAVEFORMS, steady_sine
from midiflow.synth.resources import Resources
from midiflow.synth.signal import Block
from midiflow.synth.soundfiles import file_samples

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
