"""A song's bars, meters, keys and tempi, as a musician names them."""

from fractions import Fraction
from itertools import pairwise

import numpy as np

from midiflow.errors import counted
from midiflow.music.arrays import Floats, Ticks
from midiflow.music.messages import MICROSECONDS_A_MINUTE
from midiflow.song.song import Song

_LATE_RELEASE = Fraction(3, 8)  # quarter notes by which a free player overholds the last chord


# A performance changes tempo if it keeps this far from the old one for so many bars.
_REAL_CHANGE, LASTING_BARS = 1.25, 8


def tempi(song: Song) -> list[float]:
    """In quarter notes a minute. Where beats were found, the file's own mean nothing."""
    if song.grid.anchors is not None:
        return list(dict.fromkeys(float(max(1, round(bpm))) for _, bpm in played_tempi(song)))
    return list(dict.fromkeys(np.round(MICROSECONDS_A_MINUTE / song.tempo.tempi, 2).tolist()))


def played_tempi(song: Song, lines: Floats | None = None) -> list[tuple[int, float]]:
    """Each tempo that a performance keeps to, as the index of its first bar and its median.

    `lines` are the positions of the bar lines, by default those of all the song's bars.
    """
    if lines is None:
        numbers = bar_numbers(song)
        lines = song.bars.starts_of(np.arange(numbers.start, numbers.stop + 1)).clip(0)
    seconds = np.diff(song.tempo.time_at(song.grid.ticks(lines).clip(0)))
    bpms = 60 * np.diff(lines) / np.maximum(seconds, 1e-3)
    spans = pairwise([*_new_tempi(bpms), len(bpms)])
    return [(first, float(np.median(bpms[first:last]))) for first, last in spans]


def _new_tempi(bpms: Floats) -> list[int]:
    """The bars from which nearly all of the next few are much faster, or much slower."""
    firsts, tempi = [0], bpms.tolist()
    for bar in range(LASTING_BARS, len(tempi) - LASTING_BARS + 1):
        if bar - firsts[-1] >= LASTING_BARS:
            before = sorted(tempi[max(firsts[-1], bar - 4 * LASTING_BARS) : bar])
            old, coming = before[len(before) // 2], sorted(tempi[bar : bar + LASTING_BARS])
            is_new = coming[1] > old * _REAL_CHANGE or coming[-2] < old / _REAL_CHANGE
            if is_new and max(tempi[bar] / old, old / tempi[bar]) > _REAL_CHANGE:
                firsts.append(bar)
    return firsts


def meters(song: Song) -> list[str]:
    return list(dict.fromkeys(f"{count}/{unit}" for count, unit in song.bars.meters))


def keys(song: Song) -> list[str]:
    return list(dict.fromkeys(str(key) for _, key in song.keys))


def bar_count(song: Song) -> int:
    """The number of the last bar. An end that spills over makes a bar only if a note starts."""
    last = song.bars.count(_music_end(song))
    if not len(song):
        return max(0, last)
    return max(last, int(song.grid.bars_at(song.notes["start"].max())))


def _music_end(song: Song) -> Fraction:
    """In quarter notes. The silence after beats that were found has no pulse, and so no bars."""
    grid = song.grid
    if grid.anchors is None:
        return grid.position(song.end)
    release = grid.position(int(song.notes["end"].max(initial=0))) - _LATE_RELEASE
    return max(release, grid.position(min(song.end, round(grid.anchors[0][-1]))))


def bar_numbers(song: Song) -> range:
    """Every bar's number, from 0 if there is an upbeat. Even an empty song has one bar."""
    return range(song.bars.first, max(song.bars.first, bar_count(song)) + 1)


def bar_lines(song: Song) -> Ticks:
    """The tick where each of `bar_numbers` starts, and then where the last would end if full."""
    numbers = bar_numbers(song)
    return song.grid.bar_starts(np.arange(numbers.start, numbers.stop + 1))


def headline(song: Song) -> str:
    """Such as "3/4, G major, 120 bpm, 32 bars"."""
    slowest, fastest = min(tempi(song)), max(tempi(song))
    tempo = f"{slowest:g} bpm" if slowest == fastest else f"{slowest:.0f} to {fastest:.0f} bpm"
    meter = " and ".join(meters(song)) if len(meters(song)) < 3 else "changing meter"
    return ", ".join([meter, *keys(song)[:1], tempo, counted(bar_count(song), "bar")])
