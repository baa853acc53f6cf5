"""The text of ABC: a file as a book of tunes, a tune as lines, and the values of its fields."""

import html
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from midiflow.errors import MidiflowError, counted, quoted, suggestion
from midiflow.formats.detect import decode
from midiflow.music.bars import FINEST_UNIT, MOST_BEATS, Meter
from midiflow.music.pitch import Key, fifths_name, spelled
from midiflow.music.typography import plain_signs
from midiflow.notation.staff import moved_key

_ACCENTS = {
    "`": "\u0300", "'": "\u0301", "^": "\u0302", "~": "\u0303", "=": "\u0304", "u": "\u0306",
    ".": "\u0307", '"': "\u0308", "o": "\u030a", "H": "\u030b", "v": "\u030c", "c": "\u0327",
    ",": "\u0327", ";": "\u0328",
}  # fmt: skip
_LETTERS = {
    "ss": "ß", "AE": "Æ", "ae": "æ", "OE": "Œ", "oe": "œ", "AA": "Å", "aa": "å", "/O": "Ø",
    "/o": "ø", "/L": "Ł", "/l": "ł", "DH": "Ð", "dh": "ð", "TH": "Þ", "th": "þ",
}  # fmt: skip
ESCAPE = re.compile(
    r"\\(?:u(?P<short>[0-9a-fA-F]{4})|U(?P<long>000[0-9a-fA-F]{5})|(?P<octal>[23][0-7]{2})"
    rf"|(?P<letter>{'|'.join(_LETTERS)})|(?P<accented>[{re.escape(''.join(_ACCENTS))}][A-Za-z])"
    r'|(?P<itself>[\\%&$"]))|(?P<entity>&#?\w{1,10};)'
)
_SPECIAL = re.compile(r"[\\%]|&(?=#?\w+;)")
_LINE_BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")


def unescaped(text: str) -> str:
    r"""Text as it is shown. The inverse of `escaped`.

    >>> unescaped(r"Caf\'e \& cr&egrave;me, 100\%")
    'Café & crème, 100%'
    """
    return ESCAPE.sub(_character, text)


def _character(found: re.Match[str]) -> str:
    kind = found.lastgroup or ""
    text = found[kind]
    if kind == "entity":
        return html.unescape(text)
    if kind == "accented":
        letter = unicodedata.normalize("NFC", text[1] + _ACCENTS[text[0]])
        return letter if len(letter) == 1 else text
    if kind in ("letter", "itself"):
        return _LETTERS.get(text, text)
    character = chr(int(text, 8 if kind == "octal" else 16))
    return "\ufffd" if unicodedata.category(character) in ("Cs", "Cc") else character


def escaped(text: str, also: str = "") -> str:
    r"""Text on one line that means nothing else, without the signs in `also`.

    >>> print(escaped('100% "new"\nK:G', also='"'))
    100\u0025 \u0022new\u0022 K:G
    """
    line = _LINE_BREAKS.sub(" ", text).strip()
    # By their codes: abc2midi takes `\%` for a comment, and a final `\\` for a continuation.
    line = _SPECIAL.sub(lambda found: _code(found[0]), line)
    return line.translate({ord(sign): _code(sign) for sign in also})


def field_line(name: str, text: str) -> str:
    """A field that holds text, which may start like a repeat sign."""
    value = escaped(text)
    return f"{name}: {value}" if value.startswith(("|", ":")) else f"{name}:{value}"


def _code(sign: str) -> str:
    return f"\\u{ord(sign):04x}"


MUSIC = ""
_PLACE = "n"  # before a number that counts the tunes of a book
_TUNE_START = re.compile(r"^[ \t]*X[ \t]*:(?![|:])([^%\n]*)", re.MULTILINE)
_TITLE = re.compile(r"^[ \t]*T:(.*)", re.MULTILINE)
_LINE = re.compile(r"^[ \t]*(.*)", re.MULTILINE)
# A line of music may start with a note and a repeat sign, as in `A:|`.
_FIELD = re.compile(r"([wW+]):|([A-Za-z]):(?![|:])|([H-WY]) +:")
_BEFORE_COMMENT = re.compile(r"(?:[^\\%]+|\\.?)*")
_CHARSET = re.compile(r"^(?:%%|I:)abc-charset[ \t]+(iso-8859-\d+)", re.MULTILINE | re.IGNORECASE)


