"""Which bar of the music each bar of a take is, now that the music may have been edited.

Each bar has a few checksums, each over some of the tracks, so that an edit spoils only one. As far
as a track or a voice that was left alone reaches, the bars are where they were. The rest are
aligned by their checksums and named notes. A new bar that is like an old one is its copy.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from midiflow.music.alignment import align
from midiflow.take.model import Outline, Row, Take
from midiflow.take.music import Music, MusicBars, VoiceInBar

MOST_SUMS = 3
_PRIME, _LARGEST_SUM = 65_521, 997
# The likeness of equal bars that a comment numbers otherwise, and at most of unequal ones.
_MISNUMBERED, _CHANGED = 0.99, 0.9
_COPIED = 0.4  # the least likeness of a copy that has been edited

Sums = tuple[tuple[int, ...], ...]
_NotesByBar = defaultdict[int, set[tuple[int, int, int]]]  # by bar: track, place and key


class FoundBars(NamedTuple):
    """The music's bars, and the take's number for each one that it knows."""

    barring: MusicBars
    numbers: list[int | None]
    copies: dict[int, int]  # for a new bar, the number of the one that it is a copy of

    def sources(self) -> list[int | None]:
        """The take's bar that each is played like."""
        return [self.copies.get(bar, number) for bar, number in enumerate(self.numbers)]

    def after_insertions(self) -> list[int]:
        """The bars that the take knows and that follow one that it does not."""
        pairs = enumerate(pairwise(self.sources()), 1)
        return [bar for bar, (before, own) in pairs if before is None and own is not None]

    def indices(self) -> dict[int, int]:
        """Where each of the take's bars is now."""
        return {number: bar for bar, number in enumerate(self.numbers) if number is not None}


def checksums(music: Music, barring: MusicBars, music_tracks: Sequence[int | None]) -> Sums:
    """Each bar's sums. `music_tracks` are those that the take knows, in its order."""
    lines, bars, places = barring
    ranks = np.full(len(music.tracks), -1)
    for rank, music_track in enumerate(music_tracks):
        if music_track is not None:
            ranks[music_track] = rank
    ranks, room = ranks[music.music_tracks], np.diff(lines)[bars]
    # A lone track has a sum for each half of the bar.
    groups = ranks % MOST_SUMS if len(music_tracks) > 1 else (2 * places >= room).astype(int)
    lengths = np.minimum(music.lengths, room - places)  # a tie is the next bar's business
    # Stored takes hold these sums, so the weights, which are any primes, can never change.
    mixed = (131 * places + 8191 * lengths + 521 * ranks + music.keys) % _PRIME
    totals = np.zeros((len(lines) - 1, min(max(len(music_tracks), 2), MOST_SUMS)), np.int64)
    known = ranks >= 0
    np.add.at(totals, (bars[known], groups[known]), 1 + mixed[known] ** 3 % _PRIME)
    return tuple(map(tuple, np.where(totals > 0, 1 + totals % _LARGEST_SUM, 0).tolist()))


def unchanged_bars(music: Music) -> FoundBars:
    numbers = range(music.first_bar, music.first_bar + len(music.barring.lines) - 1)
    return FoundBars(music.barring, list(numbers), {})


def find_bars(music: Music, take: Take, music_tracks: dict[int, int]) -> FoundBars:
    """Without an outline, a take's bars are those of the same numbers."""
    if take.outline is None:
        return unchanged_bars(music)
    first, lengths, _ = take.outline
    finders = [_Finder(music, take, take.outline, music_tracks, music.barring)]
    if set(np.diff(music.barring.lines).tolist()) != set(lengths):  # the meter may have changed
        finders.append(_Finder(music, take, take.outline, music_tracks, _as_before(music, lengths)))
    finder = max(finders, key=_Finder.fit)
    numbers: list[int | None] = [None] * (len(finder.barring.lines) - 1)
    for old, new in finder.pairs():
        numbers[new] = first + old
    new_bars = [bar for bar, number in enumerate(numbers) if number is None]
    sources = zip(new_bars, map(finder.source_of, new_bars), strict=True)
    copies = {bar: first + source for bar, source in sources if source is not None}
    return FoundBars(finder.barring, numbers, copies)


def _as_before(music: Music, lengths: tuple[int, ...]) -> MusicBars:
    lines, end = np.cumsum([0, *lengths]), int(music.onsets.max(initial=0))
    further = np.arange(lines[-1], end + 1, max(lengths)) + max(lengths)
    return music.barred(np.append(lines, further))


