"""Event lists, checked and turned into songs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from midiflow.bounds import check, check_length
from midiflow.errors import MidiflowError, Place, quoted
from midiflow.music.arrays import Floats
from midiflow.music.messages import tempo_message
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.song.columns import (
    DEFAULTS,
    FIELDS,
    Columns,
    bad_cell,
    columns_of,
    field_named,
    headings_of,
    is_table,
    numbers_in,
)
from midiflow.song.song import Event, Song
from midiflow.song.tables import Notes, message_table, new_notes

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