class Tune(NamedTuple):
    """Where a tune stands in its book. `label` picks it and no other."""

    number: str
    titles: tuple[str, ...]
    label: str
    start: int
    end: int

    @property
    def title(self) -> str:
        return self.titles[0] if self.titles else ""


class AbcLine(NamedTuple):
    """A field, or music, without its comment. A directive is an `I:` field."""

    field: str
    text: str
    start: int  # of the text, in the file


def tunes_of(text: str) -> list[Tune]:
    r"""The tunes of a book. Text without any `X:` is one tune.

    >>> [(tune.label, tune.title) for tune in tunes_of("X:07\nT:Reel\n\nX:8\n\nX:8\n")]
    [('7', 'Reel'), ('n2', ''), ('n3', '')]
    """
    found = list(_TUNE_START.finditer(text))
    starts = [each.start() for each in found] or [0]
    numbers = [_plain_number(each[1]) for each in found] or [""]
    uses, tunes = Counter(numbers), list[Tune]()
    for number, start, end in zip(numbers, starts, [*starts[1:], len(text)], strict=True):
        titles = [unescaped(_uncommented(one).strip()) for one in _TITLE.findall(text, start, end)]
        is_own = uses[number] == 1 and re.fullmatch("[0-9]{1,20}", number)
        label = number if is_own else f"{_PLACE}{len(tunes) + 1}"
        tunes.append(Tune(number, tuple(filter(None, titles)), label, start, end))
    return tunes


def _plain_number(text: str) -> str:
    return re.sub("^0+(?=[0-9])", "", text.strip())


def matching_tunes(tunes: Sequence[Tune], wanted: str) -> list[Tune]:
    """Those with that place (`n3`) or number; else with that title, or with it in their title."""
    number, words = _plain_number(wanted), wanted.strip().casefold()
    titled = [(tune, title.casefold()) for tune in tunes for title in tune.titles]
    found = (
        [tune for place, tune in enumerate(tunes, 1) if number in (f"{_PLACE}{place}", tune.number)]
        or [tune for tune, title in titled if title == words]
        or [tune for tune, title in titled if words in title and not words.isdigit()]
    )
    if not found:
        advice = suggestion(wanted, (title for tune in tunes for title in tune.titles), 3, 0.6)
        among = counted(len(tunes), "tune")
        raise MidiflowError(f"no tune {quoted(wanted)} among its {among}{advice}")
    return list(dict.fromkeys(found))


def lines_of(text: str, start: int, end: int) -> Iterator[AbcLine]:
    """The lines that mean something, with continued fields joined. An empty one has no text."""
    held: AbcLine | None = None
    more: list[str] = []
    for line in _single_lines(text, start, end):
        is_continued = held and held.field == line.field == "w" and more[-1].endswith("\\")
        if held and (line.field == "+" or is_continued):
            more.append(line.text)
            continue
        if held:
            yield _joined(held, more)
        held, more = (line, [line.text]) if line.field else (None, [])
        if not held:
            yield line
    if held:
        yield _joined(held, more)


def _joined(first: AbcLine, texts: list[str]) -> AbcLine:
    parts = (text if text.endswith("\\\\") else text.removesuffix("\\") for text in texts)
    return first._replace(text=" ".join(parts))


def _single_lines(text: str, start: int, end: int) -> Iterator[AbcLine]:
    is_in_block = False  # of text or PostScript
    for found in _LINE.finditer(text, start, end):
        line, at = found[1], found.start(1)
        if is_in_block or line.startswith("%%begin"):
            is_in_block = not line.startswith("%%end")
        elif line.startswith("%%"):
            yield AbcLine("I", _uncommented(line[2:]).strip(), at + 2)
        elif field := _FIELD.match(line):
            value = line[field.end() :].lstrip()
            yield AbcLine(line[0], _uncommented(value).rstrip(), found.end() - len(value))
        elif not line.startswith("%"):
            yield AbcLine(MUSIC, _uncommented(line).rstrip(), at)


def _uncommented(line: str) -> str:
    found = _BEFORE_COMMENT.match(line) if "%" in line else None
    return found[0] if found else line


def in_declared_charset(text: str) -> str:
    """Text that was read as Western European, in the part of ISO 8859 that it declares."""
    if not text.isascii() and (declared := _CHARSET.search(text)):
        with suppress(UnicodeError, LookupError):
            return text.encode("latin-1").decode(declared[1])
    return text


