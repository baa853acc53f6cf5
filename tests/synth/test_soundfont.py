import sys

import numpy as np
import pytest
import soundfile

import midiflow as mf
from midiflow.synth import soundfont as fluid
from tests.players import fluidsynth
from tests.support import FIXTURES, GM_BANK, RATE, hertz, key_heard, quiet, sine, smf
from tests.synth.hearing import (
    assert_close,
    at,
    control,
    heard,
    loudness_correlation,
    no_numpy_warnings,
    note,
    played,
    require_fluidsynth,
    rms,
    span,
)

pytestmark = no_numpy_warnings
FLUTE = "[instrument(name:flute [a5*2])]"


@pytest.fixture(autouse=True)
def _library():
    require_fluidsynth()


def by_font(score, **sound):
    return heard(score, **{"soundfont": "gm", **sound})


def program_change(number):
    return 0, "program_change", {"program": number}


def organ(*messages, **options):
    return played(program_change(16), *messages, soundfont="gm", **options)


def test_a_midi_file_plays_in_stereo_on_time_with_a_tail_of_two_seconds():
    samples = organ(control(0, 10, 0), *note(500, 1000))
    assert samples.shape == (3 * RATE, 2)
    assert rms(span(samples, 0, 0.5)) < 1e-6
    assert rms(span(samples, 0.5, 0.52)) > 1e-3
    assert rms(samples[:, 0]) > 10 * rms(samples[:, 1])


def test_the_pedal_and_bends_reach_the_soundfont():
    bend = (1000, "pitchwheel", {"pitch": -8192})
    left = organ(control(0, 64, 127), *note(0, 100), bend, end=2000)[:, 0]
    ratio = hertz(span(left, 1.2, 2)) / hertz(span(left, 0.2, 1))
    assert ratio == pytest.approx(2 ** (-2 / 12), rel=0.005)


@quiet
def test_a_stuck_note_under_stuck_pedals_still_ends_in_silence():
    stuck = smf("00 c013  00 90457f  01 b0407f  00 b0427f  813f ff2f00")
    samples = mf.load(stuck).samples(soundfont="gm")
    assert len(samples) == 3 * RATE
    assert rms(span(samples, 0.5, 1)) > 0.01
    assert not samples[-1].any()


@pytest.mark.parametrize("rate", [22_050, 96_000])
def test_a_score_plays_its_general_midi_instruments_in_tune(rate):
    samples = by_font("[instrument(name:flute [a5 c6])]", rate=rate)[:, 0]
    assert [key_heard(samples[n * rate : (n + 1) * rate], rate) for n in (0, 1)] == [81, 84]


def test_a_score_sounds_like_the_midi_that_it_stands_for():
    expected = played(program_change(73), *note(0, 2000, 81), soundfont="gm")
    assert_close(by_font(FLUTE), expected)
    assert_close(by_font("[a5*2]", instrument="flute"), expected)
    assert_close(by_font("[song(tempo:60 [track(instrument:flute [a5*2@127])])]"), expected)
    assert_close(by_font(FLUTE, soundfont=GM_BANK), expected)
    assert rms(by_font("[a5*2]") - expected) > rms(expected) / 2


def test_the_instrument_flag_replaces_the_programs_of_a_midi_file():
    assert_close(organ(*note(0, 2000, 81), instrument="flute"), by_font(FLUTE))


def test_drums_come_from_the_soundfont():
    assert_close(by_font("[snare]"), played(*note(0, 1000, 38, channel=9), soundfont="gm"))


def test_our_own_instruments_play_beside_the_soundfont_in_the_centre():
    both = by_font(f"[voice({FLUTE}) voice([instrument(name:sine [c*2])])]")
    assert_close(both - by_font(FLUTE), np.pad(sine(60, 2 * RATE), (0, 2 * RATE))[:, None] * [1, 1])


def test_the_next_part_starts_under_the_tail():
    difference = by_font(f"[partition({FLUTE}) samples([0.5])]") - by_font(FLUTE)
    assert np.flatnonzero(difference[:, 1]).tolist() == [2 * RATE]


