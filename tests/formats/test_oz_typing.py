"""What people type, and what they are told of their mistakes."""

# ruff: noqa: RUF001 (look-alikes are the subject)

import pickle
import random
import re
import warnings

import pytest
from attrs import fields

import midiflow as mf
from tests.support import score


def error_of(text):
    with pytest.raises(mf.MidiflowError) as caught:
        mf.parse(text)
    return caught.value


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("song(name:‘Été’ key:‘G’ [c♯4 b♭3 f♯♯4])", "song(name:'Été' key:'G' [c#4 bb3 f##4])"),
        ("song(name:‘Rockin’ l’été’ [c]) % it’s", "song(name:'Rockin’ l’été' [c])"),
        ("song(name:“A” text:„B“ marker:«C» [c])", "song(name:'A' text:'B' marker:'C' [c])"),
        ("song(name:’A’ text:'B’ [c])", "song(name:'A' text:'B' [c])"),
        ("[transpose(semitones:−2 c) transpose(semitones:–1 c−1*2)]", None),
        ("[c\u00a0d\u202f\u200be\u3000f]", "[c d e f]"),
        ("line（[c＊2 ×3 ｜ 'B♭7' d]）", "line([c*2 x3 | 'Bb7' d])"),
    ],
)
def test_typographic_signs_are_read_as_those_of_the_keyboard(typed, meant):
    assert mf.parse(typed) == mf.parse(meant or re.sub("[−–]", "-", typed))


def test_quoted_text_keeps_its_typographic_signs():
    text = "B♭ − ‘a’\u00a0（b）＇"
    assert mf.parse(f"song(name:'{text}' [c])")[0].settings == (("name", text),)


@pytest.mark.parametrize(
    ("typed", "data"),
    [
        ("meter:'3/4'", "58 04 03 02"),
        ("meter:6/8", "58 04 06 03"),
        ("meter:'C|'", "58 04 02 01"),
        ("key:'B♭ major'", "59 02 fe 00"),
        ("key:'f sharp min'", "59 02 03 01"),
        ("key:'E-flat Major'", "59 02 fd 00"),
        ("tempo:'60 bpm'", "51 03 0f 42 40"),
    ],
)
def test_a_setting_is_read_as_musicians_write_it(here, typed, data):
    score(f"song({typed} [c])").save("out.mid")
    assert bytes.fromhex("ff" + data) in (here / "out.mid").read_bytes()


@pytest.mark.parametrize(
    ("text", "line", "column"),
    [
        ("local\n  Tune = [a b c\n  End1 = [d e]\nin\n  [partition(Tune)]\nend", 2, 10),
        ("local\nA = [a\nstretch(factor:2 b)]\nB = [c\nin B end", 4, 5),
        ("song([\n  track([\n    voice([a b\n    voice([c])])\n  track([e])])", 3, 11),
        ("song([\n  track([\n    a b |  % [\n    c d\n  track(name:']' [e])])", 2, 9),
        ("[\n  stretch(factor:2 [a b]\n  mute(amount:1)\n]", 2, 10),
    ],
)
def test_an_unclosed_bracket_is_found_by_indentation(text, line, column):
    assert re.match(rf"<text>:{line}:{column}: this '.' is never closed", str(error_of(text)))


def test_a_score_that_ends_early_is_told_what_to_add():
    assert "add ])] at the end" in str(error_of("[song([\n  track([a])\n  % the take was here\n"))


def test_mistakes_of_every_stage_are_one_error_in_the_order_of_the_text():
    error = error_of("[\nstrech(factor:2 [h])\nTune\na, b\nstretch(factr:2 [a/0])\nh\n]")
    told = re.findall(r"^<text>:(\d+:\d+): ", str(pickle.loads(pickle.dumps(error))), re.MULTILINE)
    assert told == ["2:1", "2:18", "3:1", "4:2", "5:9", "5:18", "6:1"]


