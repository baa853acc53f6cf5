"""What the network is told about each onset. Any change here needs the weights trained again.

Every feature is scaled to lie roughly between -2 and 2.
"""

import numpy as np

from midiflow.analyse.beats.onsets import PlayedOnsets, nearest, smoothed
from midiflow.music.arrays import Floats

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
