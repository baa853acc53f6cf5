import tempfile
from unittest.mock import patch

import numpy as np
import pytest
import soundfile

import midiflow as mf
from midiflow.synth import finishing as peak
from midiflow.synth.sound import Sound

LOUD = "[samples([0.5 ~2 1])]"


@pytest.fixture
def render(cli, here):
    def call(score, *flags):
        (here / "in.dj.oz").write_text(score)
        return cli("render", "in.dj.oz", "-o", "out.wav", *flags)

    return call


def written():
    return soundfile.read("out.wav", dtype="int16")[0].tolist()


def test_fit_scales_all_of_the_music_by_one_factor_and_says_so(render):
    result = render(LOUD, "--strict")
    assert result.err == "in.dj.oz: the music peaks at 2; scaled all of it by 0.5 to fit\n"
    assert written() == [8192, -32767, 16384]


def test_the_notice_has_the_digits_to_show_a_slight_excess(render):
    assert "peaks at 1.0002; scaled all of it by 0.9998 " in render("[samples([1.0002])]").err


def test_clip_clamps_in_silence(render):
    assert render(LOUD, "--peak", "clip").err == ""
    assert written() == [16384, -32767, 32767]


def test_refuse_says_when_and_keeps_the_earlier_output(render):
    render("[samples([0.25])]")
    result = render("[a*2 samples([1.01])]", "--peak", "refuse")
    assert result.code == 1
    assert "leaves [-1, 1] at 2.000 s" in result.err
    assert written() == [8192]


@pytest.mark.parametrize("mode", ["fit", "clip", "refuse"])
def test_music_within_range_is_never_touched(render, mode):
    score = "[samples([1 ~1 0.001]) merge([0.1#samples([3]) 0.1#samples([3]) 0.1#samples([4])])]"
    assert render(score, "--peak", mode).err == ""
    assert written() == [32767, -32767, 33, 32767]


def test_a_song_that_just_reaches_one_fits(render):
    unisons = " ".join(f"transpose(semitones:{key} [[c c]@127])" for key in range(24))
    assert render(f"[song([{unisons}])]", "--peak", "refuse").err == ""
    assert max(written()) == 32767


def test_the_chords_flag_averages(render):
    assert render("[[a4 a4 a4 a4]]", "--chords", "mean").err == ""
    assert max(written()) == 16383


def test_music_too_long_to_keep_is_made_twice_with_the_same_result(render, monkeypatch):
    render("[a*15 samples([4])]")
    kept = written()
    assert max(kept[:-1]) == 4096
    monkeypatch.setattr(peak, "_MOST_SPOOLED", 0)
    render("[a*15 samples([4])]")
    assert written() == kept


def test_a_render_needs_no_temporary_folder(render):
    with patch.object(tempfile, "tempdir", "absent"):
        assert render("[a*15]").code == 0
    assert len(written()) == 15 * 44_100


def test_a_long_wave_says_that_it_needs_a_temporary_folder(render):
    soundfile.write("long.wav", np.zeros(600_000), 44_100)
    with patch.object(tempfile, "tempdir", "absent"):
        assert "cannot keep samples in a temporary file" in render("[wave('long.wav')]").err


@pytest.mark.parametrize("mode", ["fit", "clip"])
def test_progress_rises_to_one(mode):
    shares, sound = [], Sound(peak=mode)
    list(peak.finished_blocks(mf.Piece([mf.Note("a", 5)]).signal(sound), sound, shares.append))
    assert len(shares) >= 4
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("option", "problem"),
    [
        ({"peak": "loud"}, "peak must be one of fit, clip, refuse"),
        ({"bits": 12}, "bits must be one of 8, 16, 24, 32"),
        ({"rate": 0}, "rate must be from 1000 to 384000"),
    ],
)
def test_a_wrong_option_is_explained(option, problem):
    with pytest.raises(mf.MidiflowError, match=problem):
        mf.Piece(["a"]).samples(**option)
