"""Events as a CSV table, read as spreadsheets save it."""

import csv
import re
from array import array
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import islice
from operator import call, itemgetter
from typing import NamedTuple

import numpy as np
from attrs import evolve

from midiflow.bounds import check
from midiflow.errors import MidiflowError, Place, Source, located, quoted, warn
from midiflow.formats.event_lines import (
    PLAIN_NUMBER,
    cell_value,
    event_lines,
    warn_of_all_but_events,
)
from midiflow.formats.table import Reading, Writing
from midiflow.music.arrays import Floats
from midiflow.song.events import FIELDS, REQUIRED, as_song, field_named, headings_of
from midiflow.song.song import Song

MOST_TITLE_LINES = 100
# Each delimiter, with the decimal mark that goes with it.
_DELIMITERS = {",": ".", ";": ",", "\t": ".", "|": "."}
_OTHER_MARK = {".": ",", ",": "."}
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_VALUE = re.compile(r"\s*(?:-?[0-9.,]+|[A-Ga-g][#b♯♭]?-?[0-9]?)\s*")
_AS_WRITTEN = re.compile(rf"{','.join(FIELDS)}\n((?:{','.join([PLAIN_NUMBER.pattern] * 5)}\n)++)")
_NO_EVENT = re.compile(r"(?:[\s()\[\]-]|ms)*+")  # an empty row, a rule, or units
_MIDICSV = re.compile(r"(?:\s*[#;].*\n)*\s*0\s*[,;]\s*0\s*[,;]\s*Header\s*[,;]", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,'’\s])[0-9]{3}(?:\1[0-9]{3})*+(?:(?!\1)([.,])[0-9]++)?")  # noqa: RUF001


class _Header(NamedTuple):
    names: list[str]
    delimiter: str
    lines: int  # up to the first row of events


def recognises(text: str) -> bool:
    if _MIDICSV.match(text):
        return True
    header = _find_header(text)
    if header is None or len(set(REQUIRED) & set(map(field_named, header.names))) < 2:
        return False
    # A comment in another format may list the names too, but no row follows it.
    rows = (_cells(line[0], header.delimiter) for line in _head(text, header.lines))
    first = next((row for row in rows if not _NO_EVENT.fullmatch("".join(row))), None)
    if first is None:
        return header.lines == 1
    return sum(bool(_VALUE.fullmatch(cell)) for cell in first) >= 2


def read(source: Source, reading: Reading) -> Song:
    if _MIDICSV.match(source.text):
        advice = (
            "this is midicsv's text of a MIDI file, not a table of notes: csvmidi turns it back"
        )
        raise MidiflowError(advice, _line(source, 1))
    header = _find_header(source.text)
    if header is None:
        raise MidiflowError(
            f"no line names the columns, as in {','.join(FIELDS)}", _line(source, 1)
        )
    if not header.lines:
        warn(f"no line names the columns; read them as {', '.join(FIELDS)}")
    check("notes", source.text.count("\n") - header.lines)
    if plain := _AS_WRITTEN.fullmatch(source.text):  # ten times as fast
        numbers = np.fromstring(plain[1].replace(",", " "), sep=" ").reshape(-1, 5)
        return as_song(
            headings_of(FIELDS).in_milliseconds(numbers), lambda index: _line(source, index + 2)
        )
    table = _Table(source, header)
    rows = table.rows()
    if table.settle_decimal_mark():
        rows = table.rows()
    if ignored := table.headings.ignored:
        warn(f"ignored the column {', '.join(map(quoted, ignored[:10]))}")
    return as_song(
        table.headings.in_milliseconds(rows), lambda index: _line(source, table.lines[index])
    )


def write(song: Song, writing: Writing) -> bytes:
    warn_of_all_but_events(song)
    return _table(song)


def sorted_csv(song: Song) -> str:
    """The table, by date, channel and note."""
    notes = song.notes
    order = np.lexsort((notes["key"], notes["channel"], song.microseconds(notes["start"])))
    return _table(evolve(song, notes=notes[order])).decode()


def _table(song: Song) -> bytes:
    return f"{','.join(FIELDS)}\n".encode() + event_lines(song, b"%s,%s,%s,%s,%s\n")


def _head(text: str, skipped: int = 0) -> Iterator[re.Match[str]]:
    return islice(_LINE.finditer(text), skipped, skipped + MOST_TITLE_LINES)


def _line(source: Source, number: int) -> Place:
    line = next(islice(_LINE.finditer(source.text), number - 1, None), None)
    return Place(source, *(line.span() if line else (0, 0)))


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])


