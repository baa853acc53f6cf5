"""A song's notes as a table with plain columns, and as a piano roll."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from midiflow.bounds import check
from midiflow.errors import MidiflowError, quoted
from midiflow.music.arrays import Table
from midiflow.music.gm import DRUMS, PROGRAMS
from midiflow.music.numbers import Number, exact
from midiflow.notation.playing import WrittenNote
from midiflow.song.song import Song

# Wide numbers, so that arithmetic on a column never wraps round.
PLAYED_COLUMNS = {
    "file": "O", "track": "i8", "track_name": "O", "channel": "i8", "program": "i8",
    "instrument": "O", "drum": "i8", "key": "i8", "velocity": "i8", "start": "f8", "end": "f8",
    "start_tick": "i8", "end_tick": "i8", "bar": "i8", "beat": "f8",
}  # fmt: skip
WRITTEN_COLUMNS = {"name": "O", "onset": "O", "length": "O", "voice": "i8", "staff": "i8"}
_INSTRUMENTS = np.array([*PROGRAMS.values(), "drums"], object)
_KEYS = 128


def table_type(written: bool) -> np.dtype[np.void]:
    return np.dtype(list((PLAYED_COLUMNS | (WRITTEN_COLUMNS if written else {})).items()))


def note_table(song: Song, file: str, written: Iterable[WrittenNote] | None = None) -> Table:
    """A row for each of the song's notes, in its order. Tracks count from 1."""
    notes, table = song.notes, np.zeros(len(song), table_type(written is not None))
    table["file"], table["track"] = file, notes["track"] + 1
    table["track_name"] = np.array(song.track_names, object)[notes["track"]]
    table["program"], table["drum"] = song.programs, song.drums
    table["instrument"] = _INSTRUMENTS[np.where(song.drums, -1, song.programs)]
    for column in ("channel", "key", "velocity"):
        table[column] = notes[column]
    for column in ("start", "end"):
        table[column], table[f"{column}_tick"] = song.tempo.time_at(notes[column]), notes[column]
    table["bar"], table["beat"] = song.grid.bars_and_beats(notes["start"])
    if written is not None:
        _add_written(table, written)
    return table


def _add_written(table: Table, written: Iterable[WrittenNote]) -> None:
    table["name"] = table["onset"] = table["length"] = ""
    drums = table["drum"].tolist()
    rows = {
        source: (
            DRUMS.get(pitch.key, str(pitch)) if drums[source] else str(pitch),
            *(str(onset), str(length), voice, staff),
        )
        for _, onset, length, pitch, voice, staff, source in written
        if source >= 0
    }
    for column, values in zip(WRITTEN_COLUMNS, zip(*rows.values(), strict=True), strict=False):
        table[column][list(rows)] = values


def piano_roll(song: Song, steps: Number, per: str, drums: bool) -> NDArray[np.uint8]:
    """The loudest velocity on each key at each step. No note is too short to show."""
    if per not in ("second", "beat"):
        raise MidiflowError(f"per must be 'second' or 'beat', not {quoted(per)}")
    if (rate := float(exact(steps))) <= 0:
        raise MidiflowError(f"steps must be above 0, not {quoted(steps)}")
    timed = song.tempo.time_at if per == "second" else song.grid.positions
    notes = song.notes[song.drums == drums]
    notes = notes[np.argsort(notes["velocity"], kind="stable")]
    length = np.ceil(np.round(float(timed(song.end)) * rate, 6))
    check("notes", length)
    starts = np.rint(timed(notes["start"]) * rate).clip(0, max(0, length - 1)).astype(int)
    ends = np.maximum(np.rint(timed(notes["end"]) * rate).astype(int), starts + 1)
    roll = np.zeros((_KEYS, max(int(length), int(ends.max(initial=0)))), np.uint8)
    for (key, velocity), start, end in zip(
        notes[["key", "velocity"]].tolist(), starts.tolist(), ends.tolist(), strict=True
    ):
        roll[key, start:end] = velocity
    return roll
