"""A voice while it is read: its settings, its written measures and lyrics, and their faults."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from attrs import Factory, define

from midiflow.errors import MidiflowError, Place, Source, quoted, warn
from midiflow.formats.abc.fields import ALTERATIONS, AbcLine, Signature, signature_of, unescaped
from midiflow.music.bars import COMMON_TIME, Meter
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.lyrics import Syllable
from midiflow.music.numbers import ONE
from midiflow.music.pitch import Key, Pitch, spelled
from midiflow.music.signs import DirectionKind, Mark
from midiflow.notation.model import Head
from midiflow.notation.staff import staff_step

_MOST_NAMED = 8


class Problems:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._first: dict[str, tuple[str, Place]] = {}
        self._counts = Counter[str]()
        self._left_out: dict[str, None] = {}

    def place(self, start: int, size: int = 1) -> Place:
        return Place(self._source, start, start + size)

    def mistake(self, message: str, start: int, kind: str = "") -> None:
        """Of mistakes of one `kind`, the first is shown and the rest are counted."""
        self._first.setdefault(kind or message, (message, self.place(start)))
        self._counts[kind or message] += 1

    def leave_out(self, what: str) -> None:
        self._left_out[what] = None

    def report(self, tune: Place | None) -> None:
        """`tune` is where it starts, if its file has others."""
        for kind, (message, place) in sorted(self._first.items(), key=lambda one: one[1][1].start):
            others = self._counts[kind] - 1
            warn(message + (f" (and {others:,} more like it)" if others else ""), place)
        if names := list(self._left_out):
            rest = [f"{len(names) - _MOST_NAMED:,} more"] if len(names) > _MOST_NAMED else []
            warn(f"left out: {'; '.join([*names[:_MOST_NAMED], *rest])}", tune)


# A direction that does not know its place yet.
PendingDirection = tuple[DirectionKind, str | int | Fraction]
_CLEFS = {"treble": "treble", "g": "treble", "bass": "bass", "f": "bass", "alto": "alto",
          "c": "alto", "tenor": "tenor"}  # fmt: skip
_CLEF_OCTAVES = {"+8": 1, "-8": -1, "+15": 2, "-15": -2}


@define(eq=False)
class AbcNote:
    """A note, chord or rest, with the signs that stand before it."""

    length: Fraction
    heads: list[Head]
    marks: frozenset[Mark] = frozenset()
    signs: tuple[PendingDirection, ...] = ()
    syllables: tuple[Syllable, ...] = ()
    ties: bool = False  # whether any head may be tied, which few are


@define(eq=False)
class AbcMeasure:
    """What stands between two bar lines. Each `&` starts another layer."""

    start: int  # in the file
    meter: Meter | None
    key: Key
    part: str  # the latest `P:` label
    opens: bool = False
    ending: tuple[int, ...] = ()  # the numbers of a bracket that starts here
    passes: int = 0  # if it ends in `:|`
    is_double: bool = False  # it ends in `||`, `|]` or `[|`
    layers: list[list[AbcNote]] = Factory(lambda: [[]])

    @cached_property
    def length(self) -> Fraction:
        """Once it has been read."""
        return max(map(_total_length, self.layers))


def _total_length(notes: list[AbcNote]) -> Fraction:
    """In whole numbers, which add up much faster than fractions."""
    ratios = [note.length.as_integer_ratio() for note in notes]
    common = math.lcm(*(bottom for _, bottom in ratios))
    return Fraction(sum(top * (common // bottom) for top, bottom in ratios), common)


@define
class VoiceSettings:
    """What the header gives each voice, and fields in the body change."""

    signature: Signature = Factory(lambda: signature_of(Key()))
    meter: Meter | None = COMMON_TIME
    unit: Fraction | None = None
    clef: str = ""
    clef_octave: int = 0
    octave: int = 0
    transpose: int = 0
    midi_transpose: int = 0
    propagation: str = "pitch"
    program: int | None = None
    channel: int | None = None  # from 1

    @property
    def semitones(self) -> int:
        return self.transpose + self.midi_transpose

    def follow(self, properties: dict[str, str]) -> None:
        """Follow the clef, `octave=` and `transpose=` of a `K:` or `V:` field."""
        if clef := properties.get("clef", "").lower():
            name, shift = re.findall(r"([a-z]*)[1-5]?(.*)", clef)[0]
            self.clef = "perc" if name in ("perc", "p") else _CLEFS.get(name, "")
            self.clef_octave = _CLEF_OCTAVES.get(shift, 0)
            if self.clef == "treble" and shift in ("-8", "_8"):
                self.clef = "treble_8"
        if "octave" in properties:
            self.octave = whole_number(properties["octave"], "octave", -9, 9)
        if semitones := properties.get("transpose", properties.get("t")):
            self.transpose = whole_number(semitones, "transpose", -127, 127)


def whole_number(text: str, name: str, low: int, high: int) -> int:
    if not re.fullmatch("[-+]?[0-9]{1,6}", text) or not low <= int(text) <= high:
        raise MidiflowError(f"{name} must be from {low} to {high}, not {quoted(text)}")
    return int(text)


@define(eq=False)
class VoiceState:
    settings: VoiceSettings
    name: str = ""
    measures: list[AbcMeasure] = Factory(list)
    is_in_measure: bool = False
    # What waits for the next measure or note.
    opens: bool = False
    ending: tuple[int, ...] = ()
    marks: set[Mark] = Factory(set)
    signs: list[PendingDirection] = Factory(list)
    graces: list[AbcNote] = Factory(list)
    tuplets: list[tuple[Fraction, int]] = Factory(list)  # a factor, for so many more notes
    broken: Fraction = ONE
    # For lyrics: the notes since the last `w:` lines, each with its line and measure.
    unsung: list[tuple[AbcNote, int, int]] = Factory(list)
    last: AbcNote | None = None
    _shown_clef: str = "treble"
    _accidentals: dict[tuple[str, int | None], int] = Factory(dict)
    _in_graces: dict[tuple[str, int | None], int] = Factory(dict)
    _lasts: dict[int, AbcNote] = Factory(dict)  # by layer
    _before_endings: dict[int, AbcNote] = Factory(dict)
    _is_after_sign: bool = False

    @property
    def is_drums(self) -> bool:
        return self.settings.channel == DRUM_CHANNEL + 1 or self.settings.clef == "perc"

    def pitch(self, accidental: str, letter: str, octave: int, is_grace: bool) -> Pitch:
        """The sounding pitch of a note. Its accidental holds for the bar, or the graces."""
        settings = self.settings
        scope = letter, None if settings.propagation == "pitch" else octave
        if accidental:
            alteration = ALTERATIONS[accidental]
            if settings.propagation != "not":
                (self._in_graces if is_grace else self._accidentals)[scope] = alteration
            return self._sounding(letter, alteration, octave)
        for held in () if is_grace else self._held():
            natural = self._sounding(letter, 0, octave)
            if staff_step(held) == staff_step(natural):
                return held
        alteration = self._accidentals.get(scope, settings.signature.alterations[letter])
        return self._sounding(letter, self._in_graces.get(scope, alteration), octave)

    def _sounding(self, letter: str, alteration: int, octave: int) -> Pitch:
        settings = self.settings
        pitch = spelled(letter, alteration, octave + settings.octave + settings.clef_octave)
        return pitch.transposed(settings.semitones) if settings.semitones else pitch

    def _held(self) -> list[Pitch]:
        """What is tied into the next note, and keeps its accidental over a bar line."""
        before = self._lasts.get(self._layer)
        return [head.pitch for head in before.heads if head.tied] if before and before.ties else []

    @property
    def _layer(self) -> int:
        return len(self.measures[-1].layers) - 1 if self.is_in_measure else 0

    def end_graces(self) -> None:
        self._in_graces.clear()

    def forget_accidentals(self) -> None:
        self._accidentals.clear()

    def measure(self, start: int, part: str) -> AbcMeasure:
        """The measure that takes the next note. A new part starts a new one."""
        if not self.is_in_measure or self.measures[-1].part != part:
            settings = self.settings
            key = settings.signature.key.transposed(settings.semitones)
            self.measures.append(
                AbcMeasure(start, settings.meter, key, part, self.opens, self.ending)
            )
            self.is_in_measure, self.opens, self.ending = True, False, ()
        return self.measures[-1]

    def add(self, note: AbcNote, start: int, part: str) -> None:
        """Append a note, with all that waited for it."""
        layers = self.measure(start, part).layers
        if self.tuplets or self.broken is not ONE:
            note.length *= self._factor()
        if (clef := self.settings.clef) != self._shown_clef and clef not in ("", "perc"):
            self.signs.append(("clef", clef))
            self._shown_clef = clef
        if self.marks or self.signs:
            note.marks, note.signs = frozenset(self.marks), tuple(self.signs)
            self.marks, self.signs = set(), []
        if self.graces:
            layers[-1] += self.graces
            self.graces = []
        if not self._is_after_sign:
            self._end_ties(note)
        layers[-1].append(note)
        self.last = self._lasts[len(layers) - 1] = note
        self._is_after_sign = False

    def _factor(self) -> Fraction:
        factor, self.broken = self.broken, ONE
        for ratio, _ in self.tuplets:
            factor *= ratio
        self.tuplets = [(ratio, count - 1) for ratio, count in self.tuplets if count > 1]
        return factor

    def _end_ties(self, note: AbcNote) -> None:
        """People join two different notes with a tie, and mean a slur."""
        if not self._held():
            return
        before, keys = self._lasts[self._layer], {head.pitch.key for head in note.heads}
        before.heads = [Head(h.pitch, h.tied and h.pitch.key in keys) for h in before.heads]
        if len(keys) == len(before.heads) == 1 and not before.heads[0].tied:
            before.marks |= {"slur_start"}
            note.marks |= {"slur_end"}

    def settle_words(self) -> None:
        """Words and a fermata before a bar line belong to the last note, and not to the next."""
        if self.last and (self.signs or self.marks):
            self.last.signs += tuple(sign for sign in self.signs if sign[0] == "words")
            self.signs = [sign for sign in self.signs if sign[0] != "words"]
            self.last.marks |= self.marks & {"fermata"}
            self.marks.discard("fermata")

    def end_measure(self) -> None:
        self.is_in_measure = False
        self._accidentals.clear()

    def close_repeat(self, passes: int) -> None:
        if self.measures:
            self.measures[-1].passes, self._is_after_sign = passes, True

    def start_ending(self, numbers: tuple[int, ...]) -> None:
        """Each ending follows the note before the first."""
        self.is_in_measure, self.ending, self._is_after_sign = False, numbers, True
        if 1 in numbers:
            self._before_endings = dict(self._lasts)
        self._lasts = dict(self._before_endings)


_PIECE = re.compile(r"(?P<sign>[-_*|])|(?P<text>(?:\\.|[^-_*|\s])+)(?P<hyphen>-?)")
_LITERAL = re.compile(r"\\\\|\\~[AaNnOo]|\\([-_*|~])|(~)")
Singable = tuple[AbcNote, int, int]  # with its line and measure


class LyricsReader:
    """Lines of lyrics that follow one another are verses of the same notes."""

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._latest: dict[VoiceState, tuple[list[Singable], int]] = {}  # notes, and verses so far

    def add(self, voice: VoiceState, line: AbcLine) -> None:
        pieces = list(_PIECE.finditer(line.text))
        notes, verse = self._latest.get(voice, ([], 0))
        if voice.unsung:
            notes, verse, voice.unsung = _meant(voice.unsung, pieces), 0, []
        self._latest[voice] = notes, verse + 1
        if not _sing(notes, pieces, verse + 1):
            self._problems.mistake("left out syllables that have no note", line.start)


def _meant(notes: list[Singable], pieces: Sequence[re.Match[str]]) -> list[Singable]:
    """The line of music above; or all since the last lyrics, if the words need them."""
    last_line = [each for each in notes if each[1] == notes[-1][1]]
    needed = sum(piece[0] != "|" for piece in pieces)
    return last_line if needed - len(last_line) <= (len(notes) - len(last_line)) // 4 else notes


def _sing(notes: Sequence[Singable], pieces: Sequence[re.Match[str]], verse: int) -> bool:
    """Whether each syllable found a note."""
    index, sung, bar_from = 0, None, 0
    for piece in pieces:
        if piece[0] == "|":
            index = bar_from = _next_bar(notes, index, is_in_bar=index > bar_from or not index)
            continue
        if piece["text"]:
            if index >= len(notes):
                return False
            sung = notes[index][0]
            sung.syllables += (Syllable(_shown(piece["text"]), verse, bool(piece["hyphen"])),)
        elif sung and piece[0] != "*" and not _is_tied_into(notes, index):
            *others, last = sung.syllables
            hyphen = last.hyphen or piece[0] == "-"
            sung.syllables = (*others, last._replace(held=True, hyphen=hyphen))
        index += 1
    return True


def _is_tied_into(notes: Sequence[Singable], index: int) -> bool:
    return index <= len(notes) and all(head.tied for head in notes[index - 1][0].heads)


def _next_bar(notes: Sequence[Singable], index: int, is_in_bar: bool) -> int:
    """The first note after the bar of the latest syllable. A second `|` skips a bar."""
    if not index or index >= len(notes):
        return index
    bar = notes[index - 1 if is_in_bar else index][2]
    while index < len(notes) and notes[index][2] == bar:
        index += 1
    return index


def _shown(text: str) -> str:
    return unescaped(_LITERAL.sub(lambda found: found[1] or (" " if found[2] else found[0]), text))
