"""From played notes to counted beats.

A network gives the evidence for a beat at each onset, and a search chooses the beats. If their
tempo is unusual for such music, another pulse is tried. A second network then gives the evidence
for bar lines.
"""

import math
from fractions import Fraction
from itertools import groupby

import numpy as np

from midiflow.analyse.beats.counting import (
    EARLY,
    USUAL_COUNTS,
    Count,
    at_beats,
    find_places,
    resized,
)
from midiflow.analyse.beats.features import ON_THE_BEAT, PlayedNotes, PlayedOnsets, nearest
from midiflow.analyse.beats.hint import Hint, beats_a_bar
from midiflow.analyse.beats.network import PERIODS, Evidence, Listener
from midiflow.analyse.beats.search import find_beats
from midiflow.music.arrays import Floats, Integers
from midiflow.music.bars import Meter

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


LONGEST_GAP = 6.0  # seconds; a longer silence is searched as one of this length
MOST_SILENT_BARS = 1000
SHORTEST_SECTION = 32  # beats that are simple or compound in their own right
THIRDS_WEIGHT = 4.0  # log odds; 6/8 reads more easily than 2/4 full of triplets
CERTAIN = 30.0  # log odds


class Tracker:
    """Finds the beats of one performance, under any number of hints."""

    def __init__(self, notes: PlayedNotes) -> None:
        starts = np.unique(notes.start)
        gaps = np.diff(starts)
        self._real = starts
        self._closed = starts[0] + np.append(0, np.cumsum(np.minimum(gaps, LONGEST_GAP)))
        start = np.interp(notes.start, self._real, self._closed)
        self.onsets = PlayedOnsets(notes._replace(start=start, end=start + notes.end - notes.start))
        self._has_drums = bool(notes.is_drum.any())
        self.listener = Listener(self.onsets)

    def count(self, hint: Hint) -> tuple[Count, Evidence]:
        """The likeliest beats and bars, and the first impression, which shows the doubts."""
        times = self.onsets.times
        impression = self.listener.impression(hint)
        evidence = self.listener.settled(impression, hint)
        if hint.pickup is not None:
            evidence.beat[0] = -CERTAIN if hint.pickup % 1 else CERTAIN
        beats, is_own_pulse = _beats(times, evidence, hint)
        if not hint.bpm and (bpm := usual_tempo(beats, evidence, self._has_drums)):
            beats, is_own_pulse = _beats(times, evidence, hint._replace(bpm=bpm))[0], False
        is_off_beat = hint.pickup and hint.pickup % 1
        first = int(np.searchsorted(beats, times[0] + (EARLY / 2 if is_off_beat else -EARLY)))
        beats = beats[min(first, len(beats) - 2) :]
        count = self._in_bars(beats, evidence if is_own_pulse else None, hint)
        return self._with_silences(count), impression

    def bar_lines(self, beats: Floats, hint: Hint) -> Count:
        """The likeliest bars for beats that are known."""
        evidence = self.listener.impression(
            hint._replace(bpm=60 / float(np.median(np.diff(beats))))
        )
        return self._in_bars(self._in_closed_time(beats), evidence, hint)._replace(seconds=beats)

    def meters(self, beats: Floats, counts: Integers) -> list[Meter]:
        """Each beat's meter, where the beats and the bar lines are known."""
        evidence = self.listener.impression(Hint(bpm=60 / float(np.median(np.diff(beats)))))
        beats = self._in_closed_time(beats)
        return self._meters(beats, counts, self._opinions(beats, evidence, Hint()))

    def _in_closed_time(self, seconds: Floats) -> Floats:
        return np.asarray(seconds - np.interp(seconds, self._real, self._real - self._closed))

    def _opinions(self, beats: Floats, evidence: Evidence | None, hint: Hint) -> list[Evidence]:
        of_onsets = [at_beats(beats, self.onsets.times, evidence)] if evidence else []
        return [*of_onsets, self.listener.of_beats(beats, hint)]

    def _in_bars(self, beats: Floats, evidence: Evidence | None, hint: Hint) -> Count:
        allowed = (beats_a_bar(hint.meter),) if hint.meter else USUAL_COUNTS
        first = (
            None if hint.pickup is None else _first_place(beats, self.onsets.times[0], hint.pickup)
        )
        opinions = self._opinions(beats, evidence, hint)
        counts, places = find_places(opinions, allowed, first)
        meters = [hint.meter] * len(beats) if hint.meter else self._meters(beats, counts, opinions)
        return Count(beats, places, meters)

    def _meters(self, beats: Floats, counts: Integers, opinions: list[Evidence]) -> list[Meter]:
        """Simple or compound, for each run of bars of one length."""
        odds = np.mean([opinion.compound for opinion in opinions], axis=0)
        if not self._has_drums:  # whose thirds are mostly swing
            odds += THIRDS_WEIGHT * max(share_in_thirds(beats, self.onsets.times), 0)
        meters: list[Meter] = []
        for count, run in groupby(counts.tolist()):
            first, length = len(meters), len(list(run))
            section = odds[first : first + length] if length >= SHORTEST_SECTION else odds
            meters += [resized((6, 8) if np.median(section) > 0 else (4, 4), count)] * length
        return meters

    def _with_silences(self, count: Count) -> Count:
        """The count in real time, with whole bars added to each silence that was shortened."""
        period = np.median(np.diff(count.seconds))
        gap = np.searchsorted(self._closed, count.seconds, "right") - 1
        # Within a silence, all the skipped time goes after its first beat.
        later = np.minimum(gap + 1, len(self._real) - 1)
        is_first = np.diff(gap, prepend=-2) > 0
        skipped = (self._real - self._closed)[np.where(is_first, gap.clip(0), later)]
        real = count.seconds + skipped
        seconds, places, meters = [], [], []
        for beat, added in enumerate(np.diff(skipped, append=skipped[-1]).tolist()):
            meter = count.meters[beat]
            size = beats_a_bar(meter)
            steps = 1 + size * min(round(added / period / size), MOST_SILENT_BARS)
            step = (real[beat + 1] - real[beat]) / steps if steps > 1 else 0.0
            seconds += [real[beat] + step * n for n in range(steps)]
            places += [
                count.places[beat],
                *((count.places[beat] + n) % size for n in range(1, steps)),
            ]
            meters += [meter] * steps
        return Count(np.array(seconds), np.array(places), meters)


def _beats(times: Floats, evidence: Evidence, hint: Hint) -> tuple[Floats, bool]:
    """The beats, and whether they are the pulse that the evidence speaks of."""
    if not hint.bpm or (parts := parts_of_a_beat(evidence, hint.bpm)) == 1:
        return find_beats(times, evidence, hint), True
    return divided(find_beats(times, evidence, Hint(hint.bpm / parts)), parts, times), False


def _first_place(beats: Floats, first_onset: float, pickup: Fraction) -> int:
    """The place of the first beat, as a count from a bar line, if the first onset is the upbeat."""
    onset_beat = np.searchsorted(beats, first_onset - EARLY)
    return -math.floor(pickup) - int(onset_beat)
