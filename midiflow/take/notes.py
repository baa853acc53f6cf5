"""Which note of the music each nuance of a take was made for.

Each voice is followed on its own, so that an edit to one cannot reach another. A voice's bar that
is as the take names it, or that only moved as a whole to another pitch, keeps its nuances in order.
A run of changed bars is aligned chord by chord, since notes may have crossed bar lines. A note that
is left without a partner is new, and is played like its neighbours.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from operator import sub
from typing import NamedTuple

import numpy as np
from attrs import Factory, define

from midiflow.music.alignment import align
from midiflow.music.arrays import Indices, Mask, Table
from midiflow.take.bars import FoundBars
from midiflow.take.habits import NUANCE, no_nuances
from midiflow.take.model import NO_NUANCE, Nuance, PlayedTrack, PlayedVoice
from midiflow.take.music import Music, VoiceInBar

# The likeness of a chord to one with other notes in its place; to itself in another place; and
# to itself moved along with the next. So notes that close a gap are not taken for renamed ones.
_RENAMED, _MOVED, _CARRIED = 0.6, 0.75, 0.97
_NEIGHBOURS = 2  # on each side of a new note


class _Chord(NamedTuple):
    """Notes of one voice that start together, and for each a row of the music or of the take."""

    time: int
    keys: tuple[int, ...]
    rows: tuple[int, ...]


@define
class _Passage:
    """A voice's run of changed bars: the take's chords with their nuances, and the music's."""

    old: list[_Chord] = Factory(list)
    nuances: list[Nuance] = Factory(list)
    new: list[_Chord] = Factory(list)

    def add(self, start: int, played: PlayedVoice) -> None:
        rows = range(len(self.nuances), len(self.nuances) + len(played.nuances))
        self.old += _chords(start, played.onsets, played.keys, list(rows))
        self.nuances += played.nuances


