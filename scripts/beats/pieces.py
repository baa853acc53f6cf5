"""Read the pieces that the tracker learns from, with their true beats."""

import csv
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

import midiflow as mf
from midiflow.analyse.beats.features import PlayedNotes
from midiflow.music.arrays import Floats, Integers

HELD_OUT = 10  # one piece in so many is kept for choosing settings
METER_EVENT = 0x58


class LabelledPiece(NamedTuple):
    """Notes, and for each beat its time, its place in its bar from 0, and its meter."""

    name: str
    style: str  # song, quartet, pop or drums
    notes: PlayedNotes
    tracks: Integers
    beats: Floats
    places: Integers
    counts: Integers  # beats a bar; 0 where the bar is irregular
    compound: Integers

    @property
    def is_held_out(self) -> bool:
        return zlib.crc32(self.name.encode()) % HELD_OUT == 0


def together(one: PlayedNotes, other: PlayedNotes) -> PlayedNotes:
    return PlayedNotes._make(np.concatenate(pair) for pair in zip(one, other, strict=True))


def read_pieces(folder: Path) -> list[LabelledPiece]:
    """The pieces in `scores/` and `played/`."""
    scores = [_score(path) for path in sorted(folder.glob("scores/*.mid"))]
    return scores + [read_performance(path) for path in sorted(folder.glob("played/*.mid"))]


def read_performance(path: Path) -> LabelledPiece:
    """A MIDI file with its beats in NAME.beats.tsv."""
    with path.with_suffix(".beats.tsv").open() as lines:
        rows = list(csv.DictReader(lines, delimiter="\t"))
    beats = np.array([float(row["seconds"]) for row in rows])
    downbeats = np.flatnonzero([row["downbeat"] == "1" for row in rows])
    here = np.arange(len(rows))
    bar = np.searchsorted(downbeats, here, "right")
    counts = np.concatenate([[0], np.diff(downbeats), [0]])[bar]
    places = here - np.concatenate([[-1], downbeats])[bar]
    tops = [int(row["meter"].partition("/")[0] or 4) for row in rows]
    compound = np.array([_is_compound(top) for top in tops], int)
    style = "drums" if path.name.startswith("groove") else "pop"
    return LabelledPiece(
        path.stem, style, *_notes(mf.read_midi(path)), beats, places, counts, compound
    )


def _notes(song: mf.Song) -> tuple[PlayedNotes, Integers]:
    order = np.argsort(song.notes["start"], kind="stable")
    notes = song.notes[order]
    start, end = (song.microseconds(notes[name]) / 1e6 for name in ("start", "end"))
    keys, velocities = notes["key"].astype(int), notes["velocity"].astype(float)
    return PlayedNotes(start, end, keys, velocities, song.drums[order]), notes["track"]


def _is_compound(top: int) -> bool:
    return top > 3 and top % 3 == 0


def _score(path: Path) -> LabelledPiece:
    song = mf.read_midi(path)
    ticks, *labels = np.array(_score_beats(song)).T
    notes, tracks = _notes(song)
    notes = notes._replace(is_drum=np.zeros(len(tracks), bool))
    style = "quartet" if path.name.startswith("sq") else "song"
    return LabelledPiece(path.stem, style, notes, tracks, song.microseconds(ticks) / 1e6, *labels)


def _score_beats(song: mf.Song) -> list[tuple[int, int, int, int]]:
    """(tick, place, count, compound). An upbeat or a split bar comes as a meter of one bar."""
    whole = 4 * song.division
    meters = {tick: (m.data[0], 1 << m.data[1]) for tick, _, m in song.metas(METER_EVENT)}
    spans = list(zip(meters, [*list(meters)[1:], song.end + whole], meters.values(), strict=True))
    lasting = [span for span in spans if span[1] - span[0] > whole * span[2][0] // span[2][1]]
    beats: list[tuple[int, int, int, int]] = []
    for start, end, own in spans:
        top, bottom = next((meter for _, stop, meter in lasting if stop > start), own)
        compound = _is_compound(top)
        step, count = whole // bottom * (3 if compound else 1), top // (3 if compound else 1)
        if own == (top, bottom):
            ticks = range(start, end, step)
            beats += [(tick, n % count, count, compound) for n, tick in enumerate(ticks)]
        else:
            # Counted back from the bar line if it leads into a lasting meter.
            leads_in = any(end == first for first, _, _ in lasting)
            ticks = range(start + (end - start) % step * leads_in, end, step)
            beats += [(tick, 1, 0, compound) for tick in ticks]
    return beats
