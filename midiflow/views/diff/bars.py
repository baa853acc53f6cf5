"""Bars that were inserted, deleted, repeated or moved: which old bar each new one is, in words.

The new song takes its bar lines from the old, since bars that are found anew would fall a little
differently. Viterbi's algorithm over hashes of the bars finds the edit. It is then made on the old
song, so that the rest of the comparison sees only what else changed.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import compress, groupby, pairwise

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from midiflow.edit.arranging import BarList, BarSpan, EmptyBars, arrange_bars
from midiflow.errors import counted, unheard
from midiflow.music.arrays import Floats, Integers, Ticks
from midiflow.song.overview import bar_lines, bar_numbers
from midiflow.song.song import Song
from midiflow.views.diff.timeline import STEPS_A_QUARTER

_LEAST_SHARED = 0.8  # of a bar's notes, for it to be the same bar
_MOST_PLACES = 50


class _Strikes:
    """A song's starts, keys and velocities, in order."""

    def __init__(self, song: Song) -> None:
        notes = song.notes[np.lexsort((song.notes["key"], song.notes["start"]))]
        self.starts, self.strokes = notes["start"], notes[["key", "velocity"]].tolist()
        # These tell a note from nearly every other of a performance.
        steps = np.diff(self.starts, append=0).tolist()
        self.shapes = list(zip(self.strokes, steps, strict=True))

    def within(self, start: int, end: int) -> slice:
        """Not those on the bar line, where a cut strikes again what is held across it."""
        return slice(self.starts.searchsorted(start, "right"), self.starts.searchsorted(end))

    def pattern(self, start: int, end: int) -> set[object]:
        rows = self.within(start, end)
        return set(zip((self.starts[rows] - start).tolist(), self.strokes[rows], strict=True))


def lines_like(old: Song, new: Song) -> Ticks:
    if old.barring is None or old.division != new.division:
        return bar_lines(new)
    bars, before, after = list(pairwise(bar_lines(old).tolist())), _Strikes(old), _Strikes(new)
    patterns, lengths = [before.pattern(*bar) for bar in bars], [end - start for start, end in bars]

    def fit(bar: int, tick: int) -> float:
        there = after.pattern(tick, tick + lengths[bar])
        return 1 - len(there ^ patterns[bar]) / max(1, len(there | patterns[bar]))

    found = defaultdict[int, list[int]](list)
    for tick, bar in _likely_places(bars, before, after):
        if fit(bar, tick) >= _LEAST_SHARED:
            found[tick].append(bar)
    if not found:
        return bar_lines(new)
    places, following = np.array(sorted(found)), 0
    lines = [min(int(places[0]), bars[0][0])]
    while lines[-1] <= after.starts[-1] or (following < len(bars) and lines[-1] < new.end):
        tick, later = lines[-1], places[places.searchsorted(lines[-1], "right") :]
        choices = [*range(len(bars))[following : following + 1], *found.get(tick, [])]
        bar = max(choices, key=lambda bar: fit(bar, tick), default=0)
        if choices and (fit(bar, tick) >= _LEAST_SHARED or not len(later)):
            lines.append(tick + lengths[bar])
            following = bar + 1
        else:
            usual = lengths[max(0, following - 1)]
            end = int(later[0]) if len(later) else tick + usual
            count = max(1, round((end - tick) / usual))
            lines += np.linspace(tick, end, count + 1).astype(int).tolist()[1:]
    return np.array(lines)


def _likely_places(
    bars: list[tuple[int, int]], before: _Strikes, after: _Strikes
) -> list[tuple[int, int]]:
    """Ticks of the new song where an old bar would start, going by its first notes."""
    starts = defaultdict[object, list[int]](list)
    for start, shape in zip(after.starts.tolist(), after.shapes, strict=True):
        starts[shape].append(start)
    return sorted(
        {
            (start + place - int(before.starts[row]), bar)
            for bar, (start, end) in enumerate(bars)
            for row in range(len(before.starts))[before.within(start, end)][:2]
            for place in starts[before.shapes[row]][:_MOST_PLACES]
        }
    )


NEW_BAR = -1
# In bars that do not match: what it costs to go on somewhere else, or to insert a bar.
_JUMP, _FOR_EACH_BAR_JUMPED, _INSERTED, _INSERTED_EMPTY = 0.55, 1e-5, 1.0, 0.01
# How much of a bar's likeness lies in its parts' notes, in their rhythm, and in all else.
_NOTES, _RHYTHM, _ALL_ELSE = 0.8, 0.1, 0.1
_MOST_PARTS, _MOST_PAIRS = 16, 20_000_000
_MIXER = np.uint64(0x9E3779B97F4A7C15)
Hashes = NDArray[np.uint64]  # a row for each bar, and a column for each aspect; 0 where it is empty


