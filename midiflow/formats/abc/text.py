"""An ABC file as a book of tunes, a tune as lines, and the escapes in their text."""

import html
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from midiflow.errors import MidiflowError, counted, quoted, suggestion
from midiflow.formats.detect import decode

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
