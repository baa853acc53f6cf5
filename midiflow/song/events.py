"""Event lists, checked and turned into songs."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from midiflow.bounds import check, check_length
from midiflow.errors import MidiflowError, Place, quoted
from midiflow.music.arrays import Table
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.song.song import Song, message_table, new_notes, tempo_message

Events = Song | Iterable[Sequence[float]]
FIELDS = ("note", "date", "duration", "velocity", "channel")
# At 120 beats a minute, these make a tick a millisecond or a microsecond.
CLASSIC_DIVISION, FINE_DIVISION = 500, 500_000

_RANGES = ((0, 127), (0, np.inf), (0, np.inf), (1, 127), (0, 15))


def classic_song(notes: Table, division: int = CLASSIC_DIVISION, end: int = 0) -> Song:
    """A song that is nothing but notes timed in seconds."""
    messages = message_table([(0, 0, tempo_message(DEFAULT_TEMPO))])
    end = max(end, int(notes["end"].max(initial=0)))
    return Song(notes, messages, (end,), division, format=0, classic=True)


def as_song(events: Events, place_of: Callable[[int], Place | None] = lambda _: None) -> Song:
    """A song from (note, date, duration, velocity, channel) rows, kept in their order.

    `place_of` tells where the event with an index is written.

    >>> list(as_song([(60, 0, 450.5, 120, 0)]))
    [Event(note=60, date=0, duration=450.5, velocity=120, channel=0)]
    """
    if isinstance(events, Song):
        return events
    if isinstance(events, str | bytes) or not isinstance(events, Iterable):
        raise MidiflowError(f"expected events, not {quoted(events)}; load() reads a file")
    rows = _numbers(events if isinstance(events, Sequence | np.ndarray) else list(events), place_of)
    _check_ranges(rows, place_of)
    key, date, duration, velocity, channel = rows.T
    check_length(float(date.max(initial=0)) / 1000 + float(duration.max(initial=0)) / 1000)
    start, end = np.rint(date * 1000), np.rint((date + duration) * 1000)
    division = FINE_DIVISION
    if not (start % 1000).any() and not (end % 1000).any():
        start, end, division = start // 1000, end // 1000, CLASSIC_DIVISION
    notes = new_notes(len(rows), start=start, end=end, key=key, velocity=velocity, channel=channel)
    return classic_song(notes, division)


def _numbers(
    rows: Sequence[Sequence[float]] | Table, place_of: Callable[[int], Place | None]
) -> Table:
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


def _table(rows: object) -> Table | None:
    try:
        table = np.array(rows, np.float64)
    except (TypeError, ValueError, OverflowError):
        return None
    return table if table.shape[1:] == (5,) else None


def _check_ranges(rows: Table, place_of: Callable[[int], Place | None]) -> None:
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
