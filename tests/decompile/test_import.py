import random
import re
import warnings

import numpy as np
import pytest
from hypothesis import Phase, given, settings

import midiflow as mf
from tests.smf_reference import content, sounded
from tests.strategies import event_lists, midi_files
from tests.support import CORPUS, FIXTURES, mido_notes, needs_corpus, quiet, saved, score, smf

SONGS = ["old_hundredth", "groove", "nocturne"]


def imported(data, **options):
    return saved(mf.load(data), "oz", **options).decode()


def exported(text):
    return saved(score(text), "midi")


def reimported(text):
    """The music that a song's MIDI file imports as, on one line and without comments."""
    music = imported(exported(text)).partition("take(")[0]
    return " ".join(re.sub(r"%.*|dynamic\(\w+\)", "", music).split())


def fixture_midi(name):
    return saved(mf.load(FIXTURES / f"{name}.dj.oz"), "midi")


@quiet
@settings(max_examples=20, phases=[Phase.generate])  # shrinking a file takes minutes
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


@quiet
@settings(max_examples=10)
@given(event_lists)
def test_an_event_list_imports_as_a_score_with_the_same_events(events):
    text = saved(mf.Piece(mf.to_song(events)), "oz").decode()
    assert sorted(score(text).events()) == sorted(events)


@quiet
@pytest.mark.parametrize("seed", range(12))
def test_keys_struck_twice_at_once_keep_their_order_from_events_and_from_quantizing(seed):
    rng = random.Random(seed)
    starts = sorted(250 * rng.randrange(8) for _ in range(16))
    events = [
        (rng.choice([60, 64]), at, rng.choice([250, 500]), rng.choice([50, 90]), 0) for at in starts
    ]
    loose = [(key, at + n, length, *rest) for n, (key, at, length, *rest) in enumerate(events)]
    for piece in mf.Piece(events), mf.quantize(mf.load(saved(mf.Piece(loose), "midi")), "1/8"):
        again = mf.load(saved(piece, "oz"))
        assert sounded(saved(again, "midi")) == sounded(saved(piece, "midi"))


def test_the_import_of_a_classic_file_exports_as_the_same_bytes():
    data = fixture_midi("ode_to_joy")
    assert exported(imported(data)) == data


def test_a_chorale_has_the_four_voices_that_were_written():
    written = (FIXTURES / "old_hundredth.dj.oz").read_text()
    music = imported(exported(written), expand=True).partition("take(")[0]
    ours, theirs = (
        [re.findall(r"\b[a-g]#?\d", voice) for voice in text.split("voice(")[1:]]
        for text in (music, written)
    )
    assert len(ours) == 4
    assert ours == theirs


def test_a_clear_upbeat_moves_the_bar_lines():
    notes = "g3 | c4*2 d4 | e4*2 g4 | f4*2 e4 | d4*2 b3 | c4*3"
    text = reimported(f"song(meter:3#4 pickup:1 [{notes}])")
    assert "upbeat:1" in text
    assert notes in text


@pytest.mark.parametrize("ticks", ["", "ticks:256", "ticks:256 round:down", "ticks:100"])
def test_triplets_are_thirds_whatever_the_division(ticks):
    notes = "c4/3 d4/3 e4/3 f4*2/3 g4/3 a4*2"
    assert notes in reimported(f"song({ticks} [{notes}])")


def test_a_note_over_a_bar_line_is_tied_and_lines_carry_bar_numbers():
    text = imported(exported("song(meter:3#4 [rest c4 d4*2 e4*2])"))
    assert "c4 d4 | tie e4*2" in text
    assert "% bars 1-2" in text


def test_black_keys_are_spelt_as_their_key_has_them():
    assert "eb4 ab4 bb4" in reimported("song(key:'Eb major' [d#4 g#4 a#4])")
    assert "d#4 g#4 a#4" in reimported("song(key:'B major' [eb4 ab4 bb4])")


def test_a_drum_loop_is_written_once_with_drums_by_name():
    text = reimported("song([repeat(amount:16 [[kick hat] hat [snare hat] [clap hat]])])")
    assert "hat x4 | same x15" in text
    assert "kick rest snare clap | same x15" in text


@pytest.mark.parametrize(("unit", "count"), [("1/4", 32), ("1/8", 64)])
def test_running_notes_give_their_length_once(unit, count):
    keys = random.Random(1).sample([f"{c}{n}" for c in "cdefgab" for n in (4, 5)], 8) * (count // 8)
    text = reimported(f"song(unit:{unit} [{' '.join(keys)}])")
    assert f"unit:{unit}" in text
    assert " ".join(keys[:8]) in text


def test_a_performance_has_two_hands_and_no_ticks_or_velocities():
    text = reimported((FIXTURES / "nocturne.dj.oz").read_text())
    assert "voice(staff:1 [ bb4 g5*3/2 f5/2 | eb5 d5/2 c5/2 bb4 |" in text
    assert "voice(staff:2 [" in text
    assert not re.search("[@~<>^]", text)


def test_one_changed_note_is_one_changed_line_of_expanded_music():
    verse = "c4 e4 g4 e4 | f4 a4 c5 a4 | g4 b4 d5 b4 | c5*4 |"
    before, after = (
        imported(exported(f"song(key:'C' [{verse} {last}])"), expand=True).partition("take(")[0]
        for last in (verse, verse.replace("f4", "d4"))
    )
    pairs = zip(before.splitlines(), after.splitlines(), strict=True)
    assert [new.strip() for old, new in pairs if old != new] == ["d4 a4 c5 a4 |  % bar 6"]


@needs_corpus
def test_the_entertainer_reads_as_its_strains_with_their_endings():
    text = imported(CORPUS / "midi/score/mutopia_JoplinS_entertainer.mid")
    assert "% Form: INTRO A A B B A C C Bridge D D\n" in text
    assert text.count("ending(1") == text.count("ending(2") == 8  # four strains, in two tracks
    assert re.findall(r"(\w+) = ", text) == ["PianoRightA", "PianoLeftA"]


@quiet
def test_a_quantized_performance_keeps_its_melody_in_one_voice():
    text = saved(mf.quantize(mf.load(FIXTURES / "nocturne.dj.oz"), "1/8"), "oz").decode()
    assert "bb4 g5*3/2 f5/2 | eb5 d5/2 c5/2 bb4 | c5 rit ab5*3/2 g5/2" in text


@quiet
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


@pytest.mark.parametrize(
    ("bar", "lines"),
    [
        ("kick hat snare hat", 1),
        ("[kick hat] hat [snare hat] hat", 2),
    ],
)
def test_cymbals_have_a_voice_of_their_own_only_if_they_strike_with_the_drums(bar, lines):
    score = f"song([track([[kick crash] hat snare hat | {' | '.join([bar] * 7)}])])"
    piece = mf.load(saved(mf.load(score.encode()), "midi"))
    (drummer,) = piece.notation().players
    assert {len(bar.voices) for bar in drummer.bars} == {lines}
