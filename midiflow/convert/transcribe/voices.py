"""Notes, to chords and to few voices that a musician would recognise."""

from collections.abc import Iterator, Sequence
from itertools import combinations, groupby

import numpy as np

from midiflow.convert.transcribe.frame import Frame
from midiflow.convert.transcribe.placing import Placed, Placement
from midiflow.model.gm import DRUM_KEYS

Group = list[Placed]  # notes at one position, from low to high
Voice = list[Group]

# Past this many, a note joins the nearest voice and rings over its next notes.
_MOST_VOICES, _MOST_PLAYED_VOICES = 6, 3
_MOST_PARTS = 4
_COST_OF_A_RESTING_BEAT, _LONGEST_COSTLY_REST = 12, 8
_WIDEST_LEAP_OF_A_HAND = 17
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
    onsets = one_voice(placement.notes)
    if not placement.played and _has_steady_parts(placement.notes, frame):
        parts = _follow([[[note] for note in onset] for onset in onsets], placement, frame)
        if _move_independently(parts):
            return parts
    return _follow([_chords(onset, placement.played, frame) for onset in onsets], placement, frame)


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


def _chords(onset: Group, played: bool, frame: Frame) -> list[Group]:
    """Notes that end together, or nearly, from the lowest chord up."""
    chords: list[Group] = []
    for note in sorted(onset, key=lambda note: note.end):
        length = note.end - note.start
        slack = max(frame.division / 2, 0.4 * length) if played else min(frame.division, length) / 8
        if chords and note.end - chords[-1][0].end <= slack:
            chords[-1].append(note)
        else:
            chords.append([note])
    return sorted(map(sorted, chords), key=_pitch)


def _pitch(group: Group) -> float:
    return (group[0].key + group[-1].key) / 2


class _Strand:
    """A voice as it grows."""

    def __init__(self, group: Group, frame: Frame, played: bool) -> None:
        self._division, self._played = frame.division, played
        self.groups: Voice = []
        self.pitch = _pitch(group)
        self.add(group)

    def add(self, group: Group) -> None:
        if self.groups and self.groups[-1][0].position == group[0].position:
            group = sorted(self.groups.pop() + group)
        self.groups.append(group)
        self.pitch = (self.pitch + 2 * _pitch(group)) / 3
        self.end = max(note.end for note in group)
        length = self.end - group[0].start
        # Legato notes overlap a little, and a pianist's a lot.
        overlap = (
            max(self._division / 3, length / 3)
            if self._played
            else min(self._division / 6, length / 3)
        )
        self.free_from = self.end - overlap

    def cost(self, group: Group) -> float:
        rest = min(max(0, group[0].start - self.end) / self._division, _LONGEST_COSTLY_REST)
        return (self.pitch - _pitch(group)) ** 2 + _COST_OF_A_RESTING_BEAT * rest


def _follow(onsets: Sequence[list[Group]], placement: Placement, frame: Frame) -> list[Voice]:
    """Match each onset's chords to the free voices, by squared pitch distance plus gap."""
    strands: list[_Strand] = []
    most = _MOST_PLAYED_VOICES if placement.played else _MOST_VOICES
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
            if (
                strand
                and placement.played
                and abs(strand.pitch - _pitch(group)) > _WIDEST_LEAP_OF_A_HAND
            ):
                strand = None
            if strand is None and len(strands) < most:
                strands.append(_Strand(group, frame, placement.played))
            else:
                (strand or min(strands, key=lambda s: abs(s.pitch - _pitch(group)))).add(group)
    voices = [strand.groups for strand in strands]
    return sorted(voices, key=lambda voice: -sum(map(_pitch, voice)) / len(voice))


def _matchings(
    strands: list[_Strand], groups: list[Group]
) -> Iterator[list[tuple[_Strand, Group]]]:
    """Every way to pair as many as possible without voices crossing."""
    count = min(len(strands), len(groups))
    for some_strands in combinations(strands, count):
        for some_groups in combinations(groups, count):
            yield list(zip(some_strands, some_groups, strict=True))
