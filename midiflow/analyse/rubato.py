"""Rhythm in free time: a search over the whole line of chords. Costs are in nats.

Found beats are only roughly right, and a player who is late for one chord is late for the next.
So the steps between chords count for more than where each falls in its beat.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from midiflow.analyse.divisions import COST_OF_CHOICE, PARTS, Attacks, crowding_costs, miss_costs
from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Floats, Integers, Ticks
from midiflow.music.search import viterbi

# In quarter notes: how far a chord strays from its place, and the least that a step varies.
_DRIFT, _JITTER = 0.2, 0.04
_STRETCH = 0.15  # the share by which a long step varies
_COST_OF_A_NEW_DIVISION, _COST_OF_HALVING = 1.5, 0.6  # halving a step keeps the feel
_COST_OF_SYNCOPATION = 1.5  # a chord on a short, weak step with none on the step after it
_WEIGHT_OF_LIKES = 3.0
_IMPOSSIBLE = 1e3  # finite, so that some path always remains
_CHUNK = 500  # chords whose moves are in memory together


class _Options(NamedTuple):
    """For each chord, a row of the steps on either side of it in each division of its beat."""

    times: Ticks
    steps: Ticks  # their lengths
    beats: Ticks  # where each one's beat starts
    costs: Floats
    priors: Floats  # paid once a beat


def follow_rubato(attacks: Attacks, priors: Floats, timeline: Timeline) -> Ticks:
    """The written time of each chord. `priors` has what each division costs around each."""
    options = _options(attacks, priors, timeline)
    first_reading = _cheapest(options, attacks, timeline)
    pairs = sliding_window_view(np.pad(attacks.contents, 1), 2)
    agreement = sum(
        _agreement(options, first_reading, contexts, timeline)
        for contexts in (pairs[:-1], pairs[1:])
    )
    costs = options.costs - _WEIGHT_OF_LIKES * agreement
    return _cheapest(options._replace(costs=costs), attacks, timeline)


def _agreement(options: _Options, times: Ticks, contexts: Integers, timeline: Timeline) -> Floats:
    """For each option, the share of the chord's likes that were read at that place in a beat.

    Likes have its notes and those of a neighbour: mostly, the tune has come again.
    """
    _, likes, counts = np.unique(contexts, return_inverse=True, return_counts=True, axis=0)
    room = 4 * timeline.units  # more than any beat
    votes = np.sort(likes * room + times - timeline.beats_of(times)[0])
    asked = likes[:, None] * room + options.times - options.beats
    shares = (votes.searchsorted(asked, "right") - votes.searchsorted(asked)) / counts[likes, None]
    return np.asarray(shares)


def _cheapest(options: _Options, attacks: Attacks, timeline: Timeline) -> Ticks:
    def steps() -> Iterator[tuple[Floats, float]]:
        for first in range(0, len(options.times) - 1, _CHUNK):
            chords = slice(first, first + _CHUNK + 1)
            some = _Options._make(column[chords] for column in options)
            played = Attacks._make(column[chords] for column in attacks)
            yield from ((moves, 0) for moves in _moves(some, played, timeline.units))

    path = viterbi(options.costs[0] + options.priors[0], steps())
    return np.asarray(options.times[np.arange(len(path)), path])


def _options(attacks: Attacks, priors: Floats, timeline: Timeline) -> _Options:
    played = attacks.middles.clip(0)[:, None]
    starts, lengths = timeline.beats_of(played)
    steps, sides = lengths // PARTS.repeat(2), np.tile([0, 1], len(PARTS))
    times = starts + ((played - starts) // steps + sides).astype(np.int64) * steps
    times = np.minimum(times, timeline.starts[timeline.bars_of(played) + 1])
    costs = miss_costs(times - played, _DRIFT * timeline.units) + COST_OF_CHOICE.repeat(2)
    return _Options(times, steps, timeline.beats_of(times)[0], costs, priors.T.repeat(2, axis=1))


def _moves(options: _Options, attacks: Attacks, units: int) -> Floats:
    """What it costs to go from each option of each chord to each option of the next."""
    old = _Options._make(column[:-1, :, None] for column in options)
    new = _Options._make(column[1:, None, :] for column in options)
    written, played = new.times - old.times, np.diff(attacks.middles)[:, None, None]
    widths = (attacks.latest - attacks.earliest)[:, None, None]
    misses = (np.abs(written - played) - (widths[:-1] + widths[1:]) / 2).clip(0)
    costs = new.costs + miss_costs(misses, np.hypot(_JITTER * units, _STRETCH * played))
    costs += (written == 0) * crowding_costs(attacks)[:-1, None, None]
    is_weak = ((old.times - old.beats) // old.steps % 2 == 1) & (old.steps < units / 2)
    costs += _COST_OF_SYNCOPATION * (is_weak & (written > old.steps))
    changes, shares_a_beat = old.steps != new.steps, old.beats == new.beats
    is_nested = (old.steps == 2 * new.steps) | (new.steps == 2 * old.steps)
    changing = changes * np.where(is_nested, _COST_OF_HALVING, _COST_OF_A_NEW_DIVISION)
    costs += np.where(shares_a_beat, 0, new.priors + changing)
    return np.asarray(costs + _IMPOSSIBLE * ((written < 0) | (shares_a_beat & changes)))
