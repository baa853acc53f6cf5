"""Which of a player's heads a tie leaves, and which it reaches, across repeats and endings too."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from midiflow.notation.model import Entry, Player, PlayerBar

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


class Held(NamedTuple):
    """The keys that are tied into a bar, and whether they are all that sounded before it."""

    keys: frozenset[int] = frozenset()
    is_all: bool = False


NOT_HELD = Held()


def held_by(entries: Sequence[Entry]) -> Held:
    """What a voice's bar ties over its bar line."""
    for length, heads, _, _ in reversed(entries):
        if keys := [head.pitch.key for head in heads if head.tied]:
            return Held(frozenset(keys), len(set(keys)) == len(heads)) if length else NOT_HELD
        if length:
            break
    return NOT_HELD


def tied_into(before: PlayerBar, bar: PlayerBar) -> set[tuple[int, int]]:
    """The voice and key of each note that is tied from one bar into another."""
    held = {voice: held_by(entries).keys for voice, _, entries in before.voices}
    return {
        (voice, head.pitch.key)
        for voice, _, entries in bar.voices
        for head in next((entry.heads for entry in entries if entry.length), ())
        if head.pitch.key in held.get(voice, ())
    }
