"""What the second network, which looks for bar lines, is told about each beat.

Once the beats are known, a passage can be compared with itself a whole number of beats later,
which shows the meter. Any change here needs that network's weights trained again.
"""

import numpy as np

from midiflow.analyse.beats.features import unit_rows
from midiflow.analyse.beats.onsets import ON_THE_BEAT, PlayedOnsets, nearest, smoothed
from midiflow.music.arrays import Floats, Integers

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
