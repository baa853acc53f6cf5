"""A song, to a numeric track file: a track for each voice."""

from functools import lru_cache
from heapq import heappop, heappush

import numpy as np
from attrs import evolve

from midiflow.formats.event_lines import warn_of_all_but_notes
from midiflow.formats.options import Writing
from midiflow.formats.tracks.words import INSTRUMENTS, LONG_ADSR, SHORT_ADSR, WAVEFORMS
from midiflow.music.arrays import Table
from midiflow.music.gm import MELODIC_CHANNELS
from midiflow.music.messages import META, PROGRAM
from midiflow.music.pitch import A4
from midiflow.song.song import Origin, Song
from midiflow.song.tables import split_by

# Times are in microseconds. A `part` is a port, a channel and an instrument.
_ROW = np.dtype([(name, "i8") for name in ("start", "end", "key", "velocity", "part")])
# Four places tell all the velocities apart.
_VOLUMES = [f"{round(velocity / 127, 4):g}" for velocity in range(128)]


def write(song: Song, writing: Writing) -> bytes:
    rows = np.zeros(len(song), _ROW)
    for column in ("start", "end"):
        rows[column] = song.microseconds(song.notes[column])
    rows["key"], rows["velocity"] = song.notes["key"], song.notes["velocity"]
    instruments = np.array([*map(_instrument, song.origins), -1])[song.notes["origin"]]
    rows["part"] = song.parts * len(INSTRUMENTS) + instruments.clip(0)
    rows = rows[np.lexsort((-rows["key"], rows["end"], rows["start"]))]

    channels, tracks = [], []
    for part, notes in split_by(rows, "part").items():
        channel, instrument = divmod(part, len(INSTRUMENTS))
        for voice in _voices(notes):
            channels.append(channel)
            tracks.append((INSTRUMENTS[instrument], voice))
    tracks = tracks or [("sine", [])]
    end = int(song.microseconds(np.array(song.end)))
    if end > rows["end"].max(initial=0):  # the first track keeps the closing silence
        tracks[0][1].append((end, end, A4, 0))
    _warn_of_losses(song, channels, all_waveforms=bool(len(song) and instruments.min() >= 0))
    texts = [_track(instrument, voice) for instrument, voice in tracks]
    return "\n".join([f"{len(tracks)}\n{' '.join('1' * len(tracks))}\n", *texts]).encode()


def _instrument(note: Origin) -> int:
    """The index of a written note's instrument, or -1 if track files do not have it."""
    if note.instrument not in WAVEFORMS:
        return -1
    suffix = "adsr" if note.envelope in (SHORT_ADSR, LONG_ADSR) else ""
    return INSTRUMENTS.index(f"{note.instrument}{suffix}")


def _voices(notes: Table) -> list[list[tuple[int, int, int, int]]]:
    """Notes in order of their start, each in the first voice that is free."""
    voices: list[list[tuple[int, int, int, int]]] = []
    free: list[int] = []
    busy: list[tuple[int, int]] = []
    for note in notes[["start", "end", "key", "velocity"]].tolist():
        while busy and busy[0][0] <= note[0]:
            heappush(free, heappop(busy)[1])
        if not free:
            free.append(len(voices))
            voices.append([])
        heappush(busy, (note[1], free[0]))
        voices[heappop(free)].append(note)
    return voices


def _track(instrument: str, voice: list[tuple[int, int, int, int]]) -> str:
    lines, now = [], 0
    for start, end, key, velocity in voice:
        if start > now:
            lines.append(f"0 {_seconds(start - now)} 0\n")
        if velocity:
            lines.append(f"{key - A4} {_seconds(end - start)} {_VOLUMES[velocity]}\n")
        now = end
    return f"{len(lines)} {instrument}\n{''.join(lines)}"


@lru_cache(maxsize=4096)
def _seconds_text(microseconds: int) -> str:
    return f"{microseconds // 10**6}.{microseconds % 10**6:06d}".rstrip("0").rstrip(".")


def _warn_of_losses(song: Song, channels: list[int], all_waveforms: bool) -> None:
    others = []
    if any(channels) and channels != list(MELODIC_CHANNELS[: len(channels)]):
        others.append("channels")
    if song.drums.any():
        others.append("drum sounds (they become pitches)")
    if all_waveforms:  # the programs and names only stood for them
        status = song.messages["status"]
        song = evolve(song, messages=song.messages[(status != META) & (status & 0xF0 != PROGRAM)])
    warn_of_all_but_notes(song, "a track file", others)
