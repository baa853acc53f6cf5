"""Choose the beats: the best path through the candidate times, by dynamic programming.

A state is a pair of neighbouring beats and its place in a bar. A step from pair to pair pays for
the change of tempo, and for any break in the counting.
"""

import numpy as np

from midiflow.analyse.beats.barlines import step_costs
from midiflow.analyse.beats.evidence import Evidence
from midiflow.analyse.beats.hint import Hint, beats_a_bar
from midiflow.analyse.beats.outputs import PLACES
from midiflow.analyse.beats.pairs import SILENT_STEP, PairScorer
from midiflow.music.arrays import Floats, Mask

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
