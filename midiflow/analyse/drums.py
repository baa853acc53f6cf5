"""A drum part: each hit is written up to the next, in one voice."""

import numpy as np

from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Ticks


def drum_ends(onsets: Ticks, timeline: Timeline) -> Ticks:
    """The next hit, if it comes within a beat; else the end of the beat. Nothing is tied."""
    moments = np.unique(onsets)
    following = np.append(moments, np.iinfo(np.int64).max)[
        np.searchsorted(moments, onsets, "right")
    ]
    beat_starts, beats = timeline.beats_of(onsets)
    is_even_triplet = 3 * (following - onsets).clip(0, 2 * beats) == 2 * beats
    ends = np.where(is_even_triplet, following, np.minimum(following, beat_starts + beats))
    return np.asarray(np.minimum(ends, timeline.starts[timeline.bars_of(onsets) + 1]))
