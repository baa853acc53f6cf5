"""The two sides of a comparison, their common time, and how its places are named."""

from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from midiflow.music.arrays import Floats
from midiflow.score.musics import Recording, Wave
from midiflow.score.partition import Nodes
from midiflow.score.size import leaves
from midiflow.song.song import Song
from midiflow.song.tables import track_channels

_SCORES = {"oz", "tracks", "stack"}
# What every format holds is left out: pitch, time and length.
_HOLDS = {
    "oz": {"velocity", "channel", "release", "messages"},
    "midi": {"velocity", "channel", "release", "messages"},
    "musicxml": {"velocity", "channel", "messages"},
    "abc": {"velocity", "channel", "messages"},
    "tracks": set(),
    "stack": set(),
}
_EVENT_LIST = {"velocity", "channel"}


@frozen(eq=False)
class Version:
    name: str
    format: str
    song: Song
    music: Nodes  # simplified
    find_wave: Callable[[Wave], Path]

    def holds(self, aspect: str, other: "Version") -> bool:
        """Whether this format can say as much of `aspect` as the other one."""
        if self.format == other.format:
            return True
        return aspect in _HOLDS.get(self.format, _EVENT_LIST)

    @property
    def is_score(self) -> bool:
        return self.format in _SCORES

    @property
    def is_song(self) -> bool:
        return len(self.music) == 1 and isinstance(self.music[0], Recording)

    @cached_property
    def has_bars(self) -> bool:
        """Whether its tempo was written down. That of a piece timed in seconds is made up."""
        return any(
            isinstance(leaf, Recording) and not (leaf.song.classic or leaf.song.frames)
            for leaf in leaves(self.music)
        )

    @cached_property
    def layout(self) -> tuple[int, list[int]]:
        """How many tracks there are, and which channels each one plays."""
        notes = self.song.notes
        used = np.unique(track_channels(notes))
        return len(self.song.track_ends), used.tolist()


BEAT = 500_000
# In microseconds: rounding to milliseconds stays below this, a step of a millisecond does not.
ROUNDING = 999.0
STEPS_A_QUARTER = 48  # a grid that holds all usual note values
_LEAST_STRETCHED = 0.8  # of the onsets
OLD, NEW = 0, 1
ALL_TRACKS = -1


class Change(NamedTuple):
    """A line of the report. Changes sort by track, then time."""

    track: int
    time: float
    text: str


class DiffTimeline(NamedTuple):
    """Times are microseconds or, `in_beats`, units of which a beat has `BEAT`."""

    versions: tuple[Version, Version]
    in_beats: bool
    tolerance: float
    stretch: float = 1  # the new side's times are divided by this

    def times(self, side: int, ticks: ArrayLike) -> Floats:
        song = self.versions[side].song
        if self.in_beats:
            times = np.asarray(ticks) * float(BEAT) / song.division
        else:
            times = song.tempo.time_at(ticks, 1_000_000)
        return np.asarray(times / self.stretch if side == NEW else times)

    def _ruler(self, side: int) -> Version:
        """A piece without bars borrows those of the other."""
        own, other = self.versions[side], self.versions[1 - side]
        return other if other.has_bars and not own.has_bars else own

    def _beats(self, side: int, time: float) -> float:
        song = self._ruler(side).song
        if self._ruler(side) is self.versions[NEW]:
            time *= self.stretch
        return (
            time / BEAT if self.in_beats else float(song.tempo.tick_at(time / 1e6)) / song.division
        )

    def place(self, side: int, first: float, last: float | None = None) -> str:
        """A bar and beat, or the span between two."""
        ends = [first] if last is None else [first, last]
        return " to ".join(dict.fromkeys(self._position(side, time) for time in ends))

    def _position(self, side: int, time: float) -> str:
        ruler, beats = self._ruler(side), self._beats(side, time)
        # A time that was rounded to just before a beat belongs on it.
        nearest = round(beats * STEPS_A_QUARTER) / STEPS_A_QUARTER
        is_on_grid = abs(nearest - beats) <= self._beats(side, time + self.tolerance) - beats
        tick = (nearest if is_on_grid else beats) * ruler.song.division
        bar, beat = ruler.song.grid.bars_and_beats(tick)
        seconds = time * (self.stretch if side == NEW else 1) / 1e6
        return f"bar {bar} beat {decimal(float(beat))}" + (
            "" if ruler.has_bars else f" ({decimal(seconds)} s)"
        )

    def amount(self, *lengths: float) -> str:
        """A length, or the range of several."""
        numbers = sorted({length / (BEAT if self.in_beats else 1e6) for length in lengths})
        text = " to ".join(dict.fromkeys(decimal(numbers[end]) for end in (0, -1)))
        return f"{text} {'s' if not self.in_beats else 'beat' if text == '1' else 'beats'}"

    def track(self, side: int, number: int) -> str:
        return track_label(self.versions[side].song, number)


def track_label(song: Song, number: int) -> str:
    name = song.track_names[number]
    return f"track {number + 1}" + (f" '{name[:40]}'" if name else "")


def decimal(number: float) -> str:
    """Three decimals at most, or as many as it takes not to show 0.

    >>> decimal(2.0), decimal(1 / 3), decimal(0.00004)
    ('2', '0.333', '0.00004')
    """
    places = 6 if abs(number) < 0.001 else 3
    return f"{number:.{places}f}".rstrip("0").rstrip(".")


def timelines(old: Version, new: Version) -> Iterator[DiffTimeline]:
    """The ways in which the two may line up, the likeliest first."""
    a, b = old.song, new.song
    # On one grid, no rounding explains even a tick.
    is_exact = old.has_bars and new.has_bars and a.division == b.division
    tempo = a.seconds * 1e6 * a.division / a.end if a.end else BEAT
    seconds = DiffTimeline((old, new), False, ROUNDING)
    beats = DiffTimeline((old, new), True, 0.01 if is_exact else ROUNDING * BEAT / tempo)
    if old.has_bars and new.has_bars:
        ways = [beats] if is_exact and _same_tempo(a, b) else [beats, seconds]
    elif old.has_bars or new.has_bars:
        ways = [beats, seconds] if _same_tempo(a, b) else [seconds, beats]
    else:
        ways = [seconds]
    yield from ways
    onsets = (np.unique(ways[0].times(n, song.notes["start"])) for n, song in enumerate((a, b)))
    if stretch := _stretch(*onsets):
        yield ways[0]._replace(stretch=stretch, tolerance=2 * ROUNDING)


def _stretch(old: Floats, new: Floats) -> float | None:
    """The ratio of two spans, if it takes most of the old onsets to new ones."""
    if min(len(old), len(new)) < 3 or abs(np.ptp(new) - np.ptp(old)) < 2 * ROUNDING:
        return None
    ratio = float(np.ptp(new) / np.ptp(old))
    expected, slack = new[0] + (old - old[0]) * ratio, 2 * ROUNDING * ratio
    found = new.searchsorted(expected + slack) > new.searchsorted(expected - slack)
    return ratio if found.mean() > _LEAST_STRETCHED else None


def _same_tempo(a: Song, b: Song) -> bool:
    return np.array_equal(a.tempo.tempi, b.tempo.tempi) and np.array_equal(
        a.tempo.ticks / a.division, b.tempo.ticks / b.division
    )
