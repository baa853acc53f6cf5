"""A voice while it is read: its settings, and its measures as they are written."""

import math
import re
from fractions import Fraction
from functools import cached_property

from attrs import Factory, define

from midiflow.errors import MidiflowError, quoted
from midiflow.formats.abc.fields import ALTERATIONS, Signature, signature_of
from midiflow.music.bars import COMMON_TIME, Meter
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.keys import Key
from midiflow.music.numbers import ONE
from midiflow.music.pitch import Pitch, spelled
from midiflow.music.signs import DirectionKind, Mark
from midiflow.notation.accidentals import staff_step
from midiflow.notation.model import Head, Syllable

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
