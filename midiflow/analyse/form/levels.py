"""Dynamics, tempo, pedal and instrument: what holds from bar to bar, also across a repeat sign."""

from collections.abc import Sequence
from typing import NamedTuple

from midiflow.music.numbers import ZERO
from midiflow.notation.model import Direction, DirectionKind

_RAMPS: dict[DirectionKind, DirectionKind] = {"hairpin": "dynamic", "ramp": "tempo"}
_LEVELS = frozenset(["dynamic", "tempo", "pedal", "instrument"])


class Level(NamedTuple):
    """The last direction of a kind, and the hairpin or ramp that has begun since."""

    last: Direction
    ramp: Direction | None = None


Levels = dict[DirectionKind, Level]


def in_force(bars: Sequence[Sequence[Direction]], opening: Sequence[Direction]) -> list[Levels]:
    """What holds as each bar is reached, and at the end."""
    found: list[Levels] = [{one.kind: Level(one) for one in opening}]
    for directions in bars:
        found.append(_after(found[-1], directions))
    return found


def _after(levels: Levels, directions: Sequence[Direction]) -> Levels:
    levels = dict(levels) if directions else levels
    for one in directions:
        if one.kind in _LEVELS:
            levels[one.kind] = Level(one._replace(at=ZERO))
        elif one.kind in _RAMPS and (level := levels.get(_RAMPS[one.kind])):
            ramp = None if one.value == "end" else one._replace(at=ZERO)
            levels[level.last.kind] = Level(level.last, ramp)
    return levels


def restated(
    directions: Sequence[Direction], needed: Levels, carried: Levels
) -> tuple[Direction, ...]:
    """A bar's directions, after those that it needs since it is reached from another bar."""
    said = {one.kind for one in directions if not one.at}
    missing = [
        level for kind, level in needed.items() if kind not in said and level != carried.get(kind)
    ]
    return (
        *(one for level in missing for one in level if one and one not in directions),
        *directions,
    )
