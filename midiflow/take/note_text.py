"""The small parts of a take's text, read and written: tokens, marked notes and fields."""

import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

from midiflow.bounds import check
from midiflow.errors import MidiflowError, Place, Source, located, quoted
from midiflow.music.gm import DRUMS
from midiflow.music.pitch import key_name
from midiflow.music.signs import DYNAMICS
from midiflow.music.text import as_encoding
from midiflow.score.style import MOST_TICKS
from midiflow.score.tokens import SPACE, quote, times, unquote
from midiflow.take.model import (
    AS_STRUCK,
    NO_NUANCE,
    UNITS,
    USUAL,
    Lookup,
    Nuance,
    PlayedVoice,
    Row,
    key_of,
)

_TOKEN = re.compile(
    SPACE
    + r"""
    (?P<token> [a-z][a-z_0-9]*+[:=~(]
      | (?:'(?:[^'\\\n]++|\\.)*+' | "(?:[^"\\\n]++|\\.)*+" | \])? [^][()\s%'"]++
      | '(?:[^'\\\n]++|\\.)*+' | "(?:[^"\\\n]++|\\.)*+" | . | \Z)""",
    re.VERBOSE,
)
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")
_RATIO = re.compile(r"[0-9]{1,15}(?:/[1-9][0-9]{0,14})?")
_RUN = re.compile(r"(-?[0-9]{1,18})(?:,(-?[0-9]{1,18}))?\.\.(-?[0-9]{1,18})")
_TIMES = re.compile(r"x([1-9][0-9]{0,14})")


