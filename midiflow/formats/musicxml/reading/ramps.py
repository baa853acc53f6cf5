"""Words such as 'cresc.' and 'rit.', which are played where a mark says what they lead to."""

import re
from collections.abc import Sequence
from fractions import Fraction

from midiflow.formats.musicxml.reading.measures import Losses
from midiflow.music.signs import DIRECTIONS, DYNAMICS, KINDS, DirectionKind, DirectionSign
from midiflow.notation.model import Direction

_RAMPS = {re.compile(row.spellings): row for row in DIRECTIONS.values() if row.slope}
_REACH = 16  # bars, within which a ramp finds its goal
_LAST_BARS = 4  # from these, one may run to the end without any
_UNMARKED = {"tempo": Fraction(120), "dynamic": Fraction(DYNAMICS["mf"])}


def ramp_named(direction: Direction) -> DirectionSign | None:
    text = str(direction.value).lower() if direction.kind == "words" else ""
    return next((row for said, row in _RAMPS.items() if text and said.fullmatch(text)), None)


def is_about_tempo(direction: Direction) -> bool:
    if ramp := ramp_named(direction):
        return KINDS[ramp.kind].leads_to == "tempo"
    return direction.kind == "words" and str(direction.value).lower() == "a tempo"


def with_ramps(
    bars: Sequence[Sequence[Direction]], goal: DirectionKind, losses: Losses
) -> list[tuple[Direction, ...]]:
    """Each bar's directions, where `goal` is 'tempo' for the shared ones, or else 'dynamic'."""
    found, level = [list(bar) for bar in bars], _UNMARKED[goal]
    for index, bar in enumerate(found):
        for place, direction in enumerate(bar):
            if direction.kind == goal:
                level = _level(direction)
            elif ramp := ramp_named(direction):
                ahead = [
                    *bar[place + 1 :],
                    *(d for b in bars[index + 1 : index + _REACH] for d in b),
                ]
                if _has_goal(ramp.slope, level, ahead, goal, index + _LAST_BARS >= len(bars)):
                    bar[place] = direction._replace(kind=ramp.kind, value=ramp.value)
                else:
                    losses.add("the effect of words such as 'rit.' that lead to no mark")
    return list(map(tuple, found))


def _level(direction: Direction) -> Fraction:
    value = direction.value
    return Fraction(DYNAMICS[value] if isinstance(value, str) else value)


def _has_goal(
    slope: int, level: Fraction, ahead: Sequence[Direction], goal: DirectionKind, is_late: bool
) -> bool:
    for direction in ahead:
        if direction.kind == goal:
            return (_level(direction) - level) * slope > 0
        if direction.kind == "hairpin" or ramp_named(direction) or is_about_tempo(direction):
            return False
    return is_late
