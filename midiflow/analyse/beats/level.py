"""Which of the music's pulses is the beat, where the network's choice needs overruling."""

import numpy as np

from midiflow.analyse.beats.evidence import Evidence
from midiflow.analyse.beats.onsets import ON_THE_BEAT, nearest
from midiflow.analyse.beats.outputs import PERIODS
from midiflow.music.arrays import Floats

STRICT = 0.015  # the median change in length from beat to beat, in music that is in strict time
SLOWEST_STRICT, FASTEST_DRUMMED = 64, 176  # bpm; such music is nearly always counted within these
NEAR_PHASE = 0.06  # of a beat
SAME_PULSE = 0.18  # as the logarithm of a ratio


def usual_tempo(beats: Floats, evidence: Evidence, has_drums: bool) -> float | None:
    """Double or half the tempo of the beats, if theirs is unusual for such music."""
    lengths = np.diff(beats)
    bpm = 60 / float(np.median(lengths))
    if has_drums and bpm > FASTEST_DRUMMED:
        return bpm / 2
    is_strict = len(lengths) > 1 and np.median(np.abs(np.diff(np.log(lengths)))) < STRICT
    is_simple = np.median(evidence.compound) < 0
    return 2 * bpm if is_strict and is_simple and bpm < SLOWEST_STRICT else None


def share_in_thirds(beats: Floats, onsets: Floats) -> float:
    """From 1, if the onsets between beats all divide them in three, to -1, if all in two."""
    phases = np.interp(onsets, beats, np.arange(len(beats))) % 1
    thirds, halves = (
        np.count_nonzero(np.abs(phases - phase) < NEAR_PHASE) for phase in (2 / 3, 1 / 2)
    )
    return float((thirds - halves) / (thirds + halves + len(beats) / 10))


def parts_of_a_beat(evidence: Evidence, bpm: float) -> int:
    """How many beats at `bpm` make one of the network's: 2 or 3 if it keeps to a slower pulse."""
    ratio = np.median(PERIODS[evidence.period.argmax(axis=1)]) * bpm / 60
    return next((parts for parts in (2, 3) if abs(np.log(ratio / parts)) < SAME_PULSE), 1)


def divided(beats: Floats, parts: int, onsets: Floats) -> Floats:
    """Each beat in equal parts, drawn to the onsets near them, as far as the onsets reach."""
    even = np.interp(np.arange((len(beats) - 1) * parts + 1) / parts, np.arange(len(beats)), beats)
    struck = onsets[nearest(onsets, even)]
    reach = min(1.5 * ON_THE_BEAT, np.diff(even).min() / 3)
    times = np.where(np.abs(struck - even) < reach, struck, even)
    first = max(int(np.searchsorted(times, onsets[0], "right")) - 1, 0)
    return times[first : np.searchsorted(times, onsets[-1]) + 1]
