"""How long each note is written, given how long it sounded. Costs are in nats."""

from typing import NamedTuple

import numpy as np

from midiflow.analyse.played import Played
from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Floats, Mask, Ticks

# With this share of its notes ending on the grid, a part's lengths are meant as they are.
_LITERAL_SHARE = 0.7
_FULL_GATE = 0.9  # a note that sounds for this share of its length is as full as any
# What it costs to fall short of a length by all of it, to pass it by as much, and to miss its end
# by a quarter note.
_COST_OF_FALLING_SHORT, _COST_OF_PASSING, _COST_OF_MISSING = 4.0, 4.0, 1.0
# An end on the beat, on its first division, and on a finer one; and the share of that cost which
# is left where another note starts.
_COST_OF_LEVELS, _SHARE_AT_AN_ONSET = (0.3, 0.7, 1.5), 0.3
_COST_OF_ANOTHER_RHYTHM = 1.0  # a held note that ends within the tuplet or the run of other notes
_SHORTEST_ALONE = 0.4  # quarter notes: a short note with room after it is written as an eighth


class Ends(NamedTuple):
    times: Ticks
    is_literal: Mask  # it ends just where it is written to


def written_ends(played: Played, onsets: Ticks, timeline: Timeline) -> Ends:
    """The plainest end near each note's own: where another note starts, or on a plain step."""
    units, moments = timeline.units, np.unique(onsets)
    following = np.append(moments, np.inf)[np.searchsorted(moments, onsets, "right")]
    candidates, costs = _candidates(played.ends, moments, timeline)
    is_met = (np.abs(candidates - played.ends) <= 2 * played.slack) & (candidates > onsets)
    is_met[:-2] &= timeline.is_plain(candidates[:-2] - onsets)  # unless another note starts there
    is_literal = np.asarray(is_met.any(axis=0))
    if not played.is_entered or is_literal.mean() < _LITERAL_SHARE:
        is_literal[:] = False
    literal = _chosen(candidates, np.where(is_met, costs, np.inf))
    if is_literal.all():
        return Ends(literal, is_literal)

    sounding = np.maximum(
        played.ends - onsets, np.minimum(following - onsets, _SHORTEST_ALONE * units)
    )
    candidates, costs = _candidates(onsets + sounding, moments, timeline)
    lengths = candidates - onsets
    gates = sounding / np.maximum(lengths, 1)
    costs += _COST_OF_FALLING_SHORT * (_FULL_GATE - gates).clip(0)
    costs += _COST_OF_PASSING * (gates - 1).clip(0)
    costs += _COST_OF_MISSING * np.abs(lengths - sounding) / units
    is_odd = (
        (lengths % (units // 4) > 0) & (candidates % (units // 4) > 0) & (candidates > following)
    )
    costs += _COST_OF_ANOTHER_RHYTHM * (is_odd | ~timeline.is_plain(lengths))
    likely = _chosen(candidates, np.where(lengths > 0, costs, np.inf))
    return Ends(np.where(is_literal, literal, likely), is_literal)


def _chosen(candidates: Ticks, costs: Floats) -> Ticks:
    return np.asarray(candidates[costs.argmin(axis=0), np.arange(costs.shape[1])])


def _candidates(ends: Floats, moments: Ticks, timeline: Timeline) -> tuple[Ticks, Floats]:
    """Rows of the plain times on either side of each end, and what each costs as an end."""
    starts, lengths = timeline.beats_of(ends)
    coarse, fine = _steps(starts, lengths, moments, timeline)
    rows = []
    for step in (lengths, coarse, fine):
        before = starts + ((ends - starts) // step).astype(np.int64) * step
        rows += [before, before + step]
    later = np.searchsorted(moments, ends)
    rows += [moments[(later - 1).clip(0)], moments[later.clip(0, len(moments) - 1)]]
    times = np.array(rows)
    # A short bar's last beat stops at its line.
    times[:-2] = np.minimum(times[:-2], timeline.starts[timeline.bars_of(ends) + 1])
    offsets = times - timeline.beats_of(times)[0]
    on_beat, on_division, on_finer = _COST_OF_LEVELS
    costs = np.select([offsets == 0, offsets % coarse == 0], [on_beat, on_division], on_finer)
    costs[-2:] *= _SHARE_AT_AN_ONSET
    return times, costs


def _steps(
    starts: Ticks, lengths: Ticks, moments: Ticks, timeline: Timeline
) -> tuple[Ticks, Ticks]:
    """The first and second division of some beats, which follow the onsets that they hold."""
    beats, _ = timeline.beats_of(moments)
    offsets = moments - beats
    units = timeline.units
    is_third = (offsets % (units // 3) == 0) & (offsets > 0)
    is_sixth = (offsets % (units // 6) == 0) & (offsets % (units // 2) > 0)
    in_three = (lengths != units) | (
        np.isin(starts, beats[is_third]) & ~np.isin(starts, beats[offsets == units // 2])
    )
    coarse = np.where(in_three, lengths // 3, lengths // 2)
    in_six = (lengths == units) & np.isin(starts, beats[is_sixth])
    return coarse, np.where(in_six, lengths // 6, coarse // 2)
