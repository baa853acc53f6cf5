"""Short gaps in a voice, as full notes, staccato or not; and the notes that are accented."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Floats, Integers, Mask, Ticks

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
