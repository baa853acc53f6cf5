"""Notes, to chords and to few voices that a musician would recognise."""

from collections.abc import Iterator, Sequence
from itertools import combinations, compress, groupby
from operator import not_

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from midiflow.decompile.frame import Frame
from midiflow.decompile.placing import Placed, Placement
from midiflow.music.gm import DRUM_KEYS

Group = list[Placed]  # notes at one position, from low to high
Voice = list[Group]

# Past this many, a note joins the nearest voice and rings over its next notes.
_MOST_VOICES = 6
_MOST_PARTS = 4
_COST_OF_A_RESTING_BEAT, _LONGEST_COSTLY_REST = 12, 8
_WIDEST_HAND, _EASY_REACH, _NOTES_AROUND = 17, 9, 12
_CYMBALS = "hat pedal_hat open_hat ride ride2 ride_bell crash crash2 china splash"
_KIT = "low_kick kick side_stick snare electric_snare clap"
_DRUM_FAMILY = {
    DRUM_KEYS[name]: family
    for family, names in enumerate((_CYMBALS, _KIT))
    for name in names.split()
}


def one_voice(notes: Sequence[Placed]) -> Voice:
    return [list(group) for _, group in groupby(notes, lambda note: note.position)]


def drum_voicings(notes: Sequence[Placed]) -> list[list[Voice]]:
    """Ways to write drums, the plainest first: all in one voice, by family, by drum."""
    voicings = [[one_voice(notes)]]
    for labels in ([_DRUM_FAMILY.get(note.key, 2) for note in notes], [note.key for note in notes]):
        voices: dict[int, list[Placed]] = {label: [] for label in sorted(set(labels))}
        for label, note in zip(labels, notes, strict=True):
            voices[label].append(note)
        if len(voicings[-1]) < len(voices) <= 2 * _MOST_VOICES:
            voicings.append([one_voice(voice) for voice in voices.values()])
    return voicings


def separate(placement: Placement, frame: Frame) -> list[Voice]:
    """Voices from the highest down. Only in part-writing are notes of one length kept apart."""
    if placement.played:  # each note gives its length in ticks anyway, and may ring over the next
        return _hands(placement.notes)
    onsets = one_voice(placement.notes)
    if _has_steady_parts(placement.notes, frame):
        parts = _follow([[[note] for note in onset] for onset in onsets], frame)
        if _move_independently(parts):
            return parts
    chords = [_chords(onset, frame) for onset in onsets]
    if any(len(together) > 1 for together in chords):  # there are several voices anyway
        chords = [[hand for chord in each for hand in _within_reach(chord)] for each in chords]
    voices = _follow([sorted(together, key=_pitch) for together in chords], frame)
    is_ragged = len(voices) >= _MOST_PARTS and _ends_raggedly(placement.notes, chords)
    return _hands(placement.notes) if is_ragged else voices


def _ends_raggedly(notes: Sequence[Placed], chords: Sequence[list[Group]]) -> bool:
    """Whether notes end as fingers lift, not as voices move, as in a quantized performance."""
    starts = {note.start for note in notes}
    meetings = sum(note.end in starts for note in notes)
    return sum(map(len, chords)) > 1.4 * len(chords) and meetings < 0.6 * len(notes)


def _hands(notes: list[Placed]) -> list[Voice]:
    """A wide part with chords, split between the high and the low notes around each moment."""
    keys = np.array([note.key for note in notes])
    low, high = np.quantile(keys, [0.1, 0.9])
    if high - low < _WIDEST_HAND or len(one_voice(notes)) > 0.9 * len(notes):
        return [one_voice(notes)]
    around = sliding_window_view(np.pad(keys, _NOTES_AROUND, "reflect"), 2 * _NOTES_AROUND + 1)
    middles = np.quantile(around, [0.1, 0.9], axis=1).mean(axis=0)
    # A chord that lies easily under one hand stays together.
    heights = [
        _pitch(chord) if chord[-1].key - chord[0].key <= _EASY_REACH else note.key
        for chord in one_voice(notes)
        for note in chord
    ]
    is_right = (heights >= middles).tolist()
    hands = [list(compress(notes, is_right)), list(compress(notes, map(not_, is_right)))]
    return [one_voice(hand) for hand in hands if hand]


def _has_steady_parts(notes: Sequence[Placed], frame: Frame) -> bool:
    """Whether the same few notes sound nearly all the time, as in a chorale."""
    starts, ends = np.sort([note.start for note in notes]), np.sort([note.end for note in notes])
    moments = np.unique(starts) + frame.division // 16
    sounding = np.searchsorted(starts, moments, "right") - np.searchsorted(ends, moments, "right")
    most = int(np.quantile(sounding, 0.97))
    return 2 <= most <= _MOST_PARTS and bool((sounding == most).mean() >= 0.6)


