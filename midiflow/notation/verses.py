"""Verses: the words of a repeat's passes put under one bar, and shared out among its copies."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from attrs import evolve

from midiflow.music.lyrics import Syllable, verse_of
from midiflow.notation.model import Bar, Notation, PlayerBar


def renumbered(syllables: Iterable[Syllable], verses: Mapping[int, int]) -> tuple[Syllable, ...]:
    """The syllables of some verses, under their new numbers."""
    return tuple(one._replace(verse=verses[one.verse]) for one in syllables if one.verse in verses)


def sung_on(bar: PlayerBar, turn: int, turns: int) -> PlayerBar:
    """One of a bar's playings, with its own words. The inverse of `with_verses`.

    Verses beyond the last playing are shared out: of three, the second has verses 2, 5 and so on.
    """
    if turns < 2 or not bar.has_verses:
        return bar
    count = max(one.verse for entry in bar.entries() for one in entry.syllables)
    own = range(verse_of(turn, count), count + 1, turns)
    verses = {verse: number for number, verse in enumerate(own, 1)}
    return bar.with_entries(lambda one: one._replace(syllables=renumbered(one.syllables, verses)))


def with_verses(passes: Sequence[PlayerBar]) -> PlayerBar:
    """The first pass of a bar, with the words of pass n as verse n."""
    voices = []
    for voice in zip(*(bar.voices for bar in passes), strict=True):
        entries = [
            alike[0]._replace(
                syllables=tuple(
                    one._replace(verse=verse)
                    for verse, entry in enumerate(alike, 1)
                    for one in entry.syllables
                )
            )
            for alike in zip(*(one.entries for one in voice), strict=True)
        ]
        voices.append(voice[0]._replace(entries=tuple(entries)))
    return passes[0]._replace(voices=tuple(voices))


def copied(notation: Notation, order: Sequence[tuple[int, Bar]]) -> Notation:
    """The music of each index in a bar of its own. Copies of one bar share out its verses."""
    copies, so_far = Counter(index for index, _ in order), Counter[int]()
    turns, is_repeated = [], False
    for index, bar in order:
        is_repeated = is_repeated or bar.opens_repeat
        so_far[index] += 1
        turns.append((index, so_far[index], 1 if is_repeated or bar.ending else copies[index]))
        is_repeated = is_repeated and not bar.passes
    players = (
        evolve(player, bars=tuple(sung_on(player.bars[index], *turn) for index, *turn in turns))
        for player in notation.players
    )
    return evolve(notation, bars=tuple(bar for _, bar in order), players=tuple(players))