def _find_header(text: str) -> _Header | None:
    """The line that names the most fields or, failing that, a first row of five values."""
    best, most = None, 1
    for number, line in enumerate(_head(text), 1):
        for delimiter in filter(line[0].__contains__, _DELIMITERS):
            cells = _cells(line[0], delimiter)
            if (count := len(set(map(field_named, cells)) - {None})) > most:
                best, most = _Header(cells, delimiter, number), count
            elif number == 1 and len(cells) == 5 and all(map(_VALUE.fullmatch, cells)):
                best = _Header(list(FIELDS), delimiter, 0)
        if most == len(FIELDS):
            break
    return best


class _Table:
    """The rows under a header. Their numbers show which mark is the decimal one."""

    def __init__(self, source: Source, header: _Header) -> None:
        self._source, self._header = source, header
        with located(_line(source, max(1, header.lines))):
            self.headings = headings_of(header.names)
        self.lines = array("q")
        self._line_number = 0
        self._thousands_mark: str | None = None
        self._decimal_marks: set[str] = set()
        self._doubts: dict[str, tuple[str, int]] = {}  # by mark, the first cell like 1,500
        self._has_ungrouped = False

    def rows(self) -> Floats:
        names, delimiter, skipped = self._header
        width = len(names)
        pick = itemgetter(*(width if at is None else at for at in self.headings.positions))
        readers = [lru_cache(4096)(partial(self._value, field)) for field in FIELDS]
        lines = map(itemgetter(0), islice(_LINE.finditer(self._source.text), skipped, None))
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        values, self.lines = array("d"), array("q")
        try:
            for row in reader:
                self._line_number = skipped + reader.line_num
                if row == names or _NO_EVENT.fullmatch("".join(row)):
                    continue
                if len(row) != width:
                    row = self._fitted(row)
                values.extend(map(call, readers, pick([*row, ""])))
                self.lines.append(self._line_number)
        except csv.Error:
            place = _line(self._source, max(skipped, self._line_number) + 1)
            raise MidiflowError("this cell is too long; is a quote left open?", place) from None
        except MidiflowError as error:
            error.place = _line(self._source, self._line_number)
            raise
        return np.frombuffer(values).reshape(-1, 5)

    def _fitted(self, row: list[str]) -> list[str]:
        width = len(self._header.names)
        if "".join(row[width:]).strip():
            advice = "; a decimal comma needs quotes" if self._header.delimiter == "," else ""
            raise MidiflowError(f"this row has {len(row)} cells for {width} columns{advice}")
        if len(row) <= max(at for at in self.headings.positions if at is not None):
            raise MidiflowError(f"this row has only {len(row)} of the {width} cells")
        return row[:width] + [""] * (width - len(row))

    def _value(self, field: str, cell: str) -> float:
        if self._has_ungrouped and PLAIN_NUMBER.fullmatch(cell):  # nothing is left to learn
            return float(cell)
        cell = cell.strip()
        if grouped := _GROUPED.fullmatch(cell):
            mark = grouped[1]
            if mark in _OTHER_MARK and cell.count(mark) == 1 and not grouped[2]:
                self._doubts.setdefault(mark, (cell, self._line_number))
                return float(cell.replace(mark, "" if mark == self._thousands_mark else "."))
            cell = cell.replace(mark, "")
            self._decimal_marks.update(_OTHER_MARK.get(mark, ""))
        if not cell.isdigit():
            self._decimal_marks.update(mark for mark in _OTHER_MARK if mark in cell)
        value = cell_value(field, cell.replace(",", ".") if cell.count(",") == 1 else cell)
        self._has_ungrouped |= value >= 1000 and not grouped
        return value

    def settle_decimal_mark(self) -> bool:
        """Decide on cells like 1,500. True if they are thousands, and must be read again."""
        if self._has_ungrouped:
            return False
        marks = self._decimal_marks
        for mark, (cell, number) in self._doubts.items():
            if marks == {_OTHER_MARK[mark]}:
                self._thousands_mark = mark
            elif mark not in (marks or _DELIMITERS[self._header.delimiter]):
                raise MidiflowError(
                    f"{quoted(cell)} may be {cell.replace(mark, '')} or a decimal; write it"
                    f" without the {quoted(mark)}, or add a 0 to the decimal",
                    _line(self._source, number),
                )
        return self._thousands_mark is not None
