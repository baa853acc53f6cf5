"""Track files, in numbers or in solfège, to a music; and a song, to a track for each voice."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial
from heapq import heappop, heappush
from itertools import groupby
from typing import TypeVar

import numpy as np
from attrs import evolve

from midiflow.bounds import check, check_number
from midiflow.errors import MidiflowError, Place, Source, counted, quoted, suggestion, warn
from midiflow.formats.event_lines import warn_of_all_but_notes
from midiflow.formats.melody import Melody, MelodyNote, mixed
from midiflow.formats.table import Reading, Writing
from midiflow.music.arrays import Table
from midiflow.music.envelope import Shape
from midiflow.music.gm import MELODIC_CHANNELS
from midiflow.music.messages import META, PROGRAM
from midiflow.music.numbers import ONE, ZERO, in_range, parse_number, whole
from midiflow.music.pitch import A4, as_key
from midiflow.music.typography import comparable
from midiflow.score.partition import Envelope, Line, Node, Nodes, Note
from midiflow.song.song import Origin, Song
from midiflow.song.tables import split_by

WAVEFORMS = ("sine", "square", "triangle", "sawtooth")
INSTRUMENTS = (*WAVEFORMS, *(f"{waveform}adsr" for waveform in WAVEFORMS))
# For notes shorter than a second, and for the others.
SHORT_ADSR, LONG_ADSR = (Shape("adsr", (0.05, 0.05, 0.8, release)) for release in (0.05, 0.5))

_KEYS = {"do": 60, "re": 62, "mi": 64, "fa": 65, "sol": 67, "la": 69, "si": 71}
_NAME = re.compile(rf"({'|'.join(_KEYS)})([#b]?)([-+]?[0-9]{{1,3}})?")


def _with_variants(dotted: str, *words: str) -> dict[str, Fraction]:
    """From a word for 4 beats, each half the one before; then dotted, and in triplets."""
    plain = {word: Fraction(4, 2**halvings) for halvings, word in enumerate(words)}
    return {
        **plain,
        **{word + dotted: beats * 3 / 2 for word, beats in plain.items()},
        **{f"trioletde{word}": beats * 2 / 3 for word, beats in plain.items()},
    }


DURATIONS = {"triolet": Fraction(1, 3)} | _with_variants(
    "pointee", "ronde", "blanche", "noire", "croche",
    "doublecroche", "triplecroche", "quadruplecroche", "quintuplecroche",
)  # fmt: skip
RESTS = _with_variants(
    "pointe", "pause", "demipause", "soupir", "demisoupir",
    "quartdesoupir", "huitiemedesoupir", "seiziemedesoupir", "trentedeuxiemedesoupir",
)  # fmt: skip


def find_beats(word: str, table: dict[str, Fraction]) -> Fraction | None:
    """The length of one of `DURATIONS` or `RESTS`, however it is typed.

    >>> find_beats("Demi-pause-pointée", RESTS)
    Fraction(3, 1)
    """
    word = re.sub("[-_]", "", comparable(word))
    if word.endswith(("pointe", "pointee")):
        word = word.rstrip("e") + ("e" if table is RESTS else "ee")
    return table.get(word)


def beats_of(word: str) -> Fraction:
    if (beats := find_beats(word, DURATIONS)) is None:
        advice = (
            suggestion(comparable(word), DURATIONS) or " (such as noire, croche or blanchepointee)"
        )
        raise MidiflowError(f"unknown duration {quoted(word)}{advice}")
    return beats


def pitch_of(word: str) -> tuple[int, bool]:
    """The key of a note's name, and whether it is written as a flat.

    >>> pitch_of("Ré"), pitch_of("si#"), pitch_of("lab-1")
    ((62, False), (72, False), (56, True))
    """
    if not (found := _NAME.fullmatch(comparable(word))):
        advice = (
            suggestion(comparable(word), [*_KEYS, *RESTS]) or " (such as do, fa#, sib1 or soupir)"
        )
        if comparable(word) in ("pointe", "pointee"):
            advice = " (it joins its duration, as in noirepointee)"
        raise MidiflowError(f"unknown note {quoted(word)}{advice}")
    name, accidental, octave = found.groups()
    key = _KEYS[name] + {"#": 1, "b": -1, "": 0}[accidental] + 12 * int(octave or 0)
    return as_key(key), accidental == "b"


def instrument_of(word: str) -> str:
    if comparable(word) not in INSTRUMENTS:
        advice = suggestion(word, INSTRUMENTS) or f" (choose from {', '.join(INSTRUMENTS)})"
        raise MidiflowError(f"unknown instrument {quoted(word)}{advice}")
    return comparable(word)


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
        (?: (?:{"|".join(WAVEFORMS)}) | [^\W\d]{{3,}}+ \s (?:{_GAP}{_NUMBER}){{3}} ))""",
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
    return word[1].lower() in INSTRUMENTS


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
        instrument = self._parsed(self._next_word(), instrument_of, "an instrument")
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
            return MelodyNote(A4, find_beats(name[1], RESTS) or ZERO, 0)
        if self._is_solfege:
            key, flat = self._parsed(name, pitch_of, "a note")
            beats = self._parsed(duration, beats_of, "a duration")
        else:
            key, flat = self._parsed(name, _key, "a pitch"), False
            beats = self._parsed(duration, _seconds, "a duration")
        return MelodyNote(
            key, beats, self._parsed(volume, _volume, "a volume") if volume else 1, flat
        )