@pytest.mark.parametrize(
    "text",
    [
        "local X = [h] in [line(X) line(X)] end",
        "local X = Y in [X*2 stretch(factor:X [a]) X x2] end",
        "[stretch(factor:2,5 [a])]",
        "[[c h e] d]",
        "song(tempo:Fast [a])",
        "[merge([0.5#Missing])]",
    ],
)
def test_one_mistake_is_told_once(text):
    assert error_of(text).others == []


def test_a_text_full_of_mistakes_gets_a_screenful():
    assert len(error_of(f"[{' '.join(f'h{n}' for n in range(999))}]").others) == 19


def test_git_s_conflict_markers_are_named():
    error = error_of("[a\n<<<<<<< HEAD\nb\n=======\nc\n>>>>>>> other\n]")
    assert (error.place.line, "git conflict" in error.message, error.others) == (2, True, ())
    assert len(mf.parse("/*\n=======\n*/ [a]")) == 1


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        ("local T = [c c g g a a g] in [partition([T T])] end", True),
        ("local T = [c4 d4 e4] in [T] end", True),
        ("local T = [c silence g] in [T] end", True),
        ("[[c d e f] [g a b]]", True),
        ("local T = [c e g] in [T T] end", False),
        ("local T = [g b d f] in [T] end", False),
        ("local T = [c d e] in [line(T)] end", False),
        ("[[c4 d4 e4] [c4 c4 g4]]", False),
    ],
)
def test_a_phrase_that_would_sound_as_a_chord_gets_a_warning_that_names_line(text, warns):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        mf.parse(text)
    assert {"line([" in str(warning.message) for warning in said} == ({True} if warns else set())


def test_a_frame_rate_that_midi_lacks_is_refused_save_in_the_import_of_such_a_file(here):
    text = "song(frames:31 ticks:620 [c d])"
    assert str(error_of(text)).startswith("<text>:1:13: frames must be 24, 25, 29 or 30")
    score(f"% 4/4, 60 bpm, 1 bar\n{text}").save("odd.mid")
    assert (here / "odd.mid").read_bytes()[12:14] == bytes([256 - 31, 20])


def places(nodes):
    for node in nodes:
        if isinstance(node, mf.Note | mf.Barline | mf.Point):
            yield node.place.start
        for name in {"body", "notes"} & {field.name for field in fields(type(node))}:
            yield from places(getattr(node, name))
        if isinstance(node, mf.Drone):
            yield from places([node.note])


def test_each_note_of_a_repetitive_text_has_its_own_place():
    rng = random.Random(2)
    words = ["c4", "c4*2@9", "[c4 c5]/2", "[c4 c5]", "|", "drone(note:c4 amount:2)", "line([c4])"]
    text = f"line([{' '.join(rng.choices(words, k=200))}])"
    assert list(places(mf.parse(text))) == [at.start() for at in re.finditer(r"c[45]|\|", text)]


def test_a_mistake_in_a_text_that_was_right_earlier_is_at_its_own_place():
    text = "song([lane(bend:[1 300#2 1]) lane(volume:[1 300#2 1])])"
    assert error_of(text).place.start == text.rindex("300")


@pytest.mark.parametrize(
    ("text", "beats"),
    [
        ("line([c*2 c*2 c*2 *2 c*2 % x\n /2 c*2])", [2, 2, 4, 1, 2]),
        ("[c*2 c*2|c*3|nil]", None),
        ("local N = 2 in line([c*N local N = 3 in line([c*N c*N]) end c*N]) end", [2, 3, 3, 2]),
    ],
)
def test_a_text_met_before_is_read_anew_where_it_means_something_else(text, beats):
    if beats is None:
        with pytest.warns(mf.MidiflowWarning, match="as a sequence"):
            assert len(mf.parse(text)) == 2
    else:
        assert [note.duration for note in mf.partition_to_timed_list(mf.parse(text))] == beats


def test_an_open_bracket_is_found_in_a_score_without_indentation():
    with pytest.raises(mf.MidiflowError, match=r"2:7: this '\[' is never closed"):
        mf.parse("song([\ntrack([c d\ntrack([e f])\n])")
