"""One voice's notes, laid out in bars: rests between them, and ties across bar lines."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from midiflow.analyse.timeline import Timeline
from midiflow.notation.model import Entry, Head, Mark, Syllable

NO_MARKS = frozenset[Mark]()


class VoiceChord(NamedTuple):
    """The notes that start together in a voice, from low to high."""

    onset: int
    heads: tuple[Head, ...]
    ends: Sequence[int]  # of each head: one may be held into the next chords
    marks: frozenset[Mark] = NO_MARKS
    graces: tuple[Entry, ...] = ()
    syllables: tuple[Syllable, ...] = ()


def voice_bars(chords: Sequence[VoiceChord], timeline: Timeline) -> dict[int, tuple[Entry, ...]]:
    """The entries of each bar in which the voice sounds."""
    writer = _BarWriter(timeline)
    for start, end, heads, chord in _slices(chords):
        writer.write(start, end, heads, chord)
    return writer.finish()


def _slices(
    chords: Sequence[VoiceChord],
) -> Iterator[tuple[int, int, tuple[Head, ...], VoiceChord | None]]:
    """Spans in which the same notes sound, each with the chord that starts it, if one does."""
    held: list[tuple[Head, int]] = []
    followers = [*(chord.onset for chord in chords[1:]), max(max(c.ends) for c in chords)]
    for chord, following in zip(chords, followers, strict=True):
        start, heads, ends = chord[:3]
        if not held and ends[0] <= following and ends.count(ends[0]) == len(ends):
            yield start, ends[0], heads, chord
            continue
        held = sorted([*held, *zip(heads, ends, strict=True)])
        while held and start < following:
            end = min(following, *(stop for _, stop in held))
            heads = tuple(head._replace(tied=stop > end) for head, stop in held)
            yield start, end, heads, chord if start == chord.onset else None
            start, held = end, [(head, stop) for head, stop in held if stop > end]


class _BarWriter:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._bars: dict[int, list[Entry]] = {}
        self._entries: list[Entry] = []
        self._time = self._bar_end = 0
        self._bar = -1

    def write(
        self, start: int, end: int, heads: tuple[Head, ...], chord: VoiceChord | None
    ) -> None:
        self._rest_until(start)
        marks, graces, syllables = chord[3:] if chord else (NO_MARKS, (), ())
        self._entries += graces
        while (stop := self._next_stop(end)) < end:
            tied = tuple(Head(pitch, True, source) for pitch, _, source in heads)
            self._add(stop, tied, marks - {"staccato"}, syllables)
            marks, syllables = NO_MARKS, ()
            self._rest_until(stop)
        self._add(end, heads, marks, syllables)

    def finish(self) -> dict[int, tuple[Entry, ...]]:
        self._rest_within_bar(self._bar_end)
        return {bar: tuple(entries) for bar, entries in self._bars.items()}

    def _rest_until(self, time: int) -> None:
        if time >= self._bar_end:
            self._rest_within_bar(self._bar_end)
            self._bar = self._timeline.bar_of(time)
            self._time, self._bar_end = self._timeline.lines[self._bar : self._bar + 2]
            self._entries = self._bars[self._bar] = []
        self._rest_within_bar(time)

    def _rest_within_bar(self, end: int) -> None:
        while self._time < end:
            self._add(self._next_stop(end), (), NO_MARKS, ())

    def _add(
        self, end: int, heads: tuple[Head, ...], marks: frozenset[Mark], words: tuple[Syllable, ...]
    ) -> None:
        self._entries.append(Entry(self._timeline.quarters(end - self._time), heads, marks, words))
        self._time = end

    def _next_stop(self, end: int) -> int:
        """Where an entry that should reach `end` stops: at the bar line, or where a tuplet ends."""
        start, timeline = self._time, self._timeline
        end = min(end, self._bar_end)
        if (end - start) % timeline.plain_step == 0 or timeline.is_plain(np.array(end - start)):
            return end
        first, beat = timeline.beat_of(start, self._bar)
        # Triplets also fill an eighth or a sixteenth; other tuplets take a whole beat.
        are_triplets = (
            not (start - first) % timeline.triplet_step
            and not (end - first) % timeline.triplet_step
        )
        for step in (beat, timeline.units // 2, timeline.units // 4)[: 3 if are_triplets else 1]:
            before, last = (time - (time - first) % step for time in (start, end))
            if last > start:
                return last if before == start else before + step
        return end
