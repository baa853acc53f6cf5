"""Event lists and tables of notes from anywhere, checked and turned into songs."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from midiflow.bounds import check, check_length
from midiflow.errors import MidiflowError, Place, quoted, suggestion, warn
from midiflow.music.arrays import Floats
from midiflow.music.messages import tempo_message
from midiflow.music.pitch import find_key
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.music.typography import comparable
from midiflow.song.song import Event, Song
from midiflow.song.tables import Notes, message_table, new_notes

FIELDS = ("note", "date", "duration", "velocity", "channel")
DEFAULTS = {"velocity": 127.0, "channel": 0.0}
REQUIRED = [field for field in FIELDS if field not in DEFAULTS]
Columns = dict[str, Any]  # each a sequence or an array

_OWN_NAMES = {name: name for name in FIELDS} | {
    "duree": "duration",
    "vitesse": "velocity",
    "canal": "channel",
}
# These stand in for a field that has no column of its own name; the earlier, the sooner.
_OTHER_NAMES = {
    "key": "note", "pitch": "note", "start": "date", "onset": "date", "time": "date",
    "end": "duration", "offset": "duration",
}  # fmt: skip
_ENDS = ("end", "offset")
_UNIT = re.compile(r"[ _]?[(\[](ms|s|secs?|seconds)[)\]]$|[ _](ms|s|secs?|seconds)$")
# Nobody means a piece whose notes all last less than this many milliseconds, or most of them
# more than this many seconds.
_SHORTEST_MILLISECONDS, _LONGEST_SECONDS = 10, 30


def _name_and_unit(heading: str) -> tuple[str, str | None]:
    name = comparable(heading.strip()) if len(heading) < 100 else ""
    found = _UNIT.search(name)
    if not found:
        return name, None
    return name[: found.start()], "ms" if "ms" in found.groups() else "s"


def field_named(heading: str) -> str | None:
    """The field that a column's name can stand for, if any.

    >>> field_named(" Durée (s)"), field_named("pitch"), field_named("duration (beats)")
    ('duration', 'note', None)
    """
    name = _name_and_unit(heading)[0]
    return _OWN_NAMES.get(name) or _OTHER_NAMES.get(name)


class Headings(NamedTuple):
    """What the names of a table's columns say."""

    positions: tuple[int | None, ...]  # of the five fields
    ignored: tuple[str, ...]
    units: tuple[str | None, str | None]  # of the date and of the duration
    has_ends: bool  # in place of durations

    def in_milliseconds(self, rows: Floats) -> Floats:
        """Rows of the five fields as they stand in the table, to events."""
        times, stated = rows[:, 1:3], self.units[0] or self.units[1]
        lengths = times[:, 1] - times[:, 0] if self.has_ends else times[:, 1]
        unit = stated or self._likely_unit(times[:, 0], lengths)
        times = times * [1000 if (own or unit) == "s" else 1 for own in self.units]
        if self.has_ends:
            times[:, 1] -= times[:, 0]
        return np.column_stack([rows[:, 0], times, rows[:, 3:]])

    def _likely_unit(self, dates: Floats, lengths: Floats) -> str:
        if not self.has_ends:
            is_brief = 0 < lengths.max(initial=0) < _SHORTEST_MILLISECONDS
            # Its notes follow each other closely, and for no longer than a tune's would.
            is_tune = is_brief and 0 < np.ptp(dates) < min(4 * lengths.sum(), 3600)
            if is_tune and lengths.min() >= 0.01:
                warn(
                    f"no note lasts {_SHORTEST_MILLISECONDS} ms: are these seconds? Then name the"
                    " columns 'date (s)' and 'duration (s)'"
                )
            return "ms"
        if len(lengths) and np.median(lengths) > _LONGEST_SECONDS:
            warn("read start and end as milliseconds; 'start (s)' or 'start (ms)' says which")
            return "ms"
        return "s"


