"""A piano roll as data, for the plot, the page and the notebook to draw alike."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from attrs import frozen

from midiflow.edit.arranging import bar_ticks
from midiflow.edit.cutting import check_cut
from midiflow.errors import counted, printable
from midiflow.music.arrays import Table
from midiflow.music.gm import DRUM_CHANNEL, note_name
from midiflow.song.song import Song, split_by
from midiflow.views.summary import clock

Span = tuple[Fraction | int, Fraction | int | None]

_COLOURS = (
    "#2f6fd0", "#e8710a", "#1e9e57", "#d6333f", "#8a4fd0", "#0fa5b8", "#c9a100", "#dd55a8",
    "#8a5a36", "#7aa816", "#1b3a78", "#687482", "#f29084", "#6db3f2", "#0b5f48", "#86173f",
)  # fmt: skip
INK, FAINT, LINE, SHADE = "#20262e", "#626c78", "#cfd5dc", "#f1f3f6"
_BLACK_KEYS = (1, 3, 6, 8, 10)
_MOST_BAR_LINES, _MOST_IN_LEGEND, _LONGEST_NAME = 4096, 24, 32
# In pixels. A row with less than `_NAMED_ROW` has no room for its name.
_ALL_PITCHES, _ALL_DRUMS, _NAMED_ROW, _TALLEST_ROW, _ABOVE_DRUMS = 480, 384, 12, 20, 8
_FEWEST_PITCHES = 13
_KEYS = 128

BOX = np.dtype(
    [
        ("start", "f8"),
        ("end", "f8"),
        ("row", "i2"),
        ("part", "i4"),
        ("velocity", "u1"),
        ("origin", "i4"),
    ]
)


class Row(NamedTuple):
    """A pitch or a drum. `top` counts pixels downwards."""

    name: str
    top: float
    height: float
    shaded: bool
    underlined: bool  # at each c, and above the drums
    named: bool  # whether the axis shows its name


class Part(NamedTuple):
    """A track, or a channel when one track holds all the notes."""

    name: str
    colour: str


@frozen(eq=False)
class Roll:
    """What sounds from `start` to `end`. Times are seconds from the start of the song."""

    start: float
    end: float
    boxes: Table  # one for each note, by start
    rows: list[Row]
    parts: list[Part]
    bars: list[tuple[int, float]]  # the number and time of each, or of every 2nd, 4th...
    caption: str

    @property
    def height(self) -> float:
        return self.rows[-1].top + self.rows[-1].height

    @property
    def legend(self) -> list[Part]:
        if len(self.parts) <= _MOST_IN_LEGEND:
            return self.parts
        shown = self.parts[: _MOST_IN_LEGEND - 1]
        return [*shown, Part(f"and {len(self.parts) - len(shown):,} more", "transparent")]

    def spaced_bars(self, most: float) -> list[tuple[int, float]]:
        """Bars at regular numbers, no closer than if `most` of them filled the roll."""
        gap, step = (self.end - self.start) / most, _power_of_two(len(self.bars) / most)
        kept: list[tuple[int, float]] = []
        for number, time in self.bars[::step]:
            if not kept or time - kept[-1][1] >= 0.7 * gap:
                kept.append((number, time))
        return kept

    def layers(self, most: int | None = None) -> list[tuple[Part, Table]]:
        """The first `most` boxes by part. Long notes come first, so as to hide no quick one."""
        parts = split_by(self.boxes[:most], "part")
        order = sorted(parts, key=lambda part: np.mean(parts[part]["start"] - parts[part]["end"]))
        return [(self.parts[part], parts[part]) for part in order]

    def edges(self, boxes: Table, pixel: float) -> Table:
        """Left, top, right and bottom, where `pixel` seconds part two notes and show the least."""
        tops, heights = np.array([(row.top, row.height) for row in self.rows])[boxes["row"]].T
        left = np.maximum(boxes["start"], self.start)
        right = np.maximum(np.minimum(boxes["end"] - pixel, self.end), left + pixel)
        return np.stack([left, tops + 0.06 * heights, right, tops + 0.94 * heights], 1)


def roll_of(
    song: Song,
    *,
    channels: Sequence[int] = range(16),
    bars: Span | None = None,
    cut: Span | None = None,
) -> Roll:
    """The roll of a song, or of a window on it that keeps its times, bar numbers and colours."""
    start, end = _window(song, bars, cut)
    starts, ends = song.tempo.time_at(song.notes["start"]), song.tempo.time_at(song.notes["end"])
    is_shown = (
        np.isin(song.notes["channel"], channels)
        & ((ends > start) | (starts >= start))
        & ((starts < end) | (end >= song.seconds))
    )
    shown = np.flatnonzero(is_shown)
    shown = shown[np.argsort(starts[shown], kind="stable")]
    notes, boxes = song.notes[shown], np.zeros(len(shown), BOX)
    boxes["start"], boxes["end"] = starts[shown], ends[shown]
    boxes["velocity"], boxes["origin"] = notes["velocity"], notes["origin"]
    rows, boxes["row"] = _rows(notes)
    parts, boxes["part"] = _parts(song, notes)

    if (start, end) == (0, song.seconds):
        count = song.bars.count(Fraction(song.end, song.division))
        facts = [counted(count, "bar"), _length(end)]
    elif bars:
        last = _bar_at(song, end, before=True)
        facts = [f"bars {bars[0]} to {last}" if last > bars[0] else f"bar {bars[0]}"]
    else:
        facts = [f"{moment(start)} to {moment(end)}"]
    if len(set(channels)) < 16:
        facts.append(f"channel{'s' * (len(channels) > 1)} {' '.join(map(str, channels))}")
    caption = ", ".join([counted(len(notes), "note"), *facts])
    lines = _bar_lines(song, start, end)
    return Roll(start, end if end > start else start + 1, boxes, rows, parts, lines, caption)


def moment(seconds: float) -> str:
    """A time on an axis.

    >>> moment(75), moment(59.25)
    ('1:15', '0:59.25')
    """
    whole, part = divmod(round(seconds * 10_000), 10_000)
    return clock(whole) + f".{part:04d}".rstrip(".0")


def round_times(start: float, end: float, most: int) -> list[float]:
    """About `most` times for an axis.

    >>> round_times(10, 200, 4)
    [60.0, 120.0, 180.0]
    """
    least = (end - start) / most
    fractions = [digit / 10**places for places in (4, 3, 2, 1) for digit in (1, 2, 5)]
    clock_steps = [unit * count for unit in (1, 60) for count in (1, 2, 5, 10, 15, 30)]
    steps = [*fractions, *clock_steps, 3600 * _power_of_two(least / 3600)]
    step = next(step for step in steps if step >= least)
    counts = np.arange(np.ceil(start / step - 1e-6), np.floor(end / step + 1e-6) + 1)
    return list((counts * step + 0.0).tolist())


def shortened(name: str, most: int) -> str:
    """A user's text, fit for one line of a picture."""
    text = printable(" ".join(name[: 4 * most].split()))
    return text if len(text) <= most else text[: most - 1] + "…"


