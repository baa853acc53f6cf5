"""A file as a book of tunes, and a tune as lines."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from midiflow.errors import MidiflowError, counted, quoted, suggestion
from midiflow.formats.abc.escapes import unescaped
from midiflow.formats.text import decode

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
