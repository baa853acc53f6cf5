"""What a score's signs and settings put above and below the staves."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from midiflow.compile.context import Context
from midiflow.compile.in_force import harmony_of
from midiflow.compile.layout import Cue, Layout, Sign
from midiflow.music.chords import NO_CHORD
from midiflow.music.signs import KINDS, DirectionKind
from midiflow.music.units import Time, beats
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
    for cue in layout.cues:
        if cue.name == "text" and isinstance(cue.value, str):
            yield TimedDirection(cue.time, "words", cue.value, cue.context.style.staff or 1)


def _direction(sign: Sign) -> tuple[DirectionKind, str] | None:
    match sign.node:
        case Dynamic(name):
            return "dynamic", name
        case Instruction(sign=row):
            return row.kind, row.value
        case ChordSymbol():
            return "chord", str(harmony_of(sign, sign.context.semitones) or NO_CHORD)
    return None


def settings(song: Arrangement, layouts: Sequence[Layout], name: str) -> list[Cue]:
    """Every value that a song gives a setting, in order of time."""
    headings = [*song.settings, *(setting for track in song.body for setting in track.settings)]
    cues = [Cue(0, name, value, Context(), None) for given, value in headings if given == name]
    cues += [cue for layout in layouts for cue in layout.cues if cue.name == name]
    return [
        cue._replace(value=value)
        for cue in sorted(cues, key=lambda cue: cue.time)
        for value in (cue.value if isinstance(cue.value, tuple) else [cue.value])
    ]


def tempo_marks(tempi: Sequence[Cue]) -> Iterator[TimedDirection]:
    """A lane's `ramp` is a ritardando or an accelerando."""
    before, tempi = Fraction(0), [cue._replace(value=tempo_number(cue.value)) for cue in tempi]
    for cue, after in pairwise([*tempi, *tempi[-1:]]):
        if isinstance(cue.value, Fraction):
            before = cue.value
            yield TimedDirection(cue.time, "tempo", before)
        elif cue.value == GLIDE and isinstance(after.value, Fraction) and after.value != before:
            yield TimedDirection(cue.time, "ramp", "rit" if after.value < before else "accel")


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