class TakeScanner:
    """`token` is the one in hand. A field's name comes with its sign, and `]` with its suffix."""

    def __init__(self, source: Source, start: int) -> None:
        self._source, self._count = source, 0
        self._found = _TOKEN.finditer(source.text, start)
        self._match = next(self._found)
        self.token = self._match["token"]

    @property
    def place(self) -> Place:
        return Place(self._source, *self._match.span("token"))

    def advance(self) -> str:
        self._match = next(self._found, self._match)
        self.token = self._match["token"]
        return self.token

    def expected(self, wanted: str) -> MidiflowError:
        if not self.token:
            end = len(self._source.text.rstrip())
            place = Place(self._source, end - 1, end)
            return MidiflowError(f"the take ends where {wanted} is expected", place)
        return MidiflowError(f"expected {wanted}, not {quoted(self.token)}", self.place)

    def count(self, items: int) -> None:
        """Repetitions add up against the limit."""
        self._count += items
        check("notes", self._count, self.place)

    def fields(self) -> Iterator[str]:
        """The tokens up to a record's `)`."""
        while self.advance() != ")":
            if not self.token or self.token[0] == "]":
                raise self.expected("')'")
            yield self.token

    def members(self, suffix: bool = False) -> Iterator[str]:
        """The tokens of the list whose `[` is in hand."""
        if self.token != "[":
            raise self.expected("a list in [ ]")
        while self.advance()[:1] != "]":
            if self.token in ("", ")"):
                raise self.expected("']'")
            yield self.token
        if self.token != "]" and not suffix:
            raise self.expected("']'")

    def whole(self, text: str, low: int = -MOST_TICKS, high: int = MOST_TICKS) -> int:
        if not _WHOLE.fullmatch(text) or not low <= int(text) <= high:
            bounds = f" from {low}" if low > -MOST_TICKS else ""
            bounds += f" to {high}" if high < MOST_TICKS else ""
            raise self.expected(f"a whole number{bounds}")
        return int(text)

    def run(self, text: str, low: int = -MOST_TICKS, high: int = MOST_TICKS) -> range:
        """A number, or `1..4`, or `0,8..32`. The inverse of `runs`."""
        found = _RUN.fullmatch(text)
        if not found:
            return range(number := self.whole(text, low, high), number + 1)
        first, last = self.whole(found[1], low, high), self.whole(found[3], low, high)
        step = int(found[2]) - first if found[2] else 1 if last >= first else -1
        if not step or (last - first) % step or (last - first) // step < 0:
            raise self.expected("steps that reach the last number, as in 0,8..32")
        self.count((last - first) // step)
        return range(first, last + step, step)

    def more_times(self, has_item: bool) -> int | None:
        """How many more times `x4` asks for the item before it; None for another token."""
        if self.token[0] != "x" or not (found := _TIMES.fullmatch(self.token)):
            return None
        if not has_item:
            raise MidiflowError("there is nothing here to repeat", self.place)
        self.count(int(found[1]))
        return int(found[1]) - 1

    def units(self, text: str) -> int:
        """Quarter notes, such as 3/2, in the units of a take."""
        if not _RATIO.fullmatch(text) or Fraction(text) * UNITS > MOST_TICKS:
            raise self.expected("a length such as 3/2")
        return round(Fraction(text) * UNITS)

    def key(self, name: str) -> int:
        if (key := key_of(name)) < 0:
            raise self.expected("a note or a drum")
        return key

    def text(self) -> tuple[str, str]:
        """The quoted text in hand, which `#` may join to more, and what follows the quote."""
        parts = []
        while True:
            end = self.token.rfind(self.token[:1])
            if self.token[:1] not in ("'", '"') or end < 1:
                raise self.expected("text in quotes")
            parts.append(unquote(self.token[: end + 1], self.place))
            if (suffix := self.token[end + 1 :]) != "#":
                return "".join(parts), suffix
            self.advance()


def runs(numbers: list[int], any_step: bool = False, fewest: int = 3) -> list[tuple[str, int]]:
    """Numbers as `TakeScanner.run` reads them, and how many each token holds.

    >>> runs([1, 2, 3, 5, 7, 9, 11], any_step=True)
    [('1..3', 3), ('5,7..11', 4)]
    """
    tokens, first = [], 0
    while first < len(numbers):
        last = min(first + 1, len(numbers) - 1)
        step = numbers[last] - numbers[first]
        while last + 1 < len(numbers) and numbers[last + 1] - numbers[last] == step:
            last += 1
        if abs(step) == 1 and last - first + 1 >= fewest:
            token = f"{numbers[first]}..{numbers[last]}"
        elif any_step and step and last - first >= fewest:
            token = f"{numbers[first]},{numbers[first + 1]}..{numbers[last]}"
        else:
            token, last = str(numbers[first]), first
        tokens.append((token, last - first + 1))
        first = last + 1
    return tokens


_ORDER = ("ahead", "on", "off")
_MARKS = re.compile(
    r"""([+-][0-9]{1,5})? ([<>][0-9]{1,15})? (?:!([0-9]{1,16}(?:\.[0-9]{1,25})?|\.[0-9]{1,25}))?
    (?:\^(12[0-7]|1[01][0-9]|[0-9]{1,2}))? (?:&(1[0-5]|[0-9]))?
    (?:\{ahead:([0-9]{1,9})\})? (?:\{on:([0-9]{1,9})\})? (?:\{off:([0-9]{1,9})\})? (\{silent\})?""",
    re.VERBOSE,
)
_NOTE = re.compile(
    r"(\]|[a-g](?:\#\#?|bb?)?-?[0-9]|[a-z_]+2?)(\*[0-9]{1,15}(?:\.[0-9]{1,9})?)?(/[1-9][0-9]{0,9})?(.*)"
)
_NO_STEP = -1


@lru_cache(maxsize=8192)
def marks(nuance: Nuance) -> str:
    """The inverse of `read_marks`.

    >>> marks(Nuance(touch=5, late=-12, share=0.87))
    '+5<12!.87'
    """
    touch, late, share, release, channel, *order, silent = nuance
    text = f"{touch:+}" if touch else ""
    if late:
        text += f">{late}" if late > 0 else f"<{-late}"
    if share != 1:
        text += "!" + (decimal_text(share).removeprefix("0") or "0")
    if nuance[3:] != NO_NUANCE[3:]:
        text += "".join(f"{sign}{n}" for sign, n in (("^", release), ("&", channel)) if n != USUAL)
        text += "".join(f"{{{name}:{n}}}" for name, n in zip(_ORDER, order, strict=True) if n)
    return text + "{silent}" if silent else text


def decimal_text(number: float) -> str:
    text = repr(number)
    return (format(Decimal(text), "f") if "e" in text else text).removesuffix(".0")


@lru_cache(maxsize=8192)
def _nuance(text: str) -> Nuance | None:
    if not (found := _MARKS.fullmatch(text)):
        return None
    touch, late, share, release, channel, ahead, on, off, silent = found.groups()
    return Nuance(
        int(touch or 0),
        int(late.replace("<", "-").replace(">", "")) if late else 0,
        float(share or 1),
        int(release or USUAL),
        int(channel or USUAL),
        int(ahead or 0),
        int(on or 0),
        int(off or 0),
        int(bool(silent)),
    )


def read_marks(scanner: TakeScanner, text: str) -> Nuance:
    if (nuance := _nuance(text)) is None:
        raise scanner.expected("marks in the order of +5>12!.9^40&2")
    return nuance


def with_times(tokens: Iterable[str]) -> list[str]:
    """Equal neighbours as one and `x3`, where that is shorter."""
    shortened: list[str] = []
    for token, same in groupby(tokens):
        count = len(list(same))
        shortened += [token, f"x{count}"] if (count - 1) * len(token) > 2 else [token] * count
    return shortened


def bracketed(tokens: list[str], opening: str = "[", closing: str = "]") -> list[str]:
    if len(tokens) < 2:
        return [opening + "".join(tokens) + closing]
    return [opening + tokens[0], *tokens[1:-1], tokens[-1] + closing]


@lru_cache(maxsize=1024)
def _step_text(step: int) -> str:
    return times(Fraction(step, UNITS)) or "*1"


def voice_tokens(voice: PlayedVoice, like: int | None) -> list[str]:
    """A voice in full; or, if it is shorter, its marks for the notes of the bar that it is `like`.

    A step to the next note holds until another is given.
    """
    onsets, names, own = voice.onsets, voice.names, list(map(marks, voice.nuances))
    tokens, step, first = [], UNITS, 0
    if onsets and onsets[0]:
        tokens, step = ["rest" + _step_text(onsets[0])], onsets[0]
    for stop, onset in enumerate([*onsets[1:], _NO_STEP] if onsets else [], 1):
        if onset == onsets[first]:
            continue
        suffix = ""
        if onset != _NO_STEP and onset - onsets[first] != step:
            suffix = _step_text(step := onset - onsets[first])
        if stop == first + 1:
            tokens.append(names[first] + suffix + own[first])
        elif len(set(own[first:stop])) == 1:
            tokens += bracketed(list(names[first:stop]), closing="]" + suffix + own[first])
        else:
            notes = [names[n] + own[n] for n in range(first, stop)]
            tokens += bracketed(notes, closing="]" + suffix)
        first = stop
    if like is not None:
        short = [f"like:{like}", *with_times(mark or "." for mark in own)]
        tokens = min(tokens, short, key=lambda option: len(" ".join(option)))
    return bracketed(tokens)


def read_voice(scanner: TakeScanner, earlier: Callable[[int], PlayedVoice | None]) -> PlayedVoice:
    """The inverse of `voice_tokens`. `earlier` gives this voice in another bar."""
    notes: list[tuple[int, int, str, Nuance]] = []
    now, step = 0, UNITS
    for token in scanner.members():
        if token == "like:" and not notes:
            return _read_like(scanner, earlier)
        if token == "[":
            chord = [_read_note(scanner, in_chord=True) for _ in scanner.members(suffix=True)]
            _, own_step, shared = _read_note(scanner)
        else:
            chord = [_read_note(scanner)]
            own_step, shared = chord[0][1], NO_NUANCE
        for name, _, nuance in chord:
            if name != "rest":
                notes.append((now, key_of(name), name, shared if nuance == NO_NUANCE else nuance))
        step = step if own_step == _NO_STEP else own_step
        now += step
    notes.sort(key=lambda note: note[:2])
    onsets, _, names, nuances = zip(*notes, strict=True) if notes else ((), (), (), ())
    return PlayedVoice(onsets, names, nuances)


@lru_cache(maxsize=8192)
def _note(token: str) -> tuple[str, int, str] | None:
    found = _NOTE.fullmatch(token)
    if not found or (found[1] not in ("rest", "]") and key_of(found[1]) < 0):
        return None
    name, above, below, rest = found.groups()
    if not (above or below):
        return name, _NO_STEP, rest
    step = UNITS * Fraction((above or "*1")[1:]) / int((below or "/1")[1:])
    return name, min(round(step), MOST_TICKS), rest


def _read_note(scanner: TakeScanner, in_chord: bool = False) -> tuple[str, int, Nuance]:
    note = _note(scanner.token)
    if note is None or (in_chord and note[1] != _NO_STEP):
        raise scanner.expected("a note such as " + ("c4+5>12" if in_chord else "c4/2+5>12"))
    return note[0], note[1], read_marks(scanner, note[2])


def _read_like(scanner: TakeScanner, earlier: Callable[[int], PlayedVoice | None]) -> PlayedVoice:
    model = earlier(scanner.whole(scanner.advance(), 0))
    if not model or not model.names:
        raise scanner.expected("a bar above that names the notes of this voice")
    nuances: list[Nuance] = []
    while scanner.advance() != "]":
        if scanner.token[:1] in ("", ")", "]"):
            raise scanner.expected("']'")
        if (more := scanner.more_times(bool(nuances))) is not None:
            nuances += nuances[-1:] * more
        else:
            nuances.append(read_marks(scanner, scanner.token.removeprefix(".")))
    if len(nuances) != len(model.names):
        problem = f"that bar has {len(model.names)} notes, and here are marks for {len(nuances)}"
        raise MidiflowError(problem, scanner.place)
    return model._replace(nuances=tuple(nuances))


def in_rotation(rows: dict[int, Row], channels: tuple[int, ...], spelt: bool) -> dict[int, Row]:
    """Rows in which every note's channel is `spelt`, or else only those that are out of turn."""
    following = dict(zip(channels, [*channels[1:], *channels[:1]], strict=True))
    turned, expected = dict(rows), channels[0]
    for number, row in sorted(rows.items()):
        nuances = [list(voice.nuances) for voice in row.voices]
        for _, _, rank, index in sorted(
            (*note, rank, index)
            for rank, voice in enumerate(row.voices)
            for index, note in enumerate(zip(voice.onsets, voice.keys, strict=True))
        ):
            nuance = nuances[rank][index]
            channel = expected if nuance.channel == USUAL else nuance.channel
            is_said = spelt or channel != expected
            nuances[rank][index] = nuance._replace(channel=channel if is_said else USUAL)
            expected = following.get(channel, expected)
        voices = (
            v._replace(nuances=tuple(own)) for v, own in zip(row.voices, nuances, strict=True)
        )
        turned[number] = row._replace(voices=tuple(voices))
    return turned


_DECIMAL = re.compile(r"[0-9]{1,9}(?:\.[0-9]{1,18})?")
_DYNAMIC_NAMES = {velocity: name for name, velocity in DYNAMICS.items()}


class Field(NamedTuple):
    """`read` finds the value's first token in hand."""

    read: Callable[[TakeScanner], Any]
    write: Callable[[Any], list[str]] = lambda value: [str(value)]


def field_tokens(name: str, field: Field, value: object) -> list[str]:
    return bracketed(field.write(value), f"{name}:", "")


def quarters(units: int) -> str:
    return str(Fraction(units, UNITS))


def _whole(low: int = -MOST_TICKS, high: int = MOST_TICKS, **words: int) -> Field:
    """A whole number, or one of a few `words` that stand for others."""
    names = {value: word for word, value in words.items()}
    return Field(
        lambda scanner: (
            words[scanner.token]
            if scanner.token in words
            else scanner.whole(scanner.token, low, high)
        ),
        lambda value: [names.get(value, str(value))],
    )


def _choice(choices: dict[str, object]) -> Field:
    def read(scanner: TakeScanner) -> object:
        if scanner.token not in choices:
            raise scanner.expected(" or ".join(choices))
        return choices[scanner.token]

    return Field(read, lambda value: [word for word in choices if choices[word] == value])


def _lookup(read_key: Callable[[TakeScanner, str], int], write_key: Callable[[int], str]) -> Field:
    def read(scanner: TakeScanner) -> Lookup:
        pairs = (token.rpartition("#") for token in scanner.members())
        return tuple((read_key(scanner, key), scanner.whole(value)) for key, _, value in pairs)

    return Field(read, lambda pairs: bracketed([f"{write_key(key)}#{n}" for key, n in pairs]))


def _numbers(low: int, high: int = MOST_TICKS, any_runs: bool = True) -> Field:
    return Field(
        lambda scanner: tuple(
            number for token in scanner.members() for number in scanner.run(token, low, high)
        ),
        lambda own: bracketed([t for t, _ in runs(list(own))] if any_runs else list(map(str, own))),
    )


def _dynamic(scanner: TakeScanner, name: str) -> int:
    if name not in DYNAMICS:
        raise scanner.expected("a dynamic and its touch, such as mf#5")
    return DYNAMICS[name]


def _gate(scanner: TakeScanner) -> float:
    if not _DECIMAL.fullmatch(scanner.token):
        raise scanner.expected("a share such as 0.9")
    return float(scanner.token)


def _encoding(scanner: TakeScanner) -> str:
    with located(scanner.place):
        return as_encoding(scanner.text()[0])


def _names(scanner: TakeScanner) -> tuple[str, ...]:
    return tuple(name for name in scanner.members() if scanner.key(name) >= 0)


_FLAG = _choice({"true": True, "false": False})
FRAME = {
    "format": _choice({"0": 0, "1": 1, "2": 2, "classic": "classic"}),
    "ticks": _whole(1, 10**7),
    "frames": _whole(0, 128),
    "encoding": Field(_encoding, lambda name: [quote(name)]),
    "lead": _whole(),
    "bare_lyrics": _FLAG,
    "lyrics_follow": _FLAG,
}
HABITS = {
    "touch": _whole(-127, 127),
    "dynamics": _lookup(_dynamic, _DYNAMIC_NAMES.__getitem__),
    "drums": _lookup(TakeScanner.key, lambda key: DRUMS.get(key) or key_name(key)),
    "late": _whole(),
    "groove": _lookup(TakeScanner.units, quarters),
    "groove_ends": _FLAG,
    "gate": Field(_gate, lambda gate: [decimal_text(gate)]),
    "gap": _whole(),
    "lengths": _lookup(TakeScanner.whole, str),
    "staccato": _lookup(TakeScanner.whole, str),
    "hold": _whole(0, none=USUAL),
    "release": _whole(0, 127, none=USUAL, velocity=AS_STRUCK),
    "channels": _numbers(0, 15),
}
ENDS = {"tail": _whole(0), "stop": _whole()}
IDENTITY = {
    "notes": _whole(0),
    "opens": Field(_names, lambda names: bracketed(list(names))),
    "plays": Field(lambda scanner: scanner.token),
}
ROUTING = {"port": _whole(0, 255), "channel": _whole(0, 15), "sings_for": _whole(0)}
BEATS = _numbers(1, any_runs=False)
