import copy
import io
import pickle
from pathlib import Path

import mido
import pytest

import midiflow as mf
from tests.support import FIXTURES, mido_notes, saved, score


@pytest.mark.parametrize(
    ("call", "problem"),
    [
        (lambda: mf.load(None), "expected a path, bytes or a file, not NoneType"),
        (lambda: mf.load(mido.MidiFile()), "not MidiFile"),
        (lambda: mf.load(io.TextIOWrapper(io.BytesIO(b"\xff"), "utf-8")), "binary mode"),
        (lambda: mf.parse(Path("x")), "expected text"),
        (lambda: mf.transpose("x.mid", 2), r"load\(\) reads a file"),
        (lambda: mf.from_mido("x.mid"), "expected a mido.MidiFile"),
        (lambda: mf.from_pretty_midi(mido.MidiFile()), "expected a pretty_midi.PrettyMIDI"),
        (lambda: mf.Note(60, 1, {"velocity": 3}), "expected a Style"),
        (lambda: mf.Note(60.5), "whole number"),
        (lambda: mf.Merge([["a"]]), "an intensity and a music"),
        (lambda: mf.Track(["a"], mf.Style()), "expected settings"),
    ],
)
def test_an_argument_of_the_wrong_kind_says_what_is_expected(call, problem):
    with pytest.raises(mf.MidiflowError, match=problem):
        call()


def test_a_midi_file_inside_a_music_is_printed_as_a_song():
    data = saved(mf.load(FIXTURES / "groove.dj.oz"), "midi")
    text = mf.unparse([mf.Gain(1, mf.load(data).music)])
    assert "gain(factor:1.0" in text
    assert mido_notes(saved(score(text), "midi")) == mido_notes(data)


def test_a_number_in_a_body_is_a_midi_key():
    assert [event.note for event in mf.Piece([60, [62, "a"]]).events()] == [60, 62, 69]


def test_events_inside_one_another_get_a_warning():
    with pytest.warns(mf.MidiflowWarning, match="1 note inside a longer one"):
        mf.write_midi([(60, 0, 1000, 9, 0), (60, 100, 100, 9, 0)], io.BytesIO())


def test_one_event_is_a_piece_of_one_note():
    assert mf.Piece(mf.Event(60, 0, 100, 100, 0)).events() == [(60, 0, 100, 100, 0)]


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda song: pickle.loads(pickle.dumps(song))])
def test_a_copy_of_a_song_is_read_only_too(copied):
    song = copied(mf.to_song([(60, 0, 100, 120, 0)]))
    assert list(song) == [(60, 0, 100, 120, 0)]
    with pytest.raises(ValueError, match="read-only"):
        song.notes["velocity"] += 20
