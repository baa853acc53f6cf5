"""What the networks are told about each onset and beat. A change needs them trained again.

Every feature lies roughly between -2 and 2. Once the beats are known, a passage can be compared
with itself a whole number of beats later, which shows the meter.
"""

from copy import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from midiflow.music.arrays import Floats, Integers, Mask

# Notes closer than a fifth of the usual gap are a chord, within these bounds in seconds: a hand
# spreads a chord over some 30 ms, more in slow music, and the fastest runs have notes 50 ms apart.
CHORD_SHARE, CHORD_GAPS = 0.2, (0.028, 0.06)
ON_THE_BEAT = 0.06  # seconds between an onset and a beat that it stands on


class PlayedNotes(NamedTuple):
    """Columns of notes, with times in seconds."""

    start: Floats
    end: Floats
    key: Integers
    velocity: Floats
    is_drum: Mask

    def at(self, rows: Integers | Mask | slice) -> "PlayedNotes":
        """The notes that a mask or a list of indices picks."""
        return PlayedNotes._make(column[rows] for column in self)


class PlayedOnsets:
    """Notes in order of time, grouped where they are struck together."""

    def __init__(self, notes: PlayedNotes) -> None:
        self.notes = notes.at(np.lexsort((notes.key, notes.start)))
        self.firsts = _first_notes(self.notes.start)
        self.sizes = np.diff(self.firsts, append=len(notes.start))
        self.of_note = np.repeat(np.arange(len(self.firsts)), self.sizes)
        self.times = self.total(self.notes.start) / self.sizes

    def __len__(self) -> int:
        return len(self.firsts)

    def varied(self, stretch: float, semitones: int) -> "PlayedOnsets":
        """The same groups, slower by a factor and transposed."""
        other, notes = copy(self), self.notes
        keys = np.where(notes.is_drum, notes.key, np.clip(notes.key + semitones, 0, 127))
        other.notes = notes._replace(start=notes.start * stretch, end=notes.end * stretch, key=keys)
        other.times = self.times * stretch
        return other

    def total(self, values: NDArray[Any]) -> Floats:
        """The sum of a value of notes over each onset."""
        return np.add.reduceat(values.astype(float), self.firsts)

    def most(self, values: NDArray[Any]) -> Floats:
        return np.maximum.reduceat(values.astype(float), self.firsts)

    def least(self, values: NDArray[Any]) -> Floats:
        return np.minimum.reduceat(values.astype(float), self.firsts)

    def histogram(self, classes: Integers, count: int, weights: NDArray[Any]) -> Floats:
        """For each onset, the weight of its notes in each of `count` classes."""
        cells = np.bincount(self.of_note * count + classes, weights, len(self) * count)
        return cells.reshape(-1, count).astype(np.float32)


def nearest(times: Floats, wanted: Floats) -> Integers:
    """The index of the closest of the sorted `times` to each wanted time."""
    return np.searchsorted((times[1:] + times[:-1]) / 2, wanted)


def smoothed(values: Floats, reach: int) -> Floats:
    """The mean of each row with the `reach` rows on either side."""
    sums = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0, dtype=float)])
    here = np.arange(len(values))
    low, high = np.maximum(here - reach, 0), np.minimum(here + reach + 1, len(values))
    return np.asarray(((sums[high] - sums[low]).T / (high - low)).T)


def _first_notes(starts: Floats) -> Integers:
    gaps = np.diff(starts, prepend=-np.inf)
    is_apart = gaps > CHORD_GAPS[0]
    usual = smoothed(np.minimum(gaps[is_apart], 0.6), 8)[np.cumsum(is_apart) - 1]
    widest = np.clip(CHORD_SHARE * usual, *CHORD_GAPS)
    firsts, opened = [], -np.inf
    for index, (start, gap, limit) in enumerate(np.column_stack([starts, gaps, widest]).tolist()):
        if gap > limit or start - opened > 2 * limit:
            firsts.append(index)
            opened = start
    return np.array(firsts, int)


GAP_CENTRES = np.log(np.geomspace(0.05, 2.0, 10))
ONSET_LAGS = (1, 2, 3, 4, 6, 8, 9, 12, 16, 24)  # the lengths of usual figurations
TIME_LAGS = np.geomspace(0.24, 4.8, 28)
HARMONY_SPANS = (0.2, 0.45, 1.0, 2.2)  # seconds
REGISTER_EDGES = (40, 48, 55, 62, 69, 77)
DRUM_FAMILIES = (
    (35, 36),  # kick
    (37, 38, 39, 40),  # snare
    (22, 42),  # closed hi-hat
    (26, 46),  # open hi-hat
    (44,),  # hi-hat pedal
    (41, 43, 45, 47, 48, 50, 58),  # toms
    (49, 52, 55, 57),  # crash
    (51, 53, 59),  # ride; all other keys count as this one
)
MAJOR_SCALE = np.array([1.2, 0, 1, 0, 1.1, 1, 0, 1.1, 0, 1.1, 0, 0.9], np.float32)
HINTED_BEATS = (2, 3, 4)
HINT_FEATURES = 8


