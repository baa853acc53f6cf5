import pytest

import midiflow as mf
from midiflow.music.messages import Message
from midiflow.song.state import Device, State
from midiflow.song.transition import changes, restoring, state_at, undoing
from tests.strategies import colliding_song
from tests.support import smf

GM = "f0 7e7f0901f7"


def device(*messages):
    made = Device()
    for data in map(bytes.fromhex, messages):
        made.follow(Message(0xF0, 0, 0, data[1:]) if data[0] == 0xF0 else Message(*data))
    return made


def spelt(messages):
    return [
        "f0 " + data.hex() if status == 0xF0 else bytes([status, first, second]).hex()
        for status, first, second, data in messages
    ]


@pytest.mark.parametrize(
    ("sent", "restored"),
    [
        (["b00700", GM, "b00b20"], [GM, "b00b20"]),
        (["b00b10", "b00750", "b07900", "b00760"], ["b07900", "b00760"]),
        (["b00008", "c00500", "b00001"], ["b00008", "c00500", "b00001"]),
        (["b07e01", "b07b00", "b07f00"], ["b07f00"]),
        (
            ["b06500", "b06400", "b00602", "b06402", "b00642", "b06400", "b0060c", "b06401"],
            ["b06500", "b06402", "b00642", "b06500", "b06400", "b0060c", "b06500", "b06401"],
        ),
    ],
)
def test_a_state_is_restored_by_what_still_counts_in_its_order(sent, restored):
    assert spelt(changes(Device(), device(*sent))) == restored


@pytest.mark.parametrize(
    ("sent", "undone"),
    [
        (["b00720", "b0407f", "e00070", "b07e01"], ["b00764", "b04000", "e00040", "b07f00"]),
        (["b00008", "c00500"], ["b00000", "c00000"]),
        (["c02800", "b00008"], ["b00000", "c00000"]),
        (["f0 7f7f04010000f7"], ["f0 7f7f04017f7ff7"]),
        (["f0 7f7f04040043f7"], ["f0 7f7f04040040f7"]),
    ],
)
def test_what_has_a_default_is_undone_without_a_reset(sent, undone):
    assert spelt(changes(device(*sent), Device())) == undone


def sound_of(port):
    """All that a listener could tell two devices apart by."""
    return port.standard, [
        (
            channel.drums,
            channel.program or 0,
            channel.selected,
            [m for m in port.standing.get((0xC0 | number, None), ())[:-1] if m.second],
            [channel.control(number) for number in (0, 7, 10, 11, 64, 66, 68)],
            port.semitones(number),
            port.gain(number),
        )
        for number, channel in enumerate(port.channels)
    ]


def followed(state, table, song):
    """The state after a table of messages, which go to the ports of the song's tracks."""
    ports = {track: message.data[0] for _, track, message in song.metas(0x21)}
    return state.follow((ports.get(row[1], 0), Message(*row[2:])) for row in table.tolist())


def test_any_state_can_be_turned_into_any_other():
    for seed in range(60):
        song = mf.read_midi(colliding_song(seed, ports=False, sysex=seed % 2))
        old, new = (state_at(song, tick)[0] for tick in (seed % 17 * 96, seed % 13 * 96))
        for message in list(changes(old, new)):
            old.follow(message)
        assert sound_of(old) == sound_of(new), seed


def test_any_song_can_be_restored_and_undone_across_its_tracks_and_ports():
    for seed in range(40):
        song = mf.read_midi(colliding_song(seed))
        restored, wanted = followed(State(), restoring(song, 960), song), state_at(song, 960)
        undone = followed(state_at(song), undoing(song), song)
        for port in range(3):
            assert sound_of(restored[port]) == sound_of(wanted[port]), seed
            assert sound_of(undone[port]) == sound_of(Device()), seed


def test_what_is_restored_goes_to_the_first_track_of_its_channel():
    song = mf.read_midi(smf("60 903c40 01 803c40 00 ff2f00", "00 b00710 00 ff2f00"))
    assert restoring(song, 96)[["track", "first", "second"]].tolist() == [(0, 7, 16)]