def tunes_of_book(data: bytes, encoding: str | None) -> list[Tune]:
    """The tunes of a file, if it has several."""
    text = decode(data, encoding)
    tunes = tunes_of(text if encoding else in_declared_charset(text))
    return tunes if len(tunes) > 1 else []


ALTERATIONS = {"__": -2, "_": -1, "=": 0, "^": 1, "^^": 2}
# Fields that are kept as lines of text, each after its label.
REMARKS = {
    "T": "Also called", "C": "Credit", "O": "Origin", "A": "Area", "R": "Rhythm", "S": "Source",
    "B": "Book", "D": "Discography", "F": "File", "G": "Group", "H": "History", "N": "Note",
    "Z": "Transcription",
}  # fmt: skip
MODE_LABEL = "Mode"

# How many sharps a mode has more than the major key of its tonic.
_MODES = {
    "major": 0, "minor": -3, "ionian": 0, "aeolian": -3, "mixolydian": -1, "dorian": -2,
    "phrygian": -4, "lydian": 1, "locrian": -5,
}  # fmt: skip
_MODE_NAMES = {name[:3]: name for name in _MODES} | {"": "major", "m": "minor"}
_KEY = re.compile(
    rf"(?P<tonic>[A-G]|[a-g](?=[#b]?(?:m|maj|min|dor|mix)?(?:\s|$)))(?P<sign>[#b]?)"
    rf"\s*(?P<mode>(?i:(?:{'|'.join(name[:3] for name in _MODES)})[a-z]*|m(?![a-z=])))?"
)
_SPECIAL_KEYS = {"none": 0, "HP": 2, "Hp": 2}  # a bagpipe has F sharp and C sharp
_GERMAN = {"H": "B", "Es": "Eb", "As": "Ab"}
_GERMAN_KEY = re.compile(rf"^(?:{'|'.join(_GERMAN)})(?=m?(?:\s|$))")
_PROPERTY = re.compile(r'(?<![\w-])([a-z][\w:-]+|[tm])=\s*(?:"([^"]*)"?|(\S*))')
_ACCIDENTAL = re.compile(r"(\^\^|__|[\^_=])([0-9/]*)([A-Ga-g])")
_CLEF = re.compile(
    r"(?<!\S)(treble|alto|tenor|bass|baritone|mezzo(?:soprano)?|soprano|perc|none)"
    r"[1-5]?(?:[-+^_](?:8|15))?(?!\S)",
    re.IGNORECASE,
)
_NUMBER = "[0-9]{1,6}"
_METER = re.compile(rf"\(?({_NUMBER}(?:\+{_NUMBER})*)\)?/({_NUMBER})")
_FRACTION = re.compile(rf"({_NUMBER})(?:/({_NUMBER}))?")
_TEMPO = re.compile(rf"(?:([^=]*)=)?[\sa-z.]*({_NUMBER}(?:\.[0-9]{{1,6}})?)(?![0-9/])")


class Signature(NamedTuple):
    """A key, with the alteration of each letter, which may differ from the key's own."""

    key: Key
    alterations: dict[str, int]
    mode: str = ""  # such as 'A dorian', if it is neither major nor minor


