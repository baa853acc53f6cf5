"""Aligning two sequences, such as the bars of two versions of a piece, by their content.

Equal ends are paired first. The middle gets Gotoh's alignment within a band; if it is too large for
that, items that occur once on each side divide it, as in patience diff.
"""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Hashable, Sequence

Pairs = list[tuple[int, int]]
Likeness = Callable[[int, int], float]

# A pair costs 1 less its likeness. Two lone gaps cost more than one unrelated pair, so an item
# that was replaced stays in its place; and less than two, so one equal item is worth a shift.
_GAP_START, _GAP = 0.3, 0.6
# The search looks this far to either side of the diagonal, and farther while cells are left.
_LEAST_MARGIN, _MOST_CELLS = 16, 250_000
_PAIR, _DELETE, _INSERT = range(3)
_UNREACHED = (math.inf, math.inf, math.inf)


def align(
    old: Sequence[Hashable], new: Sequence[Hashable], likeness: Likeness = lambda i, j: 0.0
) -> Pairs:
    """The indices of the items that stand for each other, rising on both sides.

    A pair is equal, or else changed; an item in no pair was deleted or inserted. `likeness` says,
    from 0 to 1, how alike two unequal items are. Of equal neighbours, the first ones are paired.

    >>> align("abcd", "axbce")
    [(0, 0), (1, 2), (2, 3), (3, 4)]
    """
    return _Aligner(old, new, likeness).pairs(range(len(old)), range(len(new)))


class _Aligner:
    def __init__(self, old: Sequence[Hashable], new: Sequence[Hashable], likeness: Likeness):
        self._old, self._new, self._likeness = old, new, likeness

    def pairs(self, old: range, new: range, may_split: bool = True) -> Pairs:
        opening = self._equal_run(old, new)
        old, new = old[len(opening) :], new[len(opening) :]
        closing = self._equal_run(old[::-1], new[::-1])[::-1]
        old, new = old[: len(old) - len(closing)], new[: len(new) - len(closing)]
        return opening + self._middle(old, new, may_split) + closing

    def _equal_run(self, old: range, new: range) -> Pairs:
        run = []
        for i, j in zip(old, new, strict=False):
            if self._old[i] != self._new[j]:
                break
            run.append((i, j))
        return run

    def _middle(self, old: range, new: range, may_split: bool) -> Pairs:
        if not old or not new:
            return []
        surplus = abs(len(old) - len(new))
        margin = (_MOST_CELLS // min(len(old), len(new)) - surplus) // 2
        if margin >= _LEAST_MARGIN or len(old) * len(new) <= _MOST_CELLS:
            return self._cheapest(old, new, max(margin, _LEAST_MARGIN))
        if may_split and (anchors := self._anchors(old, new)):
            pairs, i, j = [], old.start, new.start
            for stop_i, stop_j in [*anchors, (old.stop, new.stop)]:
                pairs += self.pairs(range(i, stop_i), range(j, stop_j), may_split=False)
                pairs.append((stop_i, stop_j))
                i, j = stop_i + 1, stop_j + 1
            return pairs[:-1]
        if surplus <= 4 * _LEAST_MARGIN:
            return self._cheapest(old, new, _LEAST_MARGIN)
        return list(zip(old, new, strict=False))

    def _anchors(self, old: range, new: range) -> Pairs:
        """The longest rising chain of the items that occur once on each side."""
        in_old, in_new = Counter(self._old[i] for i in old), Counter(self._new[j] for j in new)
        places = {self._new[j]: j for j in new if in_new[self._new[j]] == in_old[self._new[j]] == 1}
        candidates = [(i, places[self._old[i]]) for i in old if self._old[i] in places]
        lowest_ends: list[int] = []  # of the chains of each length
        lengths = []
        for _, j in candidates:
            length = bisect_left(lowest_ends, j)
            lowest_ends[length : length + 1] = [j]
            lengths.append(length)
        chain: Pairs = []
        for pair, length in zip(candidates[::-1], lengths[::-1], strict=True):
            if length == len(lowest_ends) - 1 - len(chain):
                chain.append(pair)
        return chain[::-1]

    def _cheapest(self, old: range, new: range, margin: int) -> Pairs:
        """Gotoh's alignment within a band. It is filled from the end, so that ties pair early."""
        steps = self._best_steps(old, new, margin)
        pairs, i, j, step = [], 0, 0, _PAIR
        while i < len(old) and j < len(new):
            first, row = steps[i]
            step = row[j - first][step]
            if step == _PAIR:
                pairs.append((old[i], new[j]))
            i, j = i + (step != _INSERT), j + (step != _DELETE)
        return pairs

    def _best_steps(
        self, old: range, new: range, margin: int
    ) -> list[tuple[int, list[tuple[int, int, int]]]]:
        """For each row, its first column and each cell's best step after each kind of step."""
        rows, columns = len(old), len(new)
        below = {j: _closing_gap(columns - j, _INSERT) for j in range(columns + 1)}
        steps = []
        for i in reversed(range(rows)):
            first = max(0, i - margin - max(0, rows - columns))
            stop = min(columns, i + margin + max(0, columns - rows) + 1)
            costs, row = {columns: _closing_gap(rows - i, _DELETE)}, []
            for j in reversed(range(first, stop)):
                is_equal = self._old[old[i]] == self._new[new[j]]
                pair = 0.0 if is_equal else 1 - self._likeness(old[i], new[j])
                costs[j], best = _choices(
                    pair + below.get(j + 1, _UNREACHED)[_PAIR],
                    _GAP + below.get(j, _UNREACHED)[_DELETE],
                    _GAP + costs.get(j + 1, _UNREACHED)[_INSERT],
                )
                row.append(best)
            below = costs
            steps.append((first, row[::-1]))
        return steps[::-1]


def _closing_gap(length: int, kind: int) -> tuple[float, float, float]:
    going_on = _GAP * length
    starting = going_on + _GAP_START if length else 0.0
    return (starting, going_on, starting) if kind == _DELETE else (starting, starting, going_on)


def _choices(
    pair: float, delete: float, insert: float
) -> tuple[tuple[float, float, float], tuple[int, int, int]]:
    """The least cost and its step, after a pair, a deletion and an insertion."""
    tie = 1e-9  # sums of floats differ in their last bits
    cost, step = pair, _PAIR
    if delete + _GAP_START < cost - tie:
        cost, step = delete + _GAP_START, _DELETE
    if insert + _GAP_START < cost - tie:
        cost, step = insert + _GAP_START, _INSERT
    deleting, inserting = delete < cost - tie, insert < cost - tie
    return (
        (cost, delete if deleting else cost, insert if inserting else cost),
        (step, _DELETE if deleting else step, _INSERT if inserting else step),
    )
