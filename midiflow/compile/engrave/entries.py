"""A voice's notes, cut into the entries of its bars."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

from midiflow.music.units import Time, beats
from midiflow.notation.model import Entry, Head, Mark, Syllable, VoiceBar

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


def voice_bars(
    voice: int,
    notes: Sequence[Engraved],
    fermatas: Sequence[tuple[Time, Time]],
    lines: Sequence[Time],
) -> Iterator[tuple[int, VoiceBar]]:
    """The bars between `lines` in which a voice has something to show, with their indices."""
    staff = notes[0].staff
    for bar, run in groupby(_entries(notes, fermatas, lines), lambda row: row[0]):
        _, staves, entries = zip(*run, strict=True)
        staff = next(filter(None, staves), staff)
        if any(entry.heads or entry.marks for entry in entries):
            yield bar, VoiceBar(voice, staff, entries)


def _entries(
    notes: Sequence[Engraved], fermatas: Sequence[tuple[Time, Time]], lines: Sequence[Time]
) -> Iterator[tuple[int, int, Entry]]:
    """Each entry with its bar and its staff, which is 0 for a rest."""
    struck = defaultdict[Time, list[Engraved]](list)
    graces = defaultdict[Time, list[Engraved]](list)
    for note in notes:
        (struck if note.end > note.onset else graces)[note.onset].append(note)
    edges = {
        *struck,
        *graces,
        *(note.end for note in notes),
        *(t for span in fermatas for t in span),
    }
    first, last = bisect_right(lines, min(edges)) - 1, bisect_right(lines, max(edges))
    sounding = list[Engraved]()
    for start, end in pairwise(sorted({*edges, *lines[first : last + 1]})):
        bar = bisect_right(lines, start) - 1
        if start in graces:
            yield from _graces(graces[start], bar)
        new = struck.get(start, [])
        sounding = [note for note in sounding if note.end > start] + new
        heads = [
            note.head._replace(tied=True) if note.end > end else note.head for note in sounding
        ]
        entry = _entry(end - start, heads, new)
        if fermatas and _has_fermata(start, end, heads, fermatas):
            entry = entry._replace(marks=entry.marks | {"fermata"})
        yield bar, sounding[0].staff if sounding else 0, entry
    if lines[-1] in graces:
        yield from _graces(graces[lines[-1]], len(lines) - 2)


def _graces(notes: Sequence[Engraved], bar: int) -> Iterator[tuple[int, int, Entry]]:
    for _, run in groupby(notes, lambda note: note.grace):
        chord = list(run)
        yield bar, chord[0].staff, _entry(0, [note.head for note in chord], chord)


def _entry(length: Time, heads: list[Head], struck: Sequence[Engraved]) -> Entry:
    if not struck:
        return Entry(_length(length), tuple(sorted(heads)))
    marks = struck[0].marks.union(*(note.marks for note in struck[1:]))
    return Entry(_length(length), tuple(sorted(heads)), marks, struck[0].syllables)


def _has_fermata(
    start: Time, end: Time, heads: Sequence[Head], fermatas: Sequence[tuple[Time, Time]]
) -> bool:
    """Of a note that is tied over several entries, it is the last that has it."""
    index = bisect_right(fermatas, start, key=lambda span: span[0]) - 1
    if index < 0 or end > fermatas[index][1]:
        return False
    return end == fermatas[index][1] or any(not head.tied for head in heads)
