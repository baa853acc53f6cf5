"""A line of music, sign by sign, with its decorations, chord symbols and annotations."""

import re
from fractions import Fraction

from midiflow.bounds import check
from midiflow.errors import MidiflowError, quoted
from midiflow.formats.abc.fields import AbcLine, unescaped
from midiflow.formats.abc.tune import TOKEN, AbcToken, TuneState, octave_of, parse_length
from midiflow.formats.abc.voice import AbcNote, Problems, VoiceState
from midiflow.music.bars import COMMON_TIME, bar_length, is_compound
from midiflow.music.chords import parse_chord
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import HIGHEST_KEY, LOWEST_KEY, Pitch, interval_fifths
from midiflow.music.signs import DIRECTIONS, MARKS
from midiflow.notation.model import Head
from midiflow.notation.repeats import ITEMS_A_BAR

_MARKS = {name: row.name for row in MARKS.values() for name in row.abc}
SIGN_OF_DECORATION = {name: row[:2] for row in DIRECTIONS.values() for name in row.abc}
_SIGN_OF_TEXT = {row.text: row[:2] for row in DIRECTIONS.values() if row.text}
_JUMP_WORDS = {
    "segno": "Segno", "coda": "Coda", "fine": "Fine", "D.C.": "D.C.", "D.S.": "D.S.",
    "dacapo": "D.C.", "dacoda": "To Coda", "D.C.alfine": "D.C. al Fine",
    "D.C.alcoda": "D.C. al Coda", "D.S.alfine": "D.S. al Fine", "D.S.alcoda": "D.S. al Coda",
}  # fmt: skip
_KINDS = {
    "ornaments": re.compile(r"trill[()]?|roll|slide|\w*mordent|pralltriller|\w*turnx?|arpeggio"),
    "bowings": re.compile("upbow|downbow"),
    "fingerings": re.compile("[0-5]"),
}
_JUMP = re.compile(r"\b(?:D\. ?[CS]\b|D[CS]$|(?i:da capo|dal segno))")
_PLACEMENT = re.compile(r"[\^_<>]|@[-0-9., ]*")


def decorate(voice: VoiceState, name: str, problems: Problems) -> None:
    """Give the next note the decoration `!name!`."""
    if name in _MARKS:
        voice.marks.add(_MARKS[name])
    elif name in SIGN_OF_DECORATION:
        voice.signs.append(SIGN_OF_DECORATION[name])
    elif name in _JUMP_WORDS:
        _add_words(voice, _JUMP_WORDS[name], problems)
    elif name not in ("nil", "none"):
        kind = next((kind for kind, names in _KINDS.items() if names.fullmatch(name)), None)
        problems.leave_out(kind or f"the decoration {quoted(name)}")


def annotate(voice: VoiceState, quote: str, problems: Problems) -> None:
    """Give the next note what stands in quotes: a chord symbol, or else words."""
    placement = _PLACEMENT.match(quote)
    text = unescaped(quote[placement.end() if placement else 0 :]).strip()
    if not placement and (symbol := _chord_symbol(text, voice.settings.semitones)):
        voice.signs.append(("chord", symbol))
    elif text in _SIGN_OF_TEXT:
        voice.signs.append(_SIGN_OF_TEXT[text])
    elif text:
        _add_words(voice, text, problems)


def _chord_symbol(text: str, semitones: int) -> str | None:
    try:
        harmony = parse_chord(text)
    except MidiflowError:
        return None
    return str(harmony.transposed(interval_fifths(semitones))) if harmony and semitones else text


def _add_words(voice: VoiceState, words: str, problems: Problems) -> None:
    voice.signs.append(("words", words))
    if _JUMP.search(words):
        problems.leave_out("the jump of a D.C. or D.S. (its words are kept)")


_OLD_CHORD = re.compile(r"(?:[\^_=]*[A-Ga-g][,']*[0-9/]*-? ?){2,}")
# The time that so many notes take. For other numbers it depends on the meter.
_TUPLET_TIMES = {2: 3, 3: 2, 4: 3, 6: 2, 8: 3}
_DEEPEST_TUPLETS = 8


