import random
import re
import warnings

import numpy as np
import pytest
from hypothesis import Phase, given, settings

import midiflow as mf
from midiflow.decompile import song as transcriber
from tests.smf_reference import content
from tests.strategies import event_lists, midi_files
from tests.support import FIXTURES, mido_notes, quiet, saved, score, smf

SONGS = ["old_hundredth", "groove", "nocturne"]


def imported(data, **options):
    return saved(mf.load(data), "oz", **options).decode()


def exported(text):
    return saved(score(text), "midi")


def reimported(text):
    """What a song's MIDI file imports as, on one line and without comments."""
    return " ".join(re.sub("%.*", "", imported(exported(text))).split())


def fixture_midi(name):
    return saved(mf.load(FIXTURES / f"{name}.dj.oz"), "midi")


@settings(max_examples=250, phases=[Phase.generate])  # shrinking a file takes minutes
@given(midi_files())
def test_any_file_comes_back_the_same_and_imports_again_as_the_same_text(data):
    with warnings.catch_warnings(record=True) as repairs:
        warnings.simplefilter("always")
        text = imported(data)
    if not any("another track" in str(repair.message) for repair in repairs):
        assert content(exported(text)) == content(data)
    assert imported(exported(text)) == text
    assert max(map(len, text.split("\n"))) <= 100


@pytest.mark.parametrize("name", SONGS)
def test_a_song_and_its_import_give_the_same_file_and_the_same_sound(name):
    data = fixture_midi(name)
    text = imported(data)
    assert content(exported(text)) == content(data)
    assert np.array_equal(score(text).samples(rate=8000), mf.load(data).samples(rate=8000))


@given(event_lists)
def test_an_event_list_imports_as_a_score_with_the_same_events(events):
    text = saved(mf.Piece(mf.to_song(events)), "oz").decode()
    assert sorted(score(text).events()) == sorted(events)


def test_the_import_of_a_classic_file_exports_as_the_same_bytes():
    data = fixture_midi("ode_to_joy")
    assert exported(imported(data)) == data


def test_a_chorale_has_the_four_voices_that_were_written():
    written = (FIXTURES / "old_hundredth.dj.oz").read_text()
    ours, theirs = (
        [re.findall(r"[a-g]#?\d", voice) for voice in re.findall(r"voice\(([^)]*)", text)]
        for text in (reimported(written), written)
    )
    assert len(ours) == 4
    assert ours == theirs


def test_a_clear_upbeat_moves_the_bar_lines():
    notes = "g3 | c4*2 d4 | e4*2 g4 | f4*2 e4 | d4*2 b3 | c4*3"
    text = reimported(f"song(meter:3#4 pickup:1 [{notes}])")
    assert "pickup:1" in text
    assert notes in text


def test_a_drum_loop_is_written_once_with_drums_by_name():
    text = reimported(
        "song([repeat(amount:16 [[kick hat]/2 hat/2 [snare hat] kick/2 kick/2 clap])])"
    )
    assert "repeat(amount:16 [[kick hat]/2 hat/2 [snare hat] kick/2 kick/2 clap])" in text


def test_a_repeated_note_is_a_drone():
    assert "drone(note:e2/2 amount:16)" in reimported("song([drone(note:e2/2 amount:16)])")


def test_a_phrase_is_named_once_and_transposed_where_it_moves():
    riff = "e2*3/2 b2/2 e2/2 g2/2 a2/2 b2/2 | b2 rest/2 d3/2 b2/2 a2/2 g2/2 e2/2"
    riff += " | e2/2 g2/2 a2/2 g2/2 e2*2"
    body = "Riff c3*4 transpose(semitones:5 Riff) d3*4 Riff"
    text = reimported(f"local Riff = line([{riff}]) in song(track(name:'Bass' [{body}])) end")
    assert f"BassA = line([ {riff}])" in text
    assert "BassA | c3*4 | transpose(semitones:5 [BassA]) | d3*4 | BassA" in text


@pytest.mark.parametrize("ticks", ["", "ticks:256", "ticks:256 round:down", "ticks:100"])
def test_triplets_are_thirds_whatever_the_division(ticks):
    notes = "c4/3 d4/3 e4/3 f4*2/3 g4/3 a4*2"
    assert notes in reimported(f"song({ticks} [{notes}])")


@pytest.mark.parametrize(
    "said", ["gate:9/10", "gap:1", "gate:19/20 gap:1", "gap:~7", "velocity:77"]
)
def test_what_is_constant_is_said_once(said):
    notes = "c4 d4/2 e4/2 f4*2 | g4 a4 b4/2 c5/2 d5"
    text = reimported(f"song(track({said} [{notes}]))")
    assert said in text
    assert notes in text


def test_controllers_and_instruments_go_by_name():
    said = "instrument:flute volume:90 bend_range:12 pan:30"
    assert said in reimported("song(track(instrument:73 cc7:90 cc101:0 cc100:0 cc6:12 cc10:30 a))")


