import sys
from io import BytesIO
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
import soundfile
from matplotlib.image import imread

import midiflow as mf
from tests.support import FIXTURES, RATE, sine, smf

JOY = FIXTURES / "ode_to_joy.dj.oz"
BLUE, ORANGE = (0x2F, 0x6F, 0xD0), (0xE8, 0x71, 0x0A)


def texts(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def named_track(name, key=60):
    data = name.encode()
    return f"00 ff03 {len(data):02x} {data.hex()}  00 90{key:02x}40  60 80{key:02x}40  00 ff2f00"


def pixels(png, colour):
    """The rows and columns that have a colour."""
    return np.nonzero((np.rint(imread(BytesIO(png))[..., :3] * 255) == colour).all(axis=2))


def test_a_plot_takes_the_inputs_stem_and_never_replaces_it_unasked(cli, here):
    assert cli("plot", JOY) == (0, b"", "")
    assert (here / "ode_to_joy.png").read_bytes().startswith(b"\x89PNG")
    refused = cli("plot", JOY)
    assert refused.code == 1 and "--force" in refused.err
    assert cli("plot", JOY, "--force").code == 0


def test_a_roll_names_its_bars_notes_and_file(cli):
    shown = texts(cli("plot", JOY, "--to", "svg", "-o", "-").data)
    assert {*map(str, range(1, 17)), "a3", "f#4", "0:30", "ode_to_joy.dj.oz"} <= set(shown)


def test_a_window_keeps_its_true_bar_numbers(cli):
    shown = texts(cli("plot", JOY, "--bars", "9:12", "--to", "svg", "-o", "-").data)
    assert [text for text in shown if text.isdigit()] == ["9", "10", "11", "12"]
    assert "17 notes, bars 9 to 12" in shown


def test_a_later_higher_note_is_drawn_further_right_and_up_in_its_own_colour(cli):
    mf.write_midi([(60, 0, 1000, 90, 0), (67, 1000, 3000, 90, 1)], "two.mid")
    png = cli("plot", "two.mid", "-o", "-").data
    (low_y, low_x), (high_y, high_x) = pixels(png, BLUE), pixels(png, ORANGE)
    assert np.median(high_y) < np.median(low_y) and np.median(high_x) > np.median(low_x)
    assert len(high_x) / len(low_x) == pytest.approx(3, rel=0.1)


@pytest.mark.filterwarnings("error")
def test_track_names_stay_text_whatever_the_users_matplotlib_settings(cli, here, caplog):
    names = [r"$\frac{$ <b>&", "ピアノ हिंदी", "_hidden", "bell\x07"]
    (here / "$x^$.mid").write_bytes(smf(*map(named_track, names)))
    with matplotlib.rc_context({"text.usetex": True}):
        assert cli("plot", "$x^$.mid", "-o", "names.png") == (0, b"", "")
        assert cli("plot", "$x^$.mid", "-o", "names.SVG") == (0, b"", "")
    expected = {r"1: $\frac{$ <b>&", "2: ピアノ हिंदी", "3: _hidden", r"4: bell\x07", "$x^$.mid"}
    assert expected <= set(texts((here / "names.SVG").read_bytes()))
    assert not caplog.records


def test_a_piece_with_no_notes_says_so(cli, here):
    (here / "empty.mid").write_bytes(smf("00 ff2f00"))
    assert "no notes" in texts(cli("plot", "empty.mid", "--to", "svg", "-o", "-").data)


def test_the_svg_of_a_huge_piece_stays_light(cli):
    index = np.arange(200_000)
    mf.write_midi(
        np.c_[30 + index % 60, index * 9, index * 0 + 8, 1 + index % 9, index % 5], "a.mid"
    )
    svg = cli("plot", "a.mid", "--beats", "file", "--to", "svg", "-o", "-").data
    assert len(svg) < 3_000_000 and "200,000 notes, 900 bars, 30:00" in texts(svg)


def test_the_same_piece_gives_the_same_svg(cli):
    assert cli("plot", JOY, "--to", "svg", "-o", "-") == cli("plot", JOY, "--to", "svg", "-o", "-")


@pytest.mark.parametrize("extension", ["wav", "flac", "ogg", "mp3"])
def test_a_sound_gives_a_waveform_and_a_spectrogram(cli, extension):
    soundfile.write(f"a.{extension}", np.c_[sine(69, RATE), sine(72, RATE)], RATE)
    done = cli("plot", f"a.{extension}", "--to", "svg", "-o", "-")
    assert done.err == "" and {"peak and RMS", "Hz", "dB", "c4"} <= set(texts(done.data))
    assert any("44,100 Hz, stereo, peak 0." in text for text in texts(done.data))


def test_octaves_are_evenly_spaced_up_a_spectrogram(cli):
    soundfile.write("a.wav", np.concatenate([sine(key, RATE) for key in (57, 69, 93)]), RATE)
    image = imread(BytesIO(cli("plot", "a.wav", "-o", "-").data))[..., :3].sum(axis=2)
    height, width = image.shape
    inside = image[int(0.35 * height) : int(0.9 * height)]
    a3, a4, a6 = (inside[:, int(share * width)].argmax() for share in (0.2, 0.5, 0.8))
    assert a3 > a4 and (a4 - a6) / (a3 - a4) == pytest.approx(2, rel=0.08)


def test_notes_and_sound_come_through_a_pipe(process, here):
    soundfile.write("a.wav", sine(69, 500), RATE)
    assert "dB" in texts(
        process("plot", "-", "--to", "svg", input=(here / "a.wav").read_bytes()).data
    )
    assert "a3" in texts(process("plot", "-", "--to", "svg", input=JOY.read_bytes()).data)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ([JOY, "-o", "old.jpg"], 2, "must end in .png or .svg"),
        ([JOY, "--bars", "1:2", "--cut", "1:2"], 2, "exclude each other"),
        (["a.wav", "--bars", "1:2"], 2, "--cut takes seconds"),
        ([JOY, "--bars", "17:", "-o", "old.png"], 1, "there is no bar 17: the last is 16"),
        (["a.wav", "--cut", "5:", "-o", "old.png"], 1, "a.wav: the cut starts at 5"),
        (["broken.wav", "-o", "old.png"], 1, "cannot read the sound file broken.wav"),
        (["absent.mid", "-o", "old.png"], 1, "absent.mid: cannot read it"),
    ],
)
def test_a_refusal_says_why_and_keeps_the_earlier_picture(cli, here, arguments, code, message):
    soundfile.write("a.wav", sine(69, 500), RATE)
    (here / "broken.wav").write_bytes(b"RIFF\0\0\0\0WAVEjunk")
    (here / "old.png").write_bytes(b"earlier")
    done = cli("plot", *arguments)
    assert done.code == code and message in done.err
    assert (here / "old.png").read_bytes() == b"earlier"


def test_without_matplotlib_one_line_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    done = cli("plot", JOY)
    assert done.code == 1 and done.err.count("\n") == 1 and "pip install matplotlib" in done.err
