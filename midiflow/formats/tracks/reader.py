"""A track file, to a music."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial
from itertools import groupby
from typing import TypeVar

from attrs import evolve

from midiflow.bounds import check, check_number
from midiflow.errors import MidiflowError, Place, Source, counted, quoted, warn
from midiflow.formats.melody import Melody, MelodyNote, mixed
from midiflow.formats.options import Reading
from midiflow.formats.tracks import words
from midiflow.music.folding import comparable
from midiflow.music.numbers import ONE, ZERO, in_range, parse_number, whole
from midiflow.music.pitch import A4, as_key
from midiflow.score.partition import Line, Node, Nodes, Note
from midiflow.score.transformations import Envelope

Word = re.Match[str]  # its text is group 1, which is empty at the end of the file
T = TypeVar("T")

_GAP = r"(?:\s++|\#[^\n]*+)*+"
_NUMBER = r"[-+\u2212]?[.,]?[0-9][0-9.,]*+(?:[eE][-+]?[0-9]++)?(?!\S)"
_WORD = re.compile(rf"{_GAP}(\S*+)")
_IS_NUMBER = re.compile(_NUMBER)
_DECIMAL = re.compile(r"([0-9]{1,20})[.,]([0-9]{1,20})")
_MOST_SHARED = 100_000
_OPENING = re.compile(
    rf"""{_GAP} (?: (?:{_NUMBER}{_GAP})? tempo \s++ {_NUMBER}
      | [0-9]++ [ \t]*+ (?:\n {_GAP} (?:{_NUMBER}{_GAP})*+)? \Z
      | (?:{_NUMBER}{_GAP})++
        (?: (?:{"|".join(words.WAVEFORMS)}) | [^\W\d]{{3,}}+ \s (?:{_GAP}{_NUMBER}){{3}} ))""",
    re.VERBOSE | re.IGNORECASE,
)


def recognises(text: str) -> bool:
    return bool(_OPENING.match(text))


def read(source: Source, reading: Reading) -> Nodes:
    return _Reader(source).music()


def _number(text: str) -> Fraction:
    if plain := _DECIMAL.fullmatch(text):  # several times as fast
        return Fraction(int(plain[1] + plain[2]), 10 ** len(plain[2]))
    return parse_number(comparable(text).replace(",", ".", 1))


def _at_least(low: float, name: str, text: str) -> Fraction:
    number = _number(text)
    if low or number.numerator < 0:
        in_range(name, number, low)
    return number


_seconds, _weight = partial(_at_least, 0, "a duration"), partial(_at_least, 0, "a weight")
_tempo = partial(_at_least, 0.001, "the tempo")


@lru_cache(maxsize=1024)
def _volume(text: str) -> float:
    in_range("a volume", volume := _number(text), 0, 1)
    return float(volume)


@lru_cache(maxsize=1024)
def _key(text: str) -> int:
    return as_key(A4 + whole(_number(text)))


def _count(text: str) -> int:
    in_range("a count", count := whole(_number(text)), 0)
    check("notes", count)
    return count


def _is_number(word: Word) -> bool:
    return bool(_IS_NUMBER.match(word[1]))


def _is_instrument(word: Word) -> bool:
    return word[1].lower() in words.INSTRUMENTS


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source, self._words = source, _WORD.finditer(source.text)
        self._word = next(self._words)
        self._after = next(self._words, self._word)
        self._steps: dict[tuple[str, ...], MelodyNote] = {}
        self._is_solfege, self._beat_seconds, self._notes = False, ONE, 0

    def music(self) -> Nodes:
        if self._word[1][:1].isalpha():
            raise self._error(
                "a track file begins with its number of tracks; in solfège, with a negative number"
                " and a tempo before that, as in '-1 tempo 90'"
            )
        if self._parsed(self._word, _number, "the number of tracks") < 0:
            self._next_word()
            if comparable(self._word[1]) != "tempo":
                raise self._error("expected 'tempo' and a number after the negative number")
            self._next_word()
            self._is_solfege = True
            self._beat_seconds = 60 / self._parsed(self._next_word(), _tempo, "the tempo")
        is_one_track = self._after[1][:1].isalpha()
        weights = [ONE] if is_one_track else self._weights()
        lines = [self._track(number, len(weights)) for number in range(1, len(weights) + 1)]
        if self._word[1]:
            warn("ignored all from here on: it is past the last note", self._place(self._word))
        return mixed(list(zip(weights, lines, strict=True)), self._beat_seconds)

    def _next_word(self) -> Word:
        word, self._word, self._after = self._word, self._after, next(self._words, self._after)
        return word

    def _place(self, word: Word) -> Place:
        if not word[1]:  # after the last thing written, not on a line of its own
            return Place(self._source, *[len(self._source.text.rstrip())] * 2)
        return Place(self._source, *word.span(1))

    def _error(self, message: str, word: Word | None = None) -> MidiflowError:
        return MidiflowError(message, self._place(word or self._word))

    def _parsed(self, word: Word, parse: Callable[[str], T], what: str) -> T:
        if not word[1]:
            raise self._error(f"the file ends where {what} should be", word)
        try:
            return parse(word[1])
        except MidiflowError as error:
            error.place = self._place(word)
            raise

    def _weights(self) -> list[Fraction]:
        header, weights, total = self._next_word(), list[Fraction](), ZERO
        count = self._parsed(header, _count, "the number of tracks")
        while len(weights) < count:
            if not self._word[1] or _is_instrument(self._after):
                found = counted(len(weights), "weight") + " before a count and an instrument"
                raise self._error(f"{counted(count, 'track')} announced, but only {found}", header)
            weights.append(self._parsed(self._next_word(), _weight, "a weight"))
            check_number(total := total + weights[-1], self._place(header))
        if count and not total:
            raise self._error("the weights of the tracks are all 0", header)
        return weights

    def _track(self, number: int, tracks: int) -> Line:
        if not self._word[1]:
            raise self._error(f"the file ends before track {number} of {tracks}")
        if not _is_number(self._word) or _is_number(self._after):
            cause = f"track {number - 1} more notes" if number > 1 else "the file more weights"
            raise self._error(
                f"expected the count and instrument of track {number}, not"
                f" {quoted(self._word[1])} (has {cause} than announced?)"
            )
        header = self._next_word()
        count = self._parsed(header, _count, "a count")
        self._notes += count
        check("notes", self._notes, self._place(header))
        instrument = self._parsed(self._next_word(), words.instrument_of, "an instrument")
        melody = Melody(self._source)
        for found in range(count):
            if not self._word[1] or _is_instrument(self._after):
                announced = f"track {number} announces {counted(count, 'note')}"
                raise self._error(f"too few notes: {announced} but has {found:,}", header)
            if self._is_solfege:
                written = self._solfege_note(ends_track=found == count - 1 and number < tracks)
            else:
                written = self._next_word(), self._next_word(), self._next_word()
            melody.play(self._step(written), written[0].start(1), written[-1].end())
        return _on_instrument(melody.line(), instrument, self._beat_seconds)

    def _solfege_note(self, ends_track: bool) -> tuple[Word, ...]:
        """One word for a rest; else a name, a duration and perhaps a volume."""
        name = self._next_word()
        if _is_rest(name[1]):
            return (name,)
        duration = self._next_word()
        is_count = _is_instrument(self._after) or (ends_track and not _is_number(self._after))
        if _is_number(self._word) and not is_count:
            return name, duration, self._next_word()
        return name, duration

    def _step(self, written: tuple[Word, ...]) -> MelodyNote:
        texts = tuple([word[1] for word in written])
        if not (step := self._steps.get(texts)):
            step = self._new_step(*written)
            if len(self._steps) < _MOST_SHARED:
                self._steps[texts] = step
        return step

    def _new_step(
        self, name: Word, duration: Word | None = None, volume: Word | None = None
    ) -> MelodyNote:
        if duration is None:
            return MelodyNote(A4, words.find_beats(name[1], words.RESTS) or ZERO, 0)
        if self._is_solfege:
            key, flat = self._parsed(name, words.pitch_of, "a note")
            beats = self._parsed(duration, words.beats_of, "a duration")
        else:
            key, flat = self._parsed(name, _key, "a pitch"), False
            beats = self._parsed(duration, _seconds, "a duration")
        return MelodyNote(
            key, beats, self._parsed(volume, _volume, "a volume") if volume else 1, flat
        )


@lru_cache(maxsize=1024)
def _is_rest(text: str) -> bool:
    return words.find_beats(text, words.RESTS) is not None


def _on_instrument(line: Line, instrument: str, beat_seconds: Fraction) -> Line:
    style = evolve(line.style, instrument=instrument.removesuffix("adsr"))
    if not instrument.endswith("adsr"):
        return evolve(line, style=style)
    second, body = 1 / beat_seconds, list[Node]()
    for is_long, run in groupby(line.body, lambda n: isinstance(n, Note) and n.duration >= second):
        nodes = list(run)
        body += [Envelope(words.LONG_ADSR, nodes)] if is_long else nodes
    return Line(body, evolve(style, envelope=words.SHORT_ADSR))
