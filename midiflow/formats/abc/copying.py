"""Notation with its bars in another order, or written out."""

from collections import Counter
from collections.abc import Sequence

from attrs import evolve

from midiflow.notation.model import Bar, Notation, PlayerBar


def unsigned(bar: Bar) -> Bar:
    """A bar without repeat signs, bracket or jumps."""
    return bar._replace(opens_repeat=False, passes=0, ending=(), jumps=frozenset())


def copied(notation: Notation, order: Sequence[tuple[int, Bar]]) -> Notation:
    """The music of each index in a bar of its own. Copies of one bar share out its verses."""
    copies, so_far = Counter(index for index, _ in order), Counter[int]()
    turns, is_repeated = [], False
    for index, bar in order:
        is_repeated = is_repeated or bar.opens_repeat
        turns.append((index, so_far[index], 1 if is_repeated or bar.ending else copies[index]))
        so_far[index] += 1
        is_repeated = is_repeated and not bar.passes
    players = []
    for player in notation.players:
        has_verses = [bar.has_verses for bar in player.bars]
        bars = (
            _sung(player.bars[index], turn, of)
            if of > 1 and has_verses[index]
            else player.bars[index]
            for index, turn, of in turns
        )
        players.append(evolve(player, bars=tuple(bars)))
    return evolve(notation, bars=tuple(bar for _, bar in order), players=tuple(players))


def _sung(bar: PlayerBar, turn: int, turns: int) -> PlayerBar:
    """Of three copies, the second has verses 2, 5 and so on."""
    voices = []
    for voice in bar.voices:
        shared = [
            entry._replace(
                syllables=tuple(
                    one._replace(verse=(one.verse - 1) // turns + 1)
                    for one in entry.syllables
                    if (one.verse - 1) % turns == turn
                )
            )
            for entry in voice.entries
        ]
        voices.append(voice._replace(entries=tuple(shared)))
    return bar._replace(voices=tuple(voices))
