"""The network's opinion of each onset, as logarithms of probabilities."""

from typing import NamedTuple

import numpy as np

from midiflow.analyse.beats import outputs
from midiflow.analyse.beats.features import features, hint_features
from midiflow.analyse.beats.hint import Hint, beats_a_bar, is_compound
from midiflow.analyse.beats.network import logits
from midiflow.analyse.beats.onsets import Onsets
from midiflow.music.arrays import Floats


class Evidence(NamedTuple):
    """One row an onset. The first three are log odds; the others have a column a class."""

    beat: Floats
    downbeat: Floats
    compound: Floats
    phase: Floats
    period: Floats
    place: Floats


class Listener:
    """Runs the network on one performance."""

    def __init__(self, onsets: Onsets) -> None:
        self._times, self._features = onsets.times, features(onsets)

    def evidence(self, hint: Hint, rows: slice = slice(None)) -> Evidence:
        """What it makes of these onsets, told the hint's tempo and meter."""
        period = 60 / hint.bpm if hint.bpm else None
        meter = (beats_a_bar(hint.meter), is_compound(hint.meter)) if hint.meter else (0, False)
        told = hint_features(self._times[rows], period, *meter)
        said = logits(np.hstack([self._features[rows], told]))
        odds = said[:, [outputs.IS_BEAT, outputs.IS_DOWNBEAT, outputs.IS_COMPOUND]].T
        classes = (said[:, columns] for columns in (outputs.PHASE, outputs.PERIOD, outputs.PLACE))
        return Evidence(*odds, *map(_log_shares, classes))


def _log_shares(said: Floats) -> Floats:
    said = said - said.max(axis=1, keepdims=True)
    return np.asarray(said - np.log(np.exp(said).sum(axis=1, keepdims=True)))
