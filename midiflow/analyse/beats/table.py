"""The table of beats, as CSV: `seconds,bar,beat`. `read_table` is the inverse of `beat_table`."""

import csv
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from midiflow.bounds import check
from midiflow.errors import MidiflowError, Place, Source, quoted
from midiflow.files import PathName, read_input
from midiflow.music.arrays import Floats, Integers
from midiflow.song.overview import bar_numbers
from midiflow.song.song import Song

COLUMNS = ("seconds", "bar", "beat")
SHORTEST_BEAT, LONGEST_BEAT = 0.01, 1e7  # seconds
MOST_LISTED_BEATS = 64  # of a bar


class BeatRow(NamedTuple):
    seconds: float
    bar: int
    beat: int  # from 1


def beat_rows(song: Song) -> list[BeatRow]:
    """The beats of the song's grid: to the last that was found, or else to the song's end."""
    grid, numbers = song.grid, bar_numbers(song)
    end = float(grid.anchors[1][-1] + 1e-6 if grid.anchors else grid.positions(song.end))
    last = int(grid.bars.bars_at(end)) if grid.anchors else numbers.stop
    check("notes", last)
    bars = np.arange(grid.bars.first, last + 1)
    starts, lengths = grid.bars.starts_of(bars), grid.bars.beat_lengths(bars)
    counts = np.ceil((grid.bars.starts_of(bars + 1) - starts) / lengths - 1e-6).astype(int)
    check("notes", counts.sum())
    bar = np.repeat(np.arange(len(bars)), counts)
    places = np.arange(len(bar)) - (np.cumsum(counts) - counts)[bar]
    positions = starts[bar] + places * lengths[bar]
    kept = (positions > -1e-6) & (positions < end)
    seconds = song.tempo.time_at(grid.ticks(positions[kept]))
    return list(
        map(BeatRow, seconds.tolist(), bars[bar][kept].tolist(), (places[kept] + 1).tolist())
    )


def beat_table(song: Song) -> str:
    """`beat_rows` as CSV."""
    lines = (f"{seconds:.3f},{bar},{beat}\n" for seconds, bar, beat in beat_rows(song))
    return ",".join(COLUMNS) + "\n" + "".join(lines)


def read_table(path: PathName) -> tuple[Floats, Integers]:
    """The time of each beat, and its place in its bar from 0."""
    given = read_input(path)
    source = Source(given.data.decode("utf-8-sig", "replace"), given.name or "<beats>")
    rows: list[BeatRow] = []
    for row, place in _rows(source):
        if problem := _fault(row, rows[-1] if rows else None):
            raise MidiflowError(problem, place)
        rows.append(row)
    if len(rows) < 2:
        raise MidiflowError("a table of beats needs at least two beats", file=source.name)
    return np.array([row.seconds for row in rows]), np.array([row.beat - 1 for row in rows])


def _rows(source: Source) -> Iterator[tuple[BeatRow, Place]]:
    """The header is optional. Spreadsheets may write semicolons and decimal commas, or tabs."""
    order = list(range(len(COLUMNS)))
    for number, line in enumerate(re.finditer(r"[^\r\n]*[^\s,;][^\r\n]*", source.text)):
        place = Place(source, *line.span())
        delimiter = next((mark for mark in ";\t" if mark in line[0]), ",")
        try:
            cells = [
                cell.strip().lower() for cell in next(csv.reader([line[0]], delimiter=delimiter))
            ]
            if number == 0 and set(COLUMNS) <= set(cells):
                order = [cells.index(name) for name in COLUMNS]
                continue
            seconds, bar, beat = (cells[column] for column in order)
            row = BeatRow(float(seconds.replace(",", ".")), int(bar), int(beat))
        except (ValueError, IndexError, csv.Error):
            problem = f"expected seconds,bar,beat, such as 1.25,1,3, not {quoted(line[0])}"
            raise MidiflowError(problem, place) from None
        yield row, place


def _fault(row: BeatRow, previous: BeatRow | None) -> str | None:
    if not math.isfinite(row.seconds) or not 0 <= row.seconds < LONGEST_BEAT:
        return f"a beat cannot be at {row.seconds:g} s"
    if not 1 <= row.beat <= MOST_LISTED_BEATS:
        return f"beats count from 1 to at most {MOST_LISTED_BEATS}, not {row.beat}"
    if previous is None:
        return None
    if row.seconds < previous.seconds + SHORTEST_BEAT:
        return f"out of order: the beat at {row.seconds:g} s follows one at {previous.seconds:g} s"
    opens_bar = row.beat == 1 and row.bar > previous.bar
    if not opens_bar and (row.bar, row.beat) != (previous.bar, previous.beat + 1):
        return (
            f"out of order: bar {row.bar}, beat {row.beat} "
            f"follows bar {previous.bar}, beat {previous.beat}"
        )
    return None
