"""The best sequence of choices over time: exactly where states are few, else by a beam search."""

from collections.abc import Callable, Hashable, Iterable
from math import inf
from operator import attrgetter
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from midiflow.music.arrays import Floats

StateT = TypeVar("StateT")
StepT = TypeVar("StepT")


def cheapest_path(costs: Floats, moves: Floats) -> list[int]:
    """A column for each row of `costs`. Going from column a to b costs `moves[a, b]` more.

    >>> cheapest_path(np.array([[0, 2], [1, 0], [0, 2]]), np.array([[0, 1], [1, 0]]))
    [0, 0, 0]
    """
    return viterbi(costs[0], ((moves, row) for row in costs[1:]))


def viterbi(opening: Floats, steps: Iterable[tuple[Floats, Floats | float]]) -> list[int]:
    """The states of the cheapest path, by Viterbi's algorithm. Of equals, the lowest is taken.

    Each step has what it costs to go from each state to each other, and to be in each.
    """
    totals, origins = opening, []
    rows = np.arange(len(totals)) * len(totals)
    for moves, costs in steps:
        options = np.add(moves.T, totals, order="C")  # a row for each state that is reached
        origins.append(best := options.argmin(1))
        totals = options.take(rows + best) + costs
    path = [int(totals.argmin())]
    for origin in reversed(origins):
        path.append(int(origin[path[-1]]))
    return path[::-1]


class Hypothesis(NamedTuple, Generic[StateT]):
    """A path of a beam search: its cost so far, where it has led, and by which last choice."""

    cost: float
    state: StateT
    choice: Any = None
    before: Any = None  # the hypothesis that it extends


def beam_search(
    start: StateT,
    steps: Iterable[StepT],
    extend: Callable[
        [list[Hypothesis[StateT]], StepT], Iterable[tuple[Hashable, Hypothesis[StateT]]]
    ],
    width: int,
    margin: float = inf,
) -> list[Any]:
    """The choice at each step of the cheapest path that stays in the beam.

    `extend` gives the ways on from the beam, each under a key; of those with one key, only the
    cheapest is kept. The beam holds the `width` cheapest that are within `margin` of the best.
    """
    beam = [Hypothesis(0.0, start)]
    for step in steps:
        best: dict[Hashable, Hypothesis[StateT]] = {}
        for key, path in extend(beam, step):
            if key not in best or path.cost < best[key].cost:
                best[key] = path
        beam = sorted(best.values(), key=attrgetter("cost"))[:width]
        beam = [path for path in beam if path.cost <= beam[0].cost + margin]
    choices, path = [], beam[0]
    while path.before:
        choices.append(path.choice)
        path = path.before
    return choices[::-1]
