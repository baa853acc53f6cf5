"""The beats: the best path through candidate times, by dynamic programming.

A state is a pair of neighbouring beats and its place in a bar. A step from pair to pair pays for
the change of tempo, and for any break in the counting. A pair scores by how well the onsets between
its beats fit the phase, period and place in the bar that the network expects. docs/beats.md says
how the weights were chosen.
"""

from typing import NamedTuple

import numpy as np

from midiflow.analyse.beats.counting import step_costs
from midiflow.analyse.beats.hint import Hint, beats_a_bar
from midiflow.analyse.beats.network import PERIODS, PHASE_STEPS, PLACES, Evidence
from midiflow.music.arrays import Floats, Integers, Mask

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


LEEWAY = 0.1  # the usual change in length from one beat to the next
CHANGE_WEIGHT = 1.4
OPENING_BONUS = 1.5  # most pieces begin on a beat
COUNTING_WEIGHT = 0.5
KEPT = 7  # of the pairs that end at a candidate, so many may go on
BLOCK = 1024  # candidates scored at once


def find_beats(onsets: Floats, evidence: Evidence, hint: Hint) -> Floats:
    """The times of the beats, from the first onset or before it to the last or after it."""
    count = beats_a_bar(hint.meter) if hint.meter else 0
    places = [place for place in PLACES if count in (0, place[0])] or [(1, 0)]
    columns = [PLACES.index(place) if place in PLACES else -1 for place in places]
    scorer = PairScorer(onsets, evidence, hint.bpm, columns)
    search = _Search(scorer, COUNTING_WEIGHT * step_costs(places))
    path = search.best_path(onsets[0], onsets[-1])
    return _evened(scorer.times[path], scorer.onset[path] >= 0)


class _Search:
    """Tables are indexed by (candidate, kept pair, place)."""

    def __init__(self, scorer: PairScorer, moves: Floats) -> None:
        self._scorer, self._moves = scorer, moves
        self._width = min(KEPT, scorer.reach)
        shape = (len(scorer.times), self._width, len(moves))
        self._columns = np.zeros(shape[:2], np.int16)
        self._last_pair, self._own_place = np.zeros(shape, np.uint8), np.zeros(shape, np.uint8)
        # These two hold only the candidates within reach, the latest first.
        self._totals = np.zeros((scorer.reach, *shape[1:]))
        self._lengths = np.zeros((scorer.reach, self._width))

    def best_path(self, first: float, last: float) -> list[int]:
        """The candidates from one at or before `first` to one at or after `last`."""
        times = self._scorer.times
        start, finish = np.searchsorted(times, [first, last]).tolist()
        self._totals[0], endings = self._scorer.as_beat[start] + OPENING_BONUS, []
        for low in range(start + 1, len(times), BLOCK):
            rows = np.arange(low, min(low + BLOCK, len(times)))
            for row, scores, lengths in zip(rows.tolist(), *self._scorer.block(rows), strict=True):
                self._advance(row, scores, lengths, row - start - 1)
                if row >= finish:
                    endings.append(self._totals[0].copy())
        row, pair, place = map(int, np.unravel_index(np.argmax(endings), np.shape(endings)))
        path = [row := row + finish]
        while row > start:
            place = self._own_place[row, pair, place]
            row, pair = row - 1 - int(self._columns[row, pair]), self._last_pair[row, pair, place]
            path.append(row)
        return path[::-1]

    def _advance(self, row: int, scores: Floats, lengths: Floats, started: int) -> None:
        """Keep the best pairs that end at `row`. Columns from `started` on open the path."""
        change = (self._lengths - lengths[:, None]) / LEEWAY
        change[started:] = 0
        options = self._totals - (CHANGE_WEIGHT * np.log1p(change * change))[:, :, None]
        totals = options.max(axis=1) + scores
        kept = np.argsort(totals.max(axis=1))[-self._width :]
        onward = totals[kept, :, None] - self._moves
        self._columns[row], self._last_pair[row] = kept, options[kept].argmax(axis=1)
        self._own_place[row] = onward.argmax(axis=1)
        self._totals[1:], self._lengths[1:] = self._totals[:-1], self._lengths[:-1]
        self._totals[0], self._lengths[0] = onward.max(axis=1), lengths[kept]


def _evened(beats: Floats, is_struck: Mask) -> Floats:
    """Space evenly the beats on which nothing is struck, unless the onsets near them say more."""
    struck = np.flatnonzero(is_struck)
    if len(struck) < 2:
        return beats
    even = np.interp(np.arange(len(beats)), struck, beats[struck])
    return np.where(np.abs(even - beats) < 1.5 * SILENT_STEP, even, beats)