class MusicReader:
    """Each kind of token has the method of its name."""

    def __init__(self, tune: TuneState) -> None:
        self._tune, self._problems = tune, tune.problems
        self._at = 0  # the token's place in the file
        self._line = 0  # continued lines count as one
        self._asked = 0  # bars, by the numbers of rests and endings
        self._in_chord: list[AbcNote] | None = None
        self._in_graces = False

    def read(self, line: AbcLine) -> None:
        self._scan(line.text, line.start)
        if self._in_graces:  # a chord may go on, as mail programs wrap lines
            self.close_brackets()
        self._line += not line.text.endswith("\\")

    def _scan(self, text: str, start: int) -> None:
        for token in TOKEN.finditer(text):
            if (kind := token.lastgroup) not in ("space", "line_break"):
                self._at = start + token.start()
                try:
                    getattr(self, f"_{kind}")(token)
                except MidiflowError as error:
                    error.place = error.place or self._problems.place(self._at, len(token[0]))
                    raise

    def _mistake(self, message: str, kind: str = "") -> None:
        self._problems.mistake(message, self._at, kind)

    def _ask_for(self, bars: int) -> None:
        self._asked += max(0, bars - 1)
        check("notes", self._asked * ITEMS_A_BAR)

    def _length(self, text: str) -> Fraction:
        length, excess = parse_length(text, *self._tune.unit.as_integer_ratio())
        if excess:
            self._mistake(f"skipped the {quoted(excess)} after a length", "excess")
        return length

    def _note(self, token: AbcToken) -> None:
        accidental, letter = token["accidental"] or "", token["letter"]
        octave = octave_of(letter, token["octave"] + token["late_octave"])
        if token["microtone"]:
            self._problems.leave_out("microtones")
            accidental = accidental[1:] or "="
        voice = self._tune.voice
        pitch = voice.pitch(accidental, letter.lower(), octave, self._in_graces)
        if not LOWEST_KEY <= pitch.key <= HIGHEST_KEY:
            raise MidiflowError("this note is far out of hearing")
        note = AbcNote(self._length(token["length"]), [Head(self._mapped(pitch))])
        if self._in_chord is None:
            self._add(note)
        else:
            self._in_chord.append(note)

    def _mapped(self, pitch: Pitch) -> Pitch:
        drums = self._tune.drum_map
        return drums.get(pitch.key, pitch) if drums and self._tune.voice.is_drums else pitch

    def _add(self, note: AbcNote) -> None:
        voice = self._tune.voice
        if self._in_graces:
            voice.graces += [AbcNote(ZERO, note.heads)] if note.heads else []
            return
        voice.add(note, self._at, self._tune.part)
        if note.heads and len(voice.measures[-1].layers) == 1:
            voice.unsung.append((note, self._line, len(voice.measures)))

    def _rest(self, token: AbcToken) -> None:
        if self._in_chord is None:
            self._add(AbcNote(self._length(token["rest_length"]), []))

    def _bars(self, token: AbcToken) -> None:
        voice, count = self._tune.voice, int(token["count"] or 1)
        self._ask_for(count)
        length = bar_length(*voice.settings.meter or COMMON_TIME)
        for _ in range(count):
            voice.end_measure()
            self._add(AbcNote(length, []))

    def _chord(self, _: AbcToken) -> None:
        if self._in_chord is None:
            self._in_chord = []

    def _chord_end(self, token: AbcToken | None) -> None:
        """A chord is as long as its first note."""
        notes, self._in_chord = self._in_chord, None
        if not notes:
            self._mistake("skipped a ']' that closes no chord")
            return
        length = notes[0].length
        if any(note.length != length for note in notes):
            self._problems.leave_out("the lengths of a chord's notes after the first")
        heads = {head.pitch.key: head for head in sorted(note.heads[0] for note in notes)}
        factor, _ = parse_length(token["chord_length"] if token else "")
        self._add(AbcNote(length * factor, list(heads.values()), ties=True))

    def _graces(self, _: AbcToken) -> None:
        self._in_graces = True

    def _graces_end(self, _: AbcToken) -> None:
        if not self._in_graces:
            self._mistake("skipped a '}' that closes no grace notes")
        self._in_graces = False
        self._tune.voice.end_graces()

    def close_brackets(self) -> None:
        if self._in_chord:
            self._mistake("a chord lacks its ']' before here")
            self._chord_end(None)
        if self._in_graces:
            self._mistake("grace notes lack their '}' before here")
            self._tune.voice.end_graces()
        self._in_chord, self._in_graces = None, False

    def _tie(self, _: AbcToken) -> None:
        note = self._in_chord[-1] if self._in_chord else self._tune.voice.last
        if note and not self._in_graces:
            note.heads = [Head(head.pitch, True) for head in note.heads]
            note.ties = True

    def _slur(self, _: AbcToken) -> None:
        self._tune.voice.marks.add("slur_start")

    def _slur_end(self, _: AbcToken) -> None:
        voice = self._tune.voice
        if self._in_chord:
            voice.marks.add("slur_end")
        elif "slur_start" in voice.marks:  # it is over grace notes alone
            voice.marks.remove("slur_start")
        elif voice.last:
            voice.last.marks |= {"slur_end"}

    def _broken(self, token: AbcToken) -> None:
        voice, short = self._tune.voice, Fraction(1, 2 ** len(token[0]))
        if self._in_graces:
            return
        if not voice.last or self._in_chord or voice.broken != 1:
            self._mistake(f"skipped a '{token[0][0]}' that follows no note", "broken")
            return
        first, voice.broken = (2 - short, short) if ">" in token[0] else (short, 2 - short)
        voice.last.length *= first

    def _tuplet(self, token: AbcToken) -> None:
        voice, notes = self._tune.voice, int(token["p"])
        usual = _TUPLET_TIMES.get(
            notes, 3 if is_compound(voice.settings.meter or COMMON_TIME) else 2
        )
        time, count = int(token["q"] or usual), int(token["r"] or notes)
        if not (notes and time and count) or len(voice.tuplets) >= _DEEPEST_TUPLETS:
            raise MidiflowError(f"impossible tuplet {quoted(token[0])}")
        if not self._in_graces:
            voice.tuplets.append((Fraction(time, notes), count))

    def _bar(self, token: AbcToken) -> None:
        self.close_brackets()
        voice, sign = self._tune.voice, token[0].replace(" ", "")
        if sign == ":":  # a dotted line within a bar
            return
        if voice.is_in_measure:
            voice.settle_words()
        voice.end_measure()
        lines = sign.strip(":")
        before = len(sign) - len(sign.lstrip(":")) if lines else len(sign) // 2
        if before:
            voice.close_repeat(before + 1)
        if sign.endswith(":"):
            voice.opens = True
        if voice.measures and len(lines) > 1 and sign != "[|]":
            voice.measures[-1].is_double = True

    def _ending(self, token: AbcToken) -> None:
        numbers: set[int] = set()
        for item in token["numbers"].split(","):
            ends = [int(end) for end in item.split("-")]
            self._ask_for(max(ends) - min(ends) + 1)
            numbers.update(range(min(ends), max(ends) + 1))
        self._tune.voice.start_ending(tuple(sorted(numbers - {0})))

    def _overlay(self, _: AbcToken) -> None:
        self.close_brackets()
        voice = self._tune.voice
        voice.measure(self._at, self._tune.part).layers.append([])
        voice.forget_accidentals()

    def _field(self, token: AbcToken) -> None:
        self.close_brackets()
        self._tune.follow(AbcLine(token["name"], token["value"].strip(), self._at + len("[K:")))

    def _quote(self, token: AbcToken) -> None:
        if not token["unquote"]:
            self._mistake("this quote is not closed, so the rest of its line is taken as words")
        annotate(self._tune.voice, token["words"], self._problems)

    def _decoration(self, token: AbcToken) -> None:
        name = token[0][1:-1]
        if token[0][0] == "+" and name not in SIGN_OF_DECORATION and _OLD_CHORD.fullmatch(name):
            self._scan(f"[{name}]", self._at)
        else:
            decorate(self._tune.voice, name, self._problems)

    def _symbol(self, token: AbcToken) -> None:
        if name := self._tune.symbols.get(token[0]):
            decorate(self._tune.voice, name, self._problems)
        elif token[0].isascii() and token[0].isalpha():
            self._problems.leave_out(f"the undefined decoration {quoted(token[0])}")
        else:
            self._mistake(f"skipped {quoted(token[0])}, which means nothing here", "unknown")