def test_a_note_over_a_bar_line_is_tied_and_lines_carry_bar_numbers():
    text = imported(exported("song(meter:3#4 [rest c4 d4*2 e4*2])"))
    assert "rest c4 d4 | tie e4*2" in text
    assert "% bars 1-2" in text


def test_black_keys_are_spelt_as_their_key_has_them():
    assert "eb4 ab4 bb4" in reimported("song(key:'Eb major' [d#4 g#4 a#4])")
    assert "d#4 g#4 a#4" in reimported("song(key:'B major' [eb4 ab4 bb4])")


def test_running_notes_give_their_length_once():
    keys = random.Random(1).choices(["c4", "d4", "e4", "g4", "a4"], k=32)
    assert f"stretch(factor:1/4 [ {' '.join(keys[:16])} |" in reimported(
        f"song([stretch(factor:1/4 [{' '.join(keys)}])])"
    )


def test_a_run_of_64ths_is_not_taken_for_human_timing():
    keys = " ".join(random.Random(1).choices(["c4", "d4", "e4", "g4", "a4"], k=64))
    assert keys in reimported(f"song([stretch(factor:1/16 [{keys}])])")


def test_a_performance_has_two_hands_small_offsets_and_its_pedal_in_a_lane():
    text = reimported((FIXTURES / "nocturne.dj.oz").read_text())
    assert text.count("voice(") == 2
    assert "bb4@58~505>9 g5*3/2@71~742>21 f5/2@60~228<6 |" in text
    assert re.search(r"lane\(step:1/8 sustain:\[ ?rest ", text)


@quiet
def test_a_quantized_performance_keeps_its_melody_in_one_voice():
    text = saved(mf.quantize(mf.load(FIXTURES / "nocturne.dj.oz"), "1/8"), "oz").decode()
    assert "bb4 g5*3/2 f5/2 | eb5 d5/2 c5/2 bb4 | c5 ab5*3/2 g5/2" in re.sub(r"@\d+", "", text)


@pytest.mark.parametrize("encoding", ["utf-8", "cp932", "gbk", "cp1252"])
def test_text_is_shown_decoded_and_keeps_its_bytes(encoding):
    name = {"utf-8": "Rêve ピアノ", "cp932": "ピアノ", "gbk": "钢琴曲", "cp1252": "Spår été"}[
        encoding
    ]
    raw = name.encode(encoding)
    data = smf(f"00 ff03 {len(raw):02x} {raw.hex()} 00 ff2f00")
    assert f"name:'{name}'" in imported(data)
    assert exported(imported(data)) == data


def test_a_malformed_message_keeps_its_place_among_those_of_its_type():
    data = smf("60 ff5801 07  00 ff5804 03021808  00 ff5102 057e  00 ff5103 07a120  00 ff2f00")
    assert exported(imported(data)) == data


def test_text_that_looks_like_a_score_stays_text():
    raw = b"']) % end\n\x1b[2J /* \\"
    data = smf(f"00 ff03 {len(raw):02x} {raw.hex()} 00 ff2f00")
    assert "\x1b" not in imported(data)
    assert exported(imported(data)) == data


def test_changing_one_note_name_changes_only_that_note():
    data = fixture_midi("groove")
    text = imported(data)
    assert text.count("b4") == 1
    before, after = set(mido_notes(data)), set(mido_notes(exported(text.replace("b4", "c#5"))))
    ((key, *rest),) = before - after
    assert key == 71
    assert after - before == {(73, *rest)}


def test_a_track_that_fails_its_check_is_spelt_literally(monkeypatch):
    monkeypatch.setattr(transcriber, "separate", lambda placement, _: [[placement.notes[:1]]])
    data = fixture_midi("old_hundredth")
    assert content(exported(imported(data))) == content(data)


@quiet
@pytest.mark.parametrize("name", SONGS)
def test_a_plain_import_uses_only_the_core_language_and_keeps_the_pitched_notes(name):
    data = fixture_midi(name)
    text = imported(data, plain=True)
    core = r"\s+|%.*|merge\(|partition\(|stretch\(factor:\d+\.\d+|\d\.\d+#|[a-g]#?\d|silence|[][)]"
    assert re.sub(core, "", text) == ""
    wanted = sorted(
        (key, start, end) for key, start, end, _, channel in mido_notes(data) if channel != 9
    )
    found = sorted((e.note, e.date, e.date + e.duration) for e in score(text).events())
    assert np.abs(np.array(found) - wanted).max() <= 0.5
    assert np.abs(score(text).samples(rate=8000)).max() <= 1


def test_a_plain_import_says_what_it_leaves_out():
    with pytest.warns(mf.MidiflowNotice, match=r"leaves out \d+ drum notes; \d+ program"):
        imported(fixture_midi("groove"), plain=True)