def _power_of_two(least: float) -> int:
    return 1 << max(0, int(np.ceil(least)) - 1).bit_length()


def _length(seconds: float) -> str:
    return clock(seconds) if seconds >= 60 else f"{seconds:.3g} s"


def _window(song: Song, bars: Span | None, cut: Span | None) -> tuple[float, float]:
    if bars:
        ticks = bar_ticks(song, int(bars[0]), None if bars[1] is None else int(bars[1]))
        start, end = song.tempo.time_at(ticks).tolist()
        return start, end
    return cut_window(cut, song.seconds)


def cut_window(cut: Span | None, seconds: float) -> tuple[float, float]:
    """The part of `seconds` that a cut keeps."""
    start, end = cut or (0, None)
    check_cut(Fraction(start), None if end is None else Fraction(end), Fraction(seconds))
    return float(start), float(seconds if end is None else min(end, seconds))


def _bar_at(song: Song, seconds: float, before: bool = False) -> int:
    """The bar at a time, or just `before` it."""
    beat = Fraction(round(float(song.tempo.tick_at(seconds))), song.division)
    return song.bars.count(beat) if before else song.bars.bar_at(beat)


def _bar_lines(song: Song, start: float, end: float) -> list[tuple[int, float]]:
    first, last = _bar_at(song, start), _bar_at(song, end, before=True)
    numbers = range(first, max(first, last) + 1, _power_of_two((last - first) / _MOST_BAR_LINES))
    times = song.tempo.time_at([round(song.bars.start_of(n) * song.division) for n in numbers])
    return [(n, time) for n, time in zip(numbers, times.tolist(), strict=True) if time >= start]


def _rows(notes: Table) -> tuple[list[Row], Table]:
    """Every pitch in the range of the notes, then the drums that play; and each note's row."""
    is_drum = notes["channel"] == DRUM_CHANNEL
    drums = np.unique(notes["key"][is_drum])[::-1].tolist()
    pitches = [] if drums and is_drum.all() else _pitch_range(notes["key"][~is_drum])
    rows, top, index_of = list[Row](), 0.0, np.zeros(2 * _KEYS, int)
    height = min(_TALLEST_ROW, _ALL_PITCHES / max(1, len(pitches)))
    for key in pitches:
        named = height >= _NAMED_ROW or key % 12 in (0, 4, 7)[: 3 if height > 6 else 1]
        index_of[key] = len(rows)
        shaded, underlined = key % 12 in _BLACK_KEYS, key % 12 == 0 or key == pitches[-1]
        rows.append(Row(note_name(key, 0), top, height, shaded, underlined, named))
        top += height
    top += _ABOVE_DRUMS * bool(pitches)
    height = min(max(_NAMED_ROW, height), _ALL_DRUMS / max(1, len(drums)))
    for number, key in enumerate(drums):
        index_of[_KEYS + key] = len(rows)
        shaded, named = number % 2 == 0, number % _power_of_two(_NAMED_ROW / height) == 0
        rows.append(Row(note_name(key, DRUM_CHANNEL), top, height, shaded, False, named))
        top += height
    return rows, index_of[notes["key"] + _KEYS * is_drum]


def _pitch_range(keys: Table) -> list[int]:
    low, high = (int(keys.min()), int(keys.max())) if len(keys) else (60, 72)
    margin = max(1, (_FEWEST_PITCHES - (high - low)) // 2)
    return list(range(min(127, high + margin), max(0, low - margin) - 1, -1))


def _parts(song: Song, notes: Table) -> tuple[list[Part], Table]:
    """The parts that play `notes`, and the part of each."""
    column = "track" if len(np.unique(song.notes["track"])) > 1 else "channel"
    numbers, indices = np.unique(notes[column], return_inverse=True)
    ranks = np.unique(song.notes[column]).searchsorted(numbers)

    def name(number: int) -> str:
        if column == "channel":
            return f"channel {number}" + " (drums)" * (number == DRUM_CHANNEL)
        title = shortened(song.track_names[number], _LONGEST_NAME)
        return f"{number + 1}: {title}" if title else f"track {number + 1}"

    colours = (_COLOURS[rank % len(_COLOURS)] for rank in ranks)
    return list(map(Part, map(name, numbers.tolist()), colours)), indices
