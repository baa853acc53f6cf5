"""A song with the notes of a table in place of its own."""

from typing import Any

import numpy as np
from attrs import evolve

from midiflow.edit.note_rows import notes_in, same_notes, whole_numbers
from midiflow.errors import MidiflowError, counted, quoted, warn
from midiflow.music.arrays import Indices, Table
from midiflow.music.messages import META, PROGRAM, TRACK_NAME, Message
from midiflow.music.text import encode_text
from midiflow.song.columns import Columns, columns_of
from midiflow.song.events import is_event_list
from midiflow.song.song import Song
from midiflow.song.tables import Messages, Notes, in_playing_order, last_ticks, message_table

# What a row must share with an old note to be that note, from the surest sign down.
_SAME_NOTE = (
    ["track", "channel", "key", "start", "end", "velocity"],
    ["track", "channel", "key", "start"],
    ["track", "channel", "start", "end"],
    ["track", "channel", "key", "velocity"],
)
_ORDER_IN_TICK = {"ahead": "start", "early": "start", "late": "end"}
_ONLY_READ = ("track_name", "program", "instrument", "drum", "bar", "beat")


def with_notes(song: Song, table: Any, own_table: Table) -> Song:
    """All else is kept, even what a table does not show of a note. `own_table` is the song's."""
    if (columns := columns_of(table)) is None:
        if not isinstance(table, list | tuple) or table:
            raise MidiflowError(f"expected a table with named columns, not {quoted(table)}")
        columns = {"key": [], "start": [], "end": []}
    notes = notes_in(columns, song)
    old = _old_rows(notes, song.notes)
    kept = np.flatnonzero(old >= 0)
    before = song.notes[old[kept]]
    for column in ("release", "origin"):
        notes[column][kept] = before[column]
    for column, time in _ORDER_IN_TICK.items():
        notes[column][kept] = before[column] * (notes[time][kept] == before[time])
    _check_unread(columns, notes, song, own_table)
    messages = in_playing_order(np.concatenate([song.messages, _new_tracks(columns, notes, song)]))
    tracks = max(len(song.track_ends), int(notes["track"].max(initial=0)) + 1)
    ends = [*song.track_ends, *[0] * (tracks - len(song.track_ends))]
    is_grown = tracks > len(song.track_ends)
    return evolve(
        song,
        notes=notes if song.classic else notes[np.lexsort((old, notes["start"]))],
        messages=messages,
        track_ends=last_ticks(notes, messages, [0] * tracks if is_event_list(song) else ends),
        format=max(song.format, 1) if is_grown else song.format,
        classic=song.classic and not is_grown,
    )


def _old_rows(notes: Notes, old: Notes) -> Indices:
    """The old note that each new one is, or -1."""
    found, is_free = np.full(len(notes), -1), np.ones(len(old), bool)
    for names in _SAME_NOTE:
        open_rows, free_rows = np.flatnonzero(found < 0), np.flatnonzero(is_free)
        paired = same_notes(notes[open_rows], old[free_rows], names)
        found[open_rows[paired >= 0]] = free_rows[paired[paired >= 0]]
        is_free[found[found >= 0]] = False
    return found


def _check_unread(columns: Columns, notes: Notes, song: Song, own_table: Table) -> None:
    """Warn where a note is as it was, but for a column that only describes it."""
    old = same_notes(notes, song.notes, _SAME_NOTE[0])
    rows = np.flatnonzero(old >= 0)
    for name in filter(columns.__contains__, _ONLY_READ):
        cells, own = np.asarray(columns[name])[rows], own_table[name][old[rows]]
        if own.dtype.kind == "O":  # a spreadsheet may have emptied a name, or made it a number
            pairs = set(zip(cells.tolist(), own.tolist(), strict=True))
            changed = any(isinstance(a, str) and a.lstrip("'") != b.lstrip("'") for a, b in pairs)
        else:
            changed = cells.dtype.kind in "iuf" and bool((np.abs(cells - own) > 0.001).any())
        if changed:
            warn(f"the column {quoted(name)} only describes the notes: changing it has no effect")


def _new_tracks(columns: Columns, notes: Notes, song: Song) -> Messages:
    """The name and the programs of each track that the song did not have."""
    rows = np.flatnonzero(notes["track"] >= len(song.track_ends))[::-1].tolist()
    if not rows:
        return message_table()
    programs = whole_numbers(columns, "program", -1, 127, -1)
    names = np.asarray(columns.get("track_name", [None] * len(notes)), object)
    used = set(song.notes["channel"].tolist())
    sent: dict[tuple[int, int], Message] = {}
    for row, (track, channel) in zip(rows, notes[["track", "channel"]][rows].tolist(), strict=True):
        if isinstance(names[row], str) and names[row]:
            sent[track, -1] = Message(META, TRACK_NAME, 0, encode_text(names[row], song.encoding))
        if programs[row] >= 0:
            sent[track, channel] = Message(PROGRAM | channel, int(programs[row]))
    if shared := {place for place in sent if place[1] in used}:
        warn(
            f"{counted(len(shared), 'new track')} on a channel in use: it plays that channel's"
            " instrument; give it a free channel for its own"
        )
    return message_table((0, place[0], sent[place]) for place in sorted(sent.keys() - shared))
