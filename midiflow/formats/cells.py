"""The cells of a table of events, in CSV or JSON."""

import re

from midiflow.errors import MidiflowError, quoted
from midiflow.music.folding import comparable
from midiflow.music.numbers import parse_number
from midiflow.music.pitch import find_key
from midiflow.song.columns import DEFAULTS, REQUIRED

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