class _Finder:
    def __init__(
        self, music: Music, take: Take, outline: Outline, tracks: dict[int, int], barring: MusicBars
    ) -> None:
        self.barring, self._first = barring, outline.first
        self._music, self._take, self._music_tracks = music, take, tracks
        known = [tracks.get(n) for n, track in enumerate(take.tracks) if track.identity]
        sums = checksums(music, barring, known)
        spoilt = {rank % MOST_SUMS for rank, music_track in enumerate(known) if music_track is None}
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
        comments = self._comments
        is_numbered = 2 * len(comments) > len(np.unique(self.barring.bars))
        old = [(sums, is_numbered * (self._first + bar)) for bar, sums in enumerate(self._old)]
        new: list[Hashable] = [
            (sums, is_numbered * comments.get(bar, -1)) if sums else None
            for bar, sums in enumerate(self._new)
        ]
        fixed = self._bars_in_place()
        rest = align(old[fixed:], new[fixed:], lambda i, j: self._likeness(fixed + i, fixed + j))
        return [(bar, bar) for bar in range(fixed)] + [(fixed + i, fixed + j) for i, j in rest]

    def source_of(self, new: int) -> int | None:
        """The bar that its comment names, if that is like it; else the nearest equal one."""
        named = self._comments.get(new, -1) - self._first
        if 0 <= named < len(self._old) and self._likeness(named, new) >= _COPIED:
            return named
        equals = self._by_sums[self._new[new]] if any(self._new[new]) else []
        return equals[max(0, bisect_left(equals, new) - 1)] if equals else None

    def _bars_in_place(self) -> int:
        """How far the tracks and voices that were left alone reach, if only one track was not."""
        columns = (
            map(_without_silent_end, zip(*bars, strict=True)) for bars in (self._old, self._new)
        )
        groups = list(zip(*columns, strict=False)) if len(self._music_tracks) > 1 else []
        reaches = [len(was) for was, now in groups if was == now]
        if len(reaches) < len(groups) - 1:
            return 0
        for number, music_track in self._music_tracks.items():
            rows = {bar - self._first: row for bar, row in self._take.tracks[number].rows.bars}
            reaches += _unchanged_voices(rows, self._music.voices(music_track, self.barring))
        return min(max(reaches, default=0), len(self._old), len(self._new))

    @cached_property
    def _comments(self) -> dict[int, int]:
        return self._music.numbers_in_comments(self.barring)

    @cached_property
    def _by_sums(self) -> defaultdict[tuple[int, ...], list[int]]:
        bars = defaultdict[tuple[int, ...], list[int]](list)
        for bar, sums in enumerate(self._old):
            bars[sums].append(bar)
        return bars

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
        for number, music_track in self._music_tracks.items():
            for bar, row in self._take.tracks[number].rows.bars:
                for voice in row.voices:
                    notes = zip(voice.onsets, voice.keys, strict=True)
                    content[bar - self._first].update((music_track, *note) for note in notes)
        return content

    @cached_property
    def _present(self) -> _NotesByBar:
        content: _NotesByBar = defaultdict(set)
        columns = self.barring.bars, self._music.music_tracks, self.barring.places, self._music.keys
        for bar, music_track, place, key in np.column_stack(columns).tolist():
            content[bar].add((music_track, place, key))
        return content


def _without_silent_end(sums: tuple[int, ...]) -> tuple[int, ...]:
    return sums[: max((bar for bar, one in enumerate(sums, 1) if one), default=0)]


def _unchanged_voices(rows: dict[int, Row], present: dict[int, list[VoiceInBar]]) -> list[int]:
    """How many bars each voice reaches over that the take names as it is, and in no further bar."""
    old = {(bar, one.onsets, one.keys) for bar, row in rows.items() for one in row.voices}
    voices = defaultdict[int, set[tuple[int, tuple[int, ...], tuple[int, ...]]]](set)
    for bar, own in present.items():
        for one in own:
            voices[one.voice].add((bar, one.onsets, one.keys))
    gone = {figure[1:] for figure in old.difference(*voices.values())}
    return [
        1 + max(own)[0]
        for own in voices.values()
        if own <= old and gone.isdisjoint(figure[1:] for figure in own)
    ]
