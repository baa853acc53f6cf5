"""Finding the fraction of a beat that an onset stands for."""

import numpy as np

from midiflow.music.arrays import Table

# Parts of a beat, plainest first.
PLAIN_PARTS = (4, 3, 6, 8)
# The mean error, in beats, that a finer or odder division of a beat must save to be chosen.
_RELUCTANCE = {4: 0.0, 3: 0.02, 6: 0.03, 8: 0.035}
_ON_GRID_BEATS = 0.03


def nearest_part(ticks: Table, division: int, parts: int | Table) -> Table:
    """The index of the nearest of `parts` steps a beat."""
    return np.asarray((2 * ticks * parts + division) // (2 * division))


def lands_on(ticks: Table, division: int, parts: int, down: bool) -> Table:
    """Whether each tick is what a step of `parts` to the beat rounds to."""
    whole, rest = np.divmod(nearest_part(ticks, division, parts) * division, parts)
    rounded = whole if down else whole + (2 * rest + (whole & 1) > parts)
    return np.asarray(rounded == ticks)


def on_plain_grid(ticks: Table, division: int, down: bool) -> Table:
    return np.asarray(
        np.any([lands_on(ticks, division, parts, down) for parts in PLAIN_PARTS], axis=0)
    )


def _errors(ticks: Table, division: int, parts: int) -> Table:
    return np.asarray(np.abs(nearest_part(ticks, division, parts) / parts - ticks / division))


def likely_parts(ticks: Table, division: int) -> Table:
    """For each onset of a played passage, into how many steps its beat divides."""
    near = np.minimum(_errors(ticks, division, 4), _errors(ticks, division, 3)) < _ON_GRID_BEATS
    if not len(ticks) or near.mean() < 0.55:  # free time, where a triplet would be chance
        return np.full(len(ticks), 4)
    _, beats = np.unique((ticks + division // 16) // division, return_inverse=True)
    costs = [
        np.bincount(beats, _errors(ticks, division, parts) + reluctance)
        for parts, reluctance in _RELUCTANCE.items()
    ]
    return np.asarray(np.array(list(_RELUCTANCE))[np.argmin(costs, axis=0)[beats]])