class NuanceFinder:
    """The `nuances` of a track's notes, and how many of the take's were `lost` with their notes."""

    def __init__(
        self, music: Music, music_track: int, track: PlayedTrack, found: FoundBars
    ) -> None:
        self._music, self._span, self._found = music, music.span(music_track), found
        self._rows: list[int] = []
        self._given: list[Nuance] = []
        self._is_new = np.zeros(self._span.stop - self._span.start, bool)
        self._passages = defaultdict[int, _Passage](_Passage)  # by voice
        self.nuances: Table = no_nuances(len(self._is_new))
        self.lost = 0
        if any(row.voices or row.nuance != NO_NUANCE for _, row in track.rows.bars):
            self._follow(track, music.voices(music_track, found.barring))
            rows = np.array(self._rows, np.intp) - self._span.start
            self.nuances[rows], self._is_new[rows] = np.array(self._given, NUANCE), False
            self._imitate_neighbours(track.habits.channels)

    def _follow(self, track: PlayedTrack, present: dict[int, list[VoiceInBar]]) -> None:
        rows, numbers = dict(track.rows.bars), self._found.numbers
        noted = sum(len(voice.names) for row in rows.values() for voice in row.voices)
        # If the take names every note, a bar of which it says nothing had none.
        is_whole = track.identity is not None and noted == track.identity.notes
        last = max((bar for bar, number in enumerate(numbers) if number is not None), default=-1)
        for bar, number in enumerate(self._found.sources()):
            row, voices = None if number is None else rows.get(number), present.get(bar, [])
            if row and row.voices:
                self._compare(bar, row.voices, voices)
            elif (bar > last and self._passages) or (is_whole and number is not None and voices):
                self._compare(bar, (), voices)  # notes may have been pushed into this bar
            elif number is None:
                self._mark_new(voices)
            elif voices:
                self._settle(*self._passages)
                notes = [note for voice in voices for note in voice.rows]
                self._give(notes, [row.nuance if row else NO_NUANCE] * len(notes))
        final = numbers[last] if numbers else None
        for number in rows.keys() - {*self._found.sources()}:  # or pulled out of the last one
            if self._passages and final is not None and number == final + 1:
                self._compare(last + 1, rows[number].voices, [])
            else:
                self.lost += sum(_count(voice.nuances) for voice in rows[number].voices)
        self._settle(*self._passages)

    def _give(self, rows: list[int], nuances: tuple[Nuance, ...] | list[Nuance]) -> None:
        self._rows += rows
        self._given += nuances

    def _mark_new(self, voices: list[VoiceInBar]) -> None:
        for voice in voices:
            self._is_new[np.array(voice.rows) - self._span.start] = True

    def _compare(self, bar: int, old: tuple[PlayedVoice, ...], new: list[VoiceInBar]) -> None:
        is_unchanged = len(old) == len(new) and all(map(_is_unchanged, old, new))
        partners = list(range(len(new))) if is_unchanged else _partners(old, new)
        start = int(self._found.barring.lines[bar])
        for now, rank in zip(new, partners, strict=True):
            was = None if rank is None or rank >= len(old) else old[rank]
            is_same = was and was.onsets == now.onsets and _is_transposed(was.keys, now.keys)
            if was and (is_same or not was.names):
                self._settle(now.voice)
                self._give(now.rows if was.names else [], was.nuances)
            elif rank is not None:
                self._mark_new([now])  # until it is given a nuance
                self._passages[now.voice].add(start, was or PlayedVoice())
                self._passages[now.voice].new += _chords(start, now.onsets, now.keys, now.rows)
            elif all(one.names for one in old):
                self._mark_new([now])
        # A voice that has left this bar may have moved into the one before.
        absent = [voice for voice in self._passages if all(voice != now.voice for now in new)]
        for was in (one for rank, one in enumerate(old) if one.names and rank not in partners):
            if absent:
                self._passages[absent.pop(0)].add(start, was)
            else:
                self.lost += _count(was.nuances)

    def _settle(self, *voices: int) -> None:
        """Align the changed bars that these voices have in hand."""
        for passage in [self._passages.pop(voice) for voice in voices if voice in self._passages]:
            self.lost += _count(passage.nuances)
            for was, now in _paired_notes(passage.old, passage.new):
                self._give([now], [passage.nuances[was]])
                self.lost -= passage.nuances[was] != NO_NUANCE

    def _imitate_neighbours(self, channels: tuple[int, ...]) -> None:
        if not self._is_new.any() or self._is_new.all():
            return
        voices, onsets = self._music.written["voice"][self._span], self._music.onsets[self._span]
        drums = self._music.keys[self._span] * self._music.drums[self._span]
        for voice, drum in set(zip(voices[self._is_new], drums[self._is_new], strict=True)):
            kin: Mask = (voices == voice) & (drums == drum)
            known = np.flatnonzero(~self._is_new & (kin if (kin & ~self._is_new).any() else True))
            known = known[np.argsort(onsets[known], kind="stable")]
            new = np.flatnonzero(kin & self._is_new)
            near = onsets[known].searchsorted(onsets[new])[:, None]
            near = near + np.arange(-_NEIGHBOURS, _NEIGHBOURS)
            self._imitate(new, self.nuances[known[near.clip(0, len(known) - 1)]], channels)

    def _imitate(self, new: Indices, neighbours: Table, channels: tuple[int, ...]) -> None:
        for column in ("touch", "late"):
            self.nuances[column][new] = np.rint(np.median(neighbours[column], axis=1))
        # Never longer than written, where it could run into the next note of its key.
        self.nuances["share"][new] = np.median(neighbours["share"], axis=1).clip(0.1, 1)
        self.nuances["release"][new] = neighbours["release"][:, _NEIGHBOURS]
        # Half a turn from its neighbour's channel, it is least likely to meet another note.
        for count, (row, beside) in enumerate(zip(new, neighbours["channel"], strict=True)):
            if beside[_NEIGHBOURS] in channels:
                turn = channels.index(beside[_NEIGHBOURS]) + len(channels) // 2 + count % 3
                self.nuances["channel"][row] = channels[turn % len(channels)]