def features(onsets: PlayedOnsets) -> Floats:
    """One row for each onset."""
    notes = onsets.notes
    lengths = np.where(notes.is_drum, 0.1, np.clip(notes.end - notes.start, 0.02, 6.0))
    loudness = notes.velocity - smoothed(notes.velocity, 40)
    loudness = loudness / np.sqrt(smoothed(loudness**2, 150) + 9)
    chroma = onsets.histogram(notes.key % 12, 12, ~notes.is_drum * np.sqrt(lengths))
    drums = _drums(onsets)
    weight = np.log(onsets.total(np.sqrt(lengths) * np.exp(0.4 * loudness)))
    accent = weight - smoothed(weight, 12)
    sound = unit_rows(np.hstack([chroma, drums]))
    columns = [
        *_gaps(onsets),
        *_touch(onsets, lengths, loudness),
        *_pitches(onsets, lengths, loudness),
        *_harmony(onsets, chroma),
        *_figuration(onsets, sound),
        _periodicity(onsets.times, accent),
        accent,
        drums,
    ]
    return np.column_stack(columns).astype(np.float32)


def hint_features(
    times: Floats, period: float | Floats | None, beats: int, compound: bool
) -> Floats:
    """Further columns: the seconds of a beat and the beats of a bar, or None and 0."""
    columns = np.zeros((len(times), HINT_FEATURES), np.float32)
    if period is not None:
        gaps = _gaps_after(times) / period
        columns[:, 0], columns[:, 1] = 1, 2 * np.log(period / 0.6)
        columns[:, 2], columns[:, 3] = np.log(gaps) + 1, 2 * np.minimum(gaps, 2)
    if beats:
        columns[:, 4:] = *(beats == count for count in HINTED_BEATS), 1 if compound else -1
    return columns


def _gaps_after(times: Floats) -> Floats:
    return np.clip(np.diff(times, append=times[-1] + 2), 0.02, 6.0)


def _gaps(onsets: PlayedOnsets) -> list[Floats]:
    gaps = _gaps_after(onsets.times)
    after = np.log(gaps)
    before = np.roll(after, 1)
    spread = onsets.most(onsets.notes.start) - onsets.least(onsets.notes.start)
    return [
        after + 1.5,
        before + 1.5,
        2 * np.minimum(gaps, 2),
        after - before,
        np.tanh(4 * (after - before)),
        2 * (after - smoothed(after, 6)),
        smoothed(after, 40) + 1.5,
        np.exp(-(((after[:, None] - GAP_CENTRES) / 0.35) ** 2)),
        20 * spread,
    ]


def _touch(onsets: PlayedOnsets, lengths: Floats, loudness: Floats) -> list[Floats]:
    notes, times = onsets.notes, onsets.times
    longest = np.log(onsets.most(lengths))
    loudest = onsets.most(loudness)
    ends = np.sort(notes.start + lengths)
    ended = np.searchsorted(ends, times + 0.06)
    covered = np.searchsorted(times, notes.start + lengths - 0.04) - onsets.of_note
    size = np.log(onsets.sizes)
    return [
        size,
        2 * (size - smoothed(size, 8)),
        longest + 1.2,
        longest - smoothed(longest, 8),
        longest - np.log(_gaps_after(times)),
        np.log(onsets.least(lengths)) + 1.5,
        np.log(np.maximum(onsets.most(covered), 1)),
        np.log1p(np.maximum(onsets.firsts - ended, 0)),
        np.log1p(np.maximum(ended - np.searchsorted(ends, times - 0.1), 0)),
        loudest,
        loudest - smoothed(loudest, 3),
        onsets.total(loudness) / onsets.sizes,
    ]


def _pitches(onsets: PlayedOnsets, lengths: Floats, loudness: Floats) -> list[Floats]:
    notes = onsets.notes
    pitched = ~notes.is_drum
    keys = np.where(pitched, notes.key, 60)
    registers = np.searchsorted(REGISTER_EDGES, keys)
    columns = [np.sqrt(onsets.histogram(registers, len(REGISTER_EDGES) + 1, pitched * lengths))]
    for side in (-1, 1):  # the bass, then the top
        outer = onsets.most(side * keys)
        is_outer = side * keys == outer[onsets.of_note]
        step = np.diff(outer, prepend=outer[0])
        columns += [
            (side * outer - 60) / 12,
            (outer - smoothed(outer, 6)) / 8,
            np.tanh(step / 3),
            step / 12,
            np.abs(np.abs(step) - 1.5) < 1,
            np.log(onsets.most(is_outer * lengths)) + 1.2,
            onsets.most(np.where(is_outer, loudness, -np.inf)),
            *(np.log1p(_reign(outer, direction)) / 1.5 for direction in (-1, 1)),
        ]
    return columns


