"""Snapping a song's timing to a grid."""

import math
from fractions import Fraction

import numpy as np
from attrs import evolve

from midiflow.edit.selection import Selection
from midiflow.edit.sides import with_moved_notes
from midiflow.edit.ticks import in_beats, with_division
from midiflow.errors import MidiflowError, counted, notify
from midiflow.music.arrays import Floats, Integers, Mask, Ticks, groups
from midiflow.music.bars import SLACK
from midiflow.music.messages import CHANNELS
from midiflow.music.numbers import Number, exact
from midiflow.music.subdivision import likely_parts
from midiflow.song.events import is_event_list
from midiflow.song.song import MOST_TICKS_A_BEAT, Song
from midiflow.song.tables import DEFAULT_RELEASE, Notes, last_ticks, track_channels

# Wide enough to hide an uneven touch, narrow enough to keep piano apart from forte.
VELOCITY_STEP = 24
_STEPS_A_NOTE, _FEWEST_TICKS_A_STEP = 3, 6


def as_grid(grid: Number) -> Fraction | None:
    """A step as a fraction of a whole note, or None for `auto`."""
    if grid == "auto":
        return None
    step = exact(grid)
    if not Fraction(1, 1024) <= step <= 4:
        raise MidiflowError("a grid is auto or a fraction of a whole note, such as 1/16")
    return step


def quantize(song: Song, grid: Number, only: Selection) -> Song:
    """Snap starts and ends, even out velocities, and say how far the notes moved."""
    step = as_grid(grid)
    song = in_beats(song)
    division = math.lcm(song.division, 24 if step is None else (4 * step).denominator)
    old_division = song.division
    if not song.classic and division <= MOST_TICKS_A_BEAT:
        song = with_division(song, division)
    notes, chosen = song.notes.copy(), only.notes(song)
    notes[chosen] = _quantized(song, chosen, step, song.division // old_division)
    result = with_moved_notes(song, notes)
    _say_how_far(song, result.notes, int(chosen.sum()))
    ends = last_ticks(
        result.notes, result.messages, [0] if is_event_list(song) else song.track_ends
    )
    return evolve(result, track_ends=ends)


def _quantized(song: Song, chosen: Mask, step: Fraction | None, tick: int) -> Notes:
    """The chosen notes on the grid. `tick` is how finely their times were known."""
    played = song.notes[chosen]
    notes, division = played.copy(), song.division
    # Times count from the last change of meter, where the grid starts afresh.
    starts, ends = (song.grid.positions(notes[column]) for column in ("start", "end"))
    sections = np.array(song.bars.starts, float)
    zero = sections[(sections.searchsorted(starts + float(SLACK), "right") - 1).clip(0)]
    starts, ends = (np.round((times - zero) * division, 6) for times in (starts, ends))
    players = played["track"].astype(np.int64) * CHANNELS + song.zones[chosen]
    for rows in groups(players):
        steps = np.full(len(rows), float(4 * (step or 0) * division))
        is_left = np.zeros(len(rows), bool)
        if step is None:
            onsets = np.rint(starts[rows]).astype(np.int64)
            steps = division / likely_parts(onsets, division)
            is_left = _in_exact_tuplets(onsets, steps, division, tick)
        for column, times in zip(
            ("start", "end"), _snapped(starts[rows], ends[rows], steps), strict=True
        ):
            snapped = song.grid.ticks(times / division + zero[rows]).clip(0)
            notes[column][rows] = np.where(is_left, played[column][rows], snapped)
    _keep_order(notes, track_channels(notes) * 128 + notes["key"])
    for rows in groups(players * 128 + notes["key"] * song.drums[chosen]):
        notes["velocity"][rows] = _evened(notes["velocity"][rows].astype(int))
    notes["release"] = DEFAULT_RELEASE
    for column, orders in (("start", ("early", "ahead")), ("end", ("late",))):
        for name in orders:
            notes[name][notes[column] != played[column]] = 0
    return notes


def _in_exact_tuplets(onsets: Ticks, steps: Floats, division: int, tick: int) -> Mask:
    """The notes of beats that are divided exactly, to the `tick`, in a way that `steps` miss."""
    is_off = np.abs(np.rint(onsets / steps) * steps - onsets) >= tick
    beats, is_exact = onsets // division, np.zeros(len(onsets), bool)
    for rows in groups(beats):
        if is_off[rows].any():
            within = np.unique(onsets[rows] % division)
            # With many more steps than notes, or steps of a few ticks, a fit would be chance.
            most = min(_STEPS_A_NOTE * len(within), division // (_FEWEST_TICKS_A_STEP * tick))
            sizes = division / np.arange(2, most + 1)[:, None]
            fits = (np.abs(np.rint(within / sizes) * sizes - within) < tick).all(axis=1)
            is_exact[rows] = fits.any() and np.count_nonzero(within) > 1
    return is_exact


def _snapped(starts: Floats, ends: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """Starts and ends on a grid. An end well between two lines prefers one where a note starts."""
    first, exact_end = np.floor(starts / steps + 0.5), ends / steps
    onsets, last = np.rint(first * steps), np.floor(exact_end + 0.5)
    other = last + np.rint(2 * (exact_end - last))
    meets_nearest, meets_other = (np.isin(np.rint(line * steps), onsets) for line in (last, other))
    last = np.where(meets_other & ~meets_nearest, other, last)
    return first * steps, np.maximum(last, first + 1) * steps


def _say_how_far(song: Song, notes: Notes, count: int) -> None:
    before, after = (song.tempo.time_at(each["start"], 1000) for each in (song.notes, notes))
    moves = np.abs(after - before)
    changed = int((notes["velocity"] != song.notes["velocity"]).sum())
    notify(
        f"quantized: {int((moves > 0).sum()):,} of {counted(count, 'note')} moved, by"
        f" {moves.sum() / max(1, np.count_nonzero(moves)):.1f} ms on average and"
        f" {moves.max(initial=0):.1f} ms at most; {changed:,} changed velocity"
    )


def _keep_order(notes: Notes, keys: Integers) -> None:
    """End a note where the next of its key begins, as it may not after rounding."""
    order = np.lexsort((notes["end"], notes["start"], keys))
    before, after = order[:-1], order[1:]
    runs_on = (keys[before] == keys[after]) & (notes["start"][after] > notes["start"][before])
    ends = np.minimum(notes["end"][before], notes["start"][after])
    notes["end"][before[runs_on]] = ends[runs_on]


def _evened(velocities: Integers) -> Integers:
    """Each velocity becomes the median of its band. The bands lie around the median of all."""
    evened = velocities.copy()
    for band in groups(np.rint((velocities - _median(velocities)) / VELOCITY_STEP)):
        evened[band] = _median(velocities[band])
    return evened


def _median(values: Integers) -> int:
    return int(np.sort(values)[len(values) // 2])
