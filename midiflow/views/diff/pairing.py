"""Which note of the old piece is which of the new, once moved passages are allowed for.

The notes that have no partner vote for a few moves. Each channel then takes the sequence of moves
that explains most of its notes with the fewest switches.
"""

from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from midiflow.music.arrays import Floats, Indices, Integers, Mask, Table
from midiflow.song.tables import Notes
from midiflow.views.diff.timeline import BEAT, NEW, OLD, DiffTimeline

# In notes left unexplained: what it costs to say that a passage moved.
SWITCH_COST = 2.5
_MOST_MOVES, _VOTERS, _FINALISTS = 24, 400, 4
_KEY_ROOM = 512  # between two channels, so that no transposition leads from one into the other
_SAME_MOVE = 2000  # votes for times within about two milliseconds count together


class Move(NamedTuple):
    time: float = 0
    semitones: int = 0


class _Run(NamedTuple):
    first: int
    stop: int
    move: int


def align(old: Table, new: Table, tolerance: float) -> tuple[Floats, Integers, int]:
    """The time and semitones by which each old note moved, and how many moves there are.

    Both tables are in order of channel, start and key.
    """
    moves, partners = _moves(old, new, tolerance)
    chosen = np.zeros(len(old), int)
    if len(moves) > 1:
        hits = np.array(partners) >= 0
        usual = int(hits.sum(axis=1).argmax())
        edges = np.unique(old["channel"], return_index=True)[1].tolist()
        for first, stop in pairwise([*edges, len(old)]):
            runs = _cheapest_runs(hits[:, first:stop], usual)
            chosen[first:stop] = _confirmed(runs, [some[first:stop] for some in partners])
    times, semitones = np.array(moves)[chosen].T
    pitched = old["drum"] == 0
    return times, semitones.astype(int) * pitched, len(np.unique(chosen[chosen > 0]))


def _points(notes: Table, move: Move) -> NDArray[np.complex128]:
    """Complex numbers, which numpy sorts and searches by voice and then time."""
    keys = notes["key"] + move.semitones * (notes["drum"] == 0)
    return np.asarray(notes["channel"] * _KEY_ROOM + keys + 1j * (notes["start"] + move.time))


def _moves(old: Table, new: Table, tolerance: float) -> tuple[list[Move], list[Indices]]:
    """The likely moves, staying put first; and under each, the partner of each note, or -1."""
    points = _points(new, Move())
    order = np.argsort(points, kind="stable")
    points, order = np.append(points[order], np.inf), np.append(order, -1)

    def partners_under(move: Move, notes: Table) -> Indices:
        wanted = _points(notes, move)
        at = points.searchsorted(wanted - 1j * tolerance)
        is_hit = (points[at].real == wanted.real) & (points[at].imag <= wanted.imag + tolerance)
        return np.where(is_hit, order[at], -1)

    moves, partners = [Move()], [partners_under(Move(), old)]
    lonely, free = np.ones(len(old), bool), np.ones(len(new) + 1, bool)
    shapes = _shapes(old), _shapes(new)
    while len(moves) <= _MOST_MOVES:
        lonely &= partners[-1] < 0
        free[partners[-1]] = free[-1] = False
        voters, tried = old[lonely], []
        for move in _voted(old, new, shapes, np.flatnonzero(lonely), np.flatnonzero(free)):
            gains = free[partners_under(move, voters)]
            # Chance explains a note here and there, but seldom three in a row. A shift by one bar
            # of a loop leaves only a few lonely.
            if (gains[2:] & gains[1:-1] & gains[:-2]).any() or (gains.all() and len(old) > 2):
                found = partners_under(move, old)
                tried.append((int(gains.sum() + (found >= 0).sum()), move, found))
        if not tried:
            break
        _, move, found = max(tried, key=lambda trial: trial[0])
        moves.append(move)
        partners.append(found)
    return moves, partners


def _shapes(notes: Table) -> Integers:
    """For each note, its channel and the next two intervals, which no move changes."""
    steps = np.diff(notes["key"], append=[0, 0]) + 128
    return np.asarray((notes["channel"] * 256 + steps[:-1]) * 256 + steps[1:])


def _voted(
    old: Table, new: Table, shapes: tuple[Integers, Integers], lonely: Indices, free: Indices
) -> list[Move]:
    if not len(lonely) or not len(free):
        return []
    lonely = lonely[np.argsort(shapes[0][lonely], kind="stable")]
    free = free[np.argsort(shapes[1][free], kind="stable")]
    own, theirs, starts = shapes[0][lonely], shapes[1][free], new["start"][free]
    votes = defaultdict(list)
    for at in range(0, len(lonely), -(-len(lonely) // _VOTERS)):
        start, key, is_drum = old[["start", "key", "drum"]][lonely[at]].item()
        span = [own[at], own[at] + 1]
        (first, stop), (low, high) = own.searchsorted(span), theirs.searchsorted(span)
        # Of the same shape: the nearest in time, and the same in rank from either end.
        near = low + starts[low:high].searchsorted(start)
        for other in {*range(near - 3, near + 3), low + at - first, high + at - stop}:
            if low <= other < high:
                time, semitones = starts[other] - start, int(new["key"][free[other]]) - key
                if not (semitones and is_drum):
                    votes[round(time / _SAME_MOVE), semitones].append(time)
    ranked = sorted(votes, key=lambda vote: (-len(votes[vote]), abs(vote[0]), abs(vote[1])))
    return [Move(float(np.median(votes[vote])), vote[1]) for vote in ranked[:_FINALISTS]]


def _cheapest_runs(hits: Mask, usual: int) -> list[_Run]:
    """Viterbi's algorithm, over the stretches in which no move starts or stops fitting."""
    edges = [0, *(1 + np.flatnonzero(np.diff(hits).any(axis=0))).tolist(), hits.shape[1]]
    costs = np.where(np.arange(len(hits)) == usual, 0, SWITCH_COST)
    paths: list[Any] = [(0, move, None) for move in range(len(hits))]
    for first, stop in pairwise(edges):
        best = int(costs.argmin())
        limit, before = costs[best] + SWITCH_COST, paths[best]
        for move in np.flatnonzero(costs > limit).tolist():
            paths[move] = first, move, before
        costs = np.minimum(costs, limit) + ~hits[:, first] * (stop - first)
    runs, path, stop = [], paths[int(costs.argmin())], hits.shape[1]
    while path:
        first, move, path = path
        runs.append(_Run(first, stop, move))
        stop = first
    return runs[::-1]


def _confirmed(runs: list[_Run], partners: list[Indices]) -> Integers:
    """Each note's move. A run that only found a repeat of itself follows the run before it."""
    claimed, real = set[int](), set[_Run]()
    for run in sorted(runs, key=lambda run: (run.move > 0, run.first - run.stop)):
        found = set(partners[run.move][run.first : run.stop].tolist()) - {-1}
        if not run.move or 2 * len(found - claimed) > len(found):
            real.add(run)
            claimed |= found
    chosen, move = np.zeros(runs[-1].stop, int), 0
    for run in runs:
        move = run.move if run in real else move
        chosen[run.first : run.stop] = move
    return chosen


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
