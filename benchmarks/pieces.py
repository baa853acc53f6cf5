"""What the benchmarks work on."""

import random
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import mido

import midiflow as mf
from midiflow.errors import unheard

_DRUMS = 9
_HEARD_CONTROLLERS = 7, 11, 64  # volume, expression and the pedal, which the synth follows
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
    big_song: Path | None = None

    def longer_song(self, times: int = 10) -> Path:
        """The song over and over, with its pitches shuffled anew so that no import folds it."""
        with unheard():
            path, file = self.scratch / f"{times}_times.mid", mf.to_mido(mf.read_midi(self.song))
        ends = [sum(message.time for message in track) for track in file.tracks]
        orders = [range(12), *(random.Random(n).sample(range(12), 12) for n in range(times - 1))]
        for track, end in zip(file.tracks, ends, strict=True):
            wait = mido.MetaMessage(
                "end_of_track", time=max(ends) - end
            )  # mido saves only the last
            track[:] = [_shuffled(message, order) for order in orders for message in (*track, wait)]
        file.save(path)
        return path


def midi_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.suffix.lower() in (".mid", ".midi"))


def _shuffled(message: Any, order: Sequence[int]) -> Any:
    if not hasattr(message, "note") or message.channel == _DRUMS:
        return message
    return message.copy(note=min(127, message.note // 12 * 12 + order[message.note % 12]))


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


def write_crowded(path: Path, count: int, tracks: int = 1, after_each_note: str = "") -> None:
    """That melody on tracks in turn, with a `set_tempo` or `control_change` for each note."""
    file, rng = mido.MidiFile(ticks_per_beat=500), random.Random(count)
    parts, ends = [file.add_track() for _ in range(tracks)], [0] * tracks
    for number, (key, date, duration, velocity, _) in enumerate(random_events(count)):
        index = number * tracks // count
        fields = {"note": key, "channel": index % _DRUMS}
        part, wait, ends[index] = parts[index], date - ends[index], date + duration
        part.append(mido.Message("note_on", velocity=velocity, time=wait, **fields))
        part.append(mido.Message("note_off", time=duration, **fields))
        if after_each_note == "set_tempo":
            part.append(mido.MetaMessage("set_tempo", tempo=rng.randint(400_000, 600_000)))
        elif after_each_note == "control_change":
            control, value = rng.choice(_HEARD_CONTROLLERS), rng.randrange(128)
            part.append(mido.Message("control_change", control=control, value=value))
    file.save(path)
