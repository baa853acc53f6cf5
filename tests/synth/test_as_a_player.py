"""midiflow's synth and its SoundFont, each beside a real player. 96 ticks are half a second."""

import struct

import numpy as np
import pytest

import midiflow as mf
from tests.players import fluidsynth, timidity
from tests.support import GM_BANK, RATE, pitch_heard, quiet, saved, score, smf
from tests.synth.hearing import assert_close, require_fluidsynth, rms, span

EOT = " 00 ff2f00"
GM, GS = "00 f005 7e7f0901f7", "00 f00a 4110421240007f0041f7"
XG = "00 f008 43104c00007e00f7"
OBOE, FLUTE = "00 c044", "00 c049"
MPE = "00 b06500 00 b06400 00 b06406 00 b0060f"


def file(*tracks):
    return smf(*(track + EOT for track in tracks))


def own(data):
    return mf.load(data).samples()


def by_font(data, **options):
    require_fluidsynth()
    return mf.load(data).samples(**{"soundfont": "gm", **options}).mean(axis=1)


def a4(channel=0, wait="00"):
    return f"{wait} 9{channel:x}4564 8140 8{channel:x}4540"


def beats_heard(samples, count):
    """Whether the second half of each half second sounds."""
    samples = np.pad(samples, (0, count * RATE))
    levels = [rms(span(samples, n / 2 + 0.3, n / 2 + 0.48)) for n in range(count)]
    return "".join("x" if level > max(levels) / 12 else "." for level in levels)


def pitch(samples):
    return pitch_heard(span(samples, 0.6, 0.9))


@quiet
@pytest.mark.parametrize("player", [own, by_font, fluidsynth])
@pytest.mark.parametrize(
    ("track", "beats"),
    [
        ("00 904564 00 904564 60 804540 60 904564 60 804540 60 b00764", "x.x."),
        ("00 904564 60 b0407f 00 804540 60 b04000 60 b00764", "xx."),
        ("00 904564 60 804540 00 b0407f 60 b04000 60 b00764", "x.."),
        ("00 904564 00 b0427f 60 804540 60 b04200 60 b00764", "xx."),
        ("00 b0427f 00 904564 60 804540 60 b04200 60 b00764", "x.."),
        ("00 904564 60 904564 00 804540 8140 804540", "x.."),
        ("00 904564 60 f0057e7f0901f7 8140 804540", "x.."),
    ],
    ids=["surplus on", "pedal", "late pedal", "sostenuto", "early sostenuto", "on, off", "reset"],
)
def test_notes_end_where_a_player_ends_them(player, track, beats):
    rewritten = saved(mf.load(file(OBOE + track)), "midi")
    assert beats_heard(player(rewritten), len(beats)) == beats


@pytest.mark.parametrize("player", [own, by_font, fluidsynth])
def test_of_two_strikes_in_one_tick_the_last_sounds(player):
    def level(first, second):
        data = file(f"{OBOE} 00 9045{first} 00 9045{second} 8140 804540 00 804540")
        return rms(span(player(saved(mf.load(data), "midi")), 0.5, 0.9))

    assert level("20", "7f") > 3 * level("7f", "20")


@pytest.mark.parametrize("player", [own, timidity])
def test_a_note_outlives_the_off_that_another_track_sends_for_its_own(player):
    data = file(OBOE + a4(wait="60"), "00 904564 60 804540")
    assert beats_heard(player(data), 3) == "xxx"


@pytest.mark.parametrize("player", [own, by_font, timidity])
@pytest.mark.parametrize(
    ("reset", "set_up"),
    [(GS, "08 f00a 411042124013150117f7"), (XG, "08 b2007f 00 b22000 00 c200")],
    ids=["GS", "XG"],
)
def test_a_drum_part_off_channel_9_sounds_like_channel_9(player, reset, set_up):
    def level(messages):
        samples = np.pad(player(file(reset + messages + "60 ff0100")), (0, RATE))
        return rms(span(samples, 0.5, 0.55)), rms(span(samples, 0.9, 1.4))

    drums = level(set_up + "58 922a64 8140 822a40")
    assert drums == pytest.approx(level("60 992a64 8140 892a40"), rel=0.3, abs=1e-4)
    assert drums[1] < level("60 922a64 8140 822a40")[1] / 10


