"""What release 67a43e6 stored opens whole, and means what it meant."""

import io
import json
from itertools import accumulate
from pathlib import Path

import mido
import pytest

import midiflow as mf

STORED = Path(__file__).with_name("stored")
MEANINGS = json.loads(STORED.with_name("meanings.json").read_text())
IMPORTED = sorted(path.stem for path in STORED.glob("*.mid"))


def content(file):
    """All that mido finds in a file, save the order in a tick and the spelling of a note-off."""
    tracks = []
    for track in file.tracks:
        ticks = accumulate(message.time for message in track)
        tracks.append(sorted(zip(ticks, map(plain_bytes, track), strict=True)))
    return file.type, file.ticks_per_beat, tracks


def plain_bytes(message):
    if message.type == "note_on" and not message.velocity:
        message = mido.Message("note_off", note=message.note, channel=message.channel)
    return message.bytes()


def programs_of_notes(file):
    """The program under which each note starts, which the order within a tick decides."""
    found = []
    for track in file.tracks:
        programs, tick = {}, 0
        for message in track:
            tick += message.time
            if message.type == "program_change":
                programs[message.channel] = message.program
            elif message.type == "note_on" and message.velocity:
                found.append((tick, message.note, programs.get(message.channel, -1)))
    return sorted(found)


def test_every_stored_file_has_its_meaning():
    assert {path.name for path in STORED.iterdir()} == set(MEANINGS)


@pytest.mark.filterwarnings("ignore::midiflow.MidiflowWarning")  # of what events cannot hold
@pytest.mark.parametrize("name", MEANINGS)
def test_a_stored_file_opens_without_a_warning_and_has_its_events(name):
    piece, meaning = mf.load(STORED / name, strict=True), MEANINGS[name]
    assert not piece.warnings
    assert (piece.format, piece.seconds) == (meaning["format"], meaning["seconds"])
    assert [list(event) for event in piece.events()] == meaning["events"]


@pytest.mark.parametrize("name", IMPORTED)
def test_a_stored_import_exports_the_file_that_it_came_from(name):
    file = io.BytesIO()
    mf.load(STORED / f"{name}.import.dj.oz").save(file, "midi")
    exported = mido.MidiFile(file=io.BytesIO(file.getvalue()))
    original = mido.MidiFile(STORED / f"{name}.mid")
    assert content(exported) == content(original)
    assert programs_of_notes(exported) == programs_of_notes(original)