def headings_of(names: Sequence[str]) -> Headings:
    parsed = [_name_and_unit(name) for name in names]
    positions = [_position(field, [name for name, _ in parsed]) for field in FIELDS]
    ignored = [name.strip() for at, name in enumerate(names) if at not in positions]
    for field, position in zip(REQUIRED, positions, strict=False):
        if position is None:
            near = next((name for name in ignored[:50] if suggestion(name, [field])), None)
            advice = f" (is it {quoted(near)}? times are in ms or s)" if near else ""
            raise MidiflowError(f"{quoted(field)} is missing{advice}")
    date, duration = (parsed[at or 0] for at in positions[1:3])
    # Only a table of our own making has both, and its times are seconds.
    unit = "s" if "start_tick" in names and date[0] == "start" else None
    return Headings(
        tuple(positions),
        tuple(filter(None, ignored)),
        (date[1] or unit, duration[1] or unit),
        duration[0] in _ENDS,
    )


def _position(field: str, names: list[str]) -> int | None:
    own = [at for at, name in enumerate(names) if _OWN_NAMES.get(name) == field]
    if len(own) > 1:
        raise MidiflowError(f"{quoted(field)} is there twice")
    others = [name for name, meant in _OTHER_NAMES.items() if meant == field and name in names]
    return own[0] if own else names.index(others[0]) if others else None


def is_table(given: object) -> bool:
    """Whether it is a table of numpy, pandas, Polars or Arrow, or a dictionary of columns."""
    return _column_names(given) is not None


def _column_names(table: Any) -> Any:
    if isinstance(table, np.ndarray):
        return table.dtype.names
    if isinstance(table, Mapping):
        return table.keys()
    return getattr(table, "column_names", getattr(table, "columns", None))


def columns_of(table: Any) -> Columns | None:
    """The columns of a table, or of a list of named tuples or dictionaries; else None."""
    if (names := _column_names(table)) is not None:
        return {str(name): table[name] for name in names}
    first = table[0] if isinstance(table, list | tuple) and table else None
    if hasattr(first, "_asdict"):
        table = [row._asdict() if hasattr(row, "_asdict") else row for row in table]
    elif not isinstance(first, Mapping):
        return None
    if not all(isinstance(row, Mapping) for row in table):
        return None
    names = {name: None for row in table for name in row}
    return {str(name): [row.get(name) for row in table] for name in names}


def numbers_in(columns: Columns, name: str) -> Floats:
    """A column as numbers, with NaN for an empty cell. A note may have its name."""
    cells = np.asarray(columns[name])
    if cells.ndim != 1 or len(cells) != len(next(iter(columns.values()))):
        raise MidiflowError(f"the column {quoted(name)} must have one value for each row")
    if cells.dtype.kind in "iufb":
        return cells.astype(float)
    return np.array([_number(cell, row, name) for row, cell in enumerate(cells.tolist())], float)


def _number(cell: Any, row: int, name: str) -> float:
    if cell is None or str(cell) in ("", "<NA>"):
        return np.nan
    is_named = isinstance(cell, str) and field_named(name) == "note"
    if is_named and (key := find_key(comparable(cell))) is not None:
        return key
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        raise bad_cell(row, name, f"expected a number, not {quoted(cell)}") from None


def bad_cell(row: int, name: str, problem: str) -> MidiflowError:
    return MidiflowError(f"row {row} (counting from 0), column {quoted(name)}: {problem}")


Events = Song | Iterable[Sequence[float]]
# At 120 beats a minute, these make a tick a millisecond or a microsecond.
CLASSIC_DIVISION, FINE_DIVISION = 500, 500_000

_RANGES = ((0, 127), (0, np.inf), (0, np.inf), (1, 127), (0, 15))


def classic_song(notes: Notes, division: int = CLASSIC_DIVISION, end: int = 0) -> Song:
    """A song that is nothing but notes timed in seconds."""
    messages = message_table([(0, 0, tempo_message(DEFAULT_TEMPO))])
    end = max(end, int(notes["end"].max(initial=0)))
    return Song(notes, messages, (end,), division, format=0, classic=True)


def is_event_list(song: Song) -> bool:
    """Whether a song has no length of its own, so that its end moves with its last note."""
    return song.classic and song.ends_with_a_note


