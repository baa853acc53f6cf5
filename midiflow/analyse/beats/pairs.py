"""Candidate times for beats, and how well each pair of them would do as neighbouring beats.

A pair scores by how well the onsets between its beats fit the phase, period and place in the bar
that the network expects. docs/beats.md says how the weights were chosen.
"""

from typing import NamedTuple

import numpy as np

from midiflow.analyse.beats.evidence import Evidence
from midiflow.analyse.beats.outputs import PERIODS, PHASE_STEPS
from midiflow.music.arrays import Floats, Integers

FREE_RANGE = (0.18, 2.8)  # the shortest and longest beat, in seconds
HINTED_RANGE = (0.6, 1.8)  # of the hinted length; players slow down more than they hurry
SILENT_STEP = 0.06  # seconds between the candidates where nothing is struck
BEAT_WEIGHT, BEAT_BIAS = 0.6, 1.8
SILENT_BEAT_COST = 3.6  # for each second of the beat
PHASE_WEIGHT = 0.8  # for each onset
PERIOD_WEIGHT, PLACE_WEIGHT = 2.0, 1.0  # for each second
HINT_PULL = 15.0  # towards a hinted tempo, for each second
# Added to probabilities, since the network can be sure and wrong.
PHASE_FLOOR, PERIOD_FLOOR, PLACE_FLOOR = 0.003, 0.001, 0.02
IMPOSSIBLE = -1e9


class Candidates(NamedTuple):
    """The onsets, and times between and around them."""

    times: Floats
    onset: Integers  # or -1


def candidates_for(onsets: Floats, margin: float) -> Candidates:
    edges = np.concatenate([[onsets[0] - margin], onsets, [onsets[-1] + margin]])
    steps = np.maximum(np.rint(np.diff(edges) / SILENT_STEP), 1).astype(int)
    places = np.concatenate([[0], np.cumsum(steps)])
    onset = np.full(places[-1] + 1, -1)
    onset[places[1:-1]] = np.arange(len(onsets))
    return Candidates(np.interp(np.arange(len(onset)), places, edges), onset)


class PairScorer:
    """A row is a candidate. Column k pairs it with the candidate k + 1 before it."""

    def __init__(
        self, onsets: Floats, evidence: Evidence, bpm: float | None, places: list[int]
    ) -> None:
        """`bpm` is a hint; `places` are the columns of `evidence.place` that are in play."""
        periods = np.divide(HINTED_RANGE, bpm / 60) if bpm else np.array(FREE_RANGE)
        self.times, self.onset = times, onset = candidates_for(onsets, periods[1])
        self.reach = int((np.arange(len(times)) - np.searchsorted(times, times - periods[1])).max())
        self._periods = periods
        phase = np.exp(evidence.phase)
        phase = 0.6 * phase + 0.2 * (np.roll(phase, 1, axis=1) + np.roll(phase, -1, axis=1))
        self._phase = PHASE_WEIGHT * np.log(np.hstack([phase, phase[:, :1]]) + PHASE_FLOOR)
        as_beat = BEAT_WEIGHT * (evidence.beat + BEAT_BIAS) + self._phase[:, 0]
        self.as_beat = np.where(onset >= 0, as_beat[onset], 0)
        self._latest = np.maximum.accumulate(onset).clip(0)
        self._period = PERIOD_WEIGHT * _relative(evidence.period, PERIOD_FLOOR)
        if bpm:
            self._period -= HINT_PULL * np.log(PERIODS * bpm / 60) ** 2
        # An onset tells the place of its own beat only, so its say ends after a usual beat.
        until = onsets + 0.8 * PERIODS[evidence.period.argmax(axis=1)]
        say = np.diff(times) * (times < until[self._latest])[:-1] * (times >= onsets[0])[:-1]
        place = PLACE_WEIGHT * _relative(evidence.place[:, places], PLACE_FLOOR)[self._latest[:-1]]
        self._place_sums = np.vstack(
            [np.zeros(len(places)), np.cumsum(place * say[:, None], axis=0)]
        )

    def block(self, rows: Integers) -> tuple[Floats, Floats]:
        """The pairs' scores by (row, column, place), and the logarithms of their lengths."""
        earlier = rows[:, None] - 1 - np.arange(self.reach)
        is_possible, earlier = earlier >= 0, earlier.clip(0)
        lengths = np.maximum(self.times[rows, None] - self.times[earlier], 1e-3)
        is_possible &= (lengths >= self._periods[0]) & (lengths <= self._periods[1])
        classes = np.rint(np.interp(lengths, PERIODS, np.arange(len(PERIODS)))).astype(int)
        middles = self._latest[(rows[:, None] + earlier) // 2]
        scores = self.as_beat[rows, None] + lengths * self._period[middles, classes]
        scores -= SILENT_BEAT_COST * lengths * (self.onset[rows, None] < 0)
        scores = np.where(is_possible, scores + self._phase_scores(rows, lengths), IMPOSSIBLE)
        places = self._place_sums[rows, None] - self._place_sums[earlier]
        return scores[:, :, None] + places, np.log(lengths)

    def _phase_scores(self, rows: Integers, lengths: Floats) -> Floats:
        scores = np.zeros(lengths.shape)
        for back in range(1, self.reach):
            inside = np.flatnonzero((rows >= back) & (self.onset[(rows - back).clip(0)] >= 0))
            phases = 1 - lengths[inside, back - 1, None] / lengths[inside, back:]
            steps = (phases * PHASE_STEPS + 0.5).astype(int)
            scores[inside, back:] += self._phase[self.onset[rows[inside] - back, None], steps]
        return scores


def _relative(logarithms: Floats, floor: float) -> Floats:
    """Floored, and 0 for the likeliest class of each row."""
    floored = np.log(np.exp(logarithms) + floor)
    return np.asarray(floored - floored.max(axis=1, keepdims=True))
