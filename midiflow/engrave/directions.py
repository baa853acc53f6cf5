"""What a score's signs and settings put above and below the staves."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from midiflow.compile.layout import Context, Layout, TimedSetting, TimedSign, harmony_of
from midiflow.music.chords import NO_CHORD
from midiflow.music.numbers import Time, beats
from midiflow.music.signs import KINDS, DirectionKind
from midiflow.notation.model import Direction
from midiflow.score.arrangement import Arrangement
from midiflow.score.markings import GLIDE, ChordSymbol, Dynamic, Instruction
from midiflow.score.settings import tempo_number


class TimedDirection(NamedTuple):
    """A direction, at a time from the start of the song."""

    time: Time
    kind: DirectionKind
    value: str | int | Fraction
    staff: int = 1


def track_directions(layout: Layout) -> Iterator[TimedDirection]:
    """A track's dynamics, ramps, pedal, chord symbols and words."""
    for sign in layout.signs:
        if found := _direction(sign):
            yield TimedDirection(sign.time, *found, sign.context.style.staff or 1)
    for setting in layout.timed_settings:
        if setting.name == "text" and isinstance(setting.value, str):
            yield TimedDirection(
                setting.time, "words", setting.value, setting.context.style.staff or 1
            )


def _direction(sign: TimedSign) -> tuple[DirectionKind, str] | None:
    match sign.node:
        case Dynamic(name):
            return "dynamic", name
        case Instruction(sign=row):
            return row.kind, row.value
        case ChordSymbol():
            return "chord", str(harmony_of(sign, sign.context.semitones) or NO_CHORD)
    return None


def settings(song: Arrangement, layouts: Sequence[Layout], name: str) -> list[TimedSetting]:
    """Every value that a song gives a setting, in order of time."""
    headings = [*song.settings, *(setting for track in song.body for setting in track.settings)]
    timed_settings = [
        TimedSetting(0, name, value, Context(), None) for given, value in headings if given == name
    ]
    timed_settings += [
        setting for layout in layouts for setting in layout.timed_settings if setting.name == name
    ]
    return [
        setting._replace(value=value)
        for setting in sorted(timed_settings, key=lambda setting: setting.time)
        for value in (setting.value if isinstance(setting.value, tuple) else [setting.value])
    ]


def tempo_marks(tempi: Sequence[TimedSetting]) -> Iterator[TimedDirection]:
    """A lane's `ramp` is a ritardando or an accelerando."""
    before, tempi = (
        Fraction(0),
        [setting._replace(value=tempo_number(setting.value)) for setting in tempi],
    )
    for setting, after in pairwise([*tempi, *tempi[-1:]]):
        if isinstance(setting.value, Fraction):
            before = setting.value
            yield TimedDirection(setting.time, "tempo", before)
        elif setting.value == GLIDE and isinstance(after.value, Fraction) and after.value != before:
            yield TimedDirection(setting.time, "ramp", "rit" if after.value < before else "accel")


def by_bar(
    timed: Iterable[TimedDirection], lines: Sequence[Time]
) -> dict[int, tuple[Direction, ...]]:
    """The directions of each bar that has any. One at the very end is in the last."""
    distinct = {
        (one.time, one.kind, one.staff, None if KINDS[one.kind].is_single else one.value): one
        for one in timed
    }
    bars: dict[int, list[Direction]] = {}
    for time, kind, value, staff in sorted(distinct.values(), key=lambda one: one.time):
        if time <= lines[-1]:
            bar = min(bisect_right(lines, time), len(lines) - 1) - 1
            bars.setdefault(bar, []).append(Direction(beats(time - lines[bar]), kind, value, staff))
    return {bar: tuple(directions) for bar, directions in bars.items()}
