"""A piano roll as data, for the plot, the page and the notebook to draw alike."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from attrs import frozen

from midiflow.edit.arranging import bar_ticks
from midiflow.edit.cutting import check_cut
from midiflow.edit.tracks import Tracks, select
from midiflow.errors import counted, printable
from midiflow.music.arrays import Floats, Indices, Integers, Mask, Table
from midiflow.music.bars import SLACK
from midiflow.music.gm import DRUMS
from midiflow.music.messages import CHANNELS
from midiflow.music.pitch import key_name
from midiflow.song.heard import manager_parts
from midiflow.song.overview import bar_count
from midiflow.song.song import Song
from midiflow.song.tables import Notes, split_by

BAR_LINE_GAP, BAR_NUMBER_GAP = 12, 40  # the least, in pixels


def clock(seconds: float) -> str:
    """A length as a player shows it.

    >>> clock(196.154), clock(3725)
    ('3:16', '1:02:05')
    """
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02d}:{second:02d}" if hours else f"{minute}:{second:02d}"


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
    steps = [*fractions, *clock_steps, 3600 * power_of_two(least / 3600)]
    step = next(step for step in steps if step >= least)
    counts = np.arange(np.ceil(start / step - 1e-6), np.floor(end / step + 1e-6) + 1)
    return list((counts * step + 0.0).tolist())


def power_of_two(least: float) -> int:
    """The step by which to thin out marks: 1, 2, 4 and so on."""
    return 1 << max(0, int(np.ceil(least)) - 1).bit_length()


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


Span = tuple[Fraction | int, Fraction | int | None]

INK, FAINT, LINE, SHADE = "#20262e", "#626c78", "#cfd5dc", "#f1f3f6"
_MOST_BAR_LINES, _MOST_IN_LEGEND = 4096, 24
_LEAST_GAP = 0.7  # as a share of the usual one, between bars that are shown
_ROW_MARGIN = 0.06  # the share of a row above its notes, and below
BOX = np.dtype(
    [
        ("start", "f8"),
        ("end", "f8"),
        ("row", "i2"),
        ("part", "i4"),
        ("lane", "i4"),
        ("lanes", "i4"),  # that share the row there
        ("note", "i4"),  # its row in the song
    ]
)


@frozen(eq=False)
class Roll:
    """What sounds from `start` to `end`. Times are seconds from the start of the song."""

    start: float
    end: float
    boxes: Table  # one for each note, by start
    rows: list[RollRow]
    parts: list[RollPart]
    bars: list[tuple[int, float]]  # the number and time of each, or of every 2nd, 4th...
    beats: list[float]  # the times of those that start no bar
    caption: str

    @property
    def height(self) -> float:
        return self.rows[-1].top + self.rows[-1].height

    @property
    def legend(self) -> list[RollPart]:
        if len(self.parts) <= _MOST_IN_LEGEND:
            return self.parts
        shown = self.parts[: _MOST_IN_LEGEND - 1]
        return [*shown, RollPart(f"and {len(self.parts) - len(shown):,} more", "transparent")]

    def spaced_bars(self, most: float) -> list[tuple[int, float]]:
        """Bars at regular numbers, no closer than if `most` of them filled the roll."""
        gap, step = (self.end - self.start) / most, power_of_two(len(self.bars) / most)
        kept: list[tuple[int, float]] = []
        for number, time in self.bars[::step]:
            if not kept or time - kept[-1][1] >= _LEAST_GAP * gap:
                kept.append((number, time))
        return kept

    def spaced_beats(self, most: float) -> list[float]:
        """The beats, unless with the bars they are more than `most`."""
        return self.beats if len(self.beats) + len(self.bars) <= most else []

    def layers(self, most: int | None = None) -> list[tuple[RollPart, Table]]:
        """The first `most` boxes by part. Long notes come first, so as to hide no quick one."""
        parts = split_by(self.boxes[:most], "part")
        order = sorted(parts, key=lambda part: np.mean(parts[part]["start"] - parts[part]["end"]))
        return [(self.parts[part], parts[part]) for part in order]

    def edges(self, boxes: Table, pixel: float) -> Floats:
        """Left, top, right and bottom, where `pixel` seconds part two notes and show the least."""
        tops, heights = np.array([(row.top, row.height) for row in self.rows])[boxes["row"]].T
        left = np.maximum(boxes["start"], self.start)
        right = np.maximum(np.minimum(boxes["end"] - pixel, self.end), left + pixel)
        lane = (1 - 2 * _ROW_MARGIN) * heights / boxes["lanes"]
        top = tops + _ROW_MARGIN * heights + lane * boxes["lane"]
        return np.stack([left, top, right, top + lane], 1)


def roll_of(
    song: Song,
    *,
    tracks: Tracks | None = None,
    channels: Sequence[int] = range(CHANNELS),
    bars: Span | None = None,
    cut: Span | None = None,
) -> Roll:
    """The roll of a song, or of a window on it that keeps its times, bar numbers and colours."""
    start, end = _window(song, bars, cut)
    starts, ends = song.tempo.time_at(song.notes["start"]), song.tempo.time_at(song.notes["end"])
    is_shown = (
        np.isin(song.notes["channel"], channels)
        & select(song, tracks).notes(song)
        & ((ends > start) | (starts >= start))
        & ((starts < end) | (end >= song.seconds))
    )
    shown = np.flatnonzero(is_shown)
    shown = shown[np.argsort(starts[shown], kind="stable")]
    notes, boxes = song.notes[shown], np.zeros(len(shown), BOX)
    boxes["start"], boxes["end"], boxes["note"] = starts[shown], ends[shown], shown
    rows, boxes["row"] = rows_of(notes, song.drums[shown])
    parts, boxes["part"] = parts_of(song, shown)
    boxes["lane"], boxes["lanes"] = lanes_of(boxes)
    numbers = _bar_range(song, start, end)
    details = [counted(len(notes), "note"), *_extent(song, start, end, numbers if bars else None)]
    if len(set(channels)) < CHANNELS:
        details.append(f"channel{'s' * (len(channels) > 1)} {' '.join(map(str, channels))}")
    lines = _bar_lines(song, numbers, start), _beat_lines(song, numbers, start, end)
    end = end if end > start else start + 1
    return Roll(start, end, boxes, rows, parts, *lines, ", ".join(details))


def _extent(song: Song, start: float, end: float, bars: range | None) -> list[str]:
    if (start, end) == (0, song.seconds):
        return [counted(bar_count(song), "bar"), _length(end)]
    if bars:
        return [f"bars {bars[0]} to {bars[-1]}" if len(bars) > 1 else f"bar {bars[0]}"]
    return [f"{moment(start)} to {moment(end)}"]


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


def _bar_range(song: Song, start: float, end: float) -> range:
    """The bars from the one at `start` to the one just before `end`."""
    begin, finish = np.rint(song.tempo.tick_at([start, end])).astype(int).tolist()
    first, last = song.grid.bars_at([begin, max(begin, finish - 1)]).tolist()
    return range(first, max(first, min(last, bar_count(song))) + 1)


def _bar_lines(song: Song, numbers: range, start: float) -> list[tuple[int, float]]:
    numbers = numbers[:: power_of_two((len(numbers) - 1) / _MOST_BAR_LINES)]
    times = song.tempo.time_at(song.grid.bar_starts(numbers)).tolist()
    return [(number, time) for number, time in zip(numbers, times, strict=True) if time >= start]


def _beat_lines(song: Song, numbers: range, start: float, end: float) -> list[float]:
    """The beats that start no bar."""
    if len(numbers) > _MOST_BAR_LINES:
        return []
    lines = song.bars.starts_of(range(numbers.start, numbers.stop + 1))
    spans = zip(lines, lines[1:] - float(SLACK), song.bars.beat_lengths(numbers), strict=False)
    positions = np.concatenate([np.arange(*span)[1:] for span in spans])
    times = song.tempo.time_at(song.grid.ticks(positions[positions > 0]).clip(0))
    return list(times[(times > start) & (times < end)].tolist())
