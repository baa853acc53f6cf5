"""A voice's notes and marked passages, as the entries of its bars."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, groupby
from operator import attrgetter, itemgetter
from typing import NamedTuple

from midiflow.music.numbers import ZERO
from midiflow.music.signs import MARKS, Mark
from midiflow.music.units import PER_BEAT, Time, beats
from midiflow.notation.entries import BarLines, VoiceChord, timed_entries, voice_bars
from midiflow.notation.model import Entry, Head, Syllable, VoiceBar

_length = lru_cache(maxsize=1024)(beats)


class Engraved(NamedTuple):
    """A note with all that is written on it."""

    onset: Time
    end: Time
    grace: int  # 0, or n for the nth last grace before its onset
    staff: int
    head: Head
    marks: frozenset[Mark]
    syllables: tuple[Syllable, ...]


MarkedSpans = Mapping[Mark, Sequence[tuple[Time, Time]]]


def engraved_voice(
    voice: int, notes: Sequence[Engraved], marked: MarkedSpans, lines: Sequence[Time]
) -> Iterator[tuple[int, VoiceBar]]:
    """The bars between `lines` in which a voice has something to show, with their indices."""
    bar_lines, staff = BarLines(lines, _length), notes[0].staff
    staves = _staves(notes, bar_lines) if any(note.staff != staff for note in notes) else {}
    for bar, entries in voice_bars(_chords(notes, marked, bar_lines), bar_lines).items():
        for mark, spans in marked.items():
            entries = tuple(_with_mark(entries, lines[bar], mark, spans))
        staff = staves.get(bar, staff)
        if any(entry.heads or entry.marks for entry in entries):
            yield bar, VoiceBar(voice, staff, entries)


def _chords(notes: Sequence[Engraved], marked: MarkedSpans, lines: BarLines) -> list[VoiceChord]:
    """The ends of a marked passage divide a rest or a held note, so each is a chord of no notes."""
    struck = defaultdict[Time, list[Engraved]](list)
    graces = defaultdict[Time, list[Engraved]](list)
    for note in notes:
        (struck if note.end > note.onset else graces)[note.onset].append(note)
    spans = [span for own in marked.values() for span in own]
    last_bars = (lines.times[max(1, bisect_left(lines.times, end)) - 1] for _, end in spans)
    chords = []
    for onset in sorted({*struck, *graces, *chain(*spans), *last_bars}):
        runs = groupby(graces.get(onset, ()), attrgetter("grace"))
        ahead = tuple(_entry(list(run)) for _, run in runs)
        if own := struck.get(onset):
            _, heads, marks, sung = _entry(own)
            ends = [note.end for note in sorted(own, key=attrgetter("head"))]
            chords.append(VoiceChord(onset, heads, ends, marks, ahead, sung))
        else:
            chords.append(VoiceChord(onset, (), [onset], graces=ahead))
    return chords


def _entry(chord: Sequence[Engraved]) -> Entry:
    marks = chord[0].marks.union(*(note.marks for note in chord[1:]))
    return Entry(ZERO, tuple(sorted(note.head for note in chord)), marks, chord[0].syllables)


def _staves(notes: Sequence[Engraved], lines: BarLines) -> dict[int, int]:
    """For each bar, the staff of the voice's first note there."""
    staves: dict[int, int] = {}
    for note in sorted(notes, key=lambda note: (note.onset, note.end > note.onset)):
        last = max(lines.bar_of(note.onset), bisect_left(lines.times, note.end) - 1)
        for bar in range(lines.bar_of(note.onset), last + 1):
            staves.setdefault(bar, note.staff)
    return staves


def _with_mark(
    entries: Sequence[Entry], line: Time, mark: Mark, spans: Sequence[tuple[Time, Time]]
) -> Iterator[Entry]:
    """Of a note that is tied over several entries, one has the mark: the first or the last."""
    for onset, entry in timed_entries(entries, beats(line)):
        start, end = onset * PER_BEAT, (onset + entry.length) * PER_BEAT
        index = bisect_right(spans, start, key=itemgetter(0)) - 1
        is_marked = index >= 0 and start < end <= spans[index][1]
        if is_marked and MARKS[mark].at_end:
            is_marked = end == spans[index][1] or any(not head.tied for head in entry.heads)
        elif is_marked:
            is_marked = start == spans[index][0]
        yield entry._replace(marks=entry.marks | {mark}) if is_marked else entry