def _reign(values: Floats, direction: int) -> Floats:
    """For how many onsets in a row, looking one way, no value is as great."""
    unbeaten, count = np.ones(len(values), bool), np.zeros(len(values))
    for lag in range(1, 17):
        unbeaten &= values > np.roll(values, direction * lag)
        count += unbeaten
    return count


def _harmony(onsets: PlayedOnsets, chroma: Floats) -> list[Floats]:
    """How much the harmony changes here, and the notes as degrees of the scale in force."""
    times, here = onsets.times, np.arange(len(onsets))
    sums = np.vstack([np.zeros(12), np.cumsum(chroma, axis=0, dtype=float)])
    columns = []
    for span in HARMONY_SPANS:
        past = unit_rows(
            sums[here] - sums[np.minimum(np.searchsorted(times, times - span), here - 1)]
        )
        future = unit_rows(sums[np.searchsorted(times, times + span)] - sums[here])
        change = 1 - (past * future).sum(axis=1)
        columns += [2 * change - 1, 5 * (change - smoothed(change, 4))]
        columns.append(2 * ((future - past) * unit_rows(chroma)).sum(axis=1))
    scales = np.array([np.roll(MAJOR_SCALE, tonic) for tonic in range(12)])
    tonics = (smoothed(chroma, 60) @ scales.T).argmax(axis=1)
    degrees = (np.arange(12) + tonics[:, None]) % 12
    bass = (onsets.least(onsets.notes.key).astype(int) - tonics) % 12
    columns.append(1.5 * np.sqrt(np.take_along_axis(chroma, degrees, axis=1)))
    columns.append((bass[:, None] == (0, 2, 4, 5, 7, 9)) * chroma.any(axis=1, keepdims=True))
    return columns


def _figuration(onsets: PlayedOnsets, sound: Floats) -> list[Floats]:
    """Whether the notes, and the shape of the line, are those of some onsets ago."""
    keys = onsets.notes.key
    outer = np.column_stack([onsets.least(keys), onsets.most(keys)])
    shape = np.tanh((outer - np.roll(outer, 1, axis=0)) / 3)
    columns = []
    for lag in ONSET_LAGS:
        unlike = np.abs(shape - np.roll(shape, lag, axis=0)).sum(axis=1)
        columns.append(2 * (sound * np.roll(sound, lag, axis=0)).sum(axis=1) - 0.5)
        columns.append(1.5 - smoothed(unlike, 4))
    return columns


def _periodicity(times: Floats, accent: Floats) -> Floats:
    """How much the passage resembles itself after each of `TIME_LAGS`."""
    wanted = times[:, None] + TIME_LAGS
    later = nearest(times, wanted)
    closeness = np.exp(-(((times[later] - wanted) / (0.07 * TIME_LAGS)) ** 2))
    strength = np.exp(np.clip(accent, -1.5, 1.5))
    likeness = smoothed(closeness * strength[:, None] * strength[later], 24)
    likeness = likeness / (likeness.mean(axis=1, keepdims=True) + 0.05)
    return np.asarray(2 * (likeness - 1))


def _drums(onsets: PlayedOnsets) -> Floats:
    families = np.full(128, len(DRUM_FAMILIES) - 1)
    for family, keys in enumerate(DRUM_FAMILIES):
        families[list(keys)] = family
    notes = onsets.notes
    strength = notes.is_drum * (0.3 + notes.velocity / 64)
    return np.minimum(onsets.histogram(families[notes.key], len(DRUM_FAMILIES), strength), 3)


def unit_rows(rows: Floats) -> Floats:
    """Each row scaled to a length of 1."""
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-6))


SLOTS = 12  # of a beat
BEAT_LAGS = (1, 2, 3, 4, 6, 8, 9, 12, 16)
BEAT_HARMONY_SPANS = (1, 2, 3, 4)  # beats
LONGEST_HOLD = 4  # beats for which a note adds to the harmony
BAR_LENGTHS = (2, 3, 4)
BARS_AROUND = 4  # on either side, over which an accent is averaged


