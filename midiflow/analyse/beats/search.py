"""Choose the beats: the best path through candidate times, by dynamic programming.

A state is a pair of neighbouring beats. It scores by how well the onsets between them fit the
phase and period that the network expects; a step from pair to pair pays for the change of tempo.
The weights were chosen on the held-out pieces.
"""

import numpy as np

from midiflow.analyse.beats.evidence import Evidence
from midiflow.analyse.beats.outputs import PERIODS, PHASE_STEPS
from midiflow.music.arrays import Floats, Integers

SILENT_STEP = 0.06  # seconds between the candidates where nothing is struck
BEAT_WEIGHT = 0.6
BEAT_BIAS = 0.5
PHASE_WEIGHT = 0.6
PHASE_FLOOR = 0.003
PERIOD_WEIGHT = 2.0  # for each second
PERIOD_FLOOR = 0.001
SILENT_BEAT_COST = 0.7
CHANGE_WEIGHT = 2.0
BLOCK = 2048  # candidates scored at once
IMPOSSIBLE = -1e9


def find_beats(
    times: Floats, evidence: Evidence, periods: tuple[float, float], leeway: float
) -> Floats:
    """The times of the beats, each `periods[0]` to `periods[1]` seconds after the last.

    `leeway` is the usual change in length from one beat to the next, as a fraction.
    """
    candidates, onset = _candidates(times, periods[1])
    reach = int(
        (np.arange(len(candidates)) - np.searchsorted(candidates, candidates - periods[1])).max()
    )
    scorer = _PairScorer(times, evidence, candidates, onset, reach, periods)
    path = _best_path(scorer, times[0], times[-1], leeway)
    return _evened(candidates[path], onset[path] >= 0, times)


def _candidates(times: Floats, margin: float) -> tuple[Floats, Integers]:
    """The onsets and times between and around them; and each one's onset, or -1."""
    edges = np.concatenate([[times[0] - margin], times, [times[-1] + margin]])
    steps = np.maximum(np.rint(np.diff(edges) / SILENT_STEP), 1).astype(int)
    places = np.concatenate([[0], np.cumsum(steps)])
    onset = np.full(places[-1] + 1, -1)
    onset[places[1:-1]] = np.arange(len(times))
    return np.interp(np.arange(len(onset)), places, edges), onset


class _PairScorer:
    """Scores pairs of beats. Column k pairs a row's candidate with the one k + 1 before it."""

    def __init__(
        self,
        times: Floats,
        evidence: Evidence,
        candidates: Floats,
        onset: Integers,
        reach: int,
        periods: tuple[float, float],
    ) -> None:
        self.times, self.candidates, self.onset = times, candidates, onset
        self.reach, self.periods = reach, periods
        phase = np.exp(evidence.phase)
        phase = 0.6 * phase + 0.2 * (np.roll(phase, 1, axis=1) + np.roll(phase, -1, axis=1))
        self.phase = PHASE_WEIGHT * np.log(np.hstack([phase, phase[:, :1]]) + PHASE_FLOOR)
        as_beat = BEAT_WEIGHT * (evidence.beat + BEAT_BIAS) + self.phase[:, 0]
        self.as_beat = np.where(onset >= 0, as_beat[onset], -SILENT_BEAT_COST)
        self.period = np.log(np.exp(evidence.period) + PERIOD_FLOOR)
        self.period -= self.period.max(axis=1, keepdims=True)

    def block(self, rows: Integers) -> tuple[Floats, Floats]:
        """The scores and the logarithms of the lengths of the pairs that end at `rows`."""
        earlier = rows[:, None] - 1 - np.arange(self.reach)
        ends = self.candidates[rows, None]
        lengths = np.maximum(ends - self.candidates[earlier], 1e-3)
        scores = self.as_beat[rows, None] + self._period_scores(rows, lengths)
        for back in range(1, self.reach):
            inside = np.flatnonzero((self.onset[rows - back] >= 0) & (rows >= back))
            onsets = self.onset[rows[inside] - back, None]
            phases = 1 - (ends[inside] - self.times[onsets]) / lengths[inside, back:]
            steps = (np.maximum(phases, 0) * PHASE_STEPS + 0.5).astype(int)
            scores[inside, back:] += self.phase[onsets, steps]
        is_possible = (earlier >= 0) & (lengths >= self.periods[0]) & (lengths <= self.periods[1])
        return np.where(is_possible, scores, IMPOSSIBLE), np.log(lengths).astype(np.float32)

    def _period_scores(self, rows: Integers, lengths: Floats) -> Floats:
        middles = self.candidates[rows, None] - lengths / 2
        onsets = np.maximum(np.searchsorted(self.times, middles) - 1, 0)
        classes = np.rint(np.interp(lengths, PERIODS, np.arange(len(PERIODS)))).astype(int)
        return np.asarray(PERIOD_WEIGHT * lengths * self.period[onsets, classes])


def _best_path(scorer: _PairScorer, first: float, last: float, leeway: float) -> list[int]:
    """The candidates of the best path from one at or before `first` to one at or after `last`."""
    candidates, reach = scorer.candidates, scorer.reach
    count, columns = len(candidates), np.arange(reach)
    came_from = np.zeros((count, reach), np.uint8)
    # Only the last `reach` rows are looked at again, so the two tables are rings.
    totals, log_lengths = np.zeros((reach, reach)), np.zeros((reach, reach), np.float32)
    best, end = -np.inf, (0, 0)
    for low in range(0, count, BLOCK):
        rows = np.arange(low, min(low + BLOCK, count))
        for row, scores, lengths in zip(rows.tolist(), *scorer.block(rows), strict=True):
            earlier = (row - 1 - columns) % reach
            change = (log_lengths[earlier] - lengths[:, None]) / leeway
            options = totals[earlier] - CHANGE_WEIGHT * np.log1p(change * change)
            came_from[row] = choice = options.argmax(axis=1)
            total = options[columns, choice] + scores
            if candidates[row] <= first:
                total[:] = scorer.as_beat[row] if candidates[row] == first else 0
            totals[row % reach], log_lengths[row % reach] = total, lengths
            if candidates[row] >= last and total.max() > best:
                best, end = total.max(), (row, int(total.argmax()))
    row, column = end
    path = [row]
    while candidates[row] > first:
        row, column = row - 1 - column, int(came_from[row, column])
        path.append(row)
    return path[::-1]


def _evened(beats: Floats, is_struck: Integers, times: Floats) -> Floats:
    """Space evenly the beats on which nothing is struck, unless the onsets near them say more."""
    struck = np.flatnonzero(is_struck)
    if len(struck) < 2:
        return beats
    even = np.interp(np.arange(len(beats)), struck, beats[struck])
    return np.where(np.abs(even - beats) < 1.5 * SILENT_STEP, even, beats)
