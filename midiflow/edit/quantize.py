"""Snapping a song to a grid, with each note on its side of the messages that set its sound.

A program change or a pedal that a note would cross goes along with it. Only where that cannot be
does the note give way.
"""

import math
from fractions import Fraction

import numpy as np
from attrs import evolve

from midiflow.edit.conversions import in_beats, with_division
from midiflow.edit.tracks import Selection
from midiflow.errors import MidiflowError, counted, notify
from midiflow.music import messages as midi
from midiflow.music.arrays import Floats, Indices, Integers, Mask, Ticks, groups
from midiflow.music.bars import SLACK, likely_parts
from midiflow.music.messages import CHANNELS
from midiflow.music.numbers import Number, exact
from midiflow.music.units import FAR
from midiflow.song import tables
from midiflow.song.events import is_event_list
from midiflow.song.heard import message_parts
from midiflow.song.parts import is_control, resets
from midiflow.song.song import MOST_TICKS_A_BEAT, Song
from midiflow.song.state import BANKS
from midiflow.song.stream import played_rows
from midiflow.song.tables import Notes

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
    ends = tables.last_ticks(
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
    _keep_order(notes, tables.track_channels(notes) * 128 + notes["key"])
    for rows in groups(players * 128 + notes["key"] * song.drums[chosen]):
        notes["velocity"][rows] = _evened(notes["velocity"][rows].astype(int))
    notes["release"] = tables.DEFAULT_RELEASE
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


# The usual turns within one tick of one track.
_OFF, _MESSAGE, _ON, _TURNS = 0, 1, 2, 3
_ENDINGS = (midi.SOSTENUTO, *range(midi.SOUND_OFF, 128))


def with_moved_notes(song: Song, notes: Notes) -> Song:
    """The song with its notes at these new times, as far as its messages allow."""
    sides = _Sides(song, notes.copy())
    addressed = message_parts(song)
    for part in np.intersect1d(addressed, song.parts).tolist():
        sides.keep(np.flatnonzero(song.parts == part), np.flatnonzero(addressed == part))
    notes = sides.notes
    notes["end"] = np.maximum(
        notes["end"], notes["start"] + (song.notes["end"] > song.notes["start"])
    )
    return evolve(song, notes=notes, messages=tables.in_playing_order(sides.messages))


class _Sides:
    """A moment is a tick, a track and a turn, as one number that rises as a player goes."""

    def __init__(self, song: Song, notes: Notes) -> None:
        self.notes, self.messages = notes, song.messages.copy()
        self._places, self._tick = played_rows(song)[1], _TURNS * len(song.track_ends)
        messages = song.messages
        self._ends_notes = is_control(messages, midi.SUSTAIN, *_ENDINGS)
        self._is_sustain = is_control(messages, midi.SUSTAIN)
        # No note may cross these. Any other message only has to be in time for its note.
        switches = is_control(messages, *BANKS, midi.PORTAMENTO_FROM, midi.LEGATO, *_ENDINGS)
        self._is_switch = switches | (messages["status"] & 0xF0 == midi.PROGRAM)
        self._has_moved = {name: notes[name] != song.notes[name] for name in ("start", "end")}
        self._reset_rows = resets(messages)
        everyone = np.arange(len(notes))
        self._hold_back(everyone, "start", self._reset_rows)

    def keep(self, notes: Indices, rows: Indices) -> None:
        """Settle one channel's notes and messages."""
        ends, minds_starts = self._ends_notes[rows], ~self._is_sustain[rows]
        moved_starts, moved_ends = (
            notes[self._has_moved[name][notes]] for name in ("start", "end")
        )
        after_starts, before_starts = self._bounds(moved_starts, "start", rows)
        after_ends, before_ends = self._bounds(moved_ends, "end", rows)
        # A note that grows must not push a message, and with it the notes that follow.
        before_all = np.where(minds_starts, self._bounds(notes, "start", rows)[1], FAR)
        after_ends = np.minimum(after_ends, before_all)
        latest = np.minimum(
            np.where(minds_starts, before_starts, FAR), np.where(ends, before_ends, FAR)
        )
        earliest = np.maximum(
            np.where(self._is_switch[rows], after_starts, 0), np.where(ends, after_ends, 0)
        )
        ticks = np.minimum.accumulate(np.minimum(self.messages["tick"][rows], latest)[::-1])[::-1]
        self.messages["tick"][rows] = np.maximum.accumulate(np.maximum(ticks, earliest))
        self._hold_back(notes, "start", rows[self._is_switch[rows]])
        self._hold_back(notes, "end", rows[ends])

    def _turns(self, notes: Indices, column: str) -> tuple[Integers, Ticks]:
        """Where each on or off came in the old stream, and its turn within a tick."""
        places, turn = (self._places.ons, _ON) if column == "start" else (self._places.offs, _OFF)
        return places[notes], self.notes["track"][notes].astype(np.int64) * _TURNS + turn

    def _message_turns(self, rows: Indices) -> Ticks:
        return self.messages["track"][rows].astype(np.int64) * _TURNS + _MESSAGE

    def _bounds(self, notes: Indices, column: str, rows: Indices) -> tuple[Ticks, Ticks]:
        """Each message's first tick after the notes before it, and last before the rest."""
        places, turns = self._turns(notes, column)
        order = np.argsort(places)
        moments = (self.notes[column][notes] * self._tick + turns)[order]
        passed = places[order].searchsorted(self._places.messages[rows])
        latest_before = np.maximum.accumulate(np.append(-1, moments))[passed]
        earliest_after = np.minimum.accumulate(np.append(moments, FAR)[::-1])[::-1][passed]
        own = self._message_turns(rows)
        return (latest_before - own) // self._tick + 1, (earliest_after - own) // self._tick

    def _hold_back(self, notes: Indices, column: str, rows: Indices) -> None:
        """No on or off comes before a message that it followed."""
        places, turns = self._turns(notes, column)
        moments = self.messages["tick"][rows] * self._tick + self._message_turns(rows)
        passed = self._places.messages[rows].searchsorted(places)
        earliest = (np.append(-1, moments)[passed] - turns) // self._tick + 1
        # A note that has not moved keeps its own order within its tick.
        slack: Mask = (
            ~self._has_moved[column][notes] & (self.notes["late"][notes] > 0) & (column == "end")
        )
        self.notes[column][notes] = np.maximum(self.notes[column][notes], earliest - slack)