@pytest.mark.parametrize("player", [own, by_font])
def test_channel_9_of_a_zone_is_pitched_and_bends_with_itself_and_its_manager(player):
    # A sixteenth of 48 semitones on the member, and all of 2 on the manager.
    assert pitch(player(file(MPE + FLUTE + a4(9)))) == pytest.approx(69, abs=0.2)
    bent = file(MPE + FLUTE + "00 e90044 00 e07f7f" + a4(9))
    assert pitch(player(bent)) == pytest.approx(74, abs=0.2)


@pytest.mark.parametrize("player", [own, by_font, timidity])
def test_each_port_has_its_own_volume(player):
    data = file(OBOE + a4(), "00 ff210101 00 b00700" + a4(wait="8140"))
    assert beats_heard(player(data), 4) == "xx.."


@pytest.mark.parametrize("player", [own, by_font, timidity])
@pytest.mark.parametrize(
    "silence",
    ["f007 7f7f04010000f7", "f00a 41104212400004003cf7"],
    ids=["universal", "GS"],
)
def test_master_volume_0_is_silence(player, silence):
    data = file(f"{OBOE} 00 904564 60 {silence} 60 804540")
    assert beats_heard(player(data), 2) == "x."


@pytest.mark.parametrize("player", [own, by_font, timidity])
def test_master_tuning_moves_every_note(player):
    data = file("00 f007 7f7f04040043f7" + FLUTE + a4())
    assert pitch(player(data)) == pytest.approx(72, abs=0.2)


@pytest.mark.parametrize("player", [own, by_font, timidity])
@pytest.mark.parametrize("mode", ["7c00", "7e01", "7e00"])
def test_a_mode_message_leaves_the_other_channels_alone(player, mode):
    def level(set_up):
        chord = "00 c144 60 914564 00 914c64 60 814540 00 814c40"
        return rms(span(player(file(GM + set_up + chord)), 0.6, 0.9))

    assert level(f"08 b0{mode}") == pytest.approx(level("08 b00764"), rel=0.05)


def test_a_channel_in_mono_plays_one_note_through_the_soundfont():
    data = file("00 c149 00 b17e01 00 913e64" + a4(1, wait="10") + "00 813e40")
    assert pitch(by_font(data)) == pytest.approx(69, abs=0.2)


@pytest.mark.parametrize("reset", [GM, GS, XG])
def test_the_instrument_option_outlasts_a_reset(reset):
    expected = by_font(file(FLUTE + a4(wait="10")))
    assert_close(by_font(file(reset + a4(wait="10")), instrument="flute"), expected, 1e-6)


def bank_without(path, bank, program):
    """pretty_midi's bank, with some presets moved out of reach."""
    data = bytearray(GM_BANK.read_bytes())
    start = data.rindex(b"phdr") + 8
    for at in range(start + 20, start + int.from_bytes(data[start - 4 : start], "little"), 38):
        found, its_bank = struct.unpack_from("<HH", data, at)
        if its_bank == bank and program in (found, None):
            struct.pack_into("<H", data, at + 2, 99)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize(
    ("bank", "program", "track", "problem"),
    [
        (128, None, a4(9), r"no drum kit 0 \(standard\); its notes are silent"),
        (0, 73, FLUTE + a4(), r"no program 73 \(flute\); program 0 plays its notes"),
    ],
)
def test_a_preset_that_the_soundfont_lacks_is_named_once(tmp_path, bank, program, track, problem):
    font = bank_without(tmp_path / "bank.sf2", bank, program)
    with pytest.warns(mf.MidiflowWarning, match=problem) as caught:
        by_font(file(track + track), soundfont=font)
    assert len(caught) == 1
    by_font(file("00 c149 00 c900" + a4(2)), soundfont=font)  # chosen, but never played


@pytest.mark.parametrize("soundfont", [None, "gm"])
@pytest.mark.parametrize("tail", [0, 0.5, 3])
def test_the_tail_is_how_long_the_music_rings_out(soundfont, tail):
    if soundfont:
        require_fluidsynth()
    piece = score("[song(tempo:120 [track([kick crash])])]")
    whole, samples = (piece.samples(soundfont=soundfont, tail=t) for t in (None, tail))
    assert len(samples) == (1 + tail) * RATE
    assert_close(samples[:RATE], whole[:RATE])
    assert not tail or not np.any(samples[-1])
