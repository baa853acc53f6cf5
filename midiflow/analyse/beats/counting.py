"""Beats as a musician counts them, and the grid that they make of a song's ticks."""

import math
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from midiflow.analyse.beats.hint import beats_a_bar
from midiflow.music.arrays import Floats, Integers
from midiflow.music.bars import Bars, Meter, beat_length, is_compound
from midiflow.music.numbers import ZERO
from midiflow.song.grid import Grid
from midiflow.song.song import Song

EARLY = 0.09  # seconds by which a spread chord or a grace note may come before its beat


class Count(NamedTuple):
    """For each of two or more beats: its time, its place in its bar from 0, and its meter."""

    seconds: Floats
    places: Integers
    meters: list[Meter]


def grid_of(count: Count, song: Song, pickup: Fraction | None = None) -> Grid:
    """The grid that has these beats and starts no later than the song's first note.

    `pickup` is the length of the upbeat in beats, if known.
    """
    bars, positions = bars_of(count)
    seconds = count.seconds.copy()
    first_note = float(song.tempo.time_at(song.notes["start"].min())) if len(song) else math.inf
    is_off_beat = bool(pickup and pickup % 1)
    if first_note < seconds[0] - (0 if is_off_beat else EARLY):
        lead = _beats_before(count, first_note, pickup) * beat_length(*count.meters[0])
        bars, positions = bars_of(count, lead)
        seconds, positions = np.append(first_note, seconds), np.append(0, positions)
    seconds[0] = min(seconds[0], first_note)
    return Grid(bars, song.division, (song.tempo.tick_at(seconds), positions))


def bars_of(count: Count, lead: Fraction = ZERO) -> tuple[Bars, Floats]:
    """The bars, and each beat's position, if the first beat is `lead` quarters into the music."""
    edges = sorted({0, *np.flatnonzero(count.places == 0).tolist(), len(count.places)})
    opening = count.meters[0]
    meters, positions, position = [(ZERO, *opening)], [], lead
    for first, stop in pairwise(edges):
        meter = count.meters[first]
        if count.places[first] == 0:
            beats = (
                stop - first if stop < len(count.places) else max(stop - first, beats_a_bar(meter))
            )
            meter = resized(meter, beats)
            meters.append((position, *meter))
        positions.append(float(position) + float(beat_length(*meter)) * np.arange(stop - first))
        position += (stop - first) * beat_length(*meter)
    first_line = meters[1][0] if len(meters) > 1 else position
    return Bars(meters, first_line), np.concatenate(positions)


def resized(meter: Meter, beats: int) -> Meter:
    """The meter of a bar with so many of this meter's beats.

    Some have no signature: 3/8 has three beats and 6/4 two. Those get a bar with one beat more,
    which the next bar cuts short.
    """
    wanted = (3 * beats if is_compound(meter) else beats, meter[1])
    return wanted if beats_a_bar(wanted) == beats else resized(meter, beats + 1)


def _beats_before(count: Count, first_note: float, pickup: Fraction | None) -> Fraction:
    """How many beats the first note is ahead of the first beat, as a plain note value."""
    to_bar_line = -int(count.places[0]) % beats_a_bar(count.meters[0])
    if pickup and pickup > to_bar_line:
        return pickup - to_bar_line
    beats = (count.seconds[0] - first_note) / np.median(np.diff(count.seconds[:5]))
    if is_compound(count.meters[0]):
        return Fraction(1, 6) if beats < 0.22 else Fraction(round(beats * 3), 3)
    return Fraction(max(round(beats * 4), 1), 4)
