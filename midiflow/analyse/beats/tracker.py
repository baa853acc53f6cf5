"""From played notes to counted beats: the network's evidence, the beats, then the bar lines."""

import math
from fractions import Fraction
from itertools import groupby

import numpy as np

from midiflow.analyse.beats.barlines import USUAL_COUNTS, find_places
from midiflow.analyse.beats.counting import EARLY, Count, resized
from midiflow.analyse.beats.evidence import Evidence, Listener
from midiflow.analyse.beats.hint import Hint, Meter, beats_a_bar
from midiflow.analyse.beats.onsets import Onsets, PlayedNotes, nearest
from midiflow.analyse.beats.search import find_beats
from midiflow.music.arrays import Floats, Integers

PERIODS = (0.18, 2.8)  # the shortest and longest beat, in seconds
HINTED_RANGE = (0.62, 2.2)  # of the hinted length; players slow down far more than they hurry
LEEWAY = 0.1
LONGEST_GAP = 6.0  # seconds; a longer silence is searched as one of this length
MOST_SILENT_BARS = 1000
SHORTEST_SECTION = 32  # beats that are simple or compound in their own right
CERTAIN = 30.0  # log odds


class Tracker:
    """Finds the beats of one performance, under any number of hints."""

    def __init__(self, notes: PlayedNotes) -> None:
        starts = np.unique(notes.start)
        gaps = np.diff(starts)
        self._real = starts
        self._closed = starts[0] + np.append(0, np.cumsum(np.minimum(gaps, LONGEST_GAP)))
        start = np.interp(notes.start, self._real, self._closed)
        self.onsets = Onsets(notes._replace(start=start, end=start + notes.end - notes.start))
        self.listener = Listener(self.onsets)

    def count(self, hint: Hint) -> tuple[Count, Evidence]:
        """The likeliest beats and bars, and what spoke for them."""
        times = self.onsets.times
        evidence = self.listener.evidence(hint)
        if hint.pickup is not None:
            evidence.beat[0] = -CERTAIN if hint.pickup % 1 else CERTAIN
        shortest, longest = np.multiply(HINTED_RANGE, 60 / hint.bpm) if hint.bpm else PERIODS
        beats = find_beats(times, evidence, (shortest, longest), LEEWAY)
        if beats[0] < times[0] - EARLY and len(beats) > 2:
            beats = beats[1:]
        return self._with_silences(self._in_bars(beats, evidence, hint)), evidence

    def bar_lines(self, beats: Floats, hint: Hint) -> Count:
        """The likeliest bars for beats that are known."""
        closed = np.interp(beats, self._real, self._closed) + np.minimum(beats - self._real[0], 0)
        return self._in_bars(closed, self._evidence_at(beats, hint), hint)._replace(seconds=beats)

    def meters(self, beats: Floats, counts: Integers) -> list[Meter]:
        """Each beat's meter, where the beats and the bar lines are known."""
        closed = np.interp(beats, self._real, self._closed)
        return self._meters(closed, counts, self._evidence_at(beats, Hint()))

    def _evidence_at(self, beats: Floats, hint: Hint) -> Evidence:
        return self.listener.evidence(hint._replace(bpm=60 / float(np.median(np.diff(beats)))))

    def _in_bars(self, beats: Floats, evidence: Evidence, hint: Hint) -> Count:
        times = self.onsets.times
        allowed = (beats_a_bar(hint.meter),) if hint.meter else USUAL_COUNTS
        first = None if hint.pickup is None else _first_place(beats, times[0], hint.pickup)
        counts, places = find_places(beats, times, evidence, allowed, first)
        meters = [hint.meter] * len(beats) if hint.meter else self._meters(beats, counts, evidence)
        return Count(beats, places, meters)

    def _meters(self, beats: Floats, counts: Integers, evidence: Evidence) -> list[Meter]:
        odds = evidence.compound[nearest(self.onsets.times, beats)]
        meters: list[Meter] = []
        for count, run in groupby(counts.tolist()):
            length = len(list(run))
            section = (
                odds[len(meters) : len(meters) + length] if length >= SHORTEST_SECTION else odds
            )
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


def _first_place(beats: Floats, first_onset: float, pickup: Fraction) -> int:
    """The place of the first beat, as a count from a bar line, if the first onset is the upbeat."""
    onset_beat = np.searchsorted(beats, first_onset - EARLY)
    return -math.floor(pickup) - int(onset_beat)
