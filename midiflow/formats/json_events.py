"""Events as JSON: an array of objects with the five names."""

import json
import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from midiflow.bounds import check, current_limits
from midiflow.errors import MidiflowError, Place, Source, quoted, warn
from midiflow.formats.event_lines import cell_value, event_lines, read_float, warn_of_all_but_events
from midiflow.formats.table import Reading, Writing
from midiflow.song.events import FIELDS, Headings, as_song, headings_of
from midiflow.song.song import Song

_OPENING = re.compile(
    r"""\s*+ (?: \{ \s*+ (?=") .*? "events" \s*+ :
      | \[ \s*+ (?: \] \s*+ \Z | \{ \s*+ (?=") [^}]*? "(?:note|pitch)"
                | \[ \s*+ (?:-?[0-9.]++|"\w[^"]*+") \s*+ , ))""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
_SYMBOL = re.compile(r"\s*+(.?)\s*+")
_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"?|([\[{])|([\]}])')
_TEMPLATE = b',\n  {"note": %s, "date": %s, "duration": %s, "velocity": %s, "channel": %s}'
_NUMBERS = {int, float}


def recognises(text: str) -> bool:
    return bool(_OPENING.match(text))


def read(source: Source, reading: Reading) -> Song:
    return _Reader(source).song()


def write(song: Song, writing: Writing) -> bytes:
    warn_of_all_but_events(song)
    return b"[%s\n]\n" % event_lines(song, _TEMPLATE).removeprefix(b",")


class _Reader:
    """Decodes one event at a time, so that each has a place and memory stays small."""

    def __init__(self, source: Source) -> None:
        self._source, self._at = source, 0
        self._text = source.text.replace("\xa0", " ")  # as pasted from a web page
        self._decode = json.JSONDecoder(parse_float=read_float).raw_decode
        self._headings = lru_cache(64)(headings_of)
        self._rows = defaultdict[Headings, list[int]](list)  # those with names other than ours
        self._values, self._starts = array("d"), array("q")
        self._ignored: dict[str, None] = {}

    def song(self) -> Song:
        try:
            self._document()
        except json.JSONDecodeError as error:
            cause = error.msg.removesuffix(" at").removesuffix(" starting").lower()
            raise MidiflowError(f"invalid JSON: {cause}", self._place(error.pos)) from None
        except (MidiflowError, RecursionError, OverflowError, ValueError) as error:
            raise self._explained(error) from None
        self._ignored |= {name: None for headings in self._rows for name in headings.ignored}
        if self._ignored:
            warn(f"ignored the key {', '.join(map(quoted, list(self._ignored)[:10]))}")
        rows = np.frombuffer(self._values).reshape(-1, 5)
        for headings, own in self._rows.items():
            rows[own] = headings.in_milliseconds(rows[own])
        return as_song(
            rows if self._rows else headings_of(FIELDS).in_milliseconds(rows),
            lambda index: self._place(self._starts[index]),
        )

    def _place(self, start: int) -> Place:
        return Place(self._source, start, start + 1)

    def _explained(self, error: Exception) -> MidiflowError:
        """The error of the value at hand, unless that value is past a limit."""
        place, depth = self._place(self._at), 0
        for bracket in _BRACKET.finditer(self._text, self._at):
            depth += bool(bracket[1]) - bool(bracket[2])
            check("depth", depth, self._place(bracket.start()))
            if depth <= 0:
                break
        if isinstance(error, MidiflowError):
            error.place = error.place or place
            return error
        if not isinstance(error, RecursionError):
            check("digits", math.inf, place)
        return MidiflowError("this is nested too deeply for an event", place)

    def _expect(self, symbols: str) -> str:
        found = _SYMBOL.match(self._text, self._at)
        assert found
        if not found[1] or found[1] not in symbols:
            wanted = " or ".join(map(quoted, symbols))
            met = quoted(found[1]) if found[1] else "the end of the file"
            raise MidiflowError(f"expected {wanted}, not {met}", self._place(found.start(1)))
        self._at = found.end()
        return found[1]

    def _members(self, closing: str) -> Iterator[None]:
        """Stop at each member of the array or object that has just opened."""
        while not self._text.startswith(closing, self._at):
            yield
            if self._expect("," + closing) == closing:
                return
        self._expect(closing)

    def _value(self) -> Any:
        value, self._at = self._decode(self._text, self._at)
        return value

    def _document(self) -> None:
        if self._expect("[{") == "[":
            self._events()
        else:
            self._wrapped_events()
        if self._at < len(self._text):
            raise MidiflowError("there is more after the end of the JSON")

    def _wrapped_events(self) -> None:
        found = False
        for _ in self._members("}"):
            if not self._text.startswith('"', self._at):
                self._expect('"')
            key = self._value()
            self._expect(":")
            if key.strip().lower() == "events":
                found = bool(self._expect("["))
                self._events()
            else:
                self._ignored[key] = None
                self._value()
        if not found:
            raise MidiflowError(
                'expected an array of events, or an object with an "events" key', self._place(0)
            )

    def _events(self) -> None:
        most = current_limits()["notes"]
        for _ in self._members("]"):
            event, end = self._decode(self._text, self._at)
            self._values.extend(self._row(event))
            self._starts.append(self._at)
            if len(self._starts) > most:
                check("notes", len(self._starts))
            self._at = end

    def _row(self, event: Any) -> list[float]:
        if isinstance(event, dict):
            names, event = tuple(event), list(event.values())
            if names != FIELDS:
                headings = self._headings(names)
                self._rows[headings].append(len(self._starts))
                event = [None if at is None else event[at] for at in headings.positions]
        if not isinstance(event, list) or len(event) != len(FIELDS):
            raise MidiflowError(
                f"event {len(self._starts) + 1} must be an object or five numbers:"
                f" {', '.join(FIELDS)}"
            )
        if _NUMBERS.issuperset(map(type, event)):
            return event
        return list(map(_number, FIELDS, event))


def _number(field: str, value: Any) -> float:
    if value is None or isinstance(value, str):
        return cell_value(field, value or "")
    if type(value) not in _NUMBERS:
        raise MidiflowError(f"the {field} must be a number, not {quoted(json.dumps(value))}")
    return float(value)
