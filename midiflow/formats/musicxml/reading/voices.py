"""A part's notes, to voices that each fill their bars with one thing at a time."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count

from attrs import Factory, define

from midiflow.errors import MidiflowError
from midiflow.formats.musicxml.reading.measures import Losses, XmlNote
from midiflow.formats.musicxml.reading.steps import Steps
from midiflow.notation.model import Entry, Head, VoiceBar

# A voice as the file names it, and a count of the further ones that its overlaps need.
VoiceName = tuple[str, int]
_MOST_OVERLAPS = 128  # as many as there are keys


@define
class _Chords:
    """One voice in one bar, in the order of time. No two chords overlap."""

    starts: list[int] = Factory(list)
    chords: list[list[XmlNote]] = Factory(list)
    graces: list[list[XmlNote]] = Factory(list)
    end: int = 0

    def has_room(self, note: XmlNote) -> bool:
        if note.at >= self.end:
            return True
        index = bisect_left(self.starts, note.at)
        if self.starts[index : index + 1] == [note.at]:
            chord = self.chords[index]
            is_new = all(
                one.pitch and note.pitch and one.pitch.key != note.pitch.key for one in chord
            )
            return is_new and chord[0].length == note.length
        if index and self.starts[index - 1] + self.chords[index - 1][0].length > note.at:
            return False
        return index == len(self.starts) or note.at + note.length <= self.starts[index]

    def add(self, note: XmlNote) -> None:
        if note.at >= self.end:
            self.starts.append(note.at)
            self.chords.append([note])
            self.end = note.at + note.length
        elif self.starts[index := bisect_left(self.starts, note.at)] == note.at:
            self.chords[index].append(note)
        else:
            self.starts.insert(index, note.at)
            self.chords.insert(index, [note])

    def add_grace(self, note: XmlNote) -> None:
        if note.in_chord and self.graces and self.graces[-1][0].at == note.at:
            self.graces[-1].append(note)
        else:
            self.graces.append([note])

    def entries(self, length: int, steps: Steps) -> Iterator[Entry]:
        """Rests fill the gaps, and a grace note comes before what starts with it."""
        time = 0
        every = self.chords
        if self.graces:
            every = sorted([*self.graces, *self.chords], key=lambda chord: chord[0].at)
        for chord in every:
            first = chord[0]
            if first.at > time:
                yield Entry(steps.quarters(first.at - time))
                time = first.at
            yield _entry(chord, steps)
            time += first.length
        if time < length:
            yield Entry(steps.quarters(length - time))


def _entry(chord: list[XmlNote], steps: Steps) -> Entry:
    heads = sorted([Head(note.pitch, note.starts_tie) for note in chord if note.pitch])
    marks, syllables = chord[0].marks, chord[0].syllables
    for note in chord[1:]:
        marks |= note.marks
        verses = {syllable.verse for syllable in syllables}
        syllables += tuple(one for one in note.syllables if one.verse not in verses)
    return Entry(steps.quarters(chord[0].length), tuple(heads), marks, syllables)


def voices_of(
    notes: Sequence[XmlNote],
    chains: Mapping[XmlNote, list[XmlNote]],
    lengths: Sequence[int],
    steps: Steps,
    losses: Losses,
) -> list[tuple[VoiceBar, ...]]:
    """Each bar's voices. Notes that are tied together go to one voice that has room for all."""
    placed = defaultdict[tuple[int, VoiceName], _Chords](_Chords)
    across: list[list[XmlNote]] = []
    for note in notes:
        if not note.pitch:
            continue
        own, chain = (note.bar, (note.voice, 0)), chains.get(note)
        if not note.length:
            placed[own].add_grace(note)
        elif chain is None and placed[own].has_room(note):  # as nearly every note has
            placed[own].add(note)
        elif chain is None or (chain[0] is note and all(n.voice == note.voice for n in chain)):
            _place(chain or [note], placed)
        elif chain[0] is note:
            across.append(chain)
    for chain in across:
        _place(chain, placed)
    for rest in (note for note in notes if not note.pitch):
        where = rest.bar, (rest.voice, 0)
        is_shown = (
            where in placed or rest.marks or rest.syllables
        ) and rest.at + rest.length <= lengths[rest.bar]
        if is_shown and placed[where].has_room(rest):
            placed[where].add(rest)
    return _voice_bars(placed, lengths, steps, losses)


def _place(chain: list[XmlNote], placed: dict[tuple[int, VoiceName], _Chords]) -> None:
    for name in _names(chain):
        if all((own := placed.get((n.bar, name))) is None or own.has_room(n) for n in chain):
            for note in chain:
                placed[note.bar, name].add(note)
            return
    raise MidiflowError(
        f"measure {chain[0].bar + 1} of a part has over {_MOST_OVERLAPS} notes at once in one voice"
    )


def _names(chain: list[XmlNote]) -> Iterator[VoiceName]:
    yield from ((note.voice, 0) for note in (chain[0], chain[-1]))
    yield from ((chain[0].voice, further) for further in range(1, _MOST_OVERLAPS))


def _voice_bars(
    placed: Mapping[tuple[int, VoiceName], _Chords],
    lengths: Sequence[int],
    steps: Steps,
    losses: Losses,
) -> list[tuple[VoiceBar, ...]]:
    """In each bar, a voice is on the staff that has the most of its notes."""
    numbers = _numbers({name for _, name in placed})
    bars: list[list[VoiceBar]] = [[] for _ in lengths]
    for (bar, name), own in placed.items():
        notes = [note for chord in (*own.chords, *own.graces) for note in chord]
        staves = [note.staff for note in notes if note.pitch] or [notes[0].staff]
        if len(set(staves)) > 1:
            losses.add("changes of staff within a bar")
            staves = [Counter(staves).most_common(1)[0][0]]
        bars[bar].append(
            VoiceBar(numbers[name], staves[0], tuple(own.entries(lengths[bar], steps)))
        )
    return [tuple(sorted(voices, key=lambda voice: voice.voice)) for voices in bars]


def _numbers(names: set[VoiceName]) -> dict[VoiceName, int]:
    """From 1, in the order of the file's own numbers."""
    ordered = sorted(names, key=lambda name: (name[1], len(name[0]), name[0]))
    return dict(zip(ordered, count(1), strict=False))
