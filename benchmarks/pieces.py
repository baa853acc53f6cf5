"""What the benchmarks work on."""

import random
from pathlib import Path
from typing import NamedTuple

import numpy as np
from attrs import evolve

import midiflow as mf
from midiflow.errors import unheard

_SCALE = [0, 2, 4, 5, 7, 9, 11]
_RHYTHMS: list[list[float]] = [
    [1] * 4,
    [0.5] * 8,
    [1.5, 0.5, 1, 1],
    [0.25] * 4 + [0.5, 0.5, 2],
    [2, 1, 1],
]
_PARTS = {"flute": 72, "violin": 67, "piano": 55, "guitar": 52, "bass": 36}


class Material(NamedTuple):
    folders: tuple[Path, ...]
    songs: list[Path]  # of the first folder
    song: Path
    scratch: Path

    def longer_song(self, times: int = 10) -> Path:
        """The song over and over, with its pitches shuffled anew so that no import folds it."""
        with unheard():
            path, song = self.scratch / f"{times}_times.mid", mf.read_midi(self.song)
        copies = [song, *(_shuffled(song, seed) for seed in range(times - 1))]
        joined = mf.concatenate(copies)
        for table in (joined.notes, joined.messages):
            table["track"] %= len(song.track_ends)
        mf.write_midi(evolve(joined, track_ends=(joined.end,) * len(song.track_ends)), path)
        return path


def midi_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.suffix.lower() in (".mid", ".midi"))


def _shuffled(song: mf.Song, seed: int) -> mf.Song:
    notes, order = song.notes.copy(), np.random.default_rng(seed).permutation(12)
    moved = (notes["key"] // 12 * 12 + order[notes["key"] % 12]).clip(0, 127)
    notes["key"] = np.where(notes["channel"] == 9, notes["key"], moved)
    return evolve(song, notes=notes)


def generate_songs(folder: Path, count: int = 16) -> Path:
    """Three-minute songs for five players and drums, in which some bars come back."""
    folder.mkdir()
    for seed in range(count):
        rng, tracks = random.Random(seed), []
        for name, lowest in _PARTS.items():
            bars = [_bar(rng, lowest, 3 if name == "piano" else 1) for _ in range(40)]
            swell = mf.Lane("expression", [mf.Point(rng.randint(90, 127)) for _ in range(360)])
            body = [mf.Voice(rng.choices(bars, k=90), mf.Style(gate=0.9)), swell]
            tracks.append(mf.Track(body, {"name": name.title(), "instrument": name}))
        beat = mf.Stretch(0.5, [["kick", "hat"], "hat", ["snare", "hat"], "hat"])
        tracks.append(mf.Track([mf.Repeat(180, [beat])], {"name": "Drums"}))
        mf.Piece(mf.Arrangement(tracks, {"tempo": 120})).save(folder / f"song_{seed}.mid")
    return folder


def _bar(rng: random.Random, lowest: int, voices: int) -> mf.Line:
    return mf.Line(
        mf.Chord(
            mf.Note(lowest + step, length, mf.Style(velocity=rng.choice([70, 90, 90, 90])))
            for step in rng.sample(_SCALE, voices)
        )
        for length in rng.choice(_RHYTHMS)
    )


def random_events(count: int) -> list[tuple[int, int, int, int, int]]:
    """A melody of short notes that never repeats."""
    rng = random.Random(count)
    return [(rng.randint(48, 84), 25 * n, 25, rng.choice([64, 102]), 0) for n in range(count)]
