"""Bars that were inserted, deleted, repeated or moved.

The edit is made on the old song, so that the rest of the comparison sees only what else changed.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

import numpy as np
from attrs import evolve

from midiflow.edit.arranging import arrange_bars
from midiflow.edit.bar_list import BarList, BarSpan, EmptyBars
from midiflow.errors import counted, unheard
from midiflow.song.overview import bar_lines, bar_numbers
from midiflow.song.song import Song
from midiflow.views.diff.bar_matching import NEW_BAR, sources_of

Run = range | int  # bars of the old song by their numbers, or so many new ones
_MOST_RUNS, _MOST_TRIALS = 40, 24
_MOST_LEFT = 0.75  # of the differences, for an edit of bars to be worth telling


def bar_changes(old: Song, new: Song) -> tuple[list[str], Song, Song]:
    """The edits in words, and the two songs with their bars lined up."""
    readings = [_runs(each, old.bars.first) for each in sources_of(old, new)]
    readings = [runs for runs in readings if len(runs) <= _MOST_RUNS and range in map(type, runs)]
    if not readings or not len(old) or not len(new):
        return [], old, new
    with unheard():
        runs, arranged, left = min(
            (_settled(runs, old, new) for runs in readings), key=lambda settled: settled[2]
        )
        if left and left >= _MOST_LEFT * min(_difference(old, new), _size_of(new)):
            return [], old, new
        if arranged.barring or new.barring:
            new = evolve(new, barring=arranged.barring)
        filled = _filled_gaps(runs, arranged, new)
        lines = list(_described(runs, bar_numbers(old), filled))
        return lines, arranged, _emptied(new, runs) if any(filled.values()) else new


def _runs(sources: list[int], first_bar: int) -> list[Run]:
    runs: list[Run] = []
    steps = (NEW_BAR if source == NEW_BAR else (source - at,) for at, source in enumerate(sources))
    at = 0
    for step, same in groupby(steps):
        count, start = len(list(same)), sources[at] + first_bar
        runs.append(count if step == NEW_BAR else range(start, start + count))
        at += count
    return runs


def _size(run: Run) -> int:
    return len(run) if isinstance(run, range) else run


def _as_bar_list(runs: list[Run]) -> BarList:
    return [BarSpan(r[0], r[-1]) if isinstance(r, range) else EmptyBars(r) for r in runs]


def _settled(runs: list[Run], old: Song, new: Song) -> tuple[list[Run], Song, int]:
    """Among bars that look alike, move each seam to where it leaves the least to explain."""

    def tried(trial: list[Run]) -> tuple[int, list[Run], Song]:
        arranged = arrange_bars(old, _as_bar_list(trial))
        # The notes of new bars are told in one line, so they weigh half.
        inserted = sum(_filled_gaps(trial, arranged, new).values())
        return _difference(arranged, new) - inserted, trial, arranged

    best, trials = tried(runs), _MOST_TRIALS
    for step in (1, -1, 2, -2, 3, -3, 4, -4):
        for seam in range(len(runs)):
            if best[0] and trials and (trial := _slid(best[1], seam, step, bar_numbers(old))):
                best, trials = min(best, tried(trial), key=lambda each: each[0]), trials - 1
    return best[1], best[2], best[0]


def _slid(runs: list[Run], seam: int, step: int, bars: range) -> list[Run] | None:
    """The runs with the one at `seam` longer by `step`, and the next of the old song's shorter."""
    others = [at for at in range(seam + 1, len(runs)) if isinstance(runs[at], range)]
    before, after = runs[seam], runs[others[0]] if others else None
    if not isinstance(before, range) or not isinstance(after, range):
        return None
    before, after = range(before.start, before.stop + step), range(after.start + step, after.stop)
    if not all(run and run[0] in bars and run[-1] in bars for run in (before, after)):
        return None
    return [before if at == seam else after if at == others[0] else r for at, r in enumerate(runs)]


