import errno
import io
import signal
import wave

import numpy as np
import pytest
import soundfile

import midiflow as mf
from midiflow.formats import audio
from midiflow.synth.sound import Sound
from tests.support import RATE, hertz, sine
from tests.synth.hearing import assert_close, require_fluidsynth, rms

pytestmark = pytest.mark.usefixtures("here")
A4 = mf.Piece([mf.Note("a", 2)])
LEVELS = mf.Piece(mf.Samples([0, 1, -1, 0.25, -0.001]))
# round(x * (2 ** (bits - 1) - 1)) for those levels
INTEGERS = {
    8: [0, 127, -127, 32, 0],
    16: [0, 32_767, -32_767, 8192, -33],
    24: [0, 8_388_607, -8_388_607, 2_097_152, -8389],
    32: [0, 2_147_483_647, -2_147_483_647, 536_870_912, -2_147_484],
}


def integers(name, bits):
    return (soundfile.read(name, dtype="int32")[0] >> 32 - bits).tolist()


def test_five_samples_at_22050_hz_give_the_54_specified_bytes(cli, here):
    (here / "five.dj.oz").write_text(
        "[samples([978/32767 1630/32767 ~1/32767 ~1630/32767 ~2049/32767])]"
    )
    assert cli("render", "five.dj.oz", "--rate", 22_050, "-o", "-").data == bytes.fromhex(
        "52494646 2e000000 57415645 666d7420 10000000 0100 0100 22560000 44ac0000 0200 1000"
        "64617461 0a000000 d203 5e06 ffff a2f9 fff7"
    )


def test_a_default_render_is_the_rounded_sine_in_mono():
    A4.save("a.wav")
    with wave.open("a.wav") as file:
        assert file.getparams()[:4] == (1, 2, RATE, 2 * RATE)
        samples = np.frombuffer(file.readframes(2 * RATE), "<i2")
    assert_close(samples, sine(69, 2 * RATE) * 32_767, 0.5 + 1e-6)


@pytest.mark.parametrize("bits", INTEGERS)
def test_a_wav_holds_the_rounded_samples_at_any_depth(here, bits):
    LEVELS.save("out.wav", bits=bits)
    assert integers("out.wav", bits) == INTEGERS[bits]
    data = (here / "out.wav").read_bytes()
    assert len(data) == 44 + {8: 6, 16: 10, 24: 16, 32: 20}[bits]  # RIFF pads to an even size
    assert int.from_bytes(data[4:8], "little") == len(data) - 8


@pytest.mark.filterwarnings("ignore::midiflow.errors.MidiflowNotice")
@pytest.mark.parametrize("bits", [24, 32])
@pytest.mark.parametrize("peak", ["fit", "clip"])
def test_a_song_at_full_scale_never_wraps_round(bits, peak):
    for velocity in range(100, 128):
        song = mf.Piece(mf.to_song([(69, 0, 30, velocity, channel) for channel in range(3)]))
        song.save("out.wav", bits=bits, peak=peak)
        samples = song.samples()
        expected = samples.clip(-1, 1) if peak == "clip" else samples / np.abs(samples).max()
        assert_close(soundfile.read("out.wav")[0], expected, 1e-6)


@pytest.mark.parametrize("bits", [8, 16, 24])
def test_a_flac_holds_the_same_samples_as_the_wav(bits):
    LEVELS.save("out.flac", bits=bits)
    assert soundfile.info("out.flac").format == "FLAC"
    assert integers("out.flac", bits) == INTEGERS[bits]


@pytest.mark.parametrize("bits", INTEGERS)
def test_a_wav_past_four_gigabytes_becomes_rf64(monkeypatch, bits):
    monkeypatch.setattr(audio, "_LARGEST_WAV", 4)
    LEVELS.save("out.wav", bits=bits)
    assert soundfile.info("out.wav").format == "RF64"
    assert integers("out.wav", bits)[:5] == INTEGERS[bits]


