"""A table of every note with its track, instrument and bar; and the memory for a large folder."""

import shutil
import warnings
from collections.abc import Callable
from contextlib import suppress
from io import BytesIO
from itertools import cycle, islice
from typing import Any

import numpy as np
import pretty_midi
import symusic

import midiflow as mf
from benchmarks.measuring import COMPARISON, MIDIFLOW, Rows, call, compared, process
from benchmarks.pieces import Material
from midiflow.views.note_table import table_type

_FILES_IN_A_FOLDER = 3000


def _ours(data: bytes) -> object:
    return mf.load(data).note_table()


def _by_pretty_midi(data: bytes) -> object:
    song = pretty_midi.PrettyMIDI(BytesIO(data))
    downbeats, tables = song.get_downbeats(), []
    for number, part in enumerate(song.instruments):
        rows = [
            (n.pitch, n.velocity, n.start, n.end, *map(song.time_to_tick, (n.start, n.end)))
            for n in part.notes
        ]
        tables.append(_table(number, part, np.array(rows).reshape(-1, 6).T, downbeats))
    return np.concatenate(tables)


def _by_symusic(data: bytes) -> object:
    in_ticks = symusic.Score.from_midi(data)
    in_seconds = in_ticks.to("second")
    downbeats, tables = np.array(in_seconds.get_downbeats()), []
    for number, (part, timed) in enumerate(zip(in_ticks.tracks, in_seconds.tracks, strict=True)):
        notes, seconds = part.notes.numpy(), timed.notes.numpy()
        spans = [t for n in (seconds, notes) for t in (n["time"], n["time"] + n["duration"])]
        tables.append(_table(number, part, [notes["pitch"], notes["velocity"], *spans], downbeats))
    return np.concatenate(tables)


def _table(number: int, part: Any, columns: Any, downbeats: Any) -> Any:
    """A peer's part, in our columns. Neither peer keeps channels, and beats are left out."""
    table = np.zeros(len(columns[0]), table_type(written=False))
    table[["track", "track_name", "program", "drum"]] = (
        number,
        part.name,
        part.program,
        part.is_drum,
    )
    table["instrument"] = pretty_midi.program_to_instrument_name(part.program)
    names = ("key", "velocity", "start", "end", "start_tick", "end_tick")
    for name, values in zip(names, columns, strict=True):
        table[name] = values
    table["bar"] = np.searchsorted(downbeats, table["start"], "right")
    return table


_PEERS: dict[str, Callable[[bytes], object]] = {
    "pretty_midi": _by_pretty_midi,
    "symusic": _by_symusic,
}


def rows(material: Material) -> Rows:
    yield COMPARISON
    with warnings.catch_warnings(action="ignore"):
        contents = list(filter(_is_read_by_all, (path.read_bytes() for path in material.songs)))
        ours = call(lambda: list(map(_ours, contents)))
        for name, peer in _PEERS.items():
            theirs = call(lambda: list(map(peer, contents)), runs=3)  # noqa: B023 (called at once)
            yield compared(f"The table of {len(contents)} files, in process", ours, name, theirs)
    folder = material.scratch / "folder"
    folder.mkdir()
    for number, song in enumerate(islice(cycle(material.songs), _FILES_IN_A_FOLDER)):
        shutil.copy(song, folder / f"{number}.mid")
    for form in ("csv", "parquet"):
        output = material.scratch / f"notes.{form}"
        cost = process(MIDIFLOW, "notes", folder, "-o", output, "--jobs", 1, runs=1)
        yield compared(f"`notes` on {_FILES_IN_A_FOLDER:,} files, to {form}, in one process", cost)


def _is_read_by_all(data: bytes) -> bool:
    with suppress(Exception):  # each library has errors of its own
        for peer in _PEERS.values():
            peer(data)
        return True
    return False