def as_song(events: Events, place_of: Callable[[int], Place | None] = lambda _: None) -> Song:
    """A song from (note, date, duration, velocity, channel) rows, or from a table's columns.

    `place_of` tells where the event with an index is written.

    >>> list(as_song([(60, 0, 450.5, 120, 0)]))
    [Event(note=60, date=0, duration=450.5, velocity=120, channel=0)]
    """
    if isinstance(events, Song):
        return events
    if isinstance(events, Event):
        events = [events]
    if isinstance(events, str | bytes) or not (isinstance(events, Iterable) or is_table(events)):
        raise MidiflowError(f"expected events, not {quoted(events)}; load() reads a file")
    given = (
        events if isinstance(events, Sequence | np.ndarray) or is_table(events) else list(events)
    )
    if (columns := _named_columns(given)) is not None:
        rows = _by_name(columns)
    else:
        rows = _numbers(given, place_of)
    _check_ranges(rows, place_of)
    key, date, duration, velocity, channel = rows.T
    check_length(float(date.max(initial=0)) / 1000 + float(duration.max(initial=0)) / 1000)
    start, end = np.rint(date * 1000), np.rint((date + duration) * 1000)
    division = FINE_DIVISION
    if not (start % 1000).any() and not (end % 1000).any():
        start, end, division = start // 1000, end // 1000, CLASSIC_DIVISION
    notes = new_notes(len(rows), start=start, end=end, key=key, velocity=velocity, channel=channel)
    return classic_song(notes, division)


def are_events(given: object) -> bool:
    """Whether it is a table or a list of events, rather than notes and chords.

    Five numbers could be a chord, but none has a key as low as a channel's number at its top.
    """
    if isinstance(given, Event):
        return True
    if is_table(given) or (isinstance(given, np.ndarray) and given.shape[1:] == (5,)):
        return is_table(given) or bool(np.asarray(given)[:, 4].max(initial=0) < 16)
    first = given[0] if isinstance(given, list | tuple) and given else None
    if isinstance(first, Mapping) or (isinstance(first, tuple) and hasattr(first, "_fields")):
        return True
    row = _table([first]) if isinstance(first, list | tuple) else None
    return row is not None and bool(row[0, 4] < 16)


def _named_columns(given: Any) -> Columns | None:
    """The columns of a table, unless its rows are in order, or its names are none of ours."""
    if isinstance(given, list | tuple) and given and getattr(given[0], "_fields", FIELDS) == FIELDS:
        return columns_of(given) if isinstance(given[0], Mapping) else None
    columns = columns_of(given)
    is_foreign = columns is not None and sum(bool(field_named(name)) for name in columns) < 2
    return None if is_foreign and not is_table(given) else columns


def _by_name(columns: Columns) -> Floats:
    names = list(columns)
    headings = headings_of(names)
    rows = np.zeros((len(columns[names[0]]), len(FIELDS)))
    check("notes", len(rows))
    for column, (field, at) in enumerate(zip(FIELDS, headings.positions, strict=True)):
        values = np.full(len(rows), np.nan) if at is None else numbers_in(columns, names[at])
        rows[:, column] = np.where(np.isnan(values), DEFAULTS.get(field, np.nan), values)
        if len(empty := np.flatnonzero(np.isnan(rows[:, column]))):
            raise bad_cell(int(empty[0]), names[at or 0], "it is empty")
    return headings.in_milliseconds(rows)


def _numbers(rows: Any, place_of: Callable[[int], Place | None]) -> Floats:
    check("notes", len(rows))
    if not len(rows):
        return np.zeros((0, 5))
    if (table := _table(rows)) is not None:
        return table
    index = next(index for index, row in enumerate(rows) if _table([row]) is None)
    raise MidiflowError(
        f"event {index + 1}, {quoted(rows[index])}, must be five numbers: {', '.join(FIELDS)}",
        place_of(index),
    )


def _table(rows: object) -> Floats | None:
    try:
        table = np.array(rows, np.float64)
    except (TypeError, ValueError, OverflowError):
        return None
    return table if table.shape[1:] == (5,) else None


def _check_ranges(rows: Floats, place_of: Callable[[int], Place | None]) -> None:
    low, high = np.array(_RANGES).T
    wrong = ~((rows >= low) & (rows <= high) & np.isfinite(rows))
    wrong |= (rows != np.floor(rows)) & np.isfinite(high)
    if wrong.any():
        index, column = np.argwhere(wrong)[0].tolist()
        least, most = _RANGES[column]
        wanted = "0 or more" if most == np.inf else f"a whole number from {least} to {most}"
        event = " ".join(f"{value:.12g}" for value in rows[index])
        raise MidiflowError(
            f"event {index + 1} ({event}): {FIELDS[column]} must be {wanted},"
            f" not {rows[index, column]:.12g}",
            place_of(index),
        )
