"""`wave(...)`: finding a file, and reading it whatever its layout."""

import subprocess
import sys
import wave

import numpy as np
import pytest
import soundfile

import midiflow as mf
from tests.support import RATE, ROOT, hertz, sine
from tests.synth.hearing import assert_close, heard, no_numpy_warnings, rms, span, write_sound

pytestmark = [no_numpy_warnings, pytest.mark.usefixtures("here")]


@pytest.mark.parametrize("bits", [8, 16, 24, 32])
def test_pcm_is_divided_by_two_to_the_bits_less_one(bits):
    full = 2 ** (bits - 1)
    with wave.open("in.wav", "wb") as file:
        file.setparams((1, bits // 8, RATE, 0, "NONE", ""))
        for value in (0, 1, full - 1, -full):
            stored = value + 128 if bits == 8 else value
            file.writeframes(stored.to_bytes(bits // 8, "little", signed=bits > 8))
    assert heard("[wave('in.wav')]").tolist() == [0, 1 / full, 1 - 1 / full, -1]


@pytest.mark.parametrize("rate", [4000, 11_025, 44_101, 48_000, 192_000])
@pytest.mark.parametrize("output_rate", [8000, RATE])
def test_any_rate_keeps_its_pitch_phase_and_length(here, rate, output_rate):
    write_sound(here / "in.wav", sine(69, 2 * rate, rate=rate), rate)
    samples = heard("[wave('in.wav')]", rate=output_rate)
    assert len(samples) == 2 * output_rate
    expected = sine(69, 2 * output_rate, rate=output_rate)
    assert_close(samples[2000:-2000], expected[2000:-2000], 1e-4)


def test_what_the_rate_cannot_hold_is_removed_not_folded(here):
    write_sound(here / "in.wav", sine(141, 96_000, rate=96_000), 96_000)  # 28,160 Hz
    assert rms(span(heard("[wave('in.wav')]"), 0.1, 0.9)) < 1e-4


@pytest.mark.parametrize("channels", [2, 6])
def test_channels_are_averaged(here, channels):
    write_sound(here / "in.wav", np.outer(sine(69, 2 * RATE), np.arange(channels)))
    assert_close(heard("[wave('in.wav')]"), sine(69, 2 * RATE) * (channels - 1) / 2)


@pytest.mark.parametrize(
    ("name", "subtype"),
    [
        ("in.flac", "PCM_24"),
        ("in.ogg", "VORBIS"),
        ("in.mp3", "MPEG_LAYER_III"),
        ("in.aiff", "PCM_16"),
        ("in.wav", "ULAW"),
        ("in.wav", "FLOAT"),
        ("in.wav", "GSM610"),
    ],
)
def test_other_formats_are_converted(here, name, subtype):
    write_sound(here / name, sine(69, 32_000, rate=16_000), 16_000, subtype)
    samples = heard(f"[wave('{name}')]")
    assert len(samples) == 2 * RATE
    assert hertz(samples) == pytest.approx(440, abs=0.2)
    assert rms(samples) == pytest.approx(0.5 / 2**0.5, rel=0.05)


@pytest.mark.parametrize(("name", "subtype"), [("in.mp3", "MPEG_LAYER_III"), ("in.ogg", "VORBIS")])
def test_a_compressed_file_has_no_gap_between_blocks(here, name, subtype):
    write_sound(here / name, sine(69, 5 * RATE), subtype=subtype)
    assert_close(heard(f"[wave('{name}')]"), soundfile.read(name)[0], 1e-6)


@pytest.mark.parametrize(("frames", "rate", "count"), [(0, 8000, 0), (1, 96_000, 0), (1, 8000, 6)])
def test_a_tiny_file_has_its_rounded_length(here, frames, rate, count):
    write_sound(here / "in.wav", np.ones(frames), rate)
    assert len(heard("[wave('in.wav')]")) == count


def test_a_long_file_can_be_read_backwards_and_twice(here):
    samples = np.random.default_rng(1).uniform(-1, 1, 600_000)
    write_sound(here / "in.wav", samples)
    score = "[reverse([wave('in.wav')]) wave('in.wav')]"
    assert_close(heard(score), np.append(samples[::-1], samples), 0)


def test_a_score_may_use_more_files_than_can_be_open(here, process):
    resource = pytest.importorskip("resource")
    for number in range(50):
        write_sound(here / f"{number}.flac", np.full(140_000, number / 64), subtype="PCM_16")
    (here / "many.dj.oz").write_text(mf.unparse(mf.Wave(f"{n}.flac") for n in range(50)))
    result = process(
        "render",
        "many.dj.oz",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (32, 32)),
    )
    assert result.code == 0, result.err
    assert_close(soundfile.read("many.wav")[0][::140_000], np.arange(50) / 64, 1e-4)


def test_a_file_is_looked_for_beside_the_score_then_here_then_in_the_wave_dir(here):
    (here / "scores").mkdir()
    (here / "scores/tune.dj.oz").write_text("[wave('wave/bird.wav')]")
    assert len(mf.load("scores/tune.dj.oz").samples()) == 0.6 * RATE
    for level, folder in enumerate(["own", "own/wave", "wave", "scores/wave"], 1):
        write_sound(here / folder / "bird.wav", [level / 10])
        assert mf.load("scores/tune.dj.oz", wave_dir="own").samples().tolist() == [level / 10]


def test_a_missing_file_is_an_error_that_says_where_it_was_looked_for(cli, here):
    (here / "scores").mkdir()
    (here / "scores/tune.dj.oz").write_text("[a\n wave('cow.wav')]")
    result = cli("render", "scores/tune.dj.oz", "--wave-dir", "own")
    assert result.code == 1
    assert result.err.startswith(
        "scores/tune.dj.oz:2:2: cannot find the sound file 'cow.wav';"
        " looked for scores/cow.wav, cow.wav, own/cow.wav, "
    )


@pytest.mark.parametrize("content", [b"", b"moo", b"RIFF\x24\0\0\0WAVEfmt "])
def test_an_unreadable_file_is_an_error_that_names_it(here, content):
    (here / "cow.wav").write_bytes(content)
    with pytest.raises(mf.MidiflowError, match=r":1:2: cannot read the sound file cow\.wav"):
        heard("[wave('cow.wav')]")


def test_a_file_that_breaks_halfway_is_an_error(here):
    write_sound(here / "in.flac", sine(69, 5 * RATE), subtype="PCM_16")
    data = (here / "in.flac").read_bytes()
    (here / "in.flac").write_bytes(data[: len(data) // 2])
    with pytest.raises(mf.MidiflowError, match=r"cannot read the sound file in\.flac"):
        heard("[wave('in.flac')]")


def test_samples_that_are_not_numbers_are_an_error(here):
    write_sound(here / "in.wav", [[np.inf, -np.inf], [np.nan, 0]])
    with pytest.raises(mf.MidiflowError, match="not numbers"):
        heard("[wave('in.wav')]")


def test_the_bundled_sounds_are_those_of_their_script_and_fit_in_two_megabytes(here):
    subprocess.run([sys.executable, ROOT / "scripts/make_sounds.py", here], check=True)
    made, bundled = (
        {path.relative_to(folder): path for path in folder.rglob("*.wav")}
        for folder in (here, ROOT / "wave")
    )
    assert made.keys() == bundled.keys()
    assert 0 < sum(path.stat().st_size for path in bundled.values()) <= 2_000_000
    for name, path in made.items():
        assert_close(soundfile.read(path)[0], soundfile.read(bundled[name])[0], 1 / 32_768)


def test_a_flac_file_that_states_no_length_is_measured(here):
    write_sound(here / "in.flac", sine(69, 2 * RATE), subtype="PCM_16")
    data = bytearray((here / "in.flac").read_bytes())
    data[22:42] = bytes(20)  # the count of samples and the checksum, as when written to a pipe
    (here / "piped.flac").write_bytes(data)
    assert_close(heard("[wave('piped.flac')]"), heard("[wave('in.flac')]"))


def test_an_mp3_without_a_xing_header_is_read_to_its_end(here):
    """Its first frames are its largest, from which libsndfile takes it to be short."""
    samples = np.append(np.random.default_rng(0).uniform(-0.5, 0.5, 5000), sine(69, 4 * RATE))
    soundfile.write(here / "in.mp3", samples, RATE, bitrate_mode="VARIABLE", compression_level=0)
    data = (here / "in.mp3").read_bytes()
    (here / "bare.mp3").write_bytes(data[data.index(b"\xff\xfb", data.index(b"LAME")) :])
    assert soundfile.info(here / "bare.mp3").duration < 3
    read = heard("[wave('bare.mp3')]")
    assert len(read) == pytest.approx(len(samples), abs=3000)
    assert hertz(read[3 * RATE : 4 * RATE]) == pytest.approx(440, abs=0.2)


def test_a_wav_file_whose_header_has_no_length_gets_a_warning(tmp_path):
    soundfile.write(path := tmp_path / "piped.wav", np.full(8000, 0.5), 8000)
    data = bytearray(path.read_bytes())
    data[4:8] = data[40:44] = bytes(4)
    path.write_bytes(data)
    with pytest.warns(mf.MidiflowWarning, match="piped.wav says that it has no samples"):
        mf.Piece(mf.Wave(str(path))).samples()


@pytest.mark.parametrize("option", ["wave_dir", "soundfont"])
def test_a_folder_or_a_font_that_is_no_path_is_refused(option):
    with pytest.raises(mf.MidiflowError, match="expected the name of a file, not '5'"):
        mf.Piece(["a"]).samples(**{option: 5})
