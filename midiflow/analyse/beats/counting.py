"""Beats as a musician counts them, and the grid that they make of a song's ticks.

The bar lines among the beats come from Viterbi's algorithm over (beats a bar, beat of the bar).
"""

import math
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from midiflow.analyse.beats.features import ON_THE_BEAT, nearest
from midiflow.analyse.beats.hint import beats_a_bar
from midiflow.analyse.beats.network import PLACES, Evidence
from midiflow.music.arrays import Floats, Integers
from midiflow.music.bars import Bars, Meter, beat_length, is_compound
from midiflow.music.numbers import ZERO
from midiflow.music.search import cheapest_path
from midiflow.song.grid import Grid
from midiflow.song.song import Song

USUAL_COUNTS = (2, 3, 4, 5, 7)
SILENT_ODDS = (10.0, -1.4)  # a beat with no onset is a downbeat one time in five
DOWNBEAT_WEIGHT = 0.5
PLACE_FLOOR = 0.01
METER_CHANGE_COST = 24.0
ODD_BAR_COST = 9.0  # a bar with a beat too many or too few, as after a pause
KNOWN_METER_FACTOR = 3.0


def find_places(
    opinions: list[Evidence], counts: tuple[int, ...], first: int | None = None
) -> tuple[Integers, Integers]:
    """For each beat, the beats of its meter and its place in its bar from 0.

    Each opinion has a row a beat. `first` is the first beat's distance from the first bar line,
    0 or less, if that is known.
    """
    states = [(count, place) for count in counts for place in range(count)]
    scores = np.mean([_scores(opinion, states) for opinion in opinions], axis=0)
    moves = step_costs(states)
    if first is not None:
        for beat in range(min(1 - first + min(counts), len(scores))):  # to the end of bar 1
            scores[beat, [place != (first + beat) % count for count, place in states]] = -np.inf
    chosen = np.array(states)[cheapest_path(-scores, moves)]
    return chosen[:, 0], chosen[:, 1]


def step_costs(states: list[tuple[int, int]]) -> Floats:
    """The cost of going from each (beats a bar, place) to each other at the next beat."""
    is_known = len({count for count, _ in states}) == 1
    odd_bar = ODD_BAR_COST * (KNOWN_METER_FACTOR if is_known else 1)
    return np.array([[_step_cost(old, new, odd_bar) for new in states] for old in states])


def _step_cost(old: tuple[int, int], new: tuple[int, int], odd_bar: float) -> float:
    (count, place), (new_count, new_place) = old, new
    if new_count != count:
        return METER_CHANGE_COST if (place, new_place) == (count - 1, 0) else np.inf
    if new_place == (place + 1) % count:
        return 0.0
    return odd_bar if new_place == 0 or new_place == place == count - 1 else np.inf


def at_beats(beats: Floats, times: Floats, evidence: Evidence) -> Evidence:
    """The evidence of onsets at `times`, gathered into a row for each beat."""
    closest = nearest(times, beats)
    rows = Evidence(*(column[closest] for column in evidence))
    shares = np.full((len(beats), len(PLACES) + 1), 1e-6)
    beat_of = np.maximum(np.searchsorted(beats, times + ON_THE_BEAT) - 1, 0)
    np.add.at(shares, beat_of, np.exp(evidence.place))
    is_struck = np.abs(times[closest] - beats) < ON_THE_BEAT
    return rows._replace(
        beat=np.where(is_struck, rows.beat, SILENT_ODDS[0]),
        downbeat=np.where(is_struck, rows.downbeat, SILENT_ODDS[1]),
        place=np.log(shares / shares.sum(axis=1, keepdims=True)),
    )


def _scores(opinion: Evidence, states: list[tuple[int, int]]) -> Floats:
    shares = np.exp(opinion.place)
    columns = [
        shares[:, PLACES.index(state)] if state in PLACES else shares[:, -1] / state[0]
        for state in states
    ]
    # The chance of a downbeat, given that this is a beat.
    chance = np.exp(np.logaddexp(0, -opinion.beat) - np.logaddexp(0, -opinion.downbeat))
    chance = np.clip(chance, 0.02, 0.98)[:, None]
    as_downbeat = np.where([place == 0 for _, place in states], chance, 1 - chance)
    as_place = np.column_stack(columns) + PLACE_FLOOR
    return np.asarray(np.log(as_place) + DOWNBEAT_WEIGHT * np.log(as_downbeat))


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
