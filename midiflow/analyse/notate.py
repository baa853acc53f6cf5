"""A song, as a musician would write it. What is not legible is left to the take."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from midiflow.analyse.directions import (
    Presses,
    as_a_pianist_means,
    dynamic_marks,
    outside_notes,
    pedal_marks,
    pedal_presses,
    tempo_marks,
)
from midiflow.analyse.keys import key_signatures
from midiflow.analyse.lyrics import Verse, find_lyrics, singer, with_syllables
from midiflow.analyse.onsets import WrittenOnsets
from midiflow.analyse.players import SongPart, find_parts, player_name, sections, title
from midiflow.analyse.rhythm import (
    WrittenRhythm,
    middle_ones,
    with_shared_staccatos,
    written_rhythm,
)
from midiflow.analyse.spelling import spell
from midiflow.analyse.swing import find_swing, made_even
from midiflow.analyse.timeline import Played, Timeline, played_notes
from midiflow.music.arrays import Indices, Integers, Mask, records
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import Key, Pitch
from midiflow.music.signs import Mark
from midiflow.music.swing import Swing
from midiflow.notation.entries import NO_MARKS, TimedDirection, VoiceChord, by_bar, voice_bars
from midiflow.notation.model import Bar, Entry, Head, Notation, Player, PlayerBar, VoiceBar
from midiflow.song.song import Song

_ROOM_TO_ROUND = 4  # quarter notes after the last note, into which its written end may reach


class _Analysed(NamedTuple):
    """What each step has found of one player."""

    song_part: SongPart
    played: Played
    presses: Presses
    written: WrittenRhythm
    placed: WrittenOnsets


def analyse(song: Song) -> Notation:
    """The song's notation, on the bars of its grid. Each of its notes is one head, and its ties.

    >>> from midiflow.song.tables import message_table, new_notes
    >>> notes = new_notes(2, start=[3, 715], end=[700, 950], key=[60, 62], velocity=80)
    >>> notation = analyse(Song(notes, message_table(), (960,)))
    >>> [str(entry.length) for entry in notation.players[0].bars[0].voices[0].entries]
    ['3/2', '1/2', '2']
    """
    length = float(song.grid.positions(song.notes["end"].max(initial=0)))
    timeline = Timeline(song.bars, length + _ROOM_TO_ROUND)
    song_parts = find_parts(song)
    parts = [played_notes(song, one.rows, one.drums, timeline) for one in song_parts]
    swings = find_swing(parts, timeline)
    dotted_bars: dict[bytes, Mask] = {}
    analysed = [
        _analysed(song, song_part, made_even(part, swings, timeline), dotted_bars, timeline)
        for song_part, part in zip(song_parts, parts, strict=True)
    ]
    count = 1 + timeline.bar_of(
        max((int(one.written.ends.max()) for one in analysed), default=1) - 1
    )
    signatures = key_signatures(song)
    fifths = _spelled(song, signatures, analysed)
    lyrics = _sung_by(song, song_parts, parts, timeline)
    return Notation(
        bars=_bars(song, signatures, swings[:count], timeline),
        players=tuple(
            _player(song, one, fifths, lyrics.get(number, []), timeline, count)
            for number, one in enumerate(analysed)
        ),
        title=title(song),
    )


def _analysed(
    song: Song,
    song_part: SongPart,
    played: Played,
    dotted_bars: dict[bytes, Mask],
    timeline: Timeline,
) -> _Analysed:
    presses = pedal_presses(song_part.pedalling, song.grid, timeline)
    written, placed = written_rhythm(played, song_part, presses, timeline)
    written = with_shared_staccatos(written, played.keys[written.notes], dotted_bars, timeline)
    return _Analysed(song_part, played, presses, written, placed)


def _spelled(
    song: Song, signatures: Sequence[tuple[int, Key]], analysed: Sequence[_Analysed]
) -> Integers:
    """The fifths of the song's notes. Under one signature, bars of the same notes agree."""
    fifths = spell(song, signatures)
    sharps = np.array([key.sharps for _, key in signatures] or [0])
    ticks = [tick for tick, _ in signatures]
    for _, played, _, written, _ in analysed:
        rows = played.rows[written.notes]
        in_force = sharps[np.searchsorted(ticks, song.notes["start"][rows], "right") - 1]
        groups = np.unique(in_force * len(rows) + written.twins, return_inverse=True)[1]
        fifths[rows] = fifths[rows][middle_ones(fifths[rows], groups)]
    return fifths


def _sung_by(
    song: Song, song_parts: Sequence[SongPart], parts: Sequence[Played], timeline: Timeline
) -> dict[int, list[Verse]]:
    """The lyrics of each player who has some."""
    pitched = [number for number, song_part in enumerate(song_parts) if not song_part.drums]
    starts, tracks = [parts[n].starts for n in pitched], [song_parts[n].track for n in pitched]
    sung: dict[int, list[Verse]] = {}
    for lyrics in find_lyrics(song, timeline):
        if (found := singer(lyrics, starts, tracks, timeline.units)) is not None:
            verses = sung.setdefault(pitched[found], [])
            if all(lyrics.syllables != verse.syllables for verse in verses):
                verses.append(lyrics)
    return sung