def beat_features(onsets: PlayedOnsets, onset_features: Floats, beats: Floats) -> Floats:
    """One row for each beat: the features of the onset on it, if any, and those of the beat."""
    closest = nearest(onsets.times, beats)
    is_struck = np.abs(onsets.times[closest] - beats) < ON_THE_BEAT
    notes = _NotesInBeats(onsets, beats)
    chroma, rhythm, outline = notes.chroma(), notes.rhythm(), notes.outline()
    changes = [_change(chroma, span) for span in BEAT_HARMONY_SPANS]
    pace = np.log(np.diff(beats, append=2 * beats[-1] - beats[-2]).clip(0.05, 6))
    accents = np.column_stack([changes[1], -outline[:, 0], rhythm[:, 0], notes.longest(), 4 * pace])
    accents -= smoothed(accents, 6)
    accents /= np.sqrt(smoothed(accents**2, 24) + 0.01)
    columns = [
        onset_features[closest] * is_struck[:, None],
        is_struck,
        2 * pace + 1,
        rhythm,
        *(3 * change - 1 for change in changes),
        accents,
        *(_by_phase(accents, length) for length in BAR_LENGTHS),
        *(
            _likeness(rows)
            for rows in (unit_rows(chroma), unit_rows(rhythm), np.tanh(_steps(outline)))
        ),
        _likeness(accents / 3),
    ]
    return np.column_stack(columns).astype(np.float32)


class _NotesInBeats:
    """Notes with their starts and lengths counted in beats."""

    def __init__(self, onsets: PlayedOnsets, beats: Floats) -> None:
        self._notes, self._count = onsets.notes, len(beats)
        start, end = (
            np.interp(times, beats, np.arange(len(beats)))
            for times in (onsets.times[onsets.of_note], onsets.notes.end)
        )
        self._beat, self._slot = np.divmod(np.rint(start * SLOTS + 0.2).astype(int), SLOTS)
        self._offset, self._length = start - self._beat, np.maximum(end - start, 0.15)

    def _histogram(self, beat: Integers, classes: Integers, weights: Floats) -> Floats:
        cells = np.bincount(beat * 12 + classes, weights, 12 * self._count)
        return cells[: 12 * self._count].reshape(-1, 12).astype(float)

    def chroma(self) -> Floats:
        """How long each pitch class sounds in each beat. A drum counts as the pitch of its key."""
        weight = np.where(self._notes.is_drum, 0.3, np.where(self._notes.key < 55, 1.5, 1))
        total = np.zeros((self._count, 12))
        for later in range(LONGEST_HOLD):
            share = np.minimum(self._offset + self._length, later + 1) - np.maximum(
                self._offset, later
            )
            total += self._histogram(
                self._beat + later, self._notes.key % 12, weight * share.clip(0)
            )
        return np.sqrt(total)

    def rhythm(self) -> Floats:
        return np.sqrt(self._histogram(self._beat, self._slot, np.sqrt(self._length.clip(0, 2))))

    def longest(self) -> Floats:
        longest = np.zeros(self._count)
        np.maximum.at(longest, self._beat, self._length)
        return np.asarray(np.log(longest.clip(0.15, 4)))

    def outline(self) -> Floats:
        """The lowest and the highest key of each beat, in fourths."""
        keys = self._notes.key
        lowest, highest = np.full(self._count, 128.0), np.zeros(self._count)
        np.minimum.at(lowest, self._beat, keys.astype(float))
        np.maximum.at(highest, self._beat, keys.astype(float))
        return np.where(highest[:, None] > 0, np.column_stack([lowest, highest]), keys.mean()) / 5


def _steps(rows: Floats) -> Floats:
    return np.diff(rows, axis=0, prepend=rows[:1])


def _change(chroma: Floats, span: int) -> Floats:
    """How unlike the `span` beats before each beat are to the `span` from it on."""
    future = unit_rows(np.sum([np.roll(chroma, -n, axis=0) for n in range(span)], axis=0))
    return np.asarray(1 - (future * np.roll(future, span, axis=0)).sum(axis=1))


def _by_phase(accents: Floats, length: int) -> Floats:
    """The mean accents of the same beat in nearby bars, if bars were so long."""
    reach = BARS_AROUND * length
    padded = np.pad(accents, ((reach, reach), (0, 0)))
    shifted = [padded[first : first + len(accents)] for first in range(0, 2 * reach + 1, length)]
    return np.asarray(2 * np.mean(shifted, axis=0))


def _likeness(rows: Floats) -> Floats:
    """How alike beats are at each of `BEAT_LAGS`: here, and over the passage."""
    unlike = np.column_stack(
        [((rows - np.roll(rows, lag, axis=0)) ** 2).sum(axis=1) for lag in BEAT_LAGS]
    )
    passage = np.log(smoothed(unlike, 24) + 0.05)
    return np.hstack(
        [np.exp(-2 * unlike[:, :4]), 4 * np.tanh(passage.mean(axis=1, keepdims=True) - passage)]
    )