def _count(nuances: tuple[Nuance, ...] | list[Nuance]) -> int:
    return len(nuances) - nuances.count(NO_NUANCE)


def _is_unchanged(old: PlayedVoice, new: VoiceInBar) -> bool:
    return not old.names or (old.onsets == new.onsets and old.keys == new.keys)


def _is_transposed(old: Sequence[int], new: Sequence[int]) -> bool:
    """Whether keys are the same but for one interval, which may be none."""
    return old == new or (len(old) == len(new) and len(set(map(sub, new, old))) == 1)


def _partners(old: tuple[PlayedVoice, ...], new: list[VoiceInBar]) -> list[int | None]:
    """The take's voice for each of a bar's: one with most of its notes, or else the next."""
    overlaps = []
    for rank, was in enumerate(old):
        noted = set(zip(was.onsets, was.keys, strict=True))
        for index, now in enumerate(new):
            common = len(noted.intersection(zip(now.onsets, now.keys, strict=True)))
            overlaps.append((-common / max(len(noted), len(now.keys)), rank != index, rank, index))
    partners: list[int | None] = [None] * len(new)
    for share, _, rank, index in sorted(overlaps):
        if -share > 0.5 and partners[index] is None and rank not in partners:
            partners[index] = rank
    left = [rank for rank in range(max(len(old), len(new))) if rank not in partners]
    lonely = [index for index, partner in enumerate(partners) if partner is None]
    # If a voice has come or gone, the notes of one that the take does not name could be mistaken.
    if len(old) == len(new) or (all(was.names for was in old) and len(left) == len(lonely)):
        for index, rank in zip(lonely, left, strict=True):
            partners[index] = rank
    return partners


def _chords(
    start: int, onsets: tuple[int, ...], keys: tuple[int, ...], rows: list[int]
) -> list[_Chord]:
    chords = []
    for onset, notes in groupby(zip(onsets, keys, rows, strict=True), lambda note: note[0]):
        _, own_keys, own_rows = zip(*notes, strict=True)
        chords.append(_Chord(start + onset, own_keys, own_rows))
    return chords


def _paired_notes(old: list[_Chord], new: list[_Chord]) -> list[tuple[int, int]]:
    def likeness(i: int, j: int) -> float:
        was, now = old[i], new[j]
        common = len(set(was.keys).intersection(now.keys)) / max(len(was.keys), len(now.keys))
        if was.time == now.time:
            return _RENAMED + (1 - _RENAMED) * common
        has_next = i + 1 < len(old) and j + 1 < len(new)
        is_carried = has_next and old[i + 1].time - was.time == new[j + 1].time - now.time
        return (_CARRIED if is_carried else _MOVED) * (1 + common) / 2 if common else 0.0

    pairs = align([chord[:2] for chord in old], [chord[:2] for chord in new], likeness)
    return [pair for i, j in pairs if likeness(i, j) for pair in _within(old[i], new[j])]


def _within(old: _Chord, new: _Chord) -> list[tuple[int, int]]:
    """Equal keys first, unless the whole chord moved. The rest were renamed.

    They pair from the bottom up, so that the top note stays the top note; or, if their count has
    changed, each with the nearest.
    """
    if _is_transposed(old.keys, new.keys):
        return list(zip(old.rows, new.rows, strict=True))
    distances = sorted(
        (abs(was - now), i, j) for i, was in enumerate(old.keys) for j, now in enumerate(new.keys)
    )
    is_by_rank, partners = len(old.keys) == len(new.keys), dict[int, int]()
    by_rank = sorted(distances, key=lambda one: (one[0] > 0, one[1:]))
    for _, i, j in by_rank if is_by_rank else distances:
        if i not in partners and j not in partners.values():
            partners[i] = j
    return [(old.rows[i], new.rows[j]) for i, j in partners.items()]