def _move_independently(voices: Sequence[Voice]) -> bool:
    rhythms = [{(group[0].start, group[0].end) for group in voice} for voice in voices]
    return all(len(a & b) < 0.9 * max(len(a), len(b)) for a, b in combinations(rhythms, 2))


def _chords(onset: Group, frame: Frame) -> list[Group]:
    """Notes that end together, or nearly."""
    chords: list[Group] = []
    for note in sorted(onset, key=lambda note: note.end):
        slack = min(frame.division, note.end - note.start) / 8
        if chords and note.end - chords[-1][0].end <= slack:
            chords[-1].append(note)
        else:
            chords.append([note])
    return list(map(sorted, chords))


def _within_reach(chord: Group) -> list[Group]:
    """A bass and a melody that happen to end together are no chord."""
    for at in range(1, len(chord)):
        if chord[at].key - chord[at - 1].key > _WIDEST_HAND:
            return [chord[:at], chord[at:]]
    return [chord]


def _pitch(group: Group) -> float:
    return (group[0].key + group[-1].key) / 2


class _Strand:
    """A voice as it grows."""

    def __init__(self, group: Group, division: int) -> None:
        self._division = division
        self.groups: Voice = []
        self.pitch = _pitch(group)
        self.add(group)

    def add(self, group: Group) -> None:
        if self.groups and self.groups[-1][0].position == group[0].position:
            group = sorted(self.groups.pop() + group)
        self.groups.append(group)
        self.pitch = (self.pitch + 2 * _pitch(group)) / 3
        self.end = max(note.end for note in group)
        legato_overlap = min(self._division / 6, (self.end - group[0].start) / 3)
        self.free_from = self.end - legato_overlap

    def cost(self, group: Group) -> float:
        rest = min(max(0, group[0].start - self.end) / self._division, _LONGEST_COSTLY_REST)
        return (self.pitch - _pitch(group)) ** 2 + _COST_OF_A_RESTING_BEAT * rest


def _follow(onsets: Sequence[list[Group]], frame: Frame) -> list[Voice]:
    """Match each onset's chords to the free voices, by squared pitch distance plus gap."""
    strands: list[_Strand] = []
    most = _MOST_VOICES
    for groups in onsets:
        if len(groups) > most:
            groups = [
                sorted(note for group in groups[: 1 - most] for note in group),
                *groups[1 - most :],
            ]
        free = [strand for strand in strands if strand.free_from <= groups[0][0].start]
        free.sort(key=lambda strand: strand.pitch)
        pairs = min(_matchings(free, groups), key=lambda pairs: sum(s.cost(g) for s, g in pairs))
        matched = {id(group): strand for strand, group in pairs}
        for group in groups:
            strand = matched.get(id(group))
            if strand is None and len(strands) < most:
                strands.append(_Strand(group, frame.division))
            else:
                (strand or min(strands, key=lambda s: abs(s.pitch - _pitch(group)))).add(group)
    voices = sorted((strand.groups for strand in strands), key=_height, reverse=True)
    return sorted(_untangled(voices, frame), key=_height, reverse=True) if voices[1:] else voices


def _height(groups: Sequence[Group]) -> float:
    return sum(map(_pitch, groups)) / len(groups)


def _untangled(voices: list[Voice], frame: Frame) -> list[Voice]:
    """Wherever all voices breathe at once, the highest passage goes on in the highest voice."""
    entries = sorted(
        ((number, group) for number, voice in enumerate(voices) for group in voice),
        key=lambda entry: entry[1][0].position,
    )
    passages: list[dict[int, Voice]] = []
    position, sounding_until = -1, -frame.division
    for number, group in entries:
        if group[0].position > position and group[0].start >= sounding_until - frame.division / 6:
            passages.append({})
        passages[-1].setdefault(number, []).append(group)
        position = group[0].position
        sounding_until = max(sounding_until, *(note.end for note in group))
    untangled: list[Voice] = [[] for _ in voices]
    for passage in passages:
        by_height = sorted(passage.values(), key=_height, reverse=True)
        for number, groups in zip(sorted(passage), by_height, strict=True):
            untangled[number] += groups
    return untangled


def _matchings(
    strands: list[_Strand], groups: list[Group]
) -> Iterator[list[tuple[_Strand, Group]]]:
    """Every way to pair as many as possible without voices crossing."""
    count = min(len(strands), len(groups))
    for some_strands in combinations(strands, count):
        for some_groups in combinations(groups, count):
            yield list(zip(some_strands, some_groups, strict=True))
