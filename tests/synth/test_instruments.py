import numpy as np
import pytest

import midiflow as mf
from tests.support import RATE, hertz, key_heard, sine
from tests.synth.hearing import (
    assert_close,
    at,
    heard,
    no_numpy_warnings,
    note,
    played,
    span,
    write_sound,
)

pytestmark = [no_numpy_warnings, pytest.mark.usefixtures("here")]
TURNS = 440 * 2 ** (-9 / 12) * np.arange(4 * RATE) / RATE


@pytest.mark.parametrize(
    ("name", "wave"),
    [
        ("none", np.sin(2 * np.pi * TURNS)),
        ("sine", np.sin(2 * np.pi * TURNS)),
        ("square", np.sign(np.sin(2 * np.pi * TURNS))),
        ("triangle", 2 / np.pi * np.arcsin(np.sin(2 * np.pi * TURNS))),
        ("sawtooth", 2 * (TURNS - np.floor(TURNS + 0.5))),
    ],
)
def test_a_waveform_follows_its_formula(name, wave):
    assert_close(heard(f"[instrument(name:{name} [c*4])]"), wave / 2, 1e-8)


def test_the_innermost_instrument_wins_and_the_flag_serves_the_rest():
    score = "[a instrument(name:square [a instrument(name:none [a])])]"
    alone = [heard("[a]", instrument=name) for name in ("triangle", "square", "sine")]
    assert_close(heard(score, instrument="triangle"), np.concatenate(alone))


def test_a_track_and_a_midi_file_take_our_instruments():
    square = heard("[a]", instrument="square")
    assert_close(played(*note(0, 1000), instrument="square"), square)
    song = "[song(tempo:60 [track(instrument:square [a@127])])]"
    assert_close(heard(song, envelope="none"), square)


@pytest.mark.parametrize("name", ["woody_a4#.wav", "woody_a#4.wav", "woody_Bb4.WAV"])
def test_a_sample_is_found_by_either_spelling_and_padded(here, name):
    write_sound(here / "wave/instruments" / name, [0.25, -0.75])
    assert_close(heard("[instrument(name:woody [a#4])]"), np.pad([0.25, -0.75], (0, RATE - 2)))


def test_a_sample_that_is_too_long_is_cut_with_a_short_fade(here):
    write_sound(here / "wave/instruments/flat_a4.wav", np.ones(10), rate=1000)
    samples = heard("[a*0.008 a*0.01 a*0.002]", instrument="flat", rate=1000)
    assert_close(samples, [1, 1, 1, 0.8, 0.6, 0.4, 0.2, 0, *[1] * 10, 0.5, 0])


def test_a_missing_note_is_resampled_from_the_nearest(here):
    write_sound(here / "wave/instruments/duo_a3.wav", sine(57, RATE, 0.2))
    write_sound(here / "wave/instruments/duo_a5.wav", sine(81, RATE, 0.8))
    for name, key, level, seconds in (("a2", 45, 0.2, 2), ("e5", 76, 0.8, 1.335)):
        samples = heard(f"[{name}*3]", instrument="duo")
        assert_close(span(samples, 0.1, 1), span(sine(key, RATE, level), 0.1, 1), 1e-4)
        assert np.flatnonzero(samples)[-1] / RATE == pytest.approx(seconds, abs=0.001)


def test_a_sample_follows_a_bend_and_ends_without_a_click(here):
    write_sound(here / "wave/instruments/tone_a4.wav", sine(69, RATE))
    bend = (200, "pitchwheel", {"pitch": -8192})
    samples = played(*note(0, 1000), bend, end=1100, instrument="tone")
    assert_close(span(samples, 0, 0.2), sine(69, at(0.2)))
    assert hertz(span(samples, 0.2, 1)) == pytest.approx(392, abs=0.1)
    assert np.abs(np.diff(samples)).max() < 0.033


def test_an_empty_sample_is_silent_at_any_pitch(here):
    write_sound(here / "wave/instruments/void_a4.wav", [])
    assert_close(heard("[a c]", instrument="void"), np.zeros(2 * RATE))


@pytest.mark.parametrize("name", ["pluck", "glass"])
@pytest.mark.parametrize(("written", "key"), [("c4", 60), ("f#4", 66), ("a5", 81), ("g2", 43)])
def test_the_bundled_instruments_are_in_tune(name, written, key):
    assert key_heard(heard(f"[{written}]", instrument=name)) == key


def test_a_users_folders_come_before_the_bundled_one_in_order(here):
    (here / "scores").mkdir()
    (here / "scores/tune.dj.oz").write_text("[instrument(name:pluck [c4])]")
    folders = ["own", "own/instruments", "wave/instruments", "scores/wave/instruments"]
    for level, folder in enumerate(folders, 1):
        write_sound(here / folder / "pluck_c4.wav", [level / 10])
        assert mf.load("scores/tune.dj.oz", wave_dir="own").samples()[0] == level / 10


def test_an_unknown_instrument_is_a_sine_with_one_warning_that_lists_near_names():
    with pytest.warns(mf.MidiflowWarning, match="'pluk' .did you mean 'pluck'.*wave") as caught:
        samples = heard("[partition([instrument(name:pluk [a a])]) instrument(name:pluk [a])]")
    assert len(caught) == 1
    assert_close(samples, np.tile(sine(69, RATE), 3))


@pytest.mark.parametrize("name", ["violin", "40"])
def test_a_general_midi_instrument_is_a_sine_until_there_is_a_soundfont(name):
    with pytest.warns(mf.MidiflowWarning, match="soundfont='gm'"):
        assert_close(heard(f"[instrument(name:{name} [a])]"), sine(69, RATE))


def test_an_unreadable_sample_is_an_error_that_names_it(cli, here):
    (here / "wave/instruments").mkdir(parents=True)
    (here / "wave/instruments/bad_a4.wav").write_text("no sound")
    (here / "tune.dj.oz").write_text("[instrument(name:bad [a])]")
    result = cli("render", "tune.dj.oz")
    assert result.code == 1
    assert "tune.dj.oz: cannot read the sound file wave/instruments/bad_a4.wav" in result.err
    assert not (here / "tune.wav").exists()