def _size_of(song: Song) -> int:
    return 2 * len(song) + len(song.messages)


def _difference(one: Song, other: Song) -> int:
    """How many notes and messages only one of two songs has."""

    def content(song: Song, scale: int) -> Counter[object]:
        notes, messages = song.notes.copy(), song.messages.copy()
        for table, column in ((notes, "start"), (notes, "end"), (messages, "tick")):
            table[column] *= scale
        return Counter(
            notes[["start", "channel", "key"]].tolist()
            + notes[["start", "end", "channel", "key", "velocity"]].tolist()
            + messages[["tick", "status", "first", "second", "data"]].tolist()
        )

    ours, theirs = content(one, other.division), content(other, one.division)
    return (ours - theirs).total() + (theirs - ours).total()


def _places(runs: list[Run]) -> list[int]:
    """The index of each run's first bar in the new song, and then the count of bars."""
    return list(np.cumsum([0, *map(_size, runs)]).tolist())


def _filled_gaps(runs: list[Run], arranged: Song, new: Song) -> dict[int, int]:
    """For each run of new bars, by its index, how many notes start in it."""
    lines, places = bar_lines(arranged), _places(runs)
    edges = lines[np.minimum(places, len(lines) - 1)] * new.division // arranged.division
    counts = np.diff(np.sort(new.notes["start"]).searchsorted(edges)).tolist()
    return {at: counts[at] for at, run in enumerate(runs) if isinstance(run, int)}


def _emptied(new: Song, runs: list[Run]) -> Song:
    """The new song with nothing in its inserted bars."""
    numbers = bar_numbers(new)
    own = [
        run if isinstance(run, int) else numbers[place : place + len(run)]
        for run, place in zip(runs, _places(runs), strict=False)
    ]
    return arrange_bars(new, _as_bar_list([run for run in own if run]))


def _staying(runs: list[Run]) -> dict[int, range]:
    """The most bars that keep their order, by the index of their run."""
    chains: list[tuple[int, dict[int, range]]] = [(0, {})]
    for at, run in enumerate(runs):
        if isinstance(run, range):
            options = []
            for total, chain in chains:
                stop = max((kept.stop for kept in chain.values()), default=run.start)
                if kept := range(max(run.start, stop), run.stop):
                    options.append((total + len(kept), chain | {at: kept}))
            chains.append(max(options, key=lambda option: option[0]))
    return max(chains, key=lambda chain: chain[0])[1]


def _described(runs: list[Run], bars: range, filled: dict[int, int]) -> Iterator[str]:
    staying = _staying(runs)
    used = {bar for kept in staying.values() for bar in kept}
    heard = {bar for run in runs if isinstance(run, range) for bar in run}
    for is_heard, lost in groupby(bars, heard.__contains__):
        if not is_heard:
            yield f"{_named(list(lost))} deleted"
    for at, run in enumerate(runs):
        following = next((kept.start for index, kept in staying.items() if index >= at), None)
        where = "at the end" if following is None else f"before bar {following}"
        if isinstance(run, int):
            notes = f" ({counted(filled[at], 'note')})" if filled[at] else ""
            yield f"{counted(run, 'bar' if filled[at] else 'empty bar')} inserted {where}{notes}"
            continue
        extra = [bar for bar in run if bar not in staying.get(at, ())]
        for is_again, alike in groupby(extra, used.__contains__):
            some = list(alike)
            previous = runs[at - 1] if at else None
            follows_itself = isinstance(previous, range) and previous[-1] == some[-1]
            verb = f"copied {where}" if is_again else f"moved {where}".replace(" at ", " to ")
            yield f"{_named(some)} {'repeated' if follows_itself else verb}"
        used.update(extra)


def _named(bars: list[int]) -> str:
    return f"bar {bars[0]}" if len(bars) == 1 else f"bars {bars[0]}-{bars[-1]}"
