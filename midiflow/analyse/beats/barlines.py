"""Choose the bar lines among the beats: Viterbi's search over (beats a bar, beat of the bar).

The weights were chosen on the held-out pieces.
"""

import numpy as np

from midiflow.analyse.beats.evidence import Evidence
from midiflow.analyse.beats.onsets import nearest
from midiflow.analyse.beats.outputs import PLACES
from midiflow.analyse.paths import cheapest_path
from midiflow.music.arrays import Floats, Integers

USUAL_COUNTS = (2, 3, 4, 5, 7)
ON_THE_BEAT = 0.05  # seconds
DOWNBEAT_WEIGHT = 0.5
PLACE_FLOOR = 0.01
METER_CHANGE_COST = 14.0
ODD_BAR_COST = 9.0  # a bar with a beat too many or too few, as after a pause


def find_places(
    beats: Floats,
    times: Floats,
    evidence: Evidence,
    counts: tuple[int, ...],
    first: int | None = None,
) -> tuple[Integers, Integers]:
    """For each beat, the beats of its meter and its place in its bar from 0.

    `first` is the place of the first beat, if that is known.
    """
    states = [(count, place) for count in counts for place in range(count)]
    scores = _beat_scores(beats, times, evidence, states)
    moves = np.array([[_step_cost(old, new) for new in states] for old in states])
    if first is not None:
        scores[0, [place != first % count for count, place in states]] = -np.inf
    chosen = np.array(states)[cheapest_path(-scores, moves)]
    return chosen[:, 0], chosen[:, 1]


def _step_cost(old: tuple[int, int], new: tuple[int, int]) -> float:
    (count, place), (new_count, new_place) = old, new
    if new_count != count:
        return METER_CHANGE_COST if (place, new_place) == (count - 1, 0) else np.inf
    if new_place == (place + 1) % count:
        return 0.0
    return ODD_BAR_COST if new_place == 0 or new_place == place == count - 1 else np.inf


def _beat_scores(
    beats: Floats, times: Floats, evidence: Evidence, states: list[tuple[int, int]]
) -> Floats:
    beat_of = np.maximum(np.searchsorted(beats, times + ON_THE_BEAT) - 1, 0)
    shares = np.zeros((len(beats), len(PLACES) + 1))
    np.add.at(shares, beat_of, np.exp(evidence.place))
    shares = shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-9)
    columns = [
        shares[:, PLACES.index(state)] if state in PLACES else shares[:, -1] / state[0]
        for state in states
    ]
    onset = nearest(times, beats)
    is_struck = np.abs(times[onset] - beats) < ON_THE_BEAT
    # The chance of a downbeat, given that this is a beat.
    chance = np.exp(
        np.logaddexp(0, -evidence.beat[onset]) - np.logaddexp(0, -evidence.downbeat[onset])
    )
    chance = np.where(is_struck, np.clip(chance, 0.02, 0.98), 0.2)[:, None]
    as_downbeat = np.where([place == 0 for _, place in states], chance, 1 - chance)
    return np.asarray(
        np.log(np.column_stack(columns) + PLACE_FLOOR) + DOWNBEAT_WEIGHT * np.log(as_downbeat)
    )
