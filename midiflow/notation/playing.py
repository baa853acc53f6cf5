"""Notation as it is played: where its ties lead, and its notes with repeats played out."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from midiflow.music.numbers import ZERO
from midiflow.music.pitch import Pitch
from midiflow.notation.model import Bar, Entry, Notation, Player, PlayerBar
from midiflow.notation.repeats import playing_order
from midiflow.song.song import Song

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


_NEARBY = 0.4  # quarter notes: swing, graces and a player move a note less


class WrittenNote(NamedTuple):
    """A note as it is written. `onset` counts quarter notes from the start."""

    player: int
    onset: Fraction
    length: Fraction
    pitch: Pitch
    voice: int
    staff: int
    source: int


# By the ids of their terms. Players share most onsets, and fractions are slow to add or hash.
_Sums = dict[tuple[int, int], Fraction]


def bar_starts(bars: Iterable[Bar]) -> list[Fraction]:
    """Where each bar starts, and then where the last ends."""
    return list(accumulate((bar.length for bar in bars), initial=ZERO))


def written_notes(notation: Notation) -> Iterator[WrittenNote]:
    """Every note in the order of playing, player by player."""
    order = playing_order(notation.bars)
    starts = bar_starts(notation.bars[index] for index in order)
    sums: _Sums = {}
    for number, player in enumerate(notation.players):
        yield from _notes_of(player, number, order, starts, sums)


def _notes_of(
    player: Player, number: int, order: list[int], starts: list[Fraction], sums: _Sums
) -> list[WrittenNote]:
    notes: list[WrittenNote] = []
    tied: dict[tuple[int, int, Fraction], int] = {}  # voice, key and end: an index in `notes`
    for index, bar_start in zip(order, starts, strict=False):
        for voice, staff, entries in player.bars[index].voices:
            end = bar_start
            for length, heads, _, _ in entries:
                onset, terms = end, (id(end), id(length))
                end = sums[terms] if terms in sums else sums.setdefault(terms, onset + length)
                for pitch, is_tied, source in heads:
                    held = tied.pop((voice, pitch.key, onset), None) if tied and length else None
                    if held is None:
                        held = len(notes)
                        fields = number, onset, length, pitch, voice, staff, source
                        notes.append(tuple.__new__(WrittenNote, fields))
                    else:
                        notes[held] = notes[held]._replace(length=notes[held].length + length)
                    if is_tied:
                        tied[voice, pitch.key, end] = held
    return notes


def matched_notes(notation: Notation, song: Song) -> list[WrittenNote]:
    """`written_notes` with each one's row in a song that plays them, or -1.

    A track's notes of one key are paired in order. Where their counts differ, one without a partner
    nearby is passed over.
    """
    notes, positions = list(written_notes(notation)), song.grid.positions(song.notes["start"])
    rows = defaultdict[tuple[int | None, bool, int], list[int]](list)
    tracks, keys = song.notes["track"].tolist(), song.notes["key"].tolist()
    columns = list(zip(tracks, song.drums.tolist(), keys, strict=True))
    for row in np.argsort(positions, kind="stable").tolist():
        rows[columns[row]].append(row)
    places = defaultdict[tuple[int | None, bool, int], list[int]](list)
    for place in sorted(range(len(notes)), key=lambda n: (notes[n].onset, bool(notes[n].length))):
        player = notation.players[notes[place].player]
        places[player.track, player.drums, notes[place].pitch.key].append(place)
    for kind, written in places.items():
        played, is_all = deque(rows[kind]), len(rows[kind]) == len(written)
        for place in written:
            onset = float(notes[place].onset)
            while not is_all and played and positions[played[0]] < onset - _NEARBY:
                played.popleft()
            is_near = is_all or (played and positions[played[0]] <= onset + _NEARBY)
            notes[place] = notes[place]._replace(source=played.popleft() if is_near else -1)
    return notes
