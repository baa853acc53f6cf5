"""How long each note is written, given how long it sounded, and whether it is staccato or accented.

A note gets the plainest end near its own: where another starts, or on a plain step. Costs are in
nats. Overlaps that a musician would not write are then trimmed: legato, ragged chords, and strings
left to ring. Last, the short gaps of a voice are closed, as full notes or as staccatos.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from midiflow.analyse.timeline import Played, Timeline
from midiflow.music.arrays import Floats, Indices, Integers, Mask, Ticks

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
    has_third, has_half, has_sixth = (
        np.searchsorted(own, starts, "right") > np.searchsorted(own, starts)
        for own in (beats[is_third], beats[offsets == units // 2], beats[is_sixth])
    )
    in_three = (lengths != units) | (has_third & ~has_half)
    coarse = np.where(in_three, lengths // 3, lengths // 2)
    in_six = (lengths == units) & has_sixth
    return coarse, np.where(in_six, lengths // 6, coarse // 2)


# A note is held against the next only if it lasts for most of it, and for an eighth.
_LEAST_HELD_SHARE = 0.75
_MOST_TOGETHER_IN_A_LINE = 0.2
_MOST_BLOCK_CHORDS_A_BAR = 2.5
_FINGERS = 10
_RECENT = 200  # notes, among which a held one is sought, so that the search takes linear time


def _chords(onsets: Ticks) -> tuple[Ticks, Indices, Ticks]:
    """The distinct onsets, each note's among them, and the onset after each, or a far one."""
    moments, chords = np.unique(onsets, return_inverse=True)
    return moments, chords, np.append(moments[1:], np.iinfo(np.int64).max // 2)


def _longest(chords: Indices, ends: Ticks) -> Ticks:
    longest = np.zeros(chords.max() + 1, np.int64)
    np.maximum.at(longest, chords, ends)
    return longest


def without_ringing(onsets: Ticks, ends: Ticks) -> Ticks:
    """Where one note after another is left to sound, each is written up to the next."""
    _, chords, following = _chords(onsets)
    overlaps = _longest(chords, ends) > following
    piles_up = overlaps & np.append(overlaps[1:], False)
    rings = overlaps & (piles_up | np.append(False, piles_up[:-1]))
    return np.where(rings[chords], np.minimum(ends, following[chords]), ends)


def tidied(onsets: Ticks, ends: Ticks, is_literal: Mask, quarter: int) -> Ticks:
    """The ends of one hand's notes, with legato trimmed and each chord released as one."""
    _, chords, following = _chords(onsets)
    longest, after = _longest(chords, ends), following[chords]
    # How long the next chord lasts, at least until the one after it.
    next_end = np.append(np.minimum(longest, following)[1:], 0)[chords]
    # Where no note of a chord gives way to the next, an overlap is more likely to be legato.
    gives_way = np.bincount(chords, ends <= after)[chords] > 0
    least = np.where(gives_way, quarter // 2, _LEAST_HELD_SHARE * quarter)
    is_held = ends - after >= np.maximum(least, _LEAST_HELD_SHARE * (next_end - after))
    trimmed = np.where(is_held | is_literal, ends, np.minimum(ends, after))
    brief = _longest(chords, np.where(is_held, 0, trimmed))[chords]
    held = _longest(chords, trimmed)[chords]
    return np.where(is_literal, ends, np.where(is_held, held, brief))


def released_together(onsets: Ticks, ends: Ticks) -> Ticks:
    """Of a chord's notes, those that are over when the next begins end with the last of them."""
    _, chords, following = _chords(onsets)
    is_over = ends <= following[chords]
    return np.where(is_over, _longest(chords, ends * is_over)[chords], ends)


def until_struck_again(onsets: Ticks, ends: Ticks, keys: Integers) -> Ticks:
    """A key sounds once at a time, so its next note ends it."""
    _, chords = np.unique(onsets, return_inverse=True)
    places = keys * len(onsets) + chords
    order = np.argsort(places)
    later = order[np.searchsorted(places[order], places, "right").clip(0, len(order) - 1)]
    is_again = (keys[later] == keys) & (onsets[later] > onsets)
    return np.where(is_again, np.minimum(ends, onsets[later]), ends)


def without_nesting(onsets: Ticks, ends: Ticks, keys: Integers, is_short: Mask) -> Ticks:
    """MIDI cannot hold a note inside a longer one of its key, so the longer ends there."""
    while True:
        heard = np.where(is_short, (onsets + ends) // 2, ends)
        order = np.lexsort((heard, onsets, keys))
        holds = (np.diff(heard[order]) < 0) & (np.diff(keys[order]) == 0)
        if not holds.any():
            return ends
        ends = ends.copy()
        ends[order[:-1][holds]] = onsets[order[1:][holds]]


def make_way(onsets: Ticks, ends: Ticks, keys: Integers, time: int, key: int) -> None:
    """In place: a note that holds the key of a grace note at `time` ends before it, if it can."""
    stop = int(np.searchsorted(onsets, time))
    recent = slice(max(0, stop - _RECENT), stop)
    if stop:
        holds = (keys[recent] == key) & (ends[recent] >= time)
        before = onsets[stop - 1]
        ends[recent][holds] = np.where(onsets[recent][holds] < before, before, time)


def until_next(onsets: Ticks, ends: Ticks) -> Ticks:
    """Each note ended by the next, as on an instrument that plays one at a time."""
    _, chords, following = _chords(onsets)
    return np.minimum(ends, following[chords])


def is_one_line(onsets: Ticks, ends: Ticks) -> bool:
    """Whether notes sound together so seldom that a slight overlap is only legato."""
    moments, chords, following = _chords(onsets)
    together = len(onsets) - len(moments) + np.count_nonzero(ends > following[chords])
    return bool(together < _MOST_TOGETHER_IN_A_LINE * len(moments))


def _held(onsets: Ticks, ends: Ticks) -> tuple[Ticks, Indices]:
    """The distinct onsets, and how many earlier notes still sound at each."""
    moments = np.unique(onsets)
    begun = np.searchsorted(np.sort(onsets), moments)
    return moments, begun - np.searchsorted(np.sort(ends), moments, "right")


def are_never_damped(onsets: Ticks, ends: Ticks) -> bool:
    """Whether more notes are held than fingers could, as when a file lacks its note-offs."""
    return bool(_held(onsets, ends)[1].mean() > _FINGERS)


def are_block_chords(onsets: Ticks, ends: Ticks, bar_count: int) -> bool:
    """Whether one slow chord gives way to the next, so that the notes they share are best tied."""
    moments, held = _held(onsets, ends)
    changes = moments[held > 0]
    is_slow = len(changes) > 0 and len(moments) <= _MOST_BLOCK_CHORDS_A_BAR * bar_count
    is_thick = len(onsets) + held.sum() >= 2.5 * len(moments)  # mostly three notes or more
    return bool(is_slow and is_thick and np.isin(changes, ends).mean() >= _LEAST_HELD_SHARE)


_STACCATO_GATE = 0.55  # a note that sounds for no more of its length is staccato
_CLIPPED_GATE = 0.35  # with less, it is a shorter note and a rest
_DOUBT = 0.2  # how far from that a played gate may be by chance
_LONGEST_STACCATO_SECONDS = 0.3  # in slow music, half a note is still not short
_LEGATO_GATE = 0.75  # with this much sounding, a gap is a breath and not a rest
_FAR = 2**20  # quarter notes of room after the last chord
_NEIGHBOURS = 4  # chords on each side
# An accent is louder than all its neighbours by a step of dynamics, and most notes have none.
_ACCENT, _MOST_ACCENTS = 16, 0.08


class ChordTimes(NamedTuple):
    """One voice's chords in order. Times are in a timeline's units."""

    onsets: Ticks
    ends: Ticks
    sounding: Floats  # how long each sounds, with the pedal
    seconds: Floats  # how long its keys are down
    is_literal: Mask


def filled(chords: ChordTimes, timeline: Timeline) -> tuple[Ticks, Mask]:
    """Each chord's end once the gaps that are only articulation are closed; and the staccatos."""
    onsets, units = chords.onsets, timeline.units
    rooms = np.diff(onsets, append=onsets[-1] + _FAR * units)
    lengths = np.where(_fill_their_rooms(chords, rooms, timeline), rooms, chords.ends - onsets)
    is_lone_sixteenth = (lengths <= units // 4) & _could_be_eighths(onsets, rooms, timeline)
    lengths[is_lone_sixteenth] = units // 2
    is_staccato = _staccatos(chords, lengths, units)
    # A dot on a long or dotted value is a riddle: a chart shows an eighth, and a rest.
    is_clipped = (lengths < units) | (chords.sounding < _CLIPPED_GATE * lengths)
    is_cut = is_staccato & is_clipped & (lengths > units // 2) & (lengths % (units // 4) == 0)
    if is_cut.any():
        lengths[is_cut] = units // 2
        is_staccato &= ~is_cut | _staccatos(chords, lengths, units)
    return onsets + lengths, is_staccato


def _fill_their_rooms(chords: ChordTimes, rooms: Ticks, timeline: Timeline) -> Mask:
    """Which chords are written up to the next. `rooms` is how far that is."""
    units, lengths = timeline.units, chords.ends - chords.onsets
    beat_starts, beats = timeline.beats_of(chords.onsets)
    gaps = rooms - lengths
    is_brief = (rooms <= units) & (chords.onsets + rooms <= beat_starts + beats)
    is_breath = (gaps <= units // 4) & (lengths >= _LEGATO_GATE * rooms)
    # Entered lengths are kept, but for a row of short notes that would each need a tiny rest.
    is_clipped = is_brief & (lengths <= units // 4) & (gaps > 0)
    is_clipped &= _has_like_neighbour(np.where(is_clipped, rooms, 0))
    is_pedalled = (chords.sounding >= _LEGATO_GATE * rooms) & (gaps <= 2 * beats)
    is_loose = is_brief | is_pedalled | (gaps < units // 2)
    fills = is_breath | np.where(chords.is_literal, is_clipped, is_loose)
    return np.asarray(fills & (gaps > 0) & timeline.is_plain(rooms))


def _could_be_eighths(onsets: Ticks, rooms: Ticks, timeline: Timeline) -> Mask:
    eighth = timeline.units // 2
    is_on_an_eighth = (onsets - timeline.beats_of(onsets)[0]) % eighth == 0
    fits_the_bar = onsets + eighth <= timeline.starts[timeline.bars_of(onsets) + 1]
    has_room = (rooms >= eighth) & (rooms % (eighth // 2) == 0)
    return np.asarray(is_on_an_eighth & fits_the_bar & has_room)


def _staccatos(chords: ChordTimes, lengths: Ticks, units: int) -> Mask:
    gates = chords.sounding / lengths
    takes_a_dot = (lengths > units // 4) & (lengths <= units) & (lengths % (units // 12) == 0)
    is_played = takes_a_dot & ~chords.is_literal
    gates[is_played] = _steadied(gates[is_played])
    is_brisk = chords.is_literal | (chords.seconds <= _LONGEST_STACCATO_SECONDS)
    return np.asarray(takes_a_dot & (gates <= _STACCATO_GATE) & is_brisk)


def _has_like_neighbour(values: Ticks) -> Mask:
    is_same = np.diff(values) == 0
    return np.asarray(np.append(is_same, False) | np.append(False, is_same))


def _steadied(gates: Floats) -> Floats:
    """A doubtful gate gives way to those around it: touch varies, and marks should not."""
    if not len(gates):
        return gates
    around = sliding_window_view(np.pad(gates, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    return np.where(np.abs(gates - _STACCATO_GATE) < _DOUBT, np.median(around, axis=1), gates)


def accents(velocities: Integers) -> Mask:
    """The chords of one voice that stand out, if they are few.

    >>> np.flatnonzero(accents(np.array([60] * 10 + [90] + [60] * 10)))
    array([10])
    """
    around = sliding_window_view(np.pad(velocities, _NEIGHBOURS), 2 * _NEIGHBOURS + 1)
    others = np.delete(around, _NEIGHBOURS, axis=1).max(axis=1)
    stands_out = velocities >= others + _ACCENT
    return np.asarray(stands_out & (stands_out.mean() <= _MOST_ACCENTS))