def test_filters_apply_on_top_of_the_soundfont():
    dry = by_font(FLUTE)
    assert_close(by_font(f"[gain(factor:0.3 {FLUTE})]"), 0.3 * dry)
    assert_close(by_font(f"[cut(start:1 finish:3 {FLUTE})]"), span(dry, 1, 3))
    assert_close(by_font(f"[reverse({FLUTE})]"), span(dry, 0, 2)[::-1])
    echoed = np.pad(dry, [(0, RATE), (0, 0)]) + np.pad(dry / 2, [(RATE, 0), (0, 0)])
    assert_close(by_font(f"[echo(delay:1 decay:0.5 {FLUTE})]"), echoed)
    assert rms(span(by_font(f"[lowpass(frequency:300 {FLUTE})]"), 0.5, 1.5)) < rms(dry) / 20
    assert_close(by_font(f"[lowpass(frequency:22050 {FLUTE})]"), dry)


def test_a_fade_out_falls_on_the_notes_and_not_on_the_tail():
    gains = np.minimum(1, np.arange(2 * RATE)[::-1, None] / at(0.5))
    faded = by_font(f"[fade(start:0 finish:0.5 {FLUTE})]")
    assert_close(faded, span(by_font(FLUTE), 0, 2) * gains)


def test_mean_chords_are_quieter_by_their_number_of_notes():
    chord = "[instrument(name:flute [[c5 e5 g5 c6]])]"
    assert rms(by_font(chord, chords="mean")) / rms(by_font(chord)) == pytest.approx(0.25, rel=0.15)


def test_an_envelope_that_cannot_apply_gets_one_warning():
    with pytest.warns(mf.MidiflowWarning, match="envelopes do not apply") as caught:
        assert_close(by_font("[a b]", envelope="adsr"), by_font("[a b]"))
    assert len(caught) == 1


def test_a_song_agrees_with_the_fluidsynth_command(cli, here):
    assert cli("export", FIXTURES / "paper_lanterns.dj.oz", "-o", "song.mid").code == 0
    assert cli("render", "song.mid", "--soundfont", "gm") == (0, b"", "")
    theirs = fluidsynth("song.mid", "-R", 1, "-C", 1, stereo=True)
    assert loudness_correlation(soundfile.read("song.wav")[0], theirs) > 0.98


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (None, "cannot find the SoundFont 'bank.sf2'; looked for {path}"),
        (b"", "{path} is not a SoundFont"),
        (b"RIFF\x24\0\0\0WAVEfmt ", "{path} is not a SoundFont"),
        (GM_BANK.read_bytes()[:5000], "the SoundFont {path} is cut off"),
    ],
    ids=["missing", "empty", "a wave", "cut off"],
)
def test_a_bad_soundfont_is_one_line_that_names_it(process, here, content, problem):
    if content is not None:
        (here / "bank.sf2").write_bytes(content)
    (here / "tune.dj.oz").write_text("[a]")
    result = process("render", "tune.dj.oz", "--soundfont", "bank.sf2")
    assert result == (1, b"", f"tune.dj.oz: {problem.format(path=here / 'bank.sf2')}\n")
    assert not (here / "tune.wav").exists()


def test_a_damaged_soundfont_is_an_error_that_names_it(here):
    (here / "bank.sf2").write_bytes(GM_BANK.read_bytes().replace(b"pdta", b"????"))
    with pytest.raises(mf.MidiflowError, match=r"cannot load the SoundFont .*bank\.sf2"):
        by_font("[a]", soundfont="bank.sf2")


def test_a_rate_that_fluidsynth_lacks_is_refused():
    with pytest.raises(mf.MidiflowError, match="8,000 to 96,000 Hz, not 4,000"):
        by_font("[a]", rate=4000)


def test_without_the_library_the_error_gives_the_install_lines(monkeypatch):
    monkeypatch.setitem(sys.modules, "fluidsynth", None)
    fluid.library.cache_clear()
    lines = "pip install pyfluidsynth.*apt install.*Linux.*brew install.*macOS.*choco.*Windows"
    with pytest.raises(mf.MidiflowError, match=lines):
        by_font("[a]")


def test_a_note_is_heard_again_when_the_master_volume_comes_back():
    master = "f0 07 7f7f0401 00{:02x} f7"
    organ = (
        f"00 c013 00 904564 60 {master.format(0)} 8140 {master.format(127)} 8140 804540 00ff2f00"
    )
    samples = mf.load(smf(organ)).samples(soundfont="gm")
    before, muted, after = (np.abs(samples[RATE * n // 4 :][:4000]).max() for n in (1, 4, 8))
    assert muted == 0
    assert after > before / 2 > 0
