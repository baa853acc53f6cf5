"""Where a note lies in a piano roll, and whose colour it has."""

from typing import NamedTuple

import numpy as np

from midiflow.errors import printable
from midiflow.music.arrays import Indices, Integers, Mask, Table
from midiflow.music.gm import DRUMS
from midiflow.music.messages import CHANNELS
from midiflow.music.pitch import key_name
from midiflow.song.routing import manager_parts
from midiflow.song.song import Song
from midiflow.song.tables import Notes
from midiflow.views.axes import (
    power_of_two,
)

_COLOURS = (
    "#2f6fd0", "#e8710a", "#1e9e57", "#d6333f", "#8a4fd0", "#0fa5b8", "#c9a100", "#dd55a8",
    "#8a5a36", "#7aa816", "#1b3a78", "#687482", "#f29084", "#6db3f2", "#0b5f48", "#86173f",
)  # fmt: skip
_BLACK_KEYS = (1, 3, 6, 8, 10)
_LONGEST_NAME = 32
_LEGATO = 0.15  # the share of a note that the next may cover without hiding it
# In pixels. A row with less than `_NAMED_ROW` has no room for its name.
_ALL_PITCHES, _ALL_DRUMS, _NAMED_ROW, _TALLEST_ROW, _ABOVE_DRUMS = 480, 384, 12, 20, 8
_FEWEST_PITCHES = 13
_KEYS = 128


class RollRow(NamedTuple):
    """A pitch or a drum. `top` counts pixels downwards."""

    name: str
    top: float
    height: float
    shaded: bool
    underlined: bool  # at each c, and above the drums
    named: bool  # whether the axis shows its name


class RollPart(NamedTuple):
    """A track, or a channel when one track holds all the notes."""

    name: str
    colour: str


def rows_of(notes: Notes, is_drum: Mask) -> tuple[list[RollRow], Integers]:
    """Every pitch in the range of the notes, then the drums that play; and each note's row."""
    drums = np.unique(notes["key"][is_drum])[::-1].tolist()
    pitches = [] if drums and is_drum.all() else _pitch_range(notes["key"][~is_drum])
    rows, top, index_of = list[RollRow](), 0.0, np.zeros(2 * _KEYS, int)
    height = min(_TALLEST_ROW, _ALL_PITCHES / max(1, len(pitches)))
    for key in pitches:
        named = height >= _NAMED_ROW or key % 12 in (0, 4, 7)[: 3 if height > 6 else 1]
        index_of[key] = len(rows)
        shaded, underlined = key % 12 in _BLACK_KEYS, key % 12 == 0 or key == pitches[-1]
        rows.append(RollRow(key_name(key), top, height, shaded, underlined, named))
        top += height
    top += _ABOVE_DRUMS * bool(pitches)
    height = min(max(_NAMED_ROW, height), _ALL_DRUMS / max(1, len(drums)))
    for number, key in enumerate(drums):
        index_of[_KEYS + key] = len(rows)
        shaded, named = number % 2 == 0, number % power_of_two(_NAMED_ROW / height) == 0
        rows.append(RollRow(DRUMS.get(key) or key_name(key), top, height, shaded, False, named))
        top += height
    return rows, index_of[notes["key"] + _KEYS * is_drum]


def _pitch_range(keys: Integers) -> list[int]:
    low, high = (int(keys.min()), int(keys.max())) if len(keys) else (60, 72)
    margin = max(1, (_FEWEST_PITCHES - (high - low)) // 2)
    return list(range(min(127, high + margin), max(0, low - margin) - 1, -1))


def parts_of(song: Song, shown: Indices) -> tuple[list[RollPart], Integers]:
    """The parts that play the notes in these rows, and the part of each."""
    by_track = len(np.unique(song.notes["track"])) > 1
    owners = song.notes["track"] if by_track else manager_parts(song)
    numbers, indices = np.unique(owners[shown], return_inverse=True)
    ranks = np.unique(owners).searchsorted(numbers)

    def name(number: int) -> str:
        if by_track:
            title = shortened(song.track_names[number], _LONGEST_NAME)
            return f"{number + 1}: {title}" if title else f"track {number + 1}"
        port, channel = divmod(number, CHANNELS)
        words = [f"port {port}"] if song.ports.any() else []
        words.append(f"channel {channel}")
        return " ".join([*words, "(drums)"] if song.drums[owners == number].all() else words)

    colours = (_COLOURS[rank % len(_COLOURS)] for rank in ranks)
    return list(map(RollPart, map(name, numbers.tolist()), colours)), indices


def lanes_of(boxes: Table) -> tuple[Integers, Integers]:
    """Parts that sound one pitch at once share its row. Each box's lane, and the lanes there."""
    if not len(boxes):
        return np.zeros(0, int), np.zeros(0, int)
    # With the rows laid end to end, one pass finds the runs of notes that overlap.
    starts = boxes["start"] + boxes["row"] * (boxes["end"].max() + 1)
    ends = starts + (1 - _LEGATO) * (boxes["end"] - boxes["start"])
    order, runs = np.argsort(starts, kind="stable"), np.zeros(len(boxes), np.int64)
    runs[order[1:]] = np.cumsum(starts[order[1:]] > np.maximum.accumulate(ends[order])[:-1])
    parts = int(boxes["part"].max()) + 1
    pairs, pair_of = np.unique(runs * parts + boxes["part"], return_inverse=True)
    return pair_of - pairs.searchsorted(runs * parts), np.bincount(pairs // parts)[runs]


def shortened(name: str, most: int) -> str:
    """A user's text, fit for one line of a picture."""
    text = printable(" ".join(name[: 4 * most].split()))
    return text if len(text) <= most else text[: most - 1] + "…"
