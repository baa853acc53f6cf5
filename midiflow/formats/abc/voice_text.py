"""The voices that a written tune has, and each one's bars as text."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import count, groupby, pairwise
from typing import NamedTuple

from attrs import evolve, frozen

from midiflow.errors import notify
from midiflow.formats.abc.fields import ALTERATIONS, escaped, signature_of
from midiflow.music.bars import Meter, beat_length
from midiflow.music.lyrics import Syllable
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import Key, Pitch, fifths_name, spelled
from midiflow.music.signs import DIRECTIONS, MARKS
from midiflow.notation.model import Bar, Direction, Entry, Head, Notation, Player
from midiflow.notation.parts import home_staves, printed_parts
from midiflow.notation.playing import HeadPlace, find_ties
from midiflow.notation.repeats import playing_order
from midiflow.notation.staff import (
    CLEFS,
    clefs_of,
    drum_note,
    moved,
    moved_key,
    staff_step,
    written_pitch,
)
from midiflow.notation.values import (
    BarMeter,
    NoteValue,
    beam_groups,
    is_binary,
    note_values,
    tied_halves,
)

# What abc2midi can do: map these drums to other notes, and play so many voices.
_MAPPED_DRUMS = range(35, 82)
_MOST_VOICES = 30


@frozen
class AbcVoice:
    """An ABC voice. The first of a staff shows its rests and takes its directions."""

    number: int
    player: Player
    source: int  # the player's voice
    staff: int
    is_first: bool
    name: str
    clefs: Sequence[str]  # one for each bar
    ties: set[HeadPlace]


def fewest_voices(notation: Notation) -> tuple[list[AbcVoice], str]:
    """The voices, and the `%%score` that groups them."""
    voices, score = _voices_of(notation)
    if len(voices) > _MOST_VOICES:
        voices, score = _voices_of(_with_fewer_players(notation))
    if len(voices) > _MOST_VOICES:
        notify(f"the tune has {len(voices)} voices, and abc2midi plays only {_MOST_VOICES}")
    return voices, score


def _with_fewer_players(notation: Notation) -> Notation:
    """Players of one sound take turns on a staff, where they never play in the same bar."""
    players: list[Player] = []
    for player in notation.players:
        index = next((n for n, other in enumerate(players) if _can_share(player, other)), None)
        if index is None:
            players.append(player)
            continue
        pairs = zip(players[index].bars, player.bars, strict=True)
        bars = tuple(one if one.voices else other for one, other in pairs)
        players[index] = evolve(players[index], bars=bars)
    return evolve(notation, players=tuple(players))


def _can_share(one: Player, other: Player) -> bool:
    sounds = {(each.program, each.drums, each.transposition, each.staves) for each in (one, other)}
    pairs = zip(one.bars, other.bars, strict=True)
    return len(sounds) == 1 and not any(first.voices and second.voices for first, second in pairs)


def _voices_of(notation: Notation) -> tuple[list[AbcVoice], str]:
    voices, groups = list[AbcVoice](), []
    steps = set(pairwise(playing_order(notation.bars)))
    ties = [find_ties(player, steps).starts for player in notation.players]
    for part in printed_parts(notation.players):
        staves, name = [], part.name
        for hand, (index, staff) in enumerate(part.staves, 1):
            player = notation.players[index]
            clefs = _clefs(player, staff, min(hand, 2) if len(part.staves) > 1 else 0)
            first = len(voices) + 1
            for number, source in enumerate(_voices_on(player, staff) or [0], first):
                is_first = number == first
                voices.append(
                    AbcVoice(number, player, source, staff, is_first, name, clefs, ties[index])
                )
                name = ""
            numbers = " ".join(str(voice.number) for voice in voices[first - 1 :])
            staves.append(f"({numbers})" if len(voices) > first else numbers)
        groups.append(f"{{{' | '.join(staves)}}}" if len(staves) > 1 else staves[0])
    return voices, " ".join(groups)


def _voices_on(player: Player, staff: int) -> list[int]:
    """A voice that crosses between staves stays on the one where it mostly is."""
    return sorted(voice for voice, home in home_staves(player.bars).items() if home == staff)


def _clefs(player: Player, staff: int, hand: int) -> list[str]:
    """The author's or else fitting ones. Programs disagree about leaving a clef with an 8."""
    if player.drums:
        return ["perc"] * len(player.bars)
    clefs = list(_stated_clefs(player, staff))
    if not any(clefs):
        clefs = clefs_of(player, staff, hand)
    clefs = [clef if clef in CLEFS else "bass" if hand == 2 else "treble" for clef in clefs]
    if any(CLEFS[clef].octaves for clef in clefs):
        return [Counter(clefs).most_common(1)[0][0]] * len(clefs)
    return clefs


