"""Stretches of bars that share a velocity or a note length, which is then said once."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from typing import TypeVar

from midiflow.decompile.tokens import Cell, Item, Run, Token, is_within_a_bar

Shared = TypeVar("Shared")
# From this many marks or suffixes saved, a line(velocity:...) or a stretch is shorter.
_MARKS_A_LINE, _DURATIONS_A_STRETCH = 10, 20


def _items(token: Token) -> list[Item]:
    """The items that are written for a bar; none for a phrase or a run of bars."""
    match token.content:
        case Item() as item:
            return [item]
        case Cell(inner) | Run(_, inner) if is_within_a_bar(inner[0]):
            return [item for each in inner for item in _items(each)]
    return []


def even_stretches(bars: list[Token], beat: int) -> Iterator[tuple[int, list[Token]]]:
    """Stretches of bars, each with its unit: the length of nearly all its notes, or a beat."""
    weighed = []
    for bar in bars:
        items = _items(bar)
        unit = min((item.length for item in items), default=beat)
        count = sum(item.length == unit for item in items)
        # A stretch would scale ticks too.
        in_ticks = any(marks.hold or marks.offset for item in items for _, marks in item.notes)
        is_even = beat % unit == 0 and not any(item.length % unit for item in items)
        weighed.append(
            (
                unit if is_even and not in_ticks and count > 0.7 * len(items) else beat,
                2 * count - len(items),
                bar,
            )
        )
    return _grouped(weighed, _DURATIONS_A_STRETCH, beat)


def dynamics(tokens: list[Token], usual: int | None) -> Iterator[tuple[int | None, list[Token]]]:
    """Stretches of bars, each with the velocity that is worth saying once around it, if any."""
    weighed: list[tuple[int | None, int, Token]] = []
    for token in tokens:
        struck = [{marks.velocity or usual for _, marks in item.notes} for item in _items(token)]
        counts = Counter(chain.from_iterable(struck or [[None]]))
        current = weighed[-1][0] if weighed else None
        # A bar stays with the one before unless another velocity clearly suits it better.
        best = max(
            [current, *counts], key=lambda velocity: counts[velocity] + (velocity == current)
        )
        best = None if None in counts or best == usual else best
        weighed.append((best, counts[best] - counts[usual], token))
    return _grouped(weighed, _MARKS_A_LINE, None)


def _grouped(
    weighed: Iterable[tuple[Shared, int, Token]], least: int, otherwise: Shared
) -> Iterator[tuple[Shared, list[Token]]]:
    """Neighbours that share a value. They keep it if it saves at `least` so much."""
    for value, run in groupby(weighed, lambda entry: entry[0]):
        entries = list(run)
        is_worth_it = sum(saved for _, saved, _ in entries) >= least
        yield value if is_worth_it else otherwise, [bar for _, _, bar in entries]
