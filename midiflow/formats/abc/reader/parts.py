"""The order of parts that a header's `P:` gives."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from attrs import evolve

from midiflow.bounds import check
from midiflow.notation.model import Bar, Notation
from midiflow.notation.repeats import ITEMS_A_BAR, RepeatBlock, with_signs
from midiflow.notation.verses import copied

_ORDER = re.compile(r"[A-Z0-9().,\s-]+")
_ITEM = re.compile(r"[A-Z()]|[0-9]+")
_MOST_DIGITS = 18


def parse_order(text: str) -> str | None:
    """The parts as they are played, unless the text is prose.

    >>> parse_order("A(BC)2.A"), parse_order("Play it twice")
    ('ABCBCA', None)
    """
    if not _ORDER.fullmatch(text):
        return None
    order, starts, latest = "", [], 0  # `latest` is where what a number repeats starts
    for item in _ITEM.findall(text):
        if item == "(":
            starts.append(len(order))
        elif item == ")":
            latest = starts.pop() if starts else 0
        elif item.isdigit():
            times = int(item[:_MOST_DIGITS])
            check("notes", (latest + (len(order) - latest) * times) * ITEMS_A_BAR)
            order = order[:latest] + order[latest:] * times
        else:
            order, latest = order + item, len(order)
    return order


def in_order(passages: Mapping[str, Notation], order: str, varying: set[str]) -> Notation:
    """What stands before the first part comes first. A `varying` part takes one ending a time."""
    notation, parts = _end_to_end(passages)
    check("notes", sum(len(parts[name]) for name in order) * len(notation.players) * ITEMS_A_BAR)
    bars = notation.bars
    plain = {name for name, own in parts.items() if not any(bars[n].passes for n in own)}
    placed = [(index, bars[index]) for index in parts.get("", ())]
    playings = Counter[str]()
    for names, times in _runs(order, plain):
        once = [(index, bars[index]) for name in names for index in parts[name]]
        if plain.issuperset(names):
            signed = with_signs([bar for _, bar in once], RepeatBlock(range(len(once)), times))
            placed += [(once[place][0], bar) for place, bar in signed]
        elif names in varying:
            for _ in range(times):
                playings[names] += 1
                placed += _with_ending(once, playings[names])
        else:
            # The standard's own example, `P:A4` with four endings, plays its part four times.
            is_counted = times > 2 and times == max(bar.passes for _, bar in once)
            placed += once * (1 if is_counted else times)
    return copied(notation, placed)


def _end_to_end(passages: Mapping[str, Notation]) -> tuple[Notation, dict[str, range]]:
    """One notation, and where each part is in it."""
    bars, parts = list[Bar](), {}
    for name, passage in passages.items():
        parts[name] = range(len(bars), len(bars) + len(passage.bars))
        bars += passage.bars
    players = [
        evolve(same[0], bars=tuple(bar for player in same for bar in player.bars))
        for same in zip(*(passage.players for passage in passages.values()), strict=True)
    ]
    return Notation(bars=tuple(bars), players=tuple(players)), parts


def _runs(order: str, plain: set[str]) -> Iterator[tuple[str, int]]:
    """What is played so many times on end: the whole, if it holds no repeat, or single parts."""
    period = (order + order).find(order, 1)
    if period < len(order) and plain.issuperset(order):
        yield order[:period], len(order) // period
    else:
        yield from ((name, len(list(run))) for name, run in groupby(order))


def _with_ending(once: Sequence[tuple[int, Bar]], playing: int) -> list[tuple[int, Bar]]:
    number = (playing - 1) % max(bar.passes for _, bar in once) + 1
    return [
        (index, bar.without_signs()) for index, bar in once if number in (bar.ending or [number])
    ]
