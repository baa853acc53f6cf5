import pytest

import midiflow as mf
from tests.support import mido_messages, saved, score

# GS set-up that gives channel 10 drums.
SET_UP = "set(sysex:gs_reset) set(sysex:[65 16 66 18 64 26 21 2 15])"


def programs(text):
    sent = mido_messages(saved(score(text), "midi"), "program_change")
    return [(each.channel, each.program) for _, each in sent]


def test_a_kit_goes_to_the_channel_of_its_drums():
    second = "track(channel:10 kit:brush [snare set(kit:jazz) snare])"
    text = f"song([track(kit:power [{SET_UP} kick]) {second}])"
    assert programs(text) == [(9, 16), (10, 40), (10, 32)]


def test_a_kit_in_a_track_with_pitched_notes_is_for_channel_9():
    assert programs("song([track(channel:2 kit:brush [c])])")[0] == (9, 40)


def test_two_kits_on_one_channel_get_a_warning():
    with pytest.warns(mf.MidiflowWarning, match="1:32: warning: drums share channel 9"):
        score("song([track(kit:brush [snare]) track(kit:power [kick])])").song()
