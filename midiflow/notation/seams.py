"""What is in force where a bar follows another than it did: at a repeat sign, or at a cut."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce
from itertools import accumulate
from typing import NamedTuple

from midiflow.music.numbers import ZERO
from midiflow.music.signs import DIRECTIONS, KINDS, MARKS, DirectionKind, Mark
from midiflow.notation.model import Direction, Player, PlayerBar

Directions = tuple[Direction, ...]


class Level(NamedTuple):
    """The last direction of a kind, and the hairpin or ramp that has begun since."""

    last: Direction | None = None
    ramp: Direction | None = None


Levels = dict[tuple[DirectionKind, int], Level]  # by kind and staff


def _slot(direction: Direction) -> tuple[DirectionKind, int]:
    """A pedal is the whole instrument's, under whichever staff it stands."""
    row = DIRECTIONS.get(direction[1:3])
    kind = KINDS[direction.kind].leads_to or direction.kind
    return kind, 1 if row and row.sends else direction.staff


def after(levels: Levels, directions: Sequence[Direction]) -> Levels:
    levels = dict(levels) if directions else levels
    for one in directions:
        if KINDS[one.kind].lasts:
            levels[_slot(one)] = Level(one._replace(at=ZERO))
        elif KINDS[one.kind].leads_to:
            ramp = None if one.value == "end" else one._replace(at=ZERO)
            levels[_slot(one)] = levels.get(_slot(one), Level())._replace(ramp=ramp)
    return levels


def levels_at(bars: Iterable[Directions], opening: Sequence[Direction] = ()) -> list[Levels]:
    """What holds as each bar is reached, and at the end."""
    return list(accumulate(bars, after, initial=after({}, opening)))


def opening_of(player: Player) -> list[Direction]:
    """What holds for a player before any direction."""
    program = [] if player.program is None else [Direction(ZERO, "instrument", player.program)]
    return [Direction(ZERO, "pedal", "up"), *program]


def levels_of(player: Player) -> list[Levels]:
    return levels_at((bar.directions for bar in player.bars), opening_of(player))


def restated(directions: Directions, needed: Levels, carried: Levels) -> Directions:
    """A bar's directions, after those that it needs since it is reached from another bar."""
    opening = [one for one in directions if not one.at]
    needed = after(needed, [one for one in opening if one.value == "end"])
    said = {_slot(one) for one in opening if KINDS[one.kind].lasts}
    missing = (own for slot, own in needed.items() if slot not in said and own != carried.get(slot))
    return (*(one for own in missing for one in own if one and one not in directions), *directions)


def closing(levels: Levels, at: Fraction) -> Directions:
    """What ends the hairpins that are open, and lifts the pedals that are down."""
    ramps = (one for _, one in levels.values() if one and one.kind == "hairpin")
    ends = [one._replace(value="end") for one in ramps]
    lifts = {row.kind: row.value for row in DIRECTIONS.values() if row.sends and not row.sends[1]}
    for last, _ in levels.values():
        if last and lifts.get(last.kind, last.value) != last.value:
            ends.append(last._replace(value=lifts[last.kind]))
    return tuple(one._replace(at=at) for one in ends)


OpenLines = frozenset[tuple[int, Mark]]  # each voice that is under a slur, and its opening mark
NO_LINES: OpenLines = frozenset()
_OPENED_BY = {row.closed_by: row.name for row in MARKS.values() if row.closed_by}


def lines_after(lines: OpenLines, bar: PlayerBar) -> OpenLines:
    for voice, _, entries in bar.voices:
        for marks in filter(None, (entry.marks for entry in entries)):
            lines -= {(voice, _OPENED_BY[mark]) for mark in marks if mark in _OPENED_BY}
            lines |= {(voice, mark) for mark in marks if MARKS[mark].closed_by}
    return lines


def with_whole_lines(bars: Sequence[PlayerBar], entering: OpenLines) -> list[PlayerBar]:
    """Bars in which a slur from before starts again, and one that would go on is ended."""
    bars = list(bars)
    for voice, mark in sorted(entering):
        _mark_edge(bars, voice, mark, MARKS[mark].closed_by, 1)
    leaving = reduce(lines_after, bars, NO_LINES)
    for voice, mark in sorted(leaving):
        _mark_edge(bars, voice, MARKS[mark].closed_by, mark, -1)
    return bars


def _mark_edge(bars: list[PlayerBar], voice: int, mark: Mark, other: Mark, step: int) -> None:
    """Mark a voice's first or last note, in place. A line over that note alone goes instead."""
    for index in range(len(bars))[::step]:
        for place, own in enumerate(bars[index].voices):
            notes = [n for n, entry in enumerate(own.entries) if entry.heads][::step]
            if own.voice == voice and notes:
                entries, voices = list(own.entries), list(bars[index].voices)
                marks = entries[notes[0]].marks
                marks = marks - {other} if other in marks else marks | {mark}
                entries[notes[0]] = entries[notes[0]]._replace(marks=marks)
                voices[place] = own._replace(entries=tuple(entries))
                bars[index] = bars[index]._replace(voices=tuple(voices))
                return
