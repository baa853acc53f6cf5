"""Where each of a player's notes is written to start."""

from typing import NamedTuple

import numpy as np

from midiflow.analyse.chords import NO_NOTE, find_chords, find_graces
from midiflow.analyse.divisions import Attacks, divide_beats
from midiflow.analyse.played import Played, on_grid
from midiflow.analyse.rubato import follow_rubato
from midiflow.analyse.runs import run_starts
from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Floats, Indices, Mask, Ticks

# In quarter notes, the least by which onsets are taken to miss their written times.
_ENTERED_SPREAD, _PLAYED_SPREAD, _FREE_SPREAD = 0.01, 0.02, 0.05
_MEDIAN_TO_SPREAD = 1.5  # as in a normal distribution
_ONE_ATTACK_SECONDS = 0.05


class WrittenOnsets(NamedTuple):
    times: Ticks
    mains: Indices  # for a grace note, the note that it leads to; else NO_NOTE

    @property
    def is_main(self) -> Mask:
        return np.asarray(self.mains == NO_NOTE)


def written_onsets(played: Played, timeline: Timeline) -> WrittenOnsets:
    """Put each note on a division of its beat, or before another as a grace note."""
    mains = _final_mains(find_graces(played, timeline))
    is_main = mains == NO_NOTE
    chords = find_chords(played, is_main, timeline)
    attacks = _attacks(played, mains, chords)
    times = np.zeros(len(mains), np.int64)
    times[is_main] = np.maximum.accumulate(_chord_times(attacks, played, timeline).clip(0))[chords]
    _part_crowded_notes(played, np.flatnonzero(is_main), times, mains)
    mains = _final_mains(mains)
    return WrittenOnsets(np.where(mains == NO_NOTE, times, times[mains]), mains)


def _final_mains(mains: Indices) -> Indices:
    """A grace note that leads to another leads to that one's main note."""
    while (leads_on := (mains != NO_NOTE) & (mains[mains] != NO_NOTE)).any():
        mains = np.where(leads_on, mains[mains], mains)
    return mains


def _attacks(played: Played, mains: Indices, chords: Indices) -> Attacks:
    is_main = mains == NO_NOTE
    firsts = run_starts(chords)
    lasts = np.append(firsts[1:], len(chords)) - 1
    starts, seconds = played.starts[is_main], played.start_seconds[is_main]
    means = np.add.reduceat(starts, firsts) / (lasts - firsts + 1)
    is_rolled = played.is_entered | (seconds[lasts] - seconds[firsts] > _ONE_ATTACK_SECONDS)
    earliest = np.where(is_rolled, starts[firsts], means)
    ornamented = chords[np.cumsum(is_main)[mains[~is_main]] - 1]
    np.minimum.at(earliest, ornamented, played.starts[~is_main])
    latest = np.where(is_rolled, starts[lasts], means)
    releases = np.minimum.reduceat(played.end_seconds[is_main], firsts)
    following = np.append(seconds[firsts[1:]], np.inf)
    gives_way = played.drums | _gives_way(seconds[firsts], releases, following)
    # Ranges may not overlap, or the chords would change their order.
    earliest = np.maximum(earliest, np.append(-np.inf, latest[:-1]))
    return Attacks(earliest, latest, gives_way, np.add.reduceat(played.keys[is_main] ** 2, firsts))


def _gives_way(starts: Floats, ends: Floats, following: Floats) -> Mask:
    """Whether more of a note lies before the following one starts than after."""
    return np.asarray((following > starts) & (ends - following < following - starts))


def _chord_times(attacks: Attacks, played: Played, timeline: Timeline) -> Ticks:
    units, times = timeline.units, attacks.earliest
    if not played.is_entered:
        misses = np.minimum(*(np.abs(times - timeline.nearest(times, units // n)) for n in (4, 3)))
        least = (_FREE_SPREAD if played.is_free else _PLAYED_SPREAD) * units
        spread = max(least, _MEDIAN_TO_SPREAD * float(np.median(misses)))
        reading = divide_beats(attacks, spread, timeline)
        return follow_rubato(attacks, reading.priors, timeline) if played.is_free else reading.times
    # A beat that is wholly on the grid needs no search, and may hold three notes against four.
    even, third = (timeline.nearest(times, units // n) for n in (8, 6))
    exact = np.where(np.abs(times - even) <= np.abs(times - third), even, third)
    beats, _ = timeline.beats_of(times + played.slack)
    is_doubtful = np.isin(beats, beats[~on_grid(times, played.slack, timeline)])
    if is_doubtful.any():
        searched = divide_beats(attacks, _ENTERED_SPREAD * units, timeline).times
        return np.where(is_doubtful, searched, exact)
    return exact


def _part_crowded_notes(played: Played, notes: Indices, times: Ticks, mains: Indices) -> None:
    """Notes that follow each other are never a chord: on one step, the earlier are grace notes."""
    firsts = run_starts(times[notes])
    lasts = np.append(firsts[1:], len(notes)) - 1
    is_spread = played.starts[notes[lasts]] > played.starts[notes[firsts]]
    starts, ends, keys = played.start_seconds, played.end_seconds, played.keys
    for first, last in zip(firsts[is_spread].tolist(), lasts[is_spread].tolist(), strict=True):
        chord = notes[first : last + 1]
        latest = dict(zip(keys[chord].tolist(), chord.tolist(), strict=True))
        final = chord[-1]
        for note in chord[:-1].tolist():
            again = latest[keys[note]]
            if starts[again] - starts[note] > _ONE_ATTACK_SECONDS / 4:
                mains[note] = again
            elif not played.drums and _follows(starts[note], ends[note], starts[final]):
                mains[note] = final


def _follows(start: float, end: float, later: float) -> bool:
    return later > start and end - later < (later - start) / 2
