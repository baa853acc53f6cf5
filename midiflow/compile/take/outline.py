"""Finding the bars of a take among those of its music, which may have been edited.

Each bar has a few checksums, each over some of the tracks, so that an edit spoils only one.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from midiflow.compile.take.music import Music, MusicBars
from midiflow.music.alignment import align
from midiflow.score.take import Outline, Take

MOST_SUMS = 3
_PRIME, _LARGEST_SUM = 65_521, 997
# The likeness of equal bars that a comment numbers otherwise, and at most of unequal ones.
_MISNUMBERED, _CHANGED = 0.99, 0.9

Sums = tuple[tuple[int, ...], ...]
_NotesByBar = defaultdict[int, set[tuple[int, int, int]]]  # by bar: track, place and key


class FoundBars(NamedTuple):
    """The music's bars, and the take's number for each one that it knows."""

    barring: MusicBars
    numbers: list[int | None]

    def after_insertions(self) -> list[int]:
        """The bars that the take knows and that follow one that it does not."""
        pairs = enumerate(pairwise(self.numbers), 1)
        return [bar for bar, (before, own) in pairs if before is None and own is not None]

    def indices(self) -> dict[int, int]:
        """Where each of the take's bars is now."""
        return {number: bar for bar, number in enumerate(self.numbers) if number is not None}


def checksums(music: Music, barring: MusicBars, owners: Sequence[int | None]) -> Sums:
    """Each bar's sums. `owners` has the index in the music of each track that the take knows."""
    lines, bars, places = barring
    ranks = np.full(len(music.tracks), -1)
    for rank, owner in enumerate(owners):
        if owner is not None:
            ranks[owner] = rank
    ranks, room = ranks[music.owners], np.diff(lines)[bars]
    # A lone track has a sum for each half of the bar.
    groups = ranks % MOST_SUMS if len(owners) > 1 else (2 * places >= room).astype(int)
    lengths = np.minimum(music.lengths, room - places)  # a tie is the next bar's business
    # Stored takes hold these sums, so the weights, which are any primes, can never change.
    mixed = (131 * places + 8191 * lengths + 521 * ranks + music.keys) % _PRIME
    totals = np.zeros((len(lines) - 1, min(max(len(owners), 2), MOST_SUMS)), np.int64)
    known = ranks >= 0
    np.add.at(totals, (bars[known], groups[known]), 1 + mixed[known] ** 3 % _PRIME)
    return tuple(map(tuple, np.where(totals > 0, 1 + totals % _LARGEST_SUM, 0).tolist()))


def unchanged_bars(music: Music) -> FoundBars:
    numbers = range(music.first_bar, music.first_bar + len(music.barring.lines) - 1)
    return FoundBars(music.barring, list(numbers))


def find_bars(music: Music, take: Take, owners: dict[int, int]) -> FoundBars:
    """Without an outline, a take's bars are those of the same numbers."""
    if take.outline is None:
        return unchanged_bars(music)
    first, lengths, _ = take.outline
    finders = [_Finder(music, take, take.outline, owners, music.barring)]
    if set(np.diff(music.barring.lines).tolist()) != set(lengths):  # the meter may have changed
        finders.append(_Finder(music, take, take.outline, owners, _as_before(music, lengths)))
    finder = max(finders, key=_Finder.fit)
    numbers: list[int | None] = [None] * (len(finder.barring.lines) - 1)
    for old, new in finder.pairs():
        numbers[new] = first + old
    return FoundBars(finder.barring, numbers)


def _as_before(music: Music, lengths: tuple[int, ...]) -> MusicBars:
    lines, end = np.cumsum([0, *lengths]), int(music.onsets.max(initial=0))
    further = np.arange(lines[-1], end + 1, max(lengths)) + max(lengths)
    return music.barred(np.append(lines, further))


class _Finder:
    def __init__(
        self, music: Music, take: Take, outline: Outline, owners: dict[int, int], barring: MusicBars
    ) -> None:
        self.barring, self._music, self._take, self._owners = barring, music, take, owners
        self._first = outline.first
        known = [owners.get(n) for n, track in enumerate(take.tracks) if track.identity]
        sums = checksums(music, barring, known)
        spoilt = {rank % MOST_SUMS for rank, owner in enumerate(known) if owner is None}
        self._old, self._new = (
            [tuple(one for group, one in enumerate(bar) if group not in spoilt) for bar in bars]
            for bars in (outline.sums, sums)
        )

    def fit(self) -> int:
        """How many of the take's different bars are there."""
        return len(set(self._old) & set(self._new))

    def pairs(self) -> list[tuple[int, int]]:
        if self._old == self._new and all(self._old):
            return [(bar, bar) for bar in range(len(self._old))]
        # Only a comment can tell which of several equal bars in a row is gone.
        comments = self._music.numbers_in_comments(self.barring)
        is_numbered = 2 * len(comments) > len(np.unique(self.barring.bars))
        old = [(sums, is_numbered * (self._first + bar)) for bar, sums in enumerate(self._old)]
        new: list[Hashable] = [
            (sums, is_numbered * comments.get(bar, -1)) if sums else None
            for bar, sums in enumerate(self._new)
        ]
        return align(old, new, self._likeness)

    def _likeness(self, old: int, new: int) -> float:
        was, now = self._old[old], self._new[new]
        if was and was == now:
            return _MISNUMBERED
        same = [one == other for one, other in zip(was, now, strict=False) if one or other]
        shares = [sum(same) / len(same)] if same else []
        if noted := self._noted.get(old):
            shares.append(len(noted & self._present[new]) / len(noted))
        return _CHANGED * sum(shares) / len(shares) if shares else 0.0

    @cached_property
    def _noted(self) -> _NotesByBar:
        """The notes that the take names."""
        content: _NotesByBar = defaultdict(set)
        for number, owner in self._owners.items():
            for bar, row in self._take.tracks[number].rows.bars:
                for voice in row.voices:
                    notes = zip(voice.onsets, voice.keys, strict=True)
                    content[bar - self._first].update((owner, *note) for note in notes)
        return content

    @cached_property
    def _present(self) -> _NotesByBar:
        content: _NotesByBar = defaultdict(set)
        columns = self.barring.bars, self._music.owners, self.barring.places, self._music.keys
        for bar, owner, place, key in zip(*(column.tolist() for column in columns), strict=True):
            content[bar].add((owner, place, key))
        return content
