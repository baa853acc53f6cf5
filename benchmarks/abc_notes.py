"""How many of the written notes of MIDI files abc2midi reads back from their ABC."""

import subprocess
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import mido

import midiflow as mf
from benchmarks.measuring import Rows
from benchmarks.pieces import Material, midi_files
from midiflow.notation.model import Notation
from midiflow.notation.playing import written_notes

TICKS = 480
# abc2midi rounds tuplets to ticks, and each grace note delays its note by 7.
SHIFTS = sorted(range(-2, 17), key=abs)


def played_by_abc2midi(notation: Notation, folder: Path, *flags: str) -> list[tuple[int, int]]:
    """The tick and key of each note that it finds in our ABC."""
    source, target = folder / "tune.abc", folder / "tune.mid"
    mf.Piece(notation).save(source)
    subprocess.run(["abc2midi", source, "-o", target, *flags], check=True, capture_output=True)
    notes = []
    for track in mido.MidiFile(target).tracks:
        tick = -1  # it starts each note one tick late
        for message in track:
            tick += message.time
            if message.type == "note_on" and message.velocity:
                notes.append((tick, message.note))
    return notes


def share_found(notation: Notation, played: Sequence[tuple[int, int]]) -> float:
    """The share of the written notes, graces aside, that are played at their onsets."""
    left, found = Counter(played), 0
    notes = [note for note in written_notes(notation) if note.length]
    for note in notes:
        near = ((round(note.onset * TICKS) + shift, note.pitch.key) for shift in SHIFTS)
        if match := next((each for each in near if left[each]), None):
            left[match] -= 1
            found += 1
    return found / len(notes) if notes else 1


def rows(material: Material) -> Rows:
    yield "Folder", "Files", "Mean share of notes", "Least"
    for folder in material.folders:
        shares = []
        for path in midi_files(folder):
            with warnings.catch_warnings(action="ignore", category=mf.MidiflowWarning):
                notation = mf.load(path).notation()
                shares.append(share_found(notation, played_by_abc2midi(notation, material.scratch)))
        mean = sum(shares) / len(shares)
        yield f"`{folder.name}`", str(len(shares)), f"{mean:.2%}", f"{min(shares):.2%}"
