"""The tracks of a draft as the players of a notation, with their directions."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, chain, groupby, pairwise
from operator import attrgetter, itemgetter
from typing import NamedTuple

import numpy as np

from midiflow.compile.draft import Draft
from midiflow.compile.layout import (
    Context,
    Layout,
    TimedSetting,
    TimedSign,
    TimedValues,
    articulations,
    harmony_of,
)
from midiflow.compile.lyrics import PlacedSyllable
from midiflow.music.arrays import Integers
from midiflow.music.chords import NO_CHORD
from midiflow.music.lyrics import Syllable
from midiflow.music.messages import PROGRAM
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import as_spelled
from midiflow.music.signs import KINDS, MARKS, DirectionKind, Mark
from midiflow.music.units import PER_BEAT, Time, beats
from midiflow.notation.entries import (
    BarLines,
    TimedDirection,
    VoiceChord,
    by_bar,
    timed_entries,
    voice_bars,
)
from midiflow.notation.model import Entry, Head, Player, PlayerBar, VoiceBar
from midiflow.notation.seams import Directions
from midiflow.score.arrangement import Arrangement
from midiflow.score.markings import GLIDE, ChordSymbol, Dynamic, Instruction, Marked
from midiflow.score.settings import tempo_number


def track_directions(layout: Layout) -> Iterator[TimedDirection]:
    """A track's dynamics, ramps, pedal, chord symbols and words."""
    for sign in layout.signs:
        if found := _direction(sign):
            yield TimedDirection(sign.time, *found, sign.context.style.staff or 1)
    for setting in layout.settings:
        if setting.name == "text" and isinstance(setting.value, str):
            staff = setting.context.style.staff or 1
            yield TimedDirection(setting.time, "words", setting.value, staff)


def _direction(sign: TimedSign) -> tuple[DirectionKind, str] | None:
    match sign.node:
        case Dynamic(name):
            return "dynamic", name
        case Instruction(sign=row):
            return row.kind, row.value
        case ChordSymbol():
            return "chord", str(harmony_of(sign, sign.context.semitones) or NO_CHORD)
    return None


def settings(song: Arrangement, layouts: Sequence[Layout], name: str) -> list[TimedSetting]:
    """Every value that a song gives a setting, in order of time."""
    headings = [*song.settings, *(setting for track in song.body for setting in track.settings)]
    timed = [TimedSetting(0, *given, Context(), None) for given in headings if given[0] == name]
    timed += [setting for layout in layouts for setting in layout.settings if setting.name == name]
    return [
        setting._replace(value=value)
        for setting in sorted(timed, key=lambda setting: setting.time)
        for value in (setting.value if isinstance(setting.value, tuple) else [setting.value])
    ]


def tempo_marks(tempi: Sequence[TimedSetting]) -> Iterator[TimedDirection]:
    """A lane's `ramp` is a ritardando or an accelerando."""
    before = Fraction(0)
    tempi = [setting._replace(value=tempo_number(setting.value)) for setting in tempi]
    for setting, after in pairwise([*tempi, *tempi[-1:]]):
        if isinstance(setting.value, Fraction):
            before = setting.value
            yield TimedDirection(setting.time, "tempo", before)
        elif setting.value == GLIDE and isinstance(after.value, Fraction) and after.value != before:
            yield TimedDirection(setting.time, "ramp", "rit" if after.value < before else "accel")


def shown_by_bar(timed: Iterable[TimedDirection], lines: Sequence[Time]) -> dict[int, Directions]:
    """What is said twice at one time is shown once."""
    distinct = {
        (*one[:2], one.staff, None if KINDS[one.kind].is_single else one.value): one
        for one in timed
    }
    return by_bar(distinct.values(), BarLines(lines, beats))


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


