"""A song, to the 2025 core language: voices in seconds, under a merge."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

import numpy as np

from midiflow.errors import counted, notify
from midiflow.music.messages import SYSEX, TEMPO
from midiflow.score.musics import Merge, Partition
from midiflow.score.partition import Chord, Node, Note, Silence, Stretch, Transpose
from midiflow.song.song import Song
from midiflow.song.tables import is_meta, split_by

_OCTAVE = 12
_DRIFT = 20  # milliseconds, between voices whose notes are rounded to samples one by one


class _Sound(NamedTuple):
    start: int  # milliseconds
    end: int
    keys: list[int]
    velocity: float


def plain_music(song: Song) -> list[Node]:
    """A music that a player of the core language keeps within [-1, 1]. Says what it leaves out."""
    notes = song.notes.copy()
    for column in ("start", "end"):
        notes[column] = song.tempo.rounded(notes[column], 1000)
    notes = notes[~song.drums & (notes["end"] > notes["start"])]
    voices = []
    for track in split_by(notes, "track").values():
        for part in split_by(track, "channel").values():
            chords = defaultdict(list)
            for start, end, key, velocity in part[["start", "end", "key", "velocity"]].tolist():
                chords[start, end].append((key, velocity))
            sounds = [
                _Sound(*span, sorted(key for key, _ in chord), float(np.mean(chord, axis=0)[1]))
                for span, chord in sorted(chords.items())
            ]
            voices += _voices(sounds)
    _say_what_is_lost(song, len(notes), voices)
    end = round(song.seconds * 1000)
    if len(voices) < 2 and all(len(sound.keys) <= 2 for voice in voices for sound in voice):
        return [Partition(_items(voices[0] if voices else [], end))]
    partitions = [Partition(_items(voice, end if voice is voices[0] else 0)) for voice in voices]
    return [Merge(zip(_intensities(voices), partitions, strict=True))]


def _voices(sounds: Sequence[_Sound]) -> list[list[_Sound]]:
    """Each sound joins the nearest voice that is silent by then."""
    voices: list[list[_Sound]] = []
    for sound in sounds:
        free = [voice for voice in voices if voice[-1].end <= sound.start]
        if free:
            min(free, key=lambda voice: abs(voice[-1].keys[-1] - sound.keys[-1])).append(sound)
        else:
            voices.append([sound])
    return voices


def _intensities(voices: Sequence[Sequence[_Sound]]) -> list[Fraction]:
    """Each voice's mean velocity, scaled so that all the notes of any moment stay in range."""
    levels = [float(np.mean([sound.velocity for sound in voice])) for voice in voices]
    changes = sorted(
        (time, sign * level * len(sound.keys) / 2)
        for voice, level in zip(voices, levels, strict=True)
        for sound in voice
        for time, sign in ((sound.start - _DRIFT, 1), (sound.end + _DRIFT, -1))
    )
    loudest = max(np.cumsum([change for _, change in changes]).max(), *levels)
    return [Fraction(max(1, int(level / loudest * 10_000)), 10_000) for level in levels]


def _items(voice: Sequence[_Sound], end: int) -> list[Node]:
    timed: list[tuple[int, Node]] = []
    now = 0
    for sound in voice:
        timed += [(sound.start - now, Silence()), (sound.end - sound.start, _item(sound.keys))]
        now = sound.end
    items: list[Node] = []
    for length, run in groupby(
        (pair for pair in [*timed, (end - now, Silence())] if pair[0] > 0), lambda pair: pair[0]
    ):
        nodes = [node for _, node in run]
        items += nodes if length == 1000 else [Stretch(Fraction(length, 1000), nodes)]
    return items


def _item(keys: list[int]) -> Node:
    if keys[0] < _OCTAVE:  # the core language has no name for octave -1
        return Transpose(-_OCTAVE, [_item([key + _OCTAVE for key in keys])])
    return Note(keys[0]) if len(keys) == 1 else Chord(map(Note, keys))


def _say_what_is_lost(song: Song, kept: int, voices: Sequence[Sequence[_Sound]]) -> None:
    drums = int(song.drums.sum())
    in_channel = song.messages["status"] < SYSEX
    counts = {
        "drum note": drums,
        "silent note": len(song) - drums - kept,
        "program, controller or bend message": int(in_channel.sum()),
        "text, meter or SysEx event": int((~in_channel & ~is_meta(song.messages, TEMPO)).sum()),
    }
    lost = [counted(count, what) for what, count in counts.items() if count]
    if (song.notes["velocity"] != 127).any():
        lost.append("velocities (but each voice's mean)" if len(voices) > 1 else "velocities")
    if not song.classic:
        lost.append("bars, channels and fractions of a millisecond")
    if lost:
        notify(f"the plain score leaves out {'; '.join(lost)}")
