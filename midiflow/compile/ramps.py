"""Gradual changes: hairpins, ritardandos and accelerandos, and `ramp` in a lane."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from midiflow.bounds import check
from midiflow.compile.layout import Cue, Sign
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


class Leg(NamedTuple):
    """From `start` to `end`, a level goes from `first` to `last`; then it stays."""

    start: Time
    end: Time
    first: float
    last: float


def ramp_marks(signs: Iterable[Sign], goal: DirectionKind) -> list[LevelMark]:
    """The ramps that lead to a dynamic, or to a tempo."""
    return [
        LevelMark(sign.time, direction=sign.node.sign.slope)
        for sign in signs
        if isinstance(sign.node, Instruction) and KINDS[sign.node.sign.kind].leads_to == goal
    ]


def legs(
    marks: Iterable[LevelMark], level: float, end: Time, stepped: Callable[[float, int], float]
) -> list[Leg]:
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
        found.append(Leg(mark.time, after.time, first, level))
    return found


def tempo_steps(
    marks: Iterable[LevelMark], opening: float, end: Time
) -> Iterator[tuple[Time, float]]:
    """The tempi, in beats a minute, that ramps put between those that are set."""

    def stepped(tempo: float, direction: int) -> float:
        return min(max(tempo * (1 + _TEMPO_STEP * direction), _SLOWEST), _FASTEST)

    marks = list(marks)
    is_set = {mark.time for mark in marks if not mark.direction}
    ramps = [leg for leg in legs(marks, opening, end, stepped) if leg.first != leg.last]
    _check_steps(ramps)
    for leg in ramps:
        yield from _between(leg, _TEMPO_EVERY)
        if leg.end not in is_set and leg.end < end:
            yield leg.end, leg.last


def _check_steps(ramps: Sequence[Leg]) -> None:
    counts = (min(_MOST_STEPS, (leg.end - leg.start) // _GLIDE_EVERY) for leg in ramps)
    check("notes", sum(counts))


def _between(leg: Leg, every: int) -> Iterator[tuple[Time, float]]:
    length = leg.end - leg.start
    every *= 1 + length // (every * _MOST_STEPS)
    for step in range(1, -(-length // every)):
        share = float(step * every / length)
        yield leg.start + step * every, leg.first + (leg.last - leg.first) * share


def with_glides(cues: list[Cue], channel: int, earlier: Sequence[Cue]) -> list[Cue]:
    """Cues with values in the place of each `ramp`. It may start from one of the `earlier`."""
    names = {cue.name for cue in cues if type(cue.value) is str and _is_glide(cue)}
    if not names:
        return cues
    lanes = defaultdict[tuple[str, int], list[Cue]](list)
    for cue in sorted((cue for cue in cues if cue.name in names), key=lambda cue: cue.time):
        lanes[cue.name, cue.channel(channel)].append(cue)
    glides = [
        glide
        for (name, _), lane in lanes.items()
        for glide in _glides([*(cue for cue in earlier if cue.name == name), *lane])
    ]
    _check_steps([leg for _, leg in glides])
    steps = (step for glide in glides for step in _glide_steps(*glide))
    return [*(cue for cue in cues if not _is_glide(cue)), *steps]


def _is_glide(cue: Cue) -> bool:
    return isinstance(cue.value, str) and cue.value == GLIDE and cue.name not in TEXTS


def _level(cue: Cue) -> Value:
    return tempo_number(cue.value) if cue.name == "tempo" else _SWITCHES.get(cue.value, cue.value)


def _glides(lane: Sequence[Cue]) -> Iterator[tuple[Cue, Leg]]:
    before, glide = None, None
    for cue in [*lane, None]:
        if cue and _is_glide(cue):
            glide = glide or cue
            continue
        value = None if cue is None else _level(cue)
        if glide:
            if not (cue and isinstance(before, Fraction) and isinstance(value, Fraction)):
                raise MidiflowError("ramp needs a number before it and one after it", glide.place)
            yield glide, Leg(glide.time, cue.time, float(before), float(value))
        before, glide = value, None


def _glide_steps(glide: Cue, leg: Leg) -> Iterator[Cue]:
    is_tempo, sent = glide.name == "tempo", Fraction(leg.first)
    for time, level in _between(leg, _TEMPO_EVERY if is_tempo else _GLIDE_EVERY):
        if (value := Fraction(level if is_tempo else round(level))) != sent:
            sent = value
            yield glide._replace(time=time, value=value)