def sources_of(old: Song, new: Song) -> list[list[int]]:
    """Likely readings, unless all bars stay in place: each new bar's old one, or `NEW_BAR`."""
    before, after = _hashes(old, bar_lines(old)), _hashes(new, lines_like(old, new))
    if len(before) == len(after):
        changed = after[(before != after)[:, :_MOST_PARTS].any(axis=1), :_MOST_PARTS]
        if not np.isin(changed.sum(axis=1), before[:, :_MOST_PARTS].sum(axis=1)).any():
            return []
    if len(before) * len(after) > _MOST_PAIRS:
        return []
    sources = _cheapest(before, after)
    if sources == list(range(len(before))):
        return []
    # A rough copy of a bar that also has a true one may be a new bar over the same accompaniment.
    is_true = (before[sources] == after)[:, :_MOST_PARTS].all(axis=1).tolist()
    copied = set(compress(sources, is_true))
    pairs = zip(sources, is_true, strict=True)
    strict = [NEW_BAR if source in copied and not same else source for source, same in pairs]
    return [sources] if strict == sources else [sources, strict]


def _hashes(song: Song, lines: Ticks) -> Hashes:
    def placed(ticks: Ticks) -> tuple[Integers, Integers]:
        bars = (lines.searchsorted(ticks, "right") - 1).clip(0, len(lines) - 2)
        return bars, np.rint((ticks - lines[bars]) * STEPS_A_QUARTER / song.division).astype(int)

    notes, hashes = song.notes, np.zeros((len(lines) - 1, _MOST_PARTS + 2), np.uint64)
    bars, steps = placed(notes["start"])
    cells = bars, notes["channel"]
    # A cut adds notes on a bar line, so those count only where a part has no others.
    opening = np.zeros_like(hashes)
    np.add.at(opening, cells, _mixed(notes["key"]))
    np.add.at(hashes, cells, _mixed(steps, notes["key"]) * (steps > 0))
    hashes = np.where(hashes == 0, opening, hashes)
    np.add.at(hashes[:, -2], bars, _mixed(steps, notes["channel"]) * (steps > 0))
    np.add.at(hashes[:, -1], bars, _mixed(steps, notes["key"], notes["velocity"]) * (steps > 0))
    bars, steps = placed(song.messages["tick"])
    sent = _mixed(steps, *(song.messages[name] for name in ("status", "first", "second")))
    np.add.at(hashes[:, -1], bars, sent * (steps > 0))
    return hashes


def _mixed(*columns: Integers) -> Hashes:
    mixed = np.ones(len(columns[0]), np.uint64)
    for column in columns:
        mixed = (mixed + column.astype(np.uint64)) * _MIXER
        mixed ^= mixed >> np.uint64(29)
    return mixed


def _unlikeness(bars: Hashes, bar: Hashes) -> Floats:
    differs = bars != bar
    parts = np.count_nonzero((bars | bar)[:, :_MOST_PARTS], axis=1)
    share = np.count_nonzero(differs[:, :_MOST_PARTS], axis=1) / np.maximum(parts, 1)
    return np.asarray(_NOTES * share + _RHYTHM * differs[:, -2] + _ALL_ELSE * differs[:, -1])


def _cheapest(before: Hashes, after: Hashes) -> list[int]:
    """Viterbi's algorithm. A state is the old bar that would come next, amid new bars or not."""
    distance = _FOR_EACH_BAR_JUMPED * np.arange(len(before) + 1)
    going, inserting = np.append(0, np.full(len(before), np.inf)), np.full(len(before) + 1, np.inf)
    history = []
    for bar in after:
        history.append((going.astype(np.float32), inserting.astype(np.float32)))
        ready = np.minimum(going, inserting)
        forward = np.minimum.accumulate(ready - distance) + distance
        backward = np.minimum.accumulate((ready + distance)[::-1])[::-1] - distance
        arriving = np.minimum(ready, _JUMP + np.minimum(forward, backward))
        own = _INSERTED if bar[:_MOST_PARTS].any() else _INSERTED_EMPTY
        inserting = np.minimum(inserting, going + _JUMP) + own
        going = np.append(np.inf, arriving[:-1] + _unlikeness(before, bar))
    sources = []
    is_inserting, state = _best_way_to(len(before), going, inserting, distance)
    for going, inserting in reversed(history):
        sources.append(NEW_BAR if is_inserting else state - 1)
        if is_inserting:
            is_inserting = bool(inserting[state] <= going[state] + _JUMP)
        else:
            is_inserting, state = _best_way_to(state - 1, going, inserting, distance)
    return sources[::-1]


def _best_way_to(
    state: int, going: Floats, inserting: Floats, distance: Floats
) -> tuple[bool, int]:
    jumps = _JUMP + np.abs(distance - distance[state])
    jumps[state] = 0
    best = int((np.minimum(going, inserting) + jumps).argmin())
    return bool(inserting[best] < going[best]), best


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
