"""Finding the fraction of a beat that an onset stands for."""

import numpy as np

from midiflow.music.arrays import Floats, Integers, Mask, Ticks

# Parts of a beat, plainest first.
_PLAIN_PARTS = (4, 3, 6, 8)
# The mean error, in beats, that a finer or odder division of a beat must save to be chosen.
_RELUCTANCE = {4: 0.0, 3: 0.02, 6: 0.03, 8: 0.035}
_ON_GRID_BEATS = 0.03
_FEWEST_ON_GRID = (
    0.55  # a smaller share of the onsets is free time, where a triplet would be chance
)


def _nearest_part(ticks: Ticks, division: int, parts: int) -> Ticks:
    """The index of the nearest of `parts` steps a beat."""
    return np.asarray((2 * ticks * parts + division) // (2 * division))


def _lands_on(ticks: Ticks, division: int, parts: int, down: bool) -> Mask:
    """Whether each tick is what a step of `parts` to the beat rounds to."""
    whole, rest = np.divmod(_nearest_part(ticks, division, parts) * division, parts)
    rounded = whole if down else whole + (2 * rest + (whole & 1) > parts)
    return np.asarray(rounded == ticks)


def on_plain_grid(ticks: Ticks, division: int, down: bool) -> Mask:
    return np.asarray(
        np.any([_lands_on(ticks, division, parts, down) for parts in _PLAIN_PARTS], axis=0)
    )


def _errors(ticks: Ticks, division: int, parts: int) -> Floats:
    return np.asarray(np.abs(_nearest_part(ticks, division, parts) / parts - ticks / division))


def likely_parts(ticks: Ticks, division: int) -> Integers:
    """For each onset of a played passage, into how many steps its beat divides."""
    near = np.minimum(_errors(ticks, division, 4), _errors(ticks, division, 3)) < _ON_GRID_BEATS
    if not len(ticks) or near.mean() < _FEWEST_ON_GRID:
        return np.full(len(ticks), 4)
    _, beats = np.unique((ticks + division // 16) // division, return_inverse=True)
    costs = [
        np.bincount(beats, _errors(ticks, division, parts) + reluctance)
        for parts, reluctance in _RELUCTANCE.items()
    ]
    return np.asarray(np.array(list(_RELUCTANCE))[np.argmin(costs, axis=0)[beats]])
