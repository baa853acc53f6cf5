"""What the networks make of each onset or beat, as logarithms of probabilities.

They hear the music three times, at slightly different speeds and pitches, and their errors partly
cancel. The last time, they are told the tempo that the first two agree on.
"""

from typing import NamedTuple

import numpy as np

from midiflow.analyse.beats import outputs
from midiflow.analyse.beats.beat_features import beat_features
from midiflow.analyse.beats.features import features, hint_features
from midiflow.analyse.beats.hint import Hint, beats_a_bar
from midiflow.analyse.beats.network import logits
from midiflow.analyse.beats.onsets import PlayedOnsets, smoothed
from midiflow.analyse.beats.outputs import PERIODS
from midiflow.music.arrays import Floats
from midiflow.music.bars import Meter, is_compound

VARIATIONS = (-2, 2)  # each both in steps of `PERIODS` and in semitones
USUAL_PERIOD, USUAL_PULL = 0.55, 2.5  # in doubt, people count at about 110 bpm
PASSAGE = 250  # onsets on either side that share a tempo


class Evidence(NamedTuple):
    """One row an onset or a beat. The first three are log odds; the rest have a column a class."""

    beat: Floats
    downbeat: Floats
    compound: Floats
    phase: Floats
    period: Floats
    place: Floats


class _Hearing:
    """A performance, slower and higher by so many steps."""

    def __init__(self, onsets: PlayedOnsets, steps: int) -> None:
        self._steps, self._stretch = steps, float(PERIODS[1] / PERIODS[0]) ** steps
        self._onsets = onsets.varied(self._stretch, steps)
        self._features = features(self._onsets)

    def of_onsets(self, period: float | Floats | None, meter: Meter | None, rows: slice) -> Floats:
        period = None if period is None else period * self._stretch
        told = hint_features(self._onsets.times[rows], period, *_counted(meter))
        said = logits("onsets", np.hstack([self._features[rows], told]))
        classes = np.arange(len(PERIODS)) + self._steps
        said[:, outputs.PERIOD] = said[:, outputs.PERIOD].take(classes, axis=1, mode="clip")
        return said

    def of_beats(self, beats: Floats, meter: Meter | None) -> Floats:
        inputs = beat_features(self._onsets, self._features, beats * self._stretch)
        return logits("beats", np.hstack([inputs, hint_features(beats, None, *_counted(meter))]))


class Listener:
    """Runs the networks on one performance."""

    def __init__(self, onsets: PlayedOnsets) -> None:
        self._plain = _Hearing(onsets, 0)
        self._varied = [_Hearing(onsets, steps) for steps in VARIATIONS]

    def impression(self, hint: Hint, rows: slice = slice(None)) -> Evidence:
        """Of these onsets, from the varied hearings alone. It is open about the tempo."""
        period = 60 / hint.bpm if hint.bpm else None
        said = np.mean(
            [heard.of_onsets(period, hint.meter, rows) for heard in self._varied], axis=0
        )
        if not hint.bpm:
            said[:, outputs.PERIOD] -= USUAL_PULL * np.log(PERIODS / USUAL_PERIOD) ** 2
        return _evidence(said)

    def settled(self, impression: Evidence, hint: Hint) -> Evidence:
        """An impression of all onsets, joined with a hearing at its likeliest tempo."""
        period = 60 / hint.bpm if hint.bpm else _likeliest_periods(impression)
        said = self._plain.of_onsets(period, hint.meter, slice(None))
        return _evidence((said + np.column_stack(impression)) / 2)

    def of_beats(self, beats: Floats, hint: Hint) -> Evidence:
        hearings = (self._plain, *self._varied)
        return _evidence(np.mean([heard.of_beats(beats, hint.meter) for heard in hearings], axis=0))


def _likeliest_periods(impression: Evidence) -> Floats:
    beliefs = smoothed(np.exp(impression.period), PASSAGE)
    return np.asarray(PERIODS[smoothed(smoothed(beliefs.T, 1), 1).argmax(axis=0)])


def _counted(meter: Meter | None) -> tuple[int, bool]:
    return (beats_a_bar(meter), is_compound(meter)) if meter else (0, False)


def _evidence(said: Floats) -> Evidence:
    odds = said[:, [outputs.IS_BEAT, outputs.IS_DOWNBEAT, outputs.IS_COMPOUND]].T
    classes = (said[:, columns] for columns in (outputs.PHASE, outputs.PERIOD, outputs.PLACE))
    return Evidence(*odds, *map(_log_shares, classes))


def _log_shares(said: Floats) -> Floats:
    said = said - said.max(axis=1, keepdims=True)
    return np.asarray(said - np.log(np.exp(said).sum(axis=1, keepdims=True)))
