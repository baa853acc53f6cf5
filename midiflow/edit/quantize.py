"""Snapping a song's timing to a grid."""

import math
from fractions import Fraction

import numpy as np
from attrs import evolve

from midiflow.edit.conversions import in_beats, with_division
from midiflow.errors import MidiflowError, counted, notify
from midiflow.music.arrays import Table
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.numbers import Number, exact
from midiflow.music.subdivision import likely_parts
from midiflow.song.song import DEFAULT_RELEASE, MOST_TICKS_A_BEAT, Song, last_ticks, part_numbers

# Wide enough to hide an uneven touch, narrow enough to keep piano apart from forte.
VELOCITY_STEP = 24


def as_grid(grid: Number) -> Fraction | None:
    """A step as a fraction of a whole note, or None for `auto`."""
    if grid == "auto":
        return None
    step = exact(grid)
    if not Fraction(1, 1024) <= step <= 4:
        raise MidiflowError("a grid is auto or a fraction of a whole note, such as 1/16")
    return step


def quantize(song: Song, grid: Number) -> Song:
    """Snap starts and ends, even out velocities, and say how far the notes moved."""
    step = as_grid(grid)
    song = in_beats(song)
    division = math.lcm(song.division, 24 if step is None else (4 * step).denominator)
    if not song.classic and division <= MOST_TICKS_A_BEAT:
        song = with_division(song, division)
    notes = song.notes.copy()
    ticks = np.full(len(notes), float(4 * (step or 0) * song.division))
    lanes = part_numbers(notes)
    for part in _groups(lanes) if step is None else ():
        ticks[part] = song.division / likely_parts(notes["start"][part], song.division)
    for part in _groups(lanes):
        notes["start"][part], notes["end"][part] = _snapped(notes[part], ticks[part])
    _keep_order(notes, lanes * 128 + notes["key"])
    for part in _groups(lanes * 128 + notes["key"] * (notes["channel"] == DRUM_CHANNEL)):
        notes["velocity"][part] = _evened(notes["velocity"][part].astype(int))
    notes["release"], notes["ahead"] = DEFAULT_RELEASE, 0
    moves = np.abs(
        song.tempo.time_at(notes["start"], 1000) - song.tempo.time_at(song.notes["start"], 1000)
    )
    changed = int((notes["velocity"] != song.notes["velocity"]).sum())
    notify(
        f"quantized: {int((moves > 0).sum()):,} of {counted(len(notes), 'note')} moved, by"
        f" {moves.sum() / max(1, np.count_nonzero(moves)):.1f} ms on average and"
        f" {moves.max(initial=0):.1f} ms at most; {changed:,} changed velocity"
    )
    is_event_list = song.classic and song.ends_with_a_note
    ends = last_ticks(notes, song.messages, [0] if is_event_list else song.track_ends)
    return evolve(song, notes=notes, track_ends=ends)


def _snapped(notes: Table, ticks: Table) -> tuple[Table, Table]:
    """Starts and ends on a grid. An end well between two lines prefers one where a note starts."""
    first, exact_end = np.floor(notes["start"] / ticks + 0.5), notes["end"] / ticks
    starts, last = np.rint(first * ticks), np.floor(exact_end + 0.5)
    other = last + np.rint(2 * (exact_end - last))
    meets_nearest, meets_other = (np.isin(np.rint(line * ticks), starts) for line in (last, other))
    last = np.where(meets_other & ~meets_nearest, other, last)
    return starts, np.rint(np.maximum(last, first + 1) * ticks)


def _groups(labels: Table) -> list[Table]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []


def _keep_order(notes: Table, keys: Table) -> None:
    """End a note where the next of its key begins, as it may not after rounding."""
    order = np.lexsort((notes["end"], notes["start"], keys))
    before, after = order[:-1], order[1:]
    runs_on = (keys[before] == keys[after]) & (notes["start"][after] > notes["start"][before])
    ends = np.minimum(notes["end"][before], notes["start"][after])
    notes["end"][before[runs_on]] = ends[runs_on]


def _evened(velocities: Table) -> Table:
    """Each velocity becomes the median of its band. The bands lie around the median of all."""
    evened = velocities.copy()
    for band in _groups(np.rint((velocities - _median(velocities)) / VELOCITY_STEP)):
        evened[band] = _median(velocities[band])
    return evened


def _median(values: Table) -> int:
    return int(np.sort(values)[len(values) // 2])
