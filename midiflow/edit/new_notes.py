"""A song with the notes of a user's table in place of its own, checked row by row."""

from typing import Any

import numpy as np
from attrs import evolve

from midiflow.bounds import check, check_length
from midiflow.errors import MidiflowError, counted, quoted, warn
from midiflow.music.arrays import Floats, Indices, Integers, Mask, Table, matches
from midiflow.music.messages import META, PROGRAM, TRACK_NAME, Message
from midiflow.music.text import encode_text
from midiflow.music.units import LAST_TICK
from midiflow.song.events import Columns, bad_cell, columns_of, is_event_list, numbers_in
from midiflow.song.song import MOST_TRACKS, Song
from midiflow.song.tables import (
    Messages,
    Notes,
    in_playing_order,
    last_ticks,
    message_table,
    new_notes,
)

_USUAL_VELOCITY = 100
_SECONDS, _TICKS = ("start", "end"), ("start_tick", "end_tick")


def notes_in(columns: Columns, song: Song) -> Notes:
    """The notes of a table. A row with no channel gets its track's; with no track, the first."""
    if "key" not in columns or not any({*names} <= {*columns} for names in (_SECONDS, _TICKS)):
        raise MidiflowError(
            "a table of notes needs the columns 'key', and 'start' and 'end' or 'start_tick' and"
            " 'end_tick'"
        )
    check("notes", len(columns["key"]))
    first_track = int(song.notes["track"].min()) if len(song) else 0
    tracks = whole_numbers(columns, "track", 1, MOST_TRACKS, first_track + 1) - 1
    own_channels = np.zeros(max(len(song.track_ends), tracks.max(initial=0) + 1), np.int64)
    own_channels[song.notes["track"][::-1]] = song.notes["channel"][::-1]
    notes = new_notes(
        len(tracks),
        track=tracks,
        key=whole_numbers(columns, "key", 0, 127),
        velocity=whole_numbers(columns, "velocity", 1, 127, _USUAL_VELOCITY),
        channel=whole_numbers(columns, "channel", 0, 15, own_channels[tracks]),
    )
    notes["start"], notes["end"] = _ticks(columns, notes, song).T
    check_length(float(song.tempo.time_at(notes["end"].max(initial=0))))
    return notes


def whole_numbers(
    columns: Columns, name: str, low: int, high: int, usual: Integers | float = np.nan
) -> Integers:
    """A column of whole numbers, with the `usual` one in its empty cells."""
    values = _numbers(columns, name)
    values = np.where(np.isnan(values), usual, values)
    # Scaling a velocity seldom gives a whole number, and nobody hears the fraction.
    rounded = np.rint(values) if name == "velocity" else values
    is_right = (rounded >= low) & (rounded <= high) & (rounded == np.floor(rounded))
    _refuse(~is_right, name, values, f"a whole number from {low} to {high}")
    return np.asarray(rounded, np.int64)


def _numbers(columns: Columns, name: str) -> Floats:
    return numbers_in(columns, name) if name in columns else np.full(len(columns["key"]), np.nan)


def _refuse(is_wrong: Mask, name: str, values: Floats, wanted: str) -> None:
    if is_wrong.any():
        row = int(is_wrong.argmax())
        found = "an empty cell" if np.isnan(values[row]) else f"{values[row]:.12g}"
        raise bad_cell(row, name, f"expected {wanted}, not {found}")


def _span(columns: Columns, names: tuple[str, str]) -> Floats:
    """Starts and ends, both NaN in a row that lacks either."""
    span = np.column_stack([_numbers(columns, name) for name in names])
    for name, values in zip(names, span.T, strict=True):
        _refuse((values < 0) | (values > LAST_TICK), name, values, "a time from 0 on")
    _refuse(span[:, 1] < span[:, 0], names[1], span[:, 1], f"no less than its {names[0]}")
    return np.where(np.isnan(span).any(axis=1, keepdims=True), np.nan, span)


def _ticks(columns: Columns, notes: Notes, song: Song) -> Integers:
    """Where a row's ticks and seconds disagree, those that were changed count."""
    stated, seconds = np.rint(_span(columns, _TICKS)), _span(columns, _SECONDS)
    has_ticks, has_seconds = ~np.isnan(stated[:, 0]), ~np.isnan(seconds[:, 0])
    for name in _SECONDS if "start" in columns else _TICKS:
        values = _numbers(columns, name)
        _refuse(~has_ticks & ~has_seconds & np.isnan(values), name, values, "a time")
    check_length(float(np.nanmax(seconds, initial=0)))
    timed = np.rint(song.tempo.tick_at(np.nan_to_num(seconds)))
    by_seconds = ~has_ticks
    rows = np.flatnonzero(has_ticks & has_seconds & (stated != timed).any(axis=1))
    if len(rows):
        by_seconds[rows] = _have_new_seconds(
            rows, notes[rows], stated[rows], timed[rows], song, columns
        )
    return np.asarray(np.where(by_seconds[:, None], timed, stated), np.int64)


def _have_new_seconds(
    rows: Indices, notes: Notes, stated: Floats, timed: Floats, song: Song, columns: Columns
) -> Mask:
    """The times that were left alone are those of a note of the song, or of the row's bar."""

    def is_known(span: Floats, names: list[str]) -> Integers:
        moved = notes.copy()
        moved["start"], moved["end"] = span.T
        return np.asarray(same_notes(moved, song.notes, names, once=False) >= 0, np.int64)

    def is_in_its_bar(span: Floats) -> Integers:
        bars, beats = song.grid.bars_and_beats(span[:, 0])
        is_near = np.abs(beats - _numbers(columns, "beat")[rows]) < 0.001
        return np.asarray(is_near & (bars == _numbers(columns, "bar")[rows]), np.int64)

    times = ["track", "start", "end"]
    signs = [
        timed.any(axis=1).astype(int) - stated.any(axis=1),  # a new row's zeros say nothing
        is_in_its_bar(stated) - is_in_its_bar(timed),
        *(is_known(stated, names) - is_known(timed, names) for names in ([*times, "key"], times)),
    ]
    verdicts = np.select([sign != 0 for sign in signs], signs)
    if not verdicts.all():
        if len(others := set(verdicts.tolist()) - {0}) != 1:
            problem = "it disagrees with 'start_tick' or 'end_tick'; drop the seconds or the ticks"
            raise bad_cell(int(rows[np.abs(verdicts).argmin()]), "start", problem)
        verdicts[:] = others.pop()
    return np.asarray(verdicts > 0)


def same_notes(wanted: Notes, known: Notes, names: list[str], once: bool = True) -> Indices:
    """For each wanted note, a known one that is equal in some columns, or -1."""
    old, new = (np.array([notes[name] for name in names], np.int64) for notes in (known, wanted))
    return matches(new, old, once)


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
