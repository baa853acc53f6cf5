"""The plainest division of each beat that explains when its chords were struck.

Costs are in nats: a cost of 1 makes a reading e times less likely.
"""

from typing import NamedTuple

import numpy as np

from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Floats, Indices, Integers, Mask, Ticks

# Parts of a beat, and how seldom music uses them: in a simple beat, and in a dotted one.
_NEVER = np.inf
_RARITY = {
    1: (0, 0), 2: (0.4, 3.5), 3: (2.8, 0.4), 4: (1.5, 6), 5: (8, 10), 6: (4.5, 1.5), 7: (9, 11),
    8: (4.5, 10), 9: (12, 6), 10: (12, 13), 12: (9, 4.5), 16: (9, _NEVER), 18: (_NEVER, 9),
    24: (14, 9), 32: (14, _NEVER), 48: (_NEVER, 14),
}  # fmt: skip
PARTS = np.array(list(_RARITY))
_COSTS = np.array(list(_RARITY.values()))
# A fine division fits any chord by chance, so each chord pays for the choice that it had.
COST_OF_CHOICE = 0.45 * np.log(PARTS)
# Two chords on one step become one chord, or the first becomes a grace note.
_COST_OF_MERGING, _COST_OF_A_GRACE = 2.5, 6.0
_NEIGHBOURS = 8  # beats on each side, whose divisions a beat is likely to share
_WEIGHT_OF_CONTEXT = 2.5
# A chord with no other within so many quarter notes is late or early, sooner than on a tiny step.
_ALONE, _COST_OF_A_STRAY = 0.45, 5.0
_MOST_SAY_OF_LIKES = 4.0  # the same notes may come in another rhythm
_COST_OF_A_SPARSE_TUPLET = 1.0  # most tuplets have a note on nearly every step


class Attacks(NamedTuple):
    """Chords in order. A rolled or ornamented one may be meant at any time in a range."""

    earliest: Floats
    latest: Floats
    gives_way: Mask  # it is over when the next begins, so that the two cannot be one chord
    contents: Integers  # equal for chords of the same notes

    @property
    def middles(self) -> Floats:
        return (self.earliest + self.latest) / 2


class BeatReading(NamedTuple):
    times: Ticks  # of each chord, as written
    priors: Floats  # what each of `PARTS` costs around each chord, whatever its own timing


def divide_beats(attacks: Attacks, spread: float, timeline: Timeline) -> BeatReading:
    """Read each beat by itself. `spread` is how far the player usually misses a step."""
    times = attacks.middles
    lead = min(3 * spread, timeline.units / 9)  # so early a note belongs to the coming beat
    starts, lengths = timeline.beats_of((times + lead).clip(0))
    _, firsts, beats = np.unique(starts, return_index=True, return_inverse=True)
    steps = lengths / PARTS[:, None]
    written = starts + np.rint((times - starts) / steps) * steps
    written = written.clip(0, timeline.starts[timeline.bars_of(starts) + 1])
    costs = miss_costs(written - written.clip(attacks.earliest, attacks.latest), spread)
    costs += COST_OF_CHOICE[:, None]
    costs[:, :-1] += (np.diff(written) == 0) * crowding_costs(attacks)[:-1]
    gaps = np.diff(times, prepend=-np.inf, append=np.inf)
    is_alone = np.minimum(gaps[:-1], gaps[1:]) > _ALONE * timeline.units
    is_fine = ((written - starts) % (lengths / 4) > 0) & ((written - starts) % (lengths / 3) > 0)
    costs += _COST_OF_A_STRAY * (is_alone & is_fine & (steps < timeline.units / 4))
    costs = np.add.reduceat(costs, firsts, axis=1)
    phases = starts[firsts] - timeline.starts[timeline.bars_of(starts[firsts])]
    costs += _costs_of_likes(costs, phases + np.add.reduceat(attacks.contents, firsts))
    rarities = _COSTS[:, timeline.is_compound(starts[firsts]).astype(int)]
    is_sparse = np.diff(firsts, append=len(times)) < 0.75 * PARTS[:, None]
    is_tuplet = (lengths[firsts] // PARTS[:, None]) % timeline.plain_step > 0
    habits = rarities + _COST_OF_A_SPARSE_TUPLET * (is_sparse & is_tuplet)
    costs += habits
    choices = costs.argmin(axis=0)
    for _ in range(2):
        choices = (costs - _WEIGHT_OF_CONTEXT * _support(choices)).argmin(axis=0)
    best = np.rint(written[choices[beats], np.arange(len(times))]).astype(np.int64)
    return BeatReading(best, (habits - _WEIGHT_OF_CONTEXT * _support(choices))[:, beats])


def miss_costs(misses: Floats, spread: float | Floats) -> Floats:
    """Student's t with three degrees of freedom: most misses are small, and a few are not."""
    return np.asarray(2 * np.log1p((misses / spread) ** 2 / 3))


def crowding_costs(attacks: Attacks) -> Floats:
    """What it costs to write each chord on the same step as the next."""
    return np.where(attacks.gives_way, _COST_OF_A_GRACE, _COST_OF_MERGING)


def _costs_of_likes(costs: Floats, contents: Integers) -> Floats:
    """What other beats with the same notes, at the same place in a bar, say of each division."""
    _, groups = np.unique(contents, return_inverse=True)
    others = np.array([np.bincount(groups, row) for row in costs])[:, groups] - costs
    # Finer divisions fit at least as well, so only the plainest that fits is favoured.
    others += _COSTS.min(axis=1)[:, None] * (np.bincount(groups)[groups] > 1)
    return np.asarray(np.minimum(others - others.min(axis=0), _MOST_SAY_OF_LIKES))


def _support(choices: Indices) -> Floats:
    """From 0 to 1, how usual each division is around each beat, and in the whole part."""
    chosen = (choices == np.arange(len(PARTS))[:, None]).astype(float)
    totals = np.pad(chosen, ((0, 0), (_NEIGHBOURS + 1, _NEIGHBOURS))).cumsum(axis=1)
    nearby = totals[:, 2 * _NEIGHBOURS + 1 :] - totals[:, : len(choices)] - chosen
    overall = (chosen.sum(axis=1, keepdims=True) - chosen) / len(choices)
    return np.asarray(np.sqrt((nearby / (2 * _NEIGHBOURS) + overall) / 2))