def _stated_clefs(player: Player, staff: int) -> Iterator[str]:
    clef = ""
    for bar in player.bars:
        changes = [one for one in bar.directions if one.kind == "clef" and one.staff == staff]
        yield next((str(one.value) for one in changes if not one.at), clef)
        clef = str(changes[-1].value) if changes else clef


def drum_places(players: Sequence[Player]) -> dict[int, Pitch]:
    """A line or space of its own for each drum: the usual one, or the nearest that is free."""
    entries = (entry for player in players if player.drums for entry in player.entries())
    uses = Counter(head.pitch.key for entry in entries for head in entry.heads)
    places: dict[int, Pitch] = {}
    taken = {key for key in uses if key not in _MAPPED_DRUMS}
    for key in (key for key, _ in uses.most_common() if key in _MAPPED_DRUMS):
        usual = staff_step(drum_note(key).place)
        steps = (usual + side * distance for distance in count() for side in (1, -1))
        nearby = (spelled("cdefgab"[step % 7], 0, step // 7) for step in steps)
        places[key] = next(place for place in nearby if place.key not in taken and place.key < 128)
        taken.add(places[key].key)
    return dict(sorted(places.items(), key=lambda drum: drum[1]))


_ACCIDENTALS = {alteration: sign for sign, alteration in ALTERATIONS.items()}
_CLEF_NAMES = {"treble_8": "treble-8", "bass_8": "bass-8", "treble_8va": "treble+8"}


class Speller:
    """Spells one bar of a voice, for programs that carry accidentals to other octaves or do not.

    >>> bar = Speller(Key(1))
    >>> [bar.spell(pitch) for pitch in (Pitch(66, 6), Pitch(65, -1), Pitch(77, -1), Pitch(65, -1))]
    ['F', '=F', '=f', 'F']
    """

    def __init__(self, key: Key) -> None:
        self._in_key = signature_of(key).alterations
        self._by_letter: dict[str, int | None] = dict(self._in_key)
        self._by_octave: dict[tuple[str, int], int | None] = {}

    def spell(self, pitch: Pitch, is_grace: bool = False) -> str:
        """Programs also differ in whether a grace note's accidental holds."""
        letter, alteration, octave = pitch.letter, pitch.alteration, pitch.octave
        in_octave = self._by_octave.get((letter, octave), self._in_key[letter])
        if alteration == in_octave == self._by_letter[letter]:
            return natural_text(pitch)
        self._by_letter[letter] = self._by_octave[letter, octave] = None if is_grace else alteration
        return _ACCIDENTALS[alteration] + natural_text(pitch)


def natural_text(pitch: Pitch) -> str:
    """A note without its accidental."""
    if pitch.octave > 4:
        return pitch.letter + "'" * (pitch.octave - 5)
    return pitch.letter.upper() + "," * (4 - pitch.octave)


def length_text(units: Fraction) -> str:
    """What follows a note of so many units.

    >>> [length_text(Fraction(units)) for units in ("1", "3", "1/2", "3/2", "1/4")]
    ['', '3', '/', '3/2', '/4']
    """
    top, bottom = units.as_integer_ratio()
    if top == 1:
        return "" if bottom == 1 else "/" if bottom == 2 else f"/{bottom}"
    return str(units)


def key_text(key: Key) -> str:
    return fifths_name(key.tonic).capitalize() + ("m" if key.minor else "")


def clef_text(clef: str) -> str:
    return f"clef={_CLEF_NAMES.get(clef, clef)}"


def tempo_text(tempo: Fraction, meter: Meter) -> str:
    """In the meter's beats if that is exact. ABC has whole numbers only."""
    beat = beat_length(*meter)
    if beat < 1 or (tempo / beat).denominator > 1:
        beat = Fraction(1)
    whole_notes = beat / 4
    return f"{whole_notes.numerator}/{whole_notes.denominator}={max(1, round(tempo / beat))}"


def words_text(words: str) -> str:
    text = escaped(words, also='"')
    return f'"^{text}"' if text else ""


def direction_text(direction: Direction, meter: Meter) -> str:
    """Any direction but a hairpin or a clef, which depend on those before."""
    _, kind, value, _ = direction
    if kind == "tempo":
        return f"[Q:{tempo_text(Fraction(value), meter)}]"
    if kind == "instrument":
        return f"[I:MIDI program {value}]"
    if kind == "chord":
        return '"' + escaped(str(value), also='"') + '"'
    if row := DIRECTIONS.get((kind, value)):
        return decoration(row.abc[0]) if row.abc else words_text(row.text)
    return words_text(str(value))


def decoration(name: str) -> str:
    return name if name == "." else f"!{name}!"


def split_at(entries: Sequence[Entry], directions: Sequence[Direction]) -> Iterator[Entry]:
    """A direction needs a note or rest to stand on. Only a chord symbol may divide a note."""
    start = ZERO
    for entry in entries:
        end = start + entry.length
        inside = [one for one in directions if start < one.at < end and is_binary(one.at)]
        inside = inside if is_binary(start) and is_binary(end) else []
        for cut in sorted({one.at for one in inside if one.kind == "chord" or not entry.heads}):
            first, entry = tied_halves(entry, cut - start)
            start = cut
            yield first
        yield entry
        start = end


def pieces_of(entries: Sequence[Entry], values: Sequence[NoteValue]) -> Iterator[Entry]:
    """An entry for each value. abc2midi cannot tie from a staccato."""
    for index, own in groupby(values, lambda value: value.entry):
        entry = entries[index]
        for value in list(own)[:-1]:
            first, entry = tied_halves(entry, value.length)
            yield first
        is_tied = any(head.tied for head in entry.heads)
        yield entry._replace(marks=entry.marks - {"staccato"}) if is_tied else entry


def written_length(value: NoteValue) -> Fraction:
    tuplet = value.tuplet
    return value.length * tuplet.actual / tuplet.normal if tuplet else value.length


def tuplet_openings(values: Sequence[NoteValue]) -> dict[int, str]:
    """The sign of each tuplet, by its first value."""
    openings = {}
    timed = (n for n, value in enumerate(values) if value.length)
    for tuplet, run in groupby(timed, lambda n: values[n].tuplet):
        if tuplet:
            inside = list(run)
            numbers = tuplet.actual, tuplet.normal, len(inside)
            openings[inside[0]] = "(3" if numbers == (3, 2, 3) else "({}:{}:{}".format(*numbers)
    return openings


def broken_pairs(
    values: Sequence[NoteValue], pieces: Sequence[Entry], unit: Fraction, joined: set[int]
) -> set[int]:
    """The first of each pair that `A>B` can stand for. The second is `joined` to it by a beam."""

    def is_plain(n: int) -> bool:
        is_single = [head.tied for head in pieces[n].heads] == [False]
        return is_single and not values[n].tuplet and "staccato" not in pieces[n].marks

    lengths = unit * 3 / 2, unit / 2
    return {
        n
        for n, (first, second) in enumerate(pairwise(values))
        if n + 1 in joined
        and (first.length, second.length) == lengths
        and is_plain(n)
        and is_plain(n + 1)
    }


def by_value(
    directions: Sequence[Direction], values: Sequence[NoteValue]
) -> dict[int, list[Direction]]:
    """A direction goes with the first value that is not before it, or with the last."""
    found: dict[int, list[Direction]] = {}
    timed = [n for n, value in enumerate(values) if value.length]
    for one in directions if timed else ():
        place = bisect_left(timed, one.at, key=lambda n: values[n].at)
        found.setdefault(timed[min(place, len(timed) - 1)], []).append(one)
    return found


_MARKS = {row.name: decoration(row.abc[0]) for row in MARKS.values() if row.abc}
# Text, then decorations: the order that the standard asks for before a note.
_RANKS = {"chord": 0, "words": 1, "ramp": 1}
# The syllables of a note; None for one that a tie leads to.
NoteSyllables = tuple[Syllable, ...] | None


class BarText(NamedTuple):
    text: str
    slots: list[NoteSyllables]


def written_key(voice: AbcVoice, bar: Bar) -> Key:
    return Key() if voice.player.drums else moved_key(bar.key, -voice.player.transposition[1])


class VoiceWriter:
    """Writes a voice's bars in their order."""

    def __init__(self, voice: AbcVoice, unit: Fraction, drums: Mapping[int, Pitch]) -> None:
        self._voice, self._unit, self._drums = voice, unit, drums
        self._before: Bar | None = None
        self._hairpin = ""
        self._graces: list[Head] = []
        self._is_tied = False
        self._speller, self._octaves = Speller(Key()), 0

    @property
    def has_graces(self) -> bool:
        """Whether any still wait for a note."""
        return bool(self._graces)

    def write(
        self, index: int, bar: Bar, meter: BarMeter, directions: Sequence[Direction]
    ) -> BarText:
        voice = self._voice
        clef = CLEFS.get(voice.clefs[index])
        self._speller, self._octaves = Speller(written_key(voice, bar)), clef.octaves if clef else 0
        entries = self._entries(index)
        if not entries and not any(one.at for one in directions) and is_binary(bar.length):
            rest = ("z" if voice.is_first else "x") + length_text(bar.length / self._unit)
            music = BarText("".join(self._directions(directions, bar)) + rest, [])
            self._is_tied = False
        else:
            entries = list(split_at(entries or [Entry(bar.length)], directions))
            music = self._music(entries, bar, meter, directions)
        text, self._before = self._changes(index, bar) + music.text, bar
        return BarText(text, music.slots)

    def _entries(self, index: int) -> list[Entry]:
        """With a tie only where it leads to a note."""
        voice = self._voice
        own = (one.entries for one in voice.player.bars[index].voices if one.voice == voice.source)
        entries = list(next(own, ()))
        for n, entry in enumerate(entries):
            if any(head.tied for head in entry.heads):
                heads = [
                    Head(head.pitch, (index, voice.source, n, head.pitch.key) in voice.ties)
                    for head in entry.heads
                ]
                entries[n] = entry._replace(heads=tuple(heads))
        return entries

    def _changes(self, index: int, bar: Bar) -> str:
        if not (before := self._before):
            return ""
        voice, fields = self._voice, ""
        if bar.meter != before.meter:
            fields += f"[M:{bar.meter[0]}/{bar.meter[1]}]"
        key, clef = written_key(voice, bar), voice.clefs[index]
        if clef != voice.clefs[index - 1]:
            fields += f"[K:{key_text(key)} {clef_text(clef)}]"
        elif key != written_key(voice, before):
            fields += f"[K:{key_text(key)}]"
        return fields and f"{fields} "

    def _music(
        self, entries: Sequence[Entry], bar: Bar, meter: BarMeter, directions: Sequence[Direction]
    ) -> BarText:
        values = note_values(entries, meter)
        pieces = list(pieces_of(entries, values))
        signs, openings = by_value(directions, values), tuplet_openings(values)
        beamed = {n for group in beam_groups(values, meter) for n in group[1:]}
        dotted = broken_pairs(values, pieces, self._unit, beamed - set(signs))
        words, slots = [], list[NoteSyllables]()
        for n, (value, piece) in enumerate(zip(values, pieces, strict=True)):
            if not value.length:
                self._graces += piece.heads
                continue
            if piece.heads:
                slots.append(piece.syllables or (None if self._is_tied else ()))
            if self._is_tied:
                dotted.discard(n)
            is_broken = n in dotted or n - 1 in dotted
            length = "" if is_broken else length_text(written_length(value) / self._unit)
            fields, others = self._directions(signs.get(n, ()), bar)
            words += ["" if n in beamed and n not in openings else " ", fields, openings.get(n, "")]
            words += [self._marked(piece, others, length), ">" if n in dotted else ""]
        return BarText("".join(words).strip(), slots)

    def _marked(self, piece: Entry, signs: str, length: str) -> str:
        """A note with all that belongs to it, in the standard's order."""
        marks = "".join(sign for mark, sign in _MARKS.items() if mark in piece.marks)
        if not piece.heads:
            self._is_tied = False
            return f"{signs}{marks}z{length}"
        start = "(" if "slur_start" in piece.marks else ""
        end = ")" if "slur_end" in piece.marks else ""
        return start + self._grace_notes() + signs + marks + self._note(piece, length) + end

    def _note(self, piece: Entry, length: str) -> str:
        self._is_tied = all(head.tied for head in piece.heads)
        if self._is_tied:
            names, length = [self._pitch(head.pitch) for head in piece.heads], f"{length}-"
        else:
            names = [self._pitch(pitch) + ("-" if tied else "") for pitch, tied, _ in piece.heads]
        return (names[0] if len(names) == 1 else f"[{''.join(names)}]") + length

    def _grace_notes(self) -> str:
        """A chord of them becomes a run, since abc2midi loses its time in one."""
        names, self._graces = [self._pitch(head.pitch, True) for head in self._graces], []
        return f"{{{''.join(names)}}}" if names else ""

    def _pitch(self, pitch: Pitch, is_grace: bool = False) -> str:
        player = self._voice.player
        if player.drums:
            return self._speller.spell(self._drums.get(pitch.key, pitch), is_grace)
        written = written_pitch(pitch, player.transposition)
        return self._speller.spell(moved(written, -12 * self._octaves, 0), is_grace)

    def _directions(self, directions: Sequence[Direction], bar: Bar) -> tuple[str, str]:
        """Those that are fields, and the others."""
        fields, texts = [], []
        for one in sorted(directions, key=lambda one: _RANKS.get(one.kind, len(_RANKS))):
            if self._hairpin and one.kind in ("hairpin", "dynamic"):
                texts.append(f"!{self._hairpin})!")
                self._hairpin = ""
            if one.kind in ("tempo", "instrument"):
                fields.append(direction_text(one, bar.meter))
            elif one.kind != "hairpin":
                texts.append(direction_text(one, bar.meter))
            elif (row := DIRECTIONS[one.kind, one.value]).slope:
                self._hairpin = row.abc[0].removesuffix("(")
                texts.append(f"!{self._hairpin}(!")
        return "".join(fields), "".join(texts)
