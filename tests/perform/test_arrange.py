import pytest

import midiflow as mf
from tests.support import mido_messages, saved, score


def sent(text, *kinds):
    return [message for _, message in mido_messages(saved(score(text), "midi"), *kinds)]


def programs_heard(text):
    """(key, program) of each note, as a player that follows the file hears them."""
    programs, heard = {}, []
    for message in sent(text, "program_change", "note_on"):
        if message.type == "program_change":
            programs[message.channel] = message.program
        elif message.velocity:
            heard.append((message.note, programs.get(message.channel)))
    return sorted(heard)


def test_voices_on_one_channel_each_keep_their_instrument():
    voices = "voice(instrument:flute [c d]) voice(instrument:tuba [e f]) voice([g*2])"
    assert programs_heard(f"song(track(instrument:violin [{voices}]))") == [
        (60, 73),
        (62, 73),
        (64, 58),
        (65, 58),
        (67, 40),
    ]


def test_a_songs_own_settings_reach_every_track_that_has_none():
    text = (
        "song(instrument:flute volume:30 [track(c) track(instrument:tuba e) track(g) track(kick)])"
    )
    assert programs_heard(text) == [(36, None), (60, 73), (64, 58), (67, 73)]
    volumes = [(m.channel, m.value) for m in sent(text, "control_change")]
    assert volumes == [(0, 30), (1, 30), (2, 30), (9, 30)]


def test_a_kit_makes_a_track_of_drums():
    messages = sent("song(track(kit:jazz [c2 snare]))", "program_change", "note_on")
    assert {message.channel for message in messages} == {9}
    assert messages[0].program == 32


@pytest.mark.parametrize("spelling", ["'G minor'", "'Gm'", "gm", "'g Minor'"])
def test_a_key_is_read_as_people_write_it(spelling):
    assert sent(f"song(key:{spelling} [a])", "key_signature")[0].key == "Gm"


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("song(track(channel:10 [kick snare]))", "only channel 9 plays drums"),
        ("song(track(velocity:0.8 [c d]))", "from 1 to 127"),
        ("song([lane(volume:[40 80]) c d])", "before or after the notes"),
        ("song(track(instrument:violn [c]))", "did you mean 'violin'"),
        ("[stretch(factor:2 [[c e]]) transpose(demitons:2 [a])]", "'demitons' is of 2014"),
    ],
)
def test_a_likely_mistake_gets_one_warning(text, doubt):
    with pytest.warns(mf.MidiflowWarning, match=doubt) as caught:
        score(text).song()
    assert len(caught) == 1


def test_each_bar_of_the_wrong_length_gets_a_warning_and_those_after_it_none():
    with pytest.warns(mf.MidiflowWarning) as caught:
        score("song([c*3 | c*4 | c*4 | c*2 | c*4 |])").song()
    assert [warning.message.place.column for warning in caught] == [11, 29]
