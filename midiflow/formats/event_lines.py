"""The rows of a table of events, in CSV or JSON: their cells, and what five numbers leave out."""

import re
from collections.abc import Iterable
from itertools import chain

import numpy as np

from midiflow.errors import MidiflowError, counted, quoted, warn
from midiflow.music import messages as midi
from midiflow.music.arrays import Integers
from midiflow.music.numbers import parse_number
from midiflow.music.pitch import find_key
from midiflow.music.typography import comparable
from midiflow.song.events import DEFAULTS, REQUIRED
from midiflow.song.song import Song
from midiflow.song.tables import DEFAULT_RELEASE, is_meta

PLAIN_NUMBER = re.compile(r"[0-9]{1,20}(?:\.[0-9]{1,20})?")


def read_float(text: str) -> float:
    """A number, within the limit on digits."""
    if PLAIN_NUMBER.fullmatch(text):
        return float(text)
    try:
        return float(parse_number(text))
    except OverflowError:
        raise MidiflowError(f"the number {quoted(text)} is too large") from None


def cell_value(field: str, cell: str) -> float:
    """The number in a cell. A note may have its name, and an optional field be empty.

    >>> cell_value("note", "C♯4"), cell_value("date", " 1.5"), cell_value("velocity", "")
    (61, 1.5, 127.0)
    """
    if not (cell := cell.strip()):
        if field in REQUIRED:
            raise MidiflowError(f"the {field} is missing")
        return DEFAULTS[field]
    if cell.lstrip("+-.")[:1].isdigit():
        return read_float(cell)
    if field == "note" and (key := find_key(comparable(cell))) is not None:
        return key
    wanted = "a number or a name such as C#4" if field == "note" else "a number"
    raise MidiflowError(f"the {field} must be {wanted}, not {quoted(cell)}")


_CHUNK = 1 << 15
_MESSAGES = {
    "program change": [midi.PROGRAM],
    "controller message": [midi.CONTROL],
    "pitch bend": [midi.BEND],
    "pressure message": [midi.PRESSURE, midi.KEY_PRESSURE],
    "text, meter or SysEx event": [midi.SYSEX],
}


def event_lines(song: Song, template: bytes) -> bytes:
    """Each event through a `template` with five `%s`, in the song's order."""
    chunks = []
    for first in range(0, len(song), _CHUNK):
        notes = song.notes[first : first + _CHUNK]
        start, end = song.microseconds(notes["start"]), song.microseconds(notes["end"])
        numbers = [
            _spelt(notes["key"]),
            _spelt(start, decimals=3),
            _spelt(end - start, decimals=3),
            _spelt(notes["velocity"]),
            _spelt(notes["channel"]),
        ]
        texts = [
            np.tile(np.frombuffer(t, np.uint8), (len(notes), 1)) for t in template.split(b"%s")
        ]
        cells = np.hstack([texts[0], *chain(*zip(numbers, texts[1:], strict=True))])
        chunks.append(cells[cells != 0].tobytes())
    return b"".join(chunks)


def _spelt(numbers: Integers, decimals: int = 0) -> Integers:
    """A row of characters for each number, with 0 in the places that it does not need."""
    cells, rest = [], numbers.astype(np.int64)
    needed = np.zeros(len(numbers), bool)
    for _ in range(decimals):
        rest, digit = np.divmod(rest, 10)
        needed |= digit > 0
        cells.append((digit + ord("0")) * needed)
    cells.append(ord(".") * needed)
    needed = np.ones(len(numbers), bool)
    while needed.any():
        rest, digit = np.divmod(rest, 10)
        cells.append((digit + ord("0")) * needed)
        needed = rest > 0
    return np.array(cells[::-1], np.uint8).T


def warn_of_all_but_events(song: Song) -> None:
    """Say what an event list does not keep of a song."""
    others = []
    if (tracks := len(np.unique(song.notes["track"]))) > 1:
        others.append(f"the division into {tracks:,} tracks")
    last = song.tempo.time_at(song.notes["end"].max(initial=0))
    if (silence := round(song.seconds - float(last), 3)) > 0:
        others.append(f"{silence:g} s of closing silence")
    warn_of_all_but_notes(song, "an event list", others)


def warn_of_all_but_notes(song: Song, holder: str, others: Iterable[str]) -> None:
    """Say, once, that `holder` leaves out a song's messages and the `others`."""
    # The tempo lives on in the dates.
    kinds = song.messages["status"][~is_meta(song.messages, midi.TEMPO)] & 0xF0
    counts = {name: int(np.isin(kinds, statuses).sum()) for name, statuses in _MESSAGES.items()}
    counts["release velocity value"] = int((song.notes["release"] != DEFAULT_RELEASE).sum())
    if left_out := [*(counted(count, name) for name, count in counts.items() if count), *others]:
        warn(f"{holder} leaves out {', '.join(left_out)}")
