"""What a player sounds, against a model that takes a file message by message."""

import numpy as np
import pytest
from attrs import evolve

import midiflow as mf
from midiflow.formats.midi.writer import encode_midi
from midiflow.song.heard import heard
from tests.smf_reference import content, sounded
from tests.strategies import colliding_song
from tests.support import quiet, smf

EOT = " 00 ff2f00"


def shuffled(song, seed):
    """A score keeps no order of notes, so none may be needed."""
    return evolve(song, notes=song.notes[np.random.default_rng(seed).permutation(len(song))])


@quiet
@pytest.mark.parametrize("beats", [2, 4, 16])
@pytest.mark.parametrize("damaged", [False, True])
def test_any_song_is_heard_as_the_model_hears_it_and_the_same_after_writing(beats, damaged):
    for seed in range(40):
        data = colliding_song(seed, damaged=damaged, beats=beats)
        song = shuffled(mf.read_midi(data), seed)
        assert sorted(heard(song).tolist()) == sounded(data), seed
        assert sounded(encode_midi(song)) == sounded(data), seed


def test_any_sound_song_keeps_its_notes_and_messages():
    for seed in range(40):
        data = colliding_song(seed)
        assert content(encode_midi(shuffled(mf.read_midi(data), seed))) == content(data), seed


@quiet
def test_any_song_is_heard_the_same_in_one_track():
    for seed in range(40):
        data = colliding_song(seed, ports=False, beats=4)
        assert sounded(encode_midi(mf.read_midi(data), 0)) == sounded(data), seed


@pytest.mark.parametrize(
    ("track", "spans"),
    [
        ("00 903c40 60 b0407f 00 803c40 60 b04000", [(0, 192)]),
        ("00 903c40 60 803c40 00 b0407f 60 b04000", [(0, 96)]),
        ("00 903c40 00 b0427f 30 803c40 30 b04200", [(0, 96)]),
        ("00 b0427f 00 903c40 30 803c40 30 b04200", [(0, 48)]),
        ("00 903c40 60 903c40 00 803c40 60 803c40", [(0, 96), (96, 96)]),
        ("00 903c40 60 803c40 00 903c40 60 803c40", [(0, 96), (96, 192)]),
        ("00 903c40 10 b0427f 10 803c40 10 b0407f 10 b04200 20 b04000", [(0, 96)]),
    ],
)
def test_the_order_within_a_tick_decides_how_long_a_note_sounds(track, spans):
    song = mf.read_midi(smf(track + EOT))
    assert heard(song)[["start", "end"]].tolist() == spans
    assert [note[:2] for note in sounded(encode_midi(song))] == spans


@pytest.mark.parametrize(
    "track",
    [
        "00 903c40 00 b00764 60 903e40 00 803c40 60 803e40",  # volume, and another key
        "00 b0407f 00 903c40 60 b04070 00 803c40",  # the pedal was down already
        "00 903c40 60 b04000 00 803c40",
        "00 903c40 00 903c40 60 803c40 00 803c40",  # two equal strikes
    ],
)
def test_an_order_that_no_player_hears_is_not_noted(track):
    notes = mf.read_midi(smf(track + EOT)).notes
    assert not (notes["early"] | notes["late"]).any()


def test_a_stray_off_is_kept_if_it_cuts_the_note_of_another_track():
    data = smf("00 903c40 60 803c40" + EOT, "30 903c00" + EOT)
    with pytest.warns(mf.MidiflowWarning, match="a note-off ends a note of another track"):
        song = mf.read_midi(data)
    assert [event.duration for event in song] == [500]
    assert [note[:2] for note in sounded(encode_midi(song))] == [(0, 48)]
