"""The names and the cells of a table of events, in CSV or JSON."""

import re
from collections.abc import Sequence

from midiflow.errors import MidiflowError, quoted, suggestion
from midiflow.formats.text import folded
from midiflow.music.numbers import parse_number
from midiflow.music.pitch import find_key
from midiflow.song.events import FIELDS

DEFAULTS = {"velocity": 127.0, "channel": 0.0}
REQUIRED = [field for field in FIELDS if field not in DEFAULTS]

_NAMES = {name: name for name in FIELDS} | {
    "duree": "duration",
    "vitesse": "velocity",
    "canal": "channel",
}
_MILLISECONDS = re.compile(r"[ _]?[(\[]ms[)\]]$|[ _]ms$")
PLAIN_NUMBER = re.compile(r"[0-9]{1,20}(?:\.[0-9]{1,20})?")


def field_named(name: str) -> str | None:
    """The field that a column's name stands for, if any.

    >>> field_named(" Durée (ms)"), field_named("duration (s)")
    ('duration', None)
    """
    return _NAMES.get(_MILLISECONDS.sub("", folded(name.strip()))) if len(name) < 100 else None


def positions(names: Sequence[str]) -> list[int | None]:
    """Where each of the five fields is among `names`."""
    fields = list(map(field_named, names))
    for field in FIELDS:
        if fields.count(field) > 1:
            raise MidiflowError(f"{quoted(field)} is there twice")
        if field in REQUIRED and field not in fields:
            unknown = [name for name, known in zip(names[:50], fields, strict=False) if not known]
            near = next((name for name in unknown if suggestion(name, [field])), None)
            advice = f" (is it {quoted(near)}? times are in milliseconds)" if near else ""
            raise MidiflowError(f"{quoted(field)} is missing{advice}")
    return [fields.index(field) if field in fields else None for field in FIELDS]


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
    if field == "note" and (key := find_key(folded(cell))) is not None:
        return key
    wanted = "a number or a name such as C#4" if field == "note" else "a number"
    raise MidiflowError(f"the {field} must be {wanted}, not {quoted(cell)}")