def signature_of(key: Key) -> Signature:
    """The alterations that a key gives.

    >>> [letter for letter, sharps in signature_of(Key(2)).alterations.items() if sharps]
    ['f', 'c']
    """
    return Signature(key, {name: (key.sharps + 6 - n) // 7 for n, name in enumerate("fcgdaeb")})


def parse_key(text: str, before: Signature) -> tuple[Signature, dict[str, str], str]:
    """The signature of a `K:` field, its clef and other properties, and what is not understood.

    >>> signature, properties, _ = parse_key("Ador ^c bass", signature_of(Key()))
    >>> signature.key, signature.alterations["c"], properties
    (Key(sharps=1, minor=False), 1, {'clef': 'bass'})
    """
    english = _GERMAN_KEY.sub(lambda found: _GERMAN[found[0]], plain_signs(text))
    signature, rest = _named_key(english or "none")
    properties, rest = parse_properties(rest)
    is_explicit, accidentals = "exp" in rest.lower(), _ACCIDENTAL.findall(rest)
    rest = re.sub("(?i)exp[a-z]*|none", "", _ACCIDENTAL.sub("", rest)).strip()
    if signature is None and rest:
        raise MidiflowError(f"unknown key {quoted(text)} (such as G, F#m, Bb, Ador or Dmix)")
    signature = signature_of(Key()) if is_explicit else signature or before
    changes = {name.lower(): 0 if part else ALTERATIONS[sign] for sign, part, name in accidentals}
    return signature._replace(alterations=signature.alterations | changes), properties, rest


def _named_key(text: str) -> tuple[Signature | None, str]:
    first = text.split(maxsplit=1)[0] if text.strip() else ""
    if (special := first.lower() if len(first) > 2 else first) in _SPECIAL_KEYS:
        return signature_of(Key(_SPECIAL_KEYS[special])), text[len(first) :]
    if _CLEF.match(text) or not (found := _KEY.match(text)):
        return None, text
    tonic = spelled(found["tonic"].lower(), {"#": 1, "b": -1, "": 0}[found["sign"]], 4).fifths
    mode = _MODE_NAMES[(found["mode"] or "")[:3].lower()]
    alterations = signature_of(Key(tonic + _MODES[mode])).alterations
    key = moved_key(Key(_MODES[mode], _MODES[mode] == _MODES["minor"]), tonic)
    is_usual = _MODES[mode] in (_MODES["major"], _MODES["minor"])
    name = "" if is_usual else f"{fifths_name(tonic).capitalize()} {mode}"
    return Signature(key, alterations, name), text[found.end() :]


def parse_properties(text: str) -> tuple[dict[str, str], str]:
    """What follows a key or a voice's name, such as `bass octave=-1`, and what is left of it."""
    properties = {name: unescaped(long or word) for name, long, word in _PROPERTY.findall(text)}
    rest = _PROPERTY.sub("", text)
    if clef := _CLEF.search(rest):
        properties.setdefault("clef", clef[0])
    return properties, _CLEF.sub("", rest).strip()


def parse_meter(text: str) -> Meter | None:
    """The meter of an `M:` field, or None for a free one.

    >>> parse_meter("C|"), parse_meter("(2+2+3)/8"), parse_meter("none")
    ((2, 2), (7, 8), None)
    """
    compact = "".join(text.split())
    if compact.lower() in ("", "none"):
        return None
    if found := _METER.match(text) or _METER.match(compact):
        count, unit = sum(map(int, found[1].split("+"))), int(found[2])
        if 0 < count <= MOST_BEATS and unit and FINEST_UNIT % unit == 0:
            return count, unit
    elif compact.upper() in ("C", "C|"):
        return (4, 4) if len(compact) == 1 else (2, 2)
    raise MidiflowError(f"unknown meter {quoted(text)} (such as 6/8, C, C| or none)")


def parse_unit(text: str) -> Fraction:
    """The length of an `L:` field, in quarter notes."""
    found = _FRACTION.match("".join(text.split()))
    if not found or not int(found[1]) or not int(found[2] or 1):
        raise MidiflowError(f"unknown unit length {quoted(text)} (such as 1/8)")
    return Fraction(4 * int(found[1]), int(found[2] or 1))


def default_unit(meter: Meter | None) -> Fraction:
    """A sixteenth in a meter below 3/4, else an eighth."""
    return Fraction(1, 4) if meter and Fraction(*meter) < Fraction(3, 4) else Fraction(1, 2)


def parse_tempo(text: str, unit: Fraction) -> tuple[Fraction | None, str]:
    """Quarter notes a minute, and the words of a `Q:` field. A bare number counts units.

    >>> parse_tempo('"Lively" 3/8=120', Fraction(1, 2))
    (Fraction(180, 1), 'Lively')
    """
    pieces = text.split('"')
    words, figures = " ".join(pieces[1::2]), " ".join(pieces[::2]).strip()
    if not (found := _TEMPO.match(figures)) or not Fraction(found[2]):
        return None, unescaped(words or figures).strip()
    beats = found[1] or ""
    lengths = [Fraction(int(n), int(d or 1) or 1) for n, d in _FRACTION.findall(beats)[:4]]
    beat = (unit if beats[:1] in ("C", "L") else 4) * sum(lengths) or unit
    return beat * Fraction(found[2]), unescaped(words).strip()


# What single characters stand for, unless `U:` says otherwise.
SYMBOLS = {
    ".": "staccato", "~": "roll", "H": "fermata", "J": "slide", "L": "accent", "M": "lowermordent",
    "O": "coda", "P": "uppermordent", "R": "roll", "S": "segno", "T": "trill", "u": "upbow",
    "v": "downbow",
}  # fmt: skip
