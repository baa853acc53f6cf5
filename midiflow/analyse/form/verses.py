"""The words of a repeat's passes, as verses."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from midiflow.notation.model import Player

_SHORTEST_REFRAIN = 4  # bars; fewer with the same words stay within their verses


def verse_places(player: Player, plan: Sequence[Sequence[int]]) -> Iterator[int]:
    """The places that need verses, in a plan that gives the bars that each place stands for."""
    repeated = groupby(range(len(plan)), lambda place: len(plan[place]) > 1)
    for places in [list(run) for is_repeated, run in repeated if is_repeated]:
        alike = {place: _has_same_words(player, plan[place]) for place in places}
        if False in alike.values():
            runs = [(is_same, list(run)) for is_same, run in groupby(places, alike.get)]
            for is_same, run in runs:
                yield from () if is_same and len(run) >= _SHORTEST_REFRAIN else run


def _has_same_words(player: Player, played: Sequence[int]) -> bool | None:
    """None for a bar without words."""
    first, *later = ([entry.syllables for entry in player.bars[n].entries()] for n in played)
    return all(words == first for words in later) if any(first) else None