@lru_cache(maxsize=1024)
def _is_rest(text: str) -> bool:
    return find_beats(text, RESTS) is not None


def _on_instrument(line: Line, instrument: str, beat_seconds: Fraction) -> Line:
    style = evolve(line.style, instrument=instrument.removesuffix("adsr"))
    if not instrument.endswith("adsr"):
        return evolve(line, style=style)
    second, body = 1 / beat_seconds, list[Node]()
    for is_long, run in groupby(line.body, lambda n: isinstance(n, Note) and n.duration >= second):
        nodes = list(run)
        body += [Envelope(LONG_ADSR, nodes)] if is_long else nodes
    return Line(body, evolve(style, envelope=SHORT_ADSR))


# Times are in microseconds. A `part` is a port, a channel and an instrument.
_ROW = np.dtype([(name, "i8") for name in ("start", "end", "key", "velocity", "part")])
# Four places tell all the velocities apart.
_VOLUMES = [f"{round(velocity / 127, 4):g}" for velocity in range(128)]


def write(song: Song, writing: Writing) -> bytes:
    rows = np.zeros(len(song), _ROW)
    for column in ("start", "end"):
        rows[column] = song.microseconds(song.notes[column])
    rows["key"], rows["velocity"] = song.notes["key"], song.notes["velocity"]
    instruments = np.array([*map(_instrument, song.origins), -1])[song.notes["origin"]]
    rows["part"] = song.parts * len(INSTRUMENTS) + instruments.clip(0)
    rows = rows[np.lexsort((-rows["key"], rows["end"], rows["start"]))]

    channels, tracks = [], []
    for part, notes in split_by(rows, "part").items():
        channel, instrument = divmod(part, len(INSTRUMENTS))
        for voice in _voices(notes):
            channels.append(channel)
            tracks.append((INSTRUMENTS[instrument], voice))
    tracks = tracks or [("sine", [])]
    end = int(song.microseconds(np.array(song.end)))
    if end > rows["end"].max(initial=0):  # the first track keeps the closing silence
        tracks[0][1].append((end, end, A4, 0))
    _warn_of_losses(song, channels, all_waveforms=bool(len(song) and instruments.min() >= 0))
    texts = [_track(instrument, voice) for instrument, voice in tracks]
    return "\n".join([f"{len(tracks)}\n{' '.join('1' * len(tracks))}\n", *texts]).encode()


def _instrument(note: Origin) -> int:
    """The index of a written note's instrument, or -1 if track files do not have it."""
    if note.instrument not in WAVEFORMS:
        return -1
    suffix = "adsr" if note.envelope in (SHORT_ADSR, LONG_ADSR) else ""
    return INSTRUMENTS.index(f"{note.instrument}{suffix}")


def _voices(notes: Table) -> list[list[tuple[int, int, int, int]]]:
    """Notes in order of their start, each in the first voice that is free."""
    voices: list[list[tuple[int, int, int, int]]] = []
    free: list[int] = []
    busy: list[tuple[int, int]] = []
    for note in notes[["start", "end", "key", "velocity"]].tolist():
        while busy and busy[0][0] <= note[0]:
            heappush(free, heappop(busy)[1])
        if not free:
            free.append(len(voices))
            voices.append([])
        heappush(busy, (note[1], free[0]))
        voices[heappop(free)].append(note)
    return voices


def _track(instrument: str, voice: list[tuple[int, int, int, int]]) -> str:
    lines, now = [], 0
    for start, end, key, velocity in voice:
        if start > now:
            lines.append(f"0 {_seconds_text(start - now)} 0\n")
        if velocity:
            lines.append(f"{key - A4} {_seconds_text(end - start)} {_VOLUMES[velocity]}\n")
        now = end
    return f"{len(lines)} {instrument}\n{''.join(lines)}"


@lru_cache(maxsize=4096)
def _seconds_text(microseconds: int) -> str:
    return f"{microseconds // 10**6}.{microseconds % 10**6:06d}".rstrip("0").rstrip(".")


def _warn_of_losses(song: Song, channels: list[int], all_waveforms: bool) -> None:
    others = []
    if any(channels) and channels != list(MELODIC_CHANNELS[: len(channels)]):
        others.append("channels")
    if song.drums.any():
        others.append("drum sounds (they become pitches)")
    if all_waveforms:  # the programs and names only stood for them
        status = song.messages["status"]
        song = evolve(song, messages=song.messages[(status != META) & (status & 0xF0 != PROGRAM)])
    warn_of_all_but_notes(song, "a track file", others)
