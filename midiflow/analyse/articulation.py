"""Short gaps in a voice, as full notes, staccato or not; and the notes that are accented."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Floats, Mask, Ticks

_STACCATO_GATE = 0.55  # a note that sounds for no more of its length is staccato
_FULL_GATE = 0.75  # with this much sounding, a gap is a breath and not a rest
_NEIGHBOURS = 4  # chords on each side
# An accent is louder than all its neighbours by a step of dynamics, and most notes have none.
_ACCENT, _MOST_ACCENTS = 16, 0.08


class Chords(NamedTuple):
    """One voice's chords in order. Times are in a timeline's units."""

    onsets: Ticks
    ends: Ticks
    sounding: Floats  # how long the keys are down
    sustained: Floats  # how long they sound, with the pedal
    is_literal: Mask


def filled(chords: Chords, timeline: Timeline) -> tuple[Ticks, Mask]:
    """Each chord's end once the gaps that are only articulation are closed; and the staccatos."""
    onsets, ends, sounding, sustained, is_literal = chords
    units, lengths = timeline.units, ends - onsets
    rooms = np.diff(onsets, append=np.iinfo(np.int64).max // 2)
    beat_starts, beats = timeline.beats_of(onsets)
    gaps = rooms - lengths
    stays_in_beat = onsets + rooms <= beat_starts + beats

    is_breath = (gaps <= units // 4) & (lengths >= _FULL_GATE * rooms)
    # Entered lengths are kept, but for a row of even notes that would each need a tiny rest.
    is_clipped = (lengths <= units // 4) & (gaps > 0) & (rooms <= units) & stays_in_beat
    is_clipped &= _has_like_neighbour(np.where(is_clipped, rooms, 0))
    is_brief = (rooms <= units) & (stays_in_beat | (gaps < units // 2))
    is_pedalled = (sustained >= _FULL_GATE * rooms) & (gaps <= 2 * beats)
    is_loose = is_brief | is_pedalled | (gaps < units // 2)
    fills = (gaps > 0) & (is_breath | np.where(is_literal, is_clipped, is_loose))
    lengths = np.where(fills, rooms, lengths)

    gates = np.maximum(sounding, sustained) / lengths
    if not is_literal.all():
        gates = np.where(is_literal, gates, _steadied(gates, lengths))
    is_staccato = (gates <= _STACCATO_GATE) & (lengths > units // 4) & (lengths <= units)
    return onsets + lengths, is_staccato


def _has_like_neighbour(values: Ticks) -> Mask:
    is_same = np.diff(values) == 0
    return np.asarray(np.append(is_same, False) | np.append(False, is_same))


def _steadied(gates: Floats, lengths: Ticks) -> Floats:
    """Each gate, moved halfway to that of a neighbour of its length: touch varies, marks do not."""
    is_same = np.diff(lengths) == 0
    before = np.append(gates[0], np.where(is_same, gates[:-1], gates[1:]))
    after = np.append(np.where(is_same, gates[1:], gates[:-1]), gates[-1])
    return np.asarray((gates + np.minimum(before, after)) / 2)


def accents(velocities: Floats) -> Mask:
    """The chords of one voice that stand out, if they are few.

    >>> np.flatnonzero(accents(np.array([60.0] * 10 + [90] + [60] * 10)))
    array([10])
    """
    around = sliding_window_view(np.pad(velocities, _NEIGHBOURS), 2 * _NEIGHBOURS + 1)
    others = np.delete(around, _NEIGHBOURS, axis=1).max(axis=1)
    stands_out = velocities >= others + _ACCENT
    return np.asarray(stands_out & (stands_out.mean() <= _MOST_ACCENTS))
