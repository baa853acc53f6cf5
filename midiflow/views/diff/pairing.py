"""Which note of the old piece is which note of the new one."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from midiflow.music.arrays import Floats, Integers, Table
from midiflow.song.tables import Notes
from midiflow.views.diff.alignment import SWITCH_COST, align
from midiflow.views.diff.timeline import BEAT, NEW, OLD, DiffTimeline

_VALUES = ("key", "channel", "velocity", "release", "timbre")
_MOST_VALUES = 4096  # of a column, so that several make one number
_ROW = np.dtype(
    [("start", "f8"), ("length", "f8"), *((name, "i4") for name in ("track", "drum", *_VALUES))]
)
# From the surest to the least: the columns that agree, and how far apart the starts may be.
_STAGES = (
    (("timbre", "release", "velocity", "channel", "key", "length"), 0),
    (("channel", "key", "length"), 0),
    (("channel", "key"), 0),
    (("key", "length"), 0),
    (("channel", "key"), BEAT / 16),
    (("velocity", "channel", "length"), 0),
    (("channel", "key"), BEAT / 4),
    (("channel", "key", "length"), BEAT),
    (("channel", "key"), BEAT),
    (("channel",), 0),
    (("key",), 0),
    (("velocity", "channel", "key", "length"), 4 * BEAT),
)


Keyed = tuple[Integers, Floats, Floats]  # the group, start and length of each row


class Pairer:
    """Pairs the rows of two tables in stages, each on what the stages before it left."""

    def __init__(self, old_count: int, new_count: int) -> None:
        self.partner = np.full(old_count, -1)
        self.is_taken = np.zeros(new_count, bool)

    def pair(self, old: Keyed, new: Keyed, reach: float, slack: float = np.inf) -> None:
        """Pair within a group, where starts are within `reach` and lengths within `slack`."""
        indices, rows = [], []
        for columns, is_left in ((old, self.partner < 0), (new, ~self.is_taken)):
            left = np.flatnonzero(is_left)
            indices.append(left[np.lexsort([column[left] for column in columns[::-1]])])
            values = (column[indices[-1]].data for column in columns)
            rows.append(zip(*values, range(len(left)), strict=True))
        firsts, seconds = [], []
        a, b = next(rows[0], None), next(rows[1], None)
        while a and b:
            if a[0] != b[0]:
                lead = a[0] - b[0]
            elif abs(lead := a[1] - b[1]) <= reach and abs(lead := a[2] - b[2]) <= slack:
                firsts.append(a[3])
                seconds.append(b[3])
                lead = 0
            if lead <= 0:
                a = next(rows[0], None)
            if lead >= 0:
                b = next(rows[1], None)
        self.partner[indices[0][firsts]] = indices[1][seconds]
        self.is_taken[indices[1][seconds]] = True


class Pairing(NamedTuple):
    timeline: DiffTimeline
    old: Table  # all old notes, in order of channel and start
    shifts: Floats  # how far the passage of each has moved
    before: Table  # the notes that have a partner, in order of time
    after: Table  # their partners
    steps: dict[str, Table]  # for each aspect, by how much each of them changed
    removed: Table
    added: Table
    cost: float  # roughly, how many edits it takes; 0 if there are none


def pair_notes(
    timeline: DiffTimeline, timbres: tuple[Integers, Integers], ignored: Collection[str]
) -> Pairing:
    old, new = (_rows(timeline, side, timbres[side], ignored) for side in (OLD, NEW))
    tolerance = timeline.tolerance
    shifts, semitones, moves = align(old, new, tolerance)
    expected = old.copy()
    expected["start"] += shifts
    expected["key"] += semitones
    pairer = Pairer(len(old), len(new))
    for columns, reach in _STAGES:
        slack = 2 * tolerance if "length" in columns else np.inf
        pairer.pair(_keyed(expected, columns), _keyed(new, columns), max(reach, tolerance), slack)
    kept = np.flatnonzero(pairer.partner >= 0)
    kept = kept[np.lexsort((old["key"][kept], old["start"][kept]))]
    after = new[pairer.partner[kept]]
    steps = _steps(expected[kept], after, tolerance)
    edits = int(np.any(list(steps.values()), axis=0).sum()) + len(old) + len(new) - 2 * len(kept)
    steps["key"] += semitones[kept]
    steps["start"] += shifts[kept]
    steps["start"][np.abs(steps["start"]) <= tolerance] = 0
    return Pairing(
        timeline, old, shifts, old[kept], after, steps, old[pairer.partner < 0],
        new[~pairer.is_taken], edits + SWITCH_COST * (moves + (timeline.stretch != 1)),
    )  # fmt: skip


def _rows(timeline: DiffTimeline, side: int, timbres: Integers, ignored: Collection[str]) -> Table:
    version, other = timeline.versions[side], timeline.versions[1 - side]
    notes = version.song.notes
    if (version.format, version.layout) != (other.format, other.layout):
        notes = _first_on_first_off(notes, version.song.parts)
    rows = np.zeros(len(notes), _ROW)
    rows["start"] = timeline.times(side, notes["start"])
    rows["length"] = timeline.times(side, notes["end"]) - rows["start"]
    given = {"timbre": timbres, "drum": version.song.drums, "channel": notes["channel"]}
    if other.holds("messages", version):  # and so ports
        given["channel"] = version.song.parts
    for name in {"track", "drum", *_VALUES}.difference(ignored):
        rows[name] = given[name] if name in given else notes[name]
    return rows[np.lexsort((rows["key"], rows["start"], rows["channel"]))]


def _first_on_first_off(notes: Notes, parts: Integers) -> Notes:
    """Overlapping notes of one key trade ends when they come to share a MIDI track."""
    voice = notes["key"], parts
    ons = np.lexsort((notes["velocity"], notes["start"], *voice))
    offs = np.lexsort((notes["release"], notes["end"], *voice))
    traded = notes.copy()
    for column in ("end", "release"):
        traded[column][ons] = notes[column][offs]
    return traded


def _keyed(notes: Table, columns: tuple[str, ...]) -> Keyed:
    group = np.zeros(len(notes), np.int64)
    for name in columns:
        if name != "length":
            group = group * _MOST_VALUES + notes[name]
    return group, notes["start"], notes["length"]


def _steps(before: Table, after: Table, tolerance: float) -> dict[str, Table]:
    steps = {name: after[name] - before[name] for name in ("start", "length", *_VALUES)}
    start, length = steps["start"], steps["length"]
    is_in_place = np.abs(start) <= tolerance
    # A format rounds either the end or the length.
    length[(np.abs(length) <= tolerance) | is_in_place & (np.abs(start + length) <= tolerance)] = 0
    start[is_in_place] = 0
    return steps
