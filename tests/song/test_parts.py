import pytest

import midiflow as mf
from tests.support import smf

EOT = " 00 ff2f00"
GS, XG = "00 f00a 4110421240007f0041f7", "00 f008 43104c00007e00f7"
GM, GM2 = "00 f005 7e7f0901f7", "00 f005 7e7f0903f7"
ON_0_9_10 = "".join(f"01 9{channel}3c40 01 8{channel}3c40" for channel in "09a")


def song(*tracks):
    return mf.read_midi(smf(*(track + EOT for track in tracks)))


def zone(manager, size):
    return f"00 b{manager:x}6500 00 b{manager:x}6406 00 b{manager:x}06{size:02x}"


@pytest.mark.parametrize(
    ("set_up", "drums"),
    [
        ("", [9]),
        (GS + "00 f00a 41104212401a15020ff7", [9, 10]),
        (GS + "00 f00a 411042124011150119f7", [0, 9]),  # GS calls channel 0 its block 1
        (GS + "00 f00a 41104212401015001bf7", []),
        (GS + "00 f00a 41104212401a15020ff7" + GM, [9]),
        (GS + "00 b0007f 00 c000", [9]),  # in GS, this bank holds the MT-32's instruments
        (XG + "00 b0007f 00 c000", [0, 9]),
        (XG + "00 b0007f", [9]),  # a bank waits for a program
        (XG + "00 b90000 00 c900", []),
        (XG + "00 c900", [9]),
        (XG + "00 f008 43104c080a0702f7", [9, 10]),
        (GM2 + "00 ba0078 00 ca00 00 b90079 00 c900", [10]),
        (zone(0, 9), []),
        (zone(0, 8), [9]),
        (zone(15, 6), []),
        (zone(0, 15) + zone(0, 0), [9]),
    ],
)
def test_the_set_up_decides_which_channels_play_drums(set_up, drums):
    played = song(set_up, ON_0_9_10)
    assert played.notes["channel"][played.drums].tolist() == drums


def test_a_channel_plays_drums_only_from_its_set_up_on():
    assert song(XG + ON_0_9_10 + "00 b0007f 00 c000" + ON_0_9_10).drums[::3].tolist() == [0, 1]


def test_the_members_of_a_zone_count_as_its_manager():
    assert song(zone(0, 9) + zone(15, 5), ON_0_9_10).zones.tolist() == [0, 0, 15]


def test_each_port_has_its_own_programs_and_set_up():
    note = "00 903c40 01 803c40"
    played = song(
        "00 c005" + note, "00 ff210102" + XG + "00 b0007f 00 c008" + note, "02" + note[2:]
    )
    assert played.ports.tolist() == [0, 2, 0]
    assert played.programs.tolist() == [5, 8, 5]
    assert played.drums.tolist() == [False, True, False]


def test_a_note_has_the_program_of_the_moment_of_its_on():
    played = song("00 c005 00 903c40 00 c006 00 903e40 01 803c40 00 803e40" + GM + ON_0_9_10)
    assert played.programs.tolist() == [5, 6, 0, 0, 0]


def test_the_arrays_of_a_song_cannot_be_changed():
    played = song("00 c005" + ON_0_9_10)
    with pytest.raises(ValueError, match="read-only"):
        played.notes["velocity"] += 20
    for array in (played.messages["tick"], played.drums, played.ports, played.programs):
        assert not array.flags.writeable
