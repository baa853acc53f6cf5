"""Giving each nuance of a track to the note that it was made for, and to no other."""

from collections import defaultdict
from itertools import groupby
from typing import NamedTuple

import numpy as np

from midiflow.compile.take.habits import NUANCE, no_nuances
from midiflow.compile.take.music import Music, VoiceInBar
from midiflow.compile.take.outline import FoundBars
from midiflow.music.alignment import align
from midiflow.music.arrays import Indices, Mask, Table
from midiflow.score.take import NO_NUANCE, Nuance, PlayedTrack, PlayedVoice

# The likeness of a chord to one with other notes in its place; to itself in another place; and
# to itself moved along with the next. So notes that close a gap are not taken for renamed ones.
_RENAMED, _MOVED, _CARRIED = 0.6, 0.75, 0.97
_NEIGHBOURS = 2  # on each side of a new note


class _Chord(NamedTuple):
    """Notes of one voice that start together, and for each a row of the music or of the take."""

    time: int
    keys: tuple[int, ...]
    rows: tuple[int, ...]


class NuanceFinder:
    """The `nuances` of a track's notes, and how many of the take's were `lost` with their notes."""

    def __init__(self, music: Music, owner: int, track: PlayedTrack, found: FoundBars) -> None:
        self._music, self._span, self._found = music, music.span(owner), found
        self._rows: list[int] = []
        self._given: list[Nuance] = []
        self._is_new = np.zeros(self._span.stop - self._span.start, bool)
        # The changed bars in hand: the take's nuances, and both sides' chords for each voice.
        self._waiting: list[Nuance] = []
        self._passage = defaultdict[int, tuple[list[_Chord], list[_Chord]]](lambda: ([], []))
        self.nuances: Table = no_nuances(len(self._is_new))
        self.lost = 0
        if any(row.voices or row.nuance != NO_NUANCE for _, row in track.rows.bars):
            self._follow(track, music.voices(owner, found.barring))
            rows = np.array(self._rows, np.intp) - self._span.start
            self.nuances[rows], self._is_new[rows] = np.array(self._given, NUANCE), False
            self._imitate_neighbours(track.habits.channels)

    def _follow(self, track: PlayedTrack, present: dict[int, list[VoiceInBar]]) -> None:
        rows, numbers = dict(track.rows.bars), self._found.numbers
        noted = sum(len(voice.names) for row in rows.values() for voice in row.voices)
        # If the take names every note, a bar of which it says nothing had none.
        is_whole = track.identity is not None and noted == track.identity.notes
        last = max((bar for bar, number in enumerate(numbers) if number is not None), default=-1)
        for bar, number in enumerate(numbers):
            row, voices = None if number is None else rows.pop(number, None), present.get(bar, [])
            if row and row.voices:
                self._compare(bar, row.voices, voices)
            elif (bar > last and self._passage) or (is_whole and number is not None and voices):
                self._compare(bar, (), voices)  # notes may have been pushed into this bar
            elif number is None:
                self._mark_new(voices)
            elif voices:
                self._settle()
                notes = [note for voice in voices for note in voice.rows]
                self._give(notes, [row.nuance if row else NO_NUANCE] * len(notes))
        final = numbers[last] if numbers else None
        for number, row in rows.items():  # or pulled out of the last one
            if self._passage and final is not None and number == final + 1:
                self._compare(last + 1, row.voices, [])
            else:
                self.lost += sum(_count(voice.nuances) for voice in row.voices)
        self._settle()

    def _give(self, rows: list[int], nuances: tuple[Nuance, ...] | list[Nuance]) -> None:
        self._rows += rows
        self._given += nuances

    def _mark_new(self, voices: list[VoiceInBar]) -> None:
        for voice in voices:
            self._is_new[np.array(voice.rows) - self._span.start] = True

    def _compare(self, bar: int, old: tuple[PlayedVoice, ...], new: list[VoiceInBar]) -> None:
        if len(old) == len(new) and all(map(_is_unchanged, old, new)):
            self._settle()
            for was, now in zip(old, new, strict=True):
                self._give(now.rows if was.names else [], was.nuances)
            return
        start = int(self._found.barring.lines[bar])
        for rank, was in enumerate(old):
            rows = range(len(self._waiting), len(self._waiting) + len(was.nuances))
            self._passage[rank][0].extend(_chords(start, was.onsets, was.keys, list(rows)))
            self._waiting += was.nuances
        for now, partner in zip(new, _partners(old, new), strict=True):
            if partner is None:
                self._mark_new([now] if all(was.names for was in old) else [])
            elif partner >= len(old) or old[partner].names:
                self._mark_new([now])  # until it is given a nuance
                self._passage[partner][1].extend(_chords(start, now.onsets, now.keys, now.rows))

    def _settle(self) -> None:
        """Align the changed bars in hand voice by voice, since notes may have crossed bar lines."""
        if not self._passage:
            return
        self.lost += _count(self._waiting)
        for old, new in self._passage.values():
            for was, now in _paired_notes(old, new):
                self._give([now], [self._waiting[was]])
                self.lost -= self._waiting[was] != NO_NUANCE
        self._waiting = []
        self._passage.clear()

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
    """Equal keys first; the rest were renamed, each to the nearest."""
    distances = sorted(
        (abs(was - now), i, j) for i, was in enumerate(old.keys) for j, now in enumerate(new.keys)
    )
    partners: dict[int, int] = {}
    for _, i, j in distances:
        if i not in partners and j not in partners.values():
            partners[i] = j
    return [(old.rows[i], new.rows[j]) for i, j in partners.items()]