class TrackPlayers:
    """A player for each track, and one more for drums among its notes.

    `repeated` says whether a time lies under repeat signs, where every verse is shown.
    """

    def __init__(
        self, draft: Draft, sources: Integers, lines: Sequence[Time], repeated: TimedValues[bool]
    ) -> None:
        self._draft, self._sources = draft, sources
        self._lines, self._is_repeated = lines, repeated.at
        self._firsts = list(accumulate((len(layout.notes) for layout in draft.layouts), initial=0))

    def __iter__(self) -> Iterator[Player]:
        draft = self._draft
        # A track of chord symbols alone puts them above the first player.
        unplayed = (track_directions(layout) for layout in draft.layouts if not layout.notes)
        spare = [one for one in chain(*unplayed) if one.kind == "chord"]
        for track, layout in enumerate(draft.layouts):
            own = [one for one in track_directions(layout) if not KINDS[one.kind].is_shared]
            drums = draft.song.drums[self._firsts[track] : self._firsts[track + 1]]
            notes = self._notes(track)
            for rows in (np.flatnonzero(~drums), np.flatnonzero(drums)):
                if len(rows):
                    yield self._player(track, rows.tolist(), notes, own + spare)
                    own, spare = [], []
            if layout.length and not (layout.notes or layout.settings or own):
                rests = (PlayerBar(),) * (len(self._lines) - 1)
                yield Player(bars=rests, name=self._name(track), track=track)

    def _name(self, track: int) -> str:
        return self._draft.song.track_names[track]

    def _player(
        self, track: int, rows: list[int], notes: list[Engraved], directions: list[TimedDirection]
    ) -> Player:
        song, layout, first = self._draft.song, self._draft.layouts[track], self._firsts[track]
        voices = self._voices(layout, rows, notes)
        rows.sort(key=layout.onsets.__getitem__)
        programs, opening = song.programs[first + np.array(rows)], first + rows[0]
        changes = [
            TimedDirection(layout.onsets[rows[index]], "instrument", int(programs[index]))
            for index in np.flatnonzero(np.diff(programs.astype(int))) + 1
        ]
        shown, channel = shown_by_bar(directions + changes, self._lines), int(song.zones[opening])
        is_chosen = programs[0] or (song.messages["status"] == PROGRAM | channel).any()
        return Player(
            bars=tuple(
                PlayerBar(tuple(voices.get(bar, ())), shown.get(bar, ()))
                for bar in range(len(self._lines) - 1)
            ),
            name=self._name(track),
            program=int(programs[0]) if is_chosen else None,
            drums=bool(song.drums[opening]),
            staves=max([one.staff for one in directions] + [notes[row].staff for row in rows]),
            track=track,
            port=int(song.ports[opening]),
            channel=channel,
        )

    def _voices(
        self, layout: Layout, rows: Sequence[int], notes: Sequence[Engraved]
    ) -> dict[int, list[VoiceBar]]:
        """By bar. Voices count from 1, the upper staff's first."""
        by_number = defaultdict[int, list[Engraved]](list)
        marked = defaultdict[int, dict[Mark, list[tuple[Time, Time]]]](dict)
        for row in rows:
            by_number[layout.voices[layout.voice_of[row]].number].append(notes[row])
        for start, end, node, voice, *_ in layout.signs_of(Marked):
            if isinstance(node, Marked):
                own = marked[layout.voices[voice].number]
                own.setdefault(node.sign.name, []).append((start, end))
        bars = defaultdict[int, list[VoiceBar]](list)
        numbers = sorted(by_number, key=lambda n: (n and by_number[n][0].staff, n))
        for voice, number in enumerate(numbers, 1):
            for bar, found in engraved_voice(voice, by_number[number], marked[number], self._lines):
                bars[bar].append(found)
        return bars

    def _notes(self, track: int) -> list[Engraved]:
        layout, rows = self._draft.layouts[track], slice(*self._firsts[track : track + 2])
        keys, fifths = self._draft.song.notes["key"][rows], self._draft.written["fifths"][rows]
        styles = [note_style.style for note_style in layout.note_styles]
        marks = [articulations(style) for style in styles]
        lyrics = self._syllables(layout, self._draft.syllables[track])
        pitches, sources = map(as_spelled, keys.tolist(), fifths.tolist()), self._sources[rows]
        heads = [Head(p, source=row) for p, row in zip(pitches, sources.tolist(), strict=True)]
        columns = zip(layout.onsets, layout.lengths, layout.style_index, heads, strict=True)
        return [
            Engraved(
                onset,
                onset + length,
                layout.graces.get(row, 0),
                styles[note_style].staff or 1,
                head,
                marks[note_style],
                lyrics.get(row, ()),
            )
            for row, (onset, length, note_style, head) in enumerate(columns)
        ]

    def _syllables(
        self, layout: Layout, placed: Sequence[PlacedSyllable]
    ) -> dict[int, tuple[Syllable, ...]]:
        """A repeat that is played out shows, each time, the verse that is sung."""
        by_row = defaultdict[int, tuple[Syllable, ...]](tuple)
        for row, syllable, is_sung, underlay in placed:
            if not underlay.turn or self._is_repeated(layout.onsets[row]):
                by_row[row] += (syllable,)
            elif is_sung:
                by_row[row] += (syllable._replace(verse=1),)
        return by_row
