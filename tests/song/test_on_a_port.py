"""A song with several ports, or with set-up, on one MIDI output."""

import pytest

import midiflow as mf
from tests.support import smf
from tests.views.test_playback import played, song


def test_the_parts_of_a_second_port_get_free_channels():
    note = "00 903c40 60 803c40 00 ff2f00"
    with pytest.warns(mf.MidiflowWarning, match="an output has one port: moved 1 part"):
        port = played(mf.read_midi(smf(note, "00 ff210101 00 b00700" + note)))
    assert [message.hex() for _, message in port.heard[:3]] == ["90 3C 40", "B1 07 00", "91 3C 40"]


def test_each_pass_of_a_loop_starts_at_full_master_volume():
    port = played(song("00 903c40 60 803c40 00 f0077f7f04010000f7"), loop=True, stop=0.7)
    assert [m.data[-1] for _, m in port.heard if m.type == "sysex"] == [0, 127]
