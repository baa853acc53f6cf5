"""Which track, port and channel gets what."""

import io

import mido
import pretty_midi
import pytest

import midiflow as mf
from tests.support import mido_messages, saved, score

GS_DRUMS_ON_10 = "[65 16 66 18 64 26 21 2 15]"
SLOWING = (
    "song(tempo:120 [track(channel:0 [c d e f | set(tempo:60 meter:2#4 key:'G') g a | b c5])])"
)


def tracks(text):
    return mido.MidiFile(file=io.BytesIO(saved(score(text), "midi"))).tracks


def outlets(text):
    """The port and channel of each key, as mido reads them."""
    found = {}
    for track in tracks(text):
        port = 0
        for message in track:
            port = message.port if message.type == "midi_port" else port
            if message.type == "note_on":
                found[message.note] = port, message.channel
    return found


def metas(track):
    return [message.type for message in track if message.is_meta][:-1]


def test_tempo_meter_and_key_go_to_the_first_track():
    first, second = tracks(SLOWING)
    assert metas(first) == ["set_tempo", "set_tempo", "time_signature", "key_signature"]
    assert metas(second) == []
    assert pretty_midi.PrettyMIDI(io.BytesIO(saved(score(SLOWING), "midi"))).get_end_time() == 6


def test_an_import_without_a_take_keeps_them_where_they_were():
    first, second = tracks(f"% 4/4 and 2/4, G major, 60 to 120\n% bpm, 3 bars\n{SLOWING}")
    assert metas(first) == ["set_tempo"]
    assert metas(second) == ["set_tempo", "time_signature", "key_signature"]


def test_a_comment_alone_makes_no_import():
    text = f"% 4/4, 120 bpm, 3 bars\n{SLOWING.replace('channel:0 ', '')}"
    assert metas(tracks(text)[1]) == []


FIRST_17 = [*((0, channel) for channel in range(16) if channel != 9), (1, 0), (1, 1)]


@pytest.mark.parametrize(
    ("whole", "part"),
    [
        ("song([{}])", "track([{}])"),
        ("merge([{}])", "1#partition([{}])"),
        ("merge([{}])", "1#song(volume:90 [{}])"),
        ("merge([1#merge([{}])])", "1#partition(instrument(name:flute [{}]))"),
    ],
)
def test_more_than_15_pitched_parts_use_a_further_port(whole, part):
    parts = " ".join(part.format(f"transpose(semitones:{n} [c])") for n in range(17))
    assert outlets(whole.format(parts)) == dict(enumerate(FIRST_17, 60))


def test_a_setting_of_the_song_reaches_a_further_port():
    last = tracks(f"song(volume:50 [{'track([c]) ' * 16}])")[-1]
    assert [message.type for message in last[:2]] == ["midi_port", "control_change"]


def test_a_single_track_has_no_ports_to_give():
    with pytest.warns(mf.MidiflowWarning, match="no channel is free"):
        score(f"song(format:0 [{'track([c]) ' * 16}])").song()


def test_messages_that_name_a_key_move_with_the_notes():
    text = "song([transpose(semitones:2 [set(portamento_from:48) c set(key_pressure:c4#90)])])"
    data = saved(score(text), "midi")
    glide, pressure = (message for _, message in mido_messages(data, "control_change", "polytouch"))
    assert (glide.value, pressure.note) == (50, 62)


def test_a_channel_that_the_set_up_gives_drums_takes_their_names_and_is_not_transposed():
    text = f"song(sysex:{GS_DRUMS_ON_10} [track(channel:10 [transpose(semitones:5 [kick d2])])])"
    assert [(event.note, event.channel) for event in score(text).events()] == [(36, 10), (38, 10)]
