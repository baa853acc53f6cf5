"""Gradual changes: hairpins, ritardandos and accelerandos, and `ramp` in a lane."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from midiflow.bounds import check
from midiflow.compile.layout import TimedSetting, TimedSign
from midiflow.errors import MidiflowError
from midiflow.music.messages import TEXTS
from midiflow.music.signs import KINDS, DirectionKind
from midiflow.music.units import PER_BEAT, Time
from midiflow.score.markings import GLIDE, Instruction
from midiflow.score.settings import Value, tempo_number

# With no tempo to lead to, a ramp changes the tempo by this share.
_TEMPO_STEP = 0.25
_TEMPO_EVERY, _GLIDE_EVERY = PER_BEAT // 4, PER_BEAT // 16
_MOST_STEPS = 1024  # a longer ramp takes wider ones
_SWITCHES: dict[Value, Value] = {"on": Fraction(127), "off": Fraction(0)}
_SLOWEST, _FASTEST = 4, 60_000_000  # beats a minute that MIDI has


class LevelMark(NamedTuple):
    """A level; or, with a `direction` of 1 or -1, the start of a ramp."""

    time: Time
    level: float = 0
    direction: int = 0


class Segment(NamedTuple):
    """From `start` to `end`, a level goes from `first` to `last`; then it stays."""

    start: Time
    end: Time
    first: float
    last: float


def ramp_marks(signs: Iterable[TimedSign], goal: DirectionKind) -> list[LevelMark]:
    """The ramps that lead to a dynamic, or to a tempo."""
    return [
        LevelMark(sign.time, direction=sign.node.sign.slope)
        for sign in signs
        if isinstance(sign.node, Instruction) and KINDS[sign.node.sign.kind].leads_to == goal
    ]


def segments(
    marks: Iterable[LevelMark], level: float, end: Time, stepped: Callable[[float, int], float]
) -> list[Segment]:
    """A ramp leads to the next level or, if that does not lie its way, goes one step."""
    ordered = sorted(marks, key=lambda mark: (mark.time, bool(mark.direction)))
    starts = [  # a ramp after one of its own kind only continues it
        mark
        for before, mark in pairwise([LevelMark(0), *ordered])
        if not mark.direction or mark.direction != before.direction
    ]
    found = []
    for mark, after in pairwise([*starts, LevelMark(end, direction=1)]):
        first = level = level if mark.direction else mark.level
        if mark.direction:
            is_goal = not after.direction and (after.level - level) * mark.direction > 0
            level = after.level if is_goal else stepped(level, mark.direction)
        found.append(Segment(mark.time, after.time, first, level))
    return found


def tempo_steps(
    marks: Iterable[LevelMark], opening: float, end: Time
) -> Iterator[tuple[Time, float]]:
    """The tempi, in beats a minute, that ramps put between those that are set."""

    def stepped(tempo: float, direction: int) -> float:
        return min(max(tempo * (1 + _TEMPO_STEP * direction), _SLOWEST), _FASTEST)

    marks = list(marks)
    is_set = {mark.time for mark in marks if not mark.direction}
    ramps = [one for one in segments(marks, opening, end, stepped) if one.first != one.last]
    _check_steps(ramps)
    for segment in ramps:
        yield from _between(segment, _TEMPO_EVERY)
        if segment.end not in is_set and segment.end < end:
            yield segment.end, segment.last


def _check_steps(ramps: Sequence[Segment]) -> None:
    counts = (min(_MOST_STEPS, (segment.end - segment.start) // _GLIDE_EVERY) for segment in ramps)
    check("notes", sum(counts))


def _between(segment: Segment, every: int) -> Iterator[tuple[Time, float]]:
    length = segment.end - segment.start
    every *= 1 + length // (every * _MOST_STEPS)
    for step in range(1, -(-length // every)):
        share = float(step * every / length)
        yield segment.start + step * every, segment.first + (segment.last - segment.first) * share


def with_glides(
    timed: list[TimedSetting], channel: int, earlier: Sequence[TimedSetting]
) -> list[TimedSetting]:
    """Settings with values in the place of each `ramp`. It may start from one of the `earlier`."""
    names = {setting.name for setting in timed if type(setting.value) is str and _is_glide(setting)}
    if not names:
        return timed
    lanes = defaultdict[tuple[str, int], list[TimedSetting]](list)
    for setting in sorted(
        (setting for setting in timed if setting.name in names), key=lambda setting: setting.time
    ):
        lanes[setting.name, setting.channel(channel)].append(setting)
    glides = [
        glide
        for (name, _), lane in lanes.items()
        for glide in _glides([*(setting for setting in earlier if setting.name == name), *lane])
    ]
    _check_steps([segment for _, segment in glides])
    steps = (step for glide in glides for step in _glide_steps(*glide))
    return [*(setting for setting in timed if not _is_glide(setting)), *steps]


def _is_glide(setting: TimedSetting) -> bool:
    return isinstance(setting.value, str) and setting.value == GLIDE and setting.name not in TEXTS


def _level(setting: TimedSetting) -> Value:
    value = setting.value
    return tempo_number(value) if setting.name == "tempo" else _SWITCHES.get(value, value)


def _glides(lane: Sequence[TimedSetting]) -> Iterator[tuple[TimedSetting, Segment]]:
    before, glide = None, None
    for setting in [*lane, None]:
        if setting and _is_glide(setting):
            glide = glide or setting
            continue
        value = None if setting is None else _level(setting)
        if glide:
            if not (setting and isinstance(before, Fraction) and isinstance(value, Fraction)):
                raise MidiflowError("ramp needs a number before it and one after it", glide.place)
            yield glide, Segment(glide.time, setting.time, float(before), float(value))
        before, glide = value, None


def _glide_steps(glide: TimedSetting, segment: Segment) -> Iterator[TimedSetting]:
    is_tempo, sent = glide.name == "tempo", Fraction(segment.first)
    for time, level in _between(segment, _TEMPO_EVERY if is_tempo else _GLIDE_EVERY):
        if (value := Fraction(level if is_tempo else round(level))) != sent:
            sent = value
            yield glide._replace(time=time, value=value)
