"""What all parts share in each bar: its number, its bar lines and rests of many bars."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from midiflow.decompile.meters import BarNumbering
from midiflow.formats.musicxml.markup import tag
from midiflow.music.signs import LEAPS
from midiflow.notation.model import Bar, Notation


class Frame(NamedTuple):
    """A bar's opening tag, its bar lines, and how many silent bars from it are shown as one."""

    opening: str
    left: str
    right: str
    silent: int


def frames_of(notation: Notation, order: Sequence[int]) -> list[Frame]:
    bars, numbers = notation.bars, _numbering(notation, order)
    lefts = [_left(bar, before) for before, bar in pairwise([None, *bars]) if bar]
    rights = [_right(bar, after) for bar, after in pairwise([*bars, None]) if bar]
    silent = _silent_runs(notation, lefts, rights)
    frames = []
    for index in range(len(bars)):
        number = numbers.get(index, f"X{index}")
        implicit = "" if numbers.get(index) else ' implicit="yes"'
        opening = f'<measure number="{number}"{implicit}>'
        frames.append(Frame(opening, lefts[index], rights[index], silent.get(index, 0)))
    return frames


def _numbering(notation: Notation, order: Sequence[int]) -> dict[int, int]:
    """The number under which each bar is first played. The second half of a split bar has none."""
    numbers = BarNumbering(notation, order).numbers
    firsts = {index: turn for turn, index in reversed(list(enumerate(order)))}
    return {
        index: numbers[turn]
        for index, turn in firsts.items()
        if not turn or numbers[turn] != numbers[turn - 1]
    }


def _left(bar: Bar, before: Bar | None) -> str:
    starts_ending = bar.ending and (not before or before.ending != bar.ending or before.passes)
    label = ", ".join(f"{number}." for number in bar.ending)
    ending = tag("ending", label, number=_numbers(bar), type="start") if starts_ending else ""
    if bar.opens_repeat:
        repeat = tag("repeat", direction="forward")
        return tag("barline", tag("bar-style", "heavy-light"), ending, repeat, location="left")
    return ending and tag("barline", ending, location="left")


def _right(bar: Bar, after: Bar | None) -> str:
    ending = repeat = style = ""
    if bar.ending and (not after or after.ending != bar.ending or bar.passes):
        ending = tag("ending", number=_numbers(bar), type="stop" if bar.passes else "discontinue")
    if bar.passes:
        repeat = tag("repeat", direction="backward", times=None if bar.passes == 2 else bar.passes)
    if bar.passes or not after or "fine" in bar.jumps:
        style = tag("bar-style", "light-heavy")
    elif (after.key.sharps != bar.key.sharps or bar.jumps & LEAPS) and (not after.opens_repeat):
        style = tag("bar-style", "light-light")
    return (style or ending) and tag("barline", style, ending, repeat, location="right")


def _numbers(bar: Bar) -> str:
    return ", ".join(map(str, bar.ending))


def _silent_runs(notation: Notation, lefts: Sequence[str], rights: Sequence[str]) -> dict[int, int]:
    """By its first bar, the length of each run in which nobody plays and nothing changes."""
    runs: dict[int, int] = {}
    first = None
    for index, bar in enumerate(notation.bars):
        own = [player.bars[index] for player in notation.players]
        directions = [*bar.directions, *(one for part in own for one in part.directions)]
        is_plain = bar.is_full and not bar.jumps and not any(one.at for one in directions)
        if not is_plain or any(part.voices for part in own):
            first = None
            continue
        before = notation.bars[index - 1]
        changes = (bar.meter, bar.key, bar.swing) != (before.meter, before.key, before.swing)
        has_signs = directions or bar.section or lefts[index] or rights[index - 1]
        if first is None or changes or has_signs:
            first = index
        runs[first] = runs.get(first, 0) + 1
    return {first: length for first, length in runs.items() if length > 1}
