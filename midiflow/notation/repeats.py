"""The way through a notation's bars: repeats, endings and jumps."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from attrs import define

from midiflow.notation.model import Bar, Jump

LEAPS: frozenset[Jump] = frozenset({"da_capo", "dal_segno"})
AT_BAR_START: frozenset[Jump] = frozenset({"segno", "coda"})
# A score has no jumps. It writes their music out, and says with these words where they were.
JUMP_WORDS: dict[Jump, str] = {
    "segno": "Segno",
    "coda": "Coda",
    "to_coda": "To Coda",
    "fine": "Fine",
    "da_capo": "D.C. (written out)",
    "dal_segno": "D.S. (written out)",
}


@define(eq=False)
class _Repeat:
    opening: int
    last: int  # its last bar, endings included
    amount: int = 0


class Step(NamedTuple):
    bar: int
    is_played: bool  # or else passed over, as another pass's ending


def steps_through(bars: Sequence[Bar]) -> Iterator[Step]:
    """Each jump is taken once. After it, no repeat is taken until the coda, which is new music."""
    repeats, endings = _repeats(bars)
    passes: dict[_Repeat, int] = {}
    taken: set[int] = set()
    index, has_jumped = 0, False
    while index < len(bars):
        bar, repeat = bars[index], repeats.get(index)
        current = 1 if repeat is None else repeat.amount if has_jumped else passes.get(repeat, 1)
        is_played = index not in endings or current in bar.ending
        yield Step(index, is_played)
        jumps = bar.jumps if is_played else frozenset()
        if has_jumped and "fine" in jumps:
            return
        if repeat and is_played and bar.passes and current < repeat.amount:
            index, passes[repeat] = repeat.opening, current + 1
        elif has_jumped and "to_coda" in jumps and (coda := _coda_after(bars, index)):
            index, has_jumped, passes = coda, False, {}
        elif jumps & LEAPS and index not in taken:
            taken.add(index)
            index, has_jumped = _segno_before(bars, index) if "dal_segno" in jumps else 0, True
        else:
            if repeat and index == repeat.last:
                passes.pop(repeat, None)  # for when a repeat around it comes back
            index += 1


def _coda_after(bars: Sequence[Bar], index: int) -> int | None:
    return next((n for n in range(index + 1, len(bars)) if "coda" in bars[n].jumps), None)


def _segno_before(bars: Sequence[Bar], index: int) -> int:
    return next((n for n in range(index, 0, -1) if "segno" in bars[n].jumps), 0)


def _repeats(bars: Sequence[Bar]) -> tuple[dict[int, _Repeat], set[int]]:
    """The repeat of each bar that closes one or is an ending; and the bars that are endings.

    A repeat goes back to the latest sign that is still open, or else to the end of the one before.
    """
    repeats: dict[int, _Repeat] = {}
    endings: set[int] = set()
    opened: list[int] = []
    shared: tuple[int, ...] = ()  # a last ending that opens a repeat, or that has no first
    start = 0
    for index, bar in enumerate(bars):
        goes_on = index - 1 in endings and _goes_on(bars[index - 1], bar)
        if bar.opens_repeat:
            opened.append(index)
        is_alone = not goes_on and 1 not in bar.ending
        is_shared = bar.ending == shared or (goes_on and bar.opens_repeat) or is_alone
        shared = bar.ending if is_shared else ()
        if bar.ending and not is_shared:
            endings.add(index)
        if index in endings and goes_on:
            repeat = repeats[index - 1]
        elif index in endings or bar.passes:
            repeat = _Repeat(opened.pop() if opened else start, index)
        else:
            continue
        repeat.amount = max(repeat.amount, bar.passes, *(() if is_shared else bar.ending))
        repeats[index], repeat.last, start = repeat, index, index + 1
    return repeats, endings


def _goes_on(before: Bar, bar: Bar) -> bool:
    """Whether a bar is under the same repeat's brackets as the one before."""
    is_same_bracket = bar.ending == before.ending and not before.passes
    return bool(bar.ending) and (is_same_bracket or 1 not in bar.ending)
