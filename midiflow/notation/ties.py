"""Which of a player's heads a tie leaves, and which it reaches, across repeats and endings too."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from midiflow.notation.model import Entry, Player

HeadPlace = tuple[int, int, int, int]  # bar, voice, entry and key


class Ties(NamedTuple):
    starts: set[HeadPlace]
    stops: set[HeadPlace]


def find_ties(player: Player, steps: Iterable[tuple[int, int]]) -> Ties:
    """`steps` are the pairs of bars that are played one after the other."""
    ties = Ties(set(), set())

    def join(voice: int, bars: tuple[int, int], *pair: tuple[int, Entry]) -> None:
        (first, one), (second, other) = pair
        for head in one.heads:
            if head.tied and any(head.pitch.key == then.pitch.key for then in other.heads):
                ties.starts.add((bars[0], voice, first, head.pitch.key))
                ties.stops.add((bars[1], voice, second, head.pitch.key))

    timed = [
        {voice: [one for one in enumerate(entries) if one[1].length] for voice, _, entries in bar}
        for bar, _ in player.bars
    ]
    for bar, voices in enumerate(timed):
        for voice, entries in voices.items():
            for pair in pairwise(entries):
                join(voice, (bar, bar), *pair)
    for before, after in steps:
        for voice, entries in timed[before].items():
            if entries and (following := timed[after].get(voice)):
                join(voice, (before, after), entries[-1], following[0])
    return ties
