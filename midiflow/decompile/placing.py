"""The notes of one channel of a track, each at a fraction of a beat and a few ticks from it."""

from typing import NamedTuple

import numpy as np

from midiflow.decompile.frame import Frame
from midiflow.music.arrays import Table
from midiflow.music.subdivision import (
    EXACT_PARTS,
    lands_on,
    likely_parts,
    nearest_part,
    on_plain_grid,
)

# With these shares of its onsets on a plain or a fine grid, a part was entered rather than played.
_MECHANICAL_SHARE, _FINE_GRID_SHARE = 0.6, 0.95
_CHORD_SPREAD_BEATS = 0.1
_ORNAMENT_PARTS, _SLIP_BEATS = 16, 0.05


class Placed(NamedTuple):
    position: int
    key: int
    start: int  # ticks
    end: int
    velocity: int
    release: int
    ahead: int


class Placement(NamedTuple):
    notes: list[Placed]  # by position, then from low to high
    lag: int  # the ticks by which the whole part is late
    played: bool


def place(notes: Table, frame: Frame) -> Placement:
    notes = notes[np.argsort(notes["start"], kind="stable")]
    lag = _lag(notes["start"], frame)
    ticks = (notes["start"] - lag).clip(0)
    exact = exact_positions(ticks, frame)
    played = on_plain_grid(ticks, frame.division, frame.down).mean() < _MECHANICAL_SHARE
    played &= (exact >= 0).mean() < _FINE_GRID_SHARE
    onsets = _chord_onsets(ticks, frame.division)
    parts = likely_parts(onsets, frame.division)
    positions = nearest_part(onsets, frame.division, parts) * (frame.units // parts)
    if not played:
        # What a program put well off the grid is a grace note or an ornament, not a slip.
        plain, misses = positions, np.abs(positions / frame.units - ticks / frame.division)
        finer = nearest_part(ticks, frame.division, _ORNAMENT_PARTS) * (
            frame.units // _ORNAMENT_PARTS
        )
        positions = np.where(misses > 1 / (2 * _ORNAMENT_PARTS), finer, positions)
        # A lone note a hair off the grid is late or early, whatever fraction it happens to fit.
        is_slip = (misses < _SLIP_BEATS) & (exact % (frame.units // 12) > 0)
        is_slip &= _stands_alone(ticks, frame.division)
        positions = np.where(is_slip, plain, np.where(exact >= 0, exact, positions))
    columns = (notes[name].tolist() for name in Placed._fields[1:])
    return Placement(sorted(map(Placed, positions.tolist(), *columns)), lag, bool(played))


def exact_positions(ticks: Table, frame: Frame) -> Table:
    """The plainest fraction of a beat that rounds to each tick, or -1."""
    positions = np.full(len(ticks), -1)
    for parts in EXACT_PARTS[::-1]:
        # Where a part is hardly more than a tick, landing on one is chance.
        if parts <= 4 or frame.division >= 4 * parts:
            position = nearest_part(ticks, frame.division, parts) * (frame.units // parts)
            positions = np.where(
                lands_on(ticks, frame.division, parts, frame.down), position, positions
            )
    return positions


def _stands_alone(ticks: Table, division: int) -> Table:
    onsets, index = np.unique(ticks, return_inverse=True)
    is_wide = np.diff(onsets, prepend=-division, append=onsets[-1] + division) > division / 5
    return np.asarray((is_wide[:-1] & is_wide[1:])[index])


def _lag(ticks: Table, frame: Frame) -> int:
    if on_plain_grid(ticks, frame.division, frame.down).mean() >= _MECHANICAL_SHARE / 2:
        return 0
    misses = ticks - nearest_part(ticks, frame.division, 4) * frame.division // 4
    usual = int(np.sort(misses)[len(misses) // 2])
    is_steady = np.median(np.abs(misses - usual)) < min(abs(usual) / 2, frame.division / 50)
    is_steady &= len(ticks) > 8
    return usual if is_steady else 0


def _chord_onsets(ticks: Table, division: int) -> Table:
    """Notes struck almost together take their mean onset, so that no grid line parts them."""
    chords, first, count = [], -division, -1
    for tick in ticks.tolist():
        if tick - first > _CHORD_SPREAD_BEATS * division:
            first, count = tick, count + 1
        chords.append(count)
    return np.asarray((np.bincount(chords, ticks) / np.bincount(chords)).astype(np.int64)[chords])
