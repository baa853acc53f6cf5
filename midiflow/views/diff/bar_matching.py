"""Which bar of the old song each bar of the new one is."""

from itertools import compress

import numpy as np
from numpy.typing import NDArray

from midiflow.music.arrays import Floats, Integers, Ticks
from midiflow.song.overview import bar_lines
from midiflow.song.song import Song
from midiflow.views.diff.bar_lines import lines_like
from midiflow.views.diff.timeline import STEPS_A_QUARTER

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