def _bars(
    song: Song,
    signatures: Sequence[tuple[int, Key]],
    swings: Sequence[Swing | None],
    timeline: Timeline,
) -> tuple[Bar, ...]:
    count = len(swings)
    changes = timeline.nearest_bars(song.grid.positions([tick for tick, _ in signatures]))
    in_force = (np.searchsorted(changes, np.arange(count), "right") - 1).clip(0)
    keys = [key for _, key in signatures] or [Key()]
    names = sections(song, timeline)
    tempi = by_bar(tempo_marks(song, timeline, count), timeline.bar_lines)
    lengths = map(timeline.quarters, np.diff(timeline.starts).tolist())
    return tuple(
        Bar(length, meter, keys[key], swing, names.get(bar, ""), tempi.get(bar, ()))
        for bar, (key, length, meter, swing) in enumerate(
            zip(in_force.tolist(), lengths, timeline.meters, swings, strict=False)
        )
    )


def _player(
    song: Song,
    analysed: _Analysed,
    fifths: Integers,
    verses: Sequence[Verse],
    timeline: Timeline,
    count: int,
) -> Player:
    song_part, played, _, written, placed = analysed
    voices = voice_chords(played, written, placed, fifths)
    for verse, lyrics in enumerate(verses, 1):
        voices = with_syllables(voices, lyrics, verse, played.starts[written.notes], written.onsets)
    return Player(
        bars=player_bars(voices, written, _directions(song, analysed, timeline), timeline, count),
        name=player_name(song, song_part.track),
        program=song_part.program,
        drums=song_part.drums,
        staves=int(written.staves.max()),
        track=song_part.track,
        port=song_part.port,
        channel=song_part.channel,
    )


def _directions(song: Song, analysed: _Analysed, timeline: Timeline) -> list[TimedDirection]:
    song_part, played, presses, written, _ = analysed
    programs = song.programs[played.rows[written.notes]].astype(np.int64)
    changes = np.flatnonzero(np.diff(programs, prepend=song_part.program))
    instruments = dict(
        zip(written.onsets[changes].tolist(), programs[changes].tolist(), strict=True)
    )
    directions = [TimedDirection(time, "instrument", value) for time, value in instruments.items()]
    velocities, is_top = played.velocities[written.notes], written.voices == written.voices.min()
    if played.is_free and song_part.has_a_pedal and len(song_part.rows) == len(song.notes):
        velocities = as_a_pianist_means(velocities)
    marks = dynamic_marks(written.onsets, velocities, timeline)
    directions += outside_notes(marks, written.onsets[is_top], written.ends[is_top])
    if song_part.has_a_pedal:
        pedalling = pedal_marks(presses, written.onsets, timeline)
        directions += [TimedDirection(time, "pedal", value) for time, value in pedalling]
    return directions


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
    every_head = records(Head, pitches, repeat(False), played.rows.tolist())
    order = np.lexsort((played.keys[written.notes], written.onsets, written.voices))
    onsets, voices, notes = written.onsets[order], written.voices[order], written.notes[order]
    firsts = np.flatnonzero(np.diff(onsets, prepend=-1) | np.diff(voices, prepend=-1))
    graces = _graces(played, placed, every_head, notes, firsts)
    heads, ends = tuple(every_head[note] for note in notes.tolist()), written.ends[order].tolist()
    marks = (written.is_staccato + 2 * written.is_accented)[order]
    chords = defaultdict[int, list[VoiceChord]](list)
    spans = map(slice, firsts.tolist(), [*firsts[1:].tolist(), None])
    columns = (column[firsts].tolist() for column in (voices, onsets, marks))
    for span, voice, onset, mark in zip(spans, *columns, strict=True):
        fields = onset, heads[span], ends[span], _MARKS[mark], graces.get(span.start, ()), ()
        chords[voice].append(VoiceChord._make(fields))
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


def player_bars(
    voices: dict[int, list[VoiceChord]],
    written: WrittenRhythm,
    directions: Iterable[TimedDirection],
    timeline: Timeline,
    count: int,
) -> tuple[PlayerBar, ...]:
    """The first `count` bars. Voices are numbered from 1."""
    staves = dict(zip(written.voices.tolist(), written.staves.tolist(), strict=True))
    sounding = defaultdict[int, list[VoiceBar]](list)
    for voice, chords in sorted(voices.items()):
        for bar, entries in voice_bars(chords, timeline.bar_lines).items():
            sounding[bar].append(VoiceBar(voice + 1, staves[voice], entries))
    shown = (mark for mark in directions if mark.time < timeline.lines[count])
    directed = by_bar(shown, timeline.bar_lines)
    bars = [_SILENCE] * count
    for bar in sounding.keys() | directed.keys():
        bars[bar] = PlayerBar(tuple(sounding.get(bar, ())), directed.get(bar, ()))
    return tuple(bars)
