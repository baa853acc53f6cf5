"""Finding an upbeat, which MIDI cannot state: a file's first bar begins at its first tick."""

from fractions import Fraction

import numpy as np

from midiflow.music.bars import bar_length
from midiflow.music.messages import METER
from midiflow.music.numbers import ZERO
from midiflow.music.subdivision import on_plain_grid
from midiflow.song.song import Song

_FEWEST_BARS, _LONGEST_BAR_BEATS = 4, 16
_CLEARLY_MORE = 1.35


def find_pickup(song: Song) -> Fraction:
    """The beats before the first full bar, where the notes leave no doubt; else 0.

    Bar lines moved by that much must cut through fewer notes, and start clearly longer ones.
    """
    (count, unit), notes = song.bars.meters[0], song.notes
    length = bar_length(count, unit)
    # With no meter there are no bars to move; whoever wrote changes of meter placed the bar lines.
    if not song.metas(METER) or len(song.bars.starts) > 1 or song.bars.upbeat:
        return ZERO
    starts, ends = notes["start"] / song.division, notes["end"] / song.division
    is_suspect = len(notes) and starts.min() == 0 and starts.max() >= _FEWEST_BARS * length
    is_suspect = is_suspect and on_plain_grid(notes["start"], song.division, False).mean() > 0.5
    # Music with drums comes from a sequencer, whose bars are right.
    if not is_suspect or length > _LONGEST_BAR_BEATS or song.drums.any():
        return ZERO

    def evidence(pickup: Fraction) -> tuple[int, float]:
        phase = (starts - float(pickup)) % float(length)
        cuts = int((phase + ends - starts > float(length) + 1 / 8).sum())
        return cuts, float(np.minimum(ends - starts, float(length))[phase == 0].sum())

    found = {Fraction(n, 4): evidence(Fraction(n, 4)) for n in range(max(1, int(4 * length)))}
    best = max(found, key=lambda pickup: found[pickup][1] - found[pickup][0] * float(length))
    (cuts, weight), (cuts_now, weight_now) = found[best], found[ZERO]
    return best if cuts < cuts_now and weight > _CLEARLY_MORE * weight_now else ZERO
