"""A part's notes, tied and put in voices that fill their bars, with drums apart from pitches."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import count
from operator import attrgetter

from attrs import Factory, define, evolve

from midiflow.errors import MidiflowError
from midiflow.formats.musicxml.document import Steps
from midiflow.formats.musicxml.elements import Losses, XmlMeasure, XmlNote
from midiflow.formats.musicxml.part import PartReader, with_ramps
from midiflow.notation.model import Direction, Entry, Head, Player, PlayerBar, VoiceBar
from midiflow.notation.staff import clefs_of

_Place = tuple[int, int]  # a bar, and how far into it
_ONSET = attrgetter("at")


class TieFinder:
    """`following` has, for each bar, those that are played next."""

    def __init__(
        self, notes: Sequence[XmlNote], lengths: Sequence[int], following: Mapping[int, set[int]]
    ) -> None:
        self._notes, self._lengths, self._following = notes, lengths, following
        self._by_key = defaultdict[tuple[int, int], list[XmlNote]](list)  # and by bar, first
        bars = {bar for note in notes if note.stops_tie for bar in (note.bar - 1, note.bar)}
        for note in sorted((note for note in notes if note.bar in bars), key=_ONSET):
            if note.pitch and note.length:
                self._by_key[note.bar, note.pitch.key].append(note)
        self._reached: set[tuple[XmlNote, int]] = set()  # each with the bar that its tie comes from
        self._chains: dict[XmlNote, list[XmlNote]] = {}

    def chains(self, losses: Losses) -> dict[XmlNote, list[XmlNote]]:
        """For each tied note, all that are tied together. A tie needs both its ends."""
        starts = [note for note in self._notes if note.starts_tie and note.pitch]
        wanted = [(note, place) for note in starts for place in self._places_after(note)]
        wanted += self._before_later_endings()
        loose = [(note, place) for note, place in wanted if not self._join(note, place, note.voice)]
        unjoined = {(note, place) for note, place in loose if not self._join(note, place, None)}
        joined = {note for note, place in wanted if (note, place) not in unjoined}
        for note in starts:
            if note not in joined and not self._bridge(note):
                note.starts_tie = False
                losses.add("ties with only one end")
        for note in joined:
            note.starts_tie = True
        return self._chains

    def _places_after(self, note: XmlNote) -> list[_Place]:
        end = note.at + note.length
        if end < self._lengths[note.bar]:
            return [(note.bar, end)]
        return [(bar, 0) for bar in self._following.get(note.bar, ())]

    def _before_later_endings(self) -> list[tuple[XmlNote, _Place]]:
        """Many programs cannot start a tie that leads into a second ending; they only stop it."""
        leaps = {bar for bar, after in self._following.items() if max(after) > bar + 1}
        notes = (note for note in self._notes if note.bar in leaps and not note.starts_tie)
        return [
            (note, place)
            for note in notes
            for place in self._places_after(note)
            if place[0] > note.bar + 1
        ]

    def _next_alike(self, note: XmlNote, bar: int, at: int) -> list[XmlNote]:
        """The first notes of the same key from a place in a bar: one, or a unison."""
        others = self._by_key.get((bar, note.pitch.key), []) if note.pitch and note.length else []
        first = bisect_left(others, at, key=_ONSET)
        last = bisect_right(others, others[first].at, key=_ONSET) if first < len(others) else 0
        return [one for one in others[first:last] if (one, note.bar) not in self._reached]

    def _join(self, note: XmlNote, place: _Place, voice: str | None) -> bool:
        for other in self._next_alike(note, *place):
            if other.stops_tie and other.at == place[1] and voice in (None, other.voice):
                self._link(note, other)
                return True
        return False

    def _bridge(self, note: XmlNote) -> bool:
        """A tie may pass over other notes, as from a broken chord to the whole one."""
        end = note.at + note.length
        later = self._next_alike(note, note.bar, end) or self._next_alike(note, note.bar + 1, 0)
        other = next((one for one in later if one.stops_tie), None)
        if other is None or (other, other.bar) in self._reached:
            return False
        gaps = [(note.bar, end, other.at)]
        if other.bar != note.bar:
            if other.bar not in self._following.get(note.bar, ()):
                return False
            gaps = [(note.bar, end, self._lengths[note.bar]), (other.bar, 0, other.at)]
        for bar, start, stop in gaps:
            if start < stop:
                held = evolve(note, bar=bar, at=start, length=stop - start)
                held.marks, held.syllables = frozenset(), ()
                self._link(note, held)
        self._link(note, other)
        return True

    def _link(self, note: XmlNote, other: XmlNote) -> None:
        self._reached.add((other, note.bar))
        chain = self._chains.setdefault(note, [note])
        if (rest := self._chains.get(other, [other])) is not chain:
            chain += rest
            self._chains |= dict.fromkeys(rest, chain)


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


def players_of(
    part: PartReader,
    lengths: Sequence[Fraction],
    following: Mapping[int, set[int]],
    steps: Steps,
    losses: Losses,
) -> Iterator[Player]:
    ends = list(map(steps.of, lengths))
    notes = list(_notes(part.measures, ends, steps, losses))
    directions = with_ramps(_placed(part.measures, lengths), "dynamic", losses)
    name, program, programs, drum_keys = part.instruments
    kinds = sorted({note.is_drum for note in notes if note.pitch}) or [bool(drum_keys)]
    for is_drums in kinds:
        own = [note for note in notes if note.is_drum == is_drums or not note.pitch]
        chains = TieFinder(own, ends, following).chains(losses)
        voices = voices_of(own, chains, ends, steps, losses)
        kit = next((programs[one] for one in drum_keys if one in programs), None)
        shown = [tuple(d for d in bar if d.kind != "clef") for bar in directions]
        player = Player(
            bars=tuple(map(PlayerBar, voices, shown if is_drums else directions)),
            name=name,
            program=kit if is_drums else program,
            drums=is_drums,
            staves=max([part.staves, *(note.staff for note in own)]),
            transposition=(0, 0) if is_drums else part.transposition or (0, 0),
        )
        yield _without_usual_clefs(player, shown)


def _notes(
    measures: Sequence[XmlMeasure], lengths: Sequence[int], steps: Steps, losses: Losses
) -> Iterator[XmlNote]:
    """Each within its bar, and with the accent of a sforzando."""
    for measure, length in zip(measures, lengths, strict=True):
        accents = set(map(steps.of, measure.accents))
        for note in measure.notes:
            if note.starts_tie and not note.length:
                losses.add("grace notes that are tied to their note")
                continue
            if note.in_chord or not note.length:  # only these may lie past the bar's end
                note.at = min(note.at, length)
                note.length = min(note.length, length - note.at)
            if note.at in accents and note.pitch and note.length:
                note.marks |= {"accent"}
            yield note


def _placed(measures: Sequence[XmlMeasure], lengths: Sequence[Fraction]) -> list[list[Direction]]:
    """What starts something at the end of a bar belongs to the next."""
    bars: list[list[Direction]] = [[] for _ in measures]
    for index, (measure, length) in enumerate(zip(measures, lengths, strict=True)):
        for one in sorted(measure.directions, key=lambda one: (one.at, not _is_an_end(one))):
            if one.at < length:
                bars[index].append(one)
            elif _is_an_end(one) or one.kind == "words" or index + 1 == len(bars):
                bars[index].append(one._replace(at=length))
            else:
                bars[index + 1].append(one._replace(at=Fraction(0)))
    return bars


def _is_an_end(direction: Direction) -> bool:
    return (direction.kind, direction.value) in (("hairpin", "end"), ("pedal", "up"))


def _without_usual_clefs(player: Player, others: Sequence[tuple[Direction, ...]]) -> Player:
    """Clefs that a writer would choose anyway are no loss to a score, which has none."""
    clefs = [one for bar in player.bars for one in bar.directions if one.kind == "clef"]
    if not clefs or len(clefs) > player.staves or player.drums:
        return player
    for _, _, name, staff in clefs:
        if set(clefs_of(player, staff, min(staff, 2) if player.staves > 1 else 0)) != {name}:
            return player
    voices = (bar.voices for bar in player.bars)
    return evolve(player, bars=tuple(map(PlayerBar, voices, others)))
