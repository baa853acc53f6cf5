"""One player's written notes, to bars of voices and directions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from midiflow.analyse.onsets import WrittenOnsets
from midiflow.analyse.played import Played
from midiflow.analyse.rhythm import WrittenRhythm
from midiflow.analyse.timeline import Timeline, TimelineDirection
from midiflow.music.arrays import Indices, Integers
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import Pitch
from midiflow.music.signs import Mark
from midiflow.notation.entries import NO_MARKS, BarLines, VoiceChord, voice_bars
from midiflow.notation.model import Direction, Entry, Head, PlayerBar, VoiceBar

_SILENCE = PlayerBar()
# By 1 for staccato and 2 for an accent.
_MARKS: tuple[frozenset[Mark], ...] = (
    NO_MARKS,
    frozenset({"staccato"}),
    frozenset({"accent"}),
    frozenset({"staccato", "accent"}),
)
_pitch = cache(Pitch)


def voice_chords(
    played: Played, written: WrittenRhythm, placed: WrittenOnsets, fifths: Integers
) -> dict[int, list[VoiceChord]]:
    """The chords of each voice. `fifths` spells the whole song's notes."""
    pitches = map(_pitch, played.keys.tolist(), fifths[played.rows].tolist())
    rows = played.rows.tolist()
    every_head = [Head(pitch, False, row) for pitch, row in zip(pitches, rows, strict=True)]
    order = np.lexsort((played.keys[written.notes], written.onsets, written.voices))
    onsets, voices, notes = written.onsets[order], written.voices[order], written.notes[order]
    firsts = np.flatnonzero(np.diff(onsets, prepend=-1) | np.diff(voices, prepend=-1))
    graces = _graces(played, placed, every_head, notes, firsts)
    heads, ends = tuple(every_head[note] for note in notes.tolist()), written.ends[order].tolist()
    marks = (written.is_staccato + 2 * written.is_accented)[order]
    chords = defaultdict[int, list[VoiceChord]](list)
    for (first, last), voice, onset, mark in zip(
        pairwise([*firsts.tolist(), len(order)]),
        *(column[firsts].tolist() for column in (voices, onsets, marks)),
        strict=True,
    ):
        chords[voice].append(
            VoiceChord(
                onset, heads[first:last], ends[first:last], _MARKS[mark], graces.get(first, ())
            )
        )
    return dict(chords)


def _graces(
    played: Played, placed: WrittenOnsets, heads: Sequence[Head], notes: Indices, firsts: Indices
) -> dict[int, tuple[Entry, ...]]:
    """The grace notes of each chord, by the place in `notes` of the chord's first."""
    chord_of = np.zeros(len(heads), np.intp)
    chord_of[notes] = np.repeat(firsts, np.diff(firsts, append=len(notes)))
    found = defaultdict[int, dict[float, list[Head]]](dict)
    for note in np.flatnonzero(~placed.is_main).tolist():
        together = found[int(chord_of[placed.mains[note]])]
        together.setdefault(played.starts[note], []).append(heads[note])
    return {
        first: tuple(Entry(ZERO, tuple(chord)) for chord in together.values())
        for first, together in found.items()
    }


def by_bar(
    directions: Iterable[TimelineDirection], timeline: Timeline
) -> dict[int, tuple[Direction, ...]]:
    """Directions in their bars, in the order of their times."""
    bars = defaultdict[int, list[Direction]](list)
    for time, kind, value in sorted(directions, key=lambda direction: direction.time):
        bar = timeline.bar_of(time)
        bars[bar].append(Direction(timeline.quarters(time - timeline.lines[bar]), kind, value))
    return {bar: tuple(own) for bar, own in bars.items()}


def player_bars(
    voices: dict[int, list[VoiceChord]],
    written: WrittenRhythm,
    directions: Iterable[TimelineDirection],
    timeline: Timeline,
    count: int,
) -> tuple[PlayerBar, ...]:
    """The first `count` bars. Voices are numbered from 1."""
    staves = dict(zip(written.voices.tolist(), written.staves.tolist(), strict=True))
    sounding = defaultdict[int, list[VoiceBar]](list)
    lines = BarLines(timeline.lines, timeline.quarters, timeline.entry_end, _MARKS[1])
    for voice, chords in sorted(voices.items()):
        for bar, entries in voice_bars(chords, lines).items():
            sounding[bar].append(VoiceBar(voice + 1, staves[voice], entries))
    directed = by_bar((mark for mark in directions if mark.time < timeline.lines[count]), timeline)
    bars = [_SILENCE] * count
    for bar in sounding.keys() | directed.keys():
        bars[bar] = PlayerBar(tuple(sounding.get(bar, ())), directed.get(bar, ()))
    return tuple(bars)