@pytest.mark.parametrize(
    ("form", "rate"),
    [
        *((form, rate) for form in ("wav", "flac") for rate in (1000, 12_345, 384_000)),
        *(("ogg", rate) for rate in (8000, 12_345, RATE, 192_000)),
        *(("mp3", rate) for rate in (8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000)),
        *(("mp3", rate) for rate in (RATE, 48_000)),
    ],
)
def test_every_format_keeps_pitch_level_and_length_at_its_rates(cli, here, form, rate):
    (here / "a.dj.oz").write_text("[a]")
    assert cli("render", "a.dj.oz", "-o", f"a.{form}", "--rate", rate) == (0, b"", "")
    samples, read_rate = soundfile.read(f"a.{form}")
    assert (soundfile.info(f"a.{form}").format, read_rate) == (form.upper(), rate)
    assert len(samples) == rate
    assert hertz(samples, rate) == pytest.approx(440, abs=0.5)
    assert rms(samples) == pytest.approx(0.5 / 2**0.5, rel=0.05)


@pytest.mark.parametrize(
    ("form", "bits"), [("wav", 8), ("wav", 16), ("wav", 24), ("flac", 24), ("ogg", 16), ("mp3", 16)]
)
def test_stereo_keeps_its_sides(form, bits):
    require_fluidsynth()
    piece = mf.Piece(mf.parse("[normalize(peak:0.9 [song([track(pan:127 [c5*2])])])]"))
    piece.save(f"out.{form}", bits=bits, soundfont="gm")
    samples, expected = soundfile.read(f"out.{form}")[0], piece.samples(soundfont="gm")
    assert rms(samples[:, 1]) > 5 * rms(samples[:, 0])
    assert rms(samples - expected) < rms(expected) / 10


@pytest.mark.parametrize("form", ["wav", "flac", "ogg", "mp3"])
def test_every_format_can_go_to_standard_output(cli, here, form):
    (here / "a.dj.oz").write_text("[a]")
    data = cli("render", "a.dj.oz", "--to", form, "-o", "-").data
    assert len(soundfile.read(io.BytesIO(data))[0]) == RATE


def test_empty_music_is_a_bare_header(here):
    mf.Piece([]).save("out.wav")
    assert (here / "out.wav").stat().st_size == 44
    assert soundfile.info("out.wav").frames == 0


@pytest.mark.parametrize(
    ("piece", "name", "options", "problem"),
    [
        (A4, "out.flac", {"bits": 32}, "FLAC holds 8, 16 or 24 bits"),
        (A4, "out.flac", {"rate": 96_001}, "only rates that end in 0"),
        (A4, "out.mp3", {"rate": 96_000}, "MP3 has the rates 8000, "),
        (A4, "out.ogg", {"rate": 384_000}, "Ogg has rates from 8000 to 192000"),
        (mf.Piece([]), "out.flac", {}, "the music is empty"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(here, piece, name, options, problem):
    (here / name).write_text("earlier")
    with pytest.raises(mf.MidiflowError, match=problem):
        piece.save(name, **options)
    assert (here / name).read_text() == "earlier"


def test_a_depth_for_a_lossy_format_gets_a_warning():
    with pytest.warns(mf.MidiflowWarning, match="`bits=` has no effect on mp3"):
        A4.save("out.mp3", bits=24)


@pytest.mark.parametrize("form", ["wav", "flac", "ogg", "mp3"])
@pytest.mark.parametrize("room", [0, 4500])
def test_a_full_disk_inside_the_encoder_reaches_the_caller(capfd, form, room):
    class Full(io.BytesIO):
        def write(self, data):
            if self.tell() + len(data) > room:
                raise OSError(errno.ENOSPC, "full")
            return super().write(data)

    with pytest.raises(OSError, match="full"):
        audio.write_audio(A4.signal(Sound()), Full(), form, Sound())
    assert capfd.readouterr().err == ""


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="no timer to stand in for Ctrl-C")
@pytest.mark.parametrize("form", ["flac", "ogg", "mp3"])
def test_ctrl_c_while_encoding_stops_the_render_and_leaves_no_file(here, capfd, form):
    def interrupt_soon(share):
        if share < 1e-4:  # the first of many blocks
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)

    earlier = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            mf.Piece([mf.Note("a", 20_000)]).save(f"a.{form}", peak="clip", progress=interrupt_soon)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, earlier)
    assert capfd.readouterr().err == ""
    assert not list(here.iterdir())
