from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import midiflow as mf
from midiflow.errors import LimitError, MidiflowWarning
from tests.support import FIXTURES, quiet, sine


def load(text, **options):
    return mf.load(text.encode(), "stack", **options)


def test_the_first_note_is_a4_for_one_beat_at_half_volume():
    assert load("!").events() == [(69, 0, 500, 64, 0)]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("a!b!c!d!e!f!g!", [69, 71, 60, 62, 64, 65, 67]),
        ("2!c!7!", [45, 36, 96]),
        ("b#!d!", [72, 74]),
        ("c&!d!", [59, 50]),
        ("2c&&!#!", [36, 37]),
        ("9b##&&&&&!", [126]),
        ("c[5e[g!]!]!", [79, 76, 60]),
        ("[c!", [60]),
        ("cI dI", [60, 62]),
        ("cI d!", [62]),
        ("c ABC xyz é (♪)\n!", [60]),
    ],
)
def test_characters_set_the_pitch(text, keys):
    assert [event.note for event in load(text).events()] == keys


def test_characters_set_the_duration():
    durations = [event.duration for event in load("*!.!//!1![..!]!").events()]
    assert durations == [1000, 1500, 375, 500, 1125, 500]


def test_a_note_is_a_tenth_of_its_volume_times_a_sine():
    samples = load("!++++++++c!-!0!-+!", tempo=600).samples()
    levels = [(69, 0.5), (60, 1), (60, 0.9), (60, 0), (60, 0.1)]
    expected = np.concatenate([sine(key, 4410, level) for key, level in levels])
    np.testing.assert_allclose(samples, expected, atol=1e-6)


def test_the_tempo_comes_from_the_flag(cli, here):
    (here / "a.stack").write_text("0!+/!")
    assert cli("events", "a.stack", "--tempo", "75").out.splitlines()[1:] == ["69,800,400,13,0"]


def test_a_note_above_midi_sounds_and_drops_by_octaves_with_a_warning():
    piece = load("9b!", tempo=600)
    np.testing.assert_allclose(piece.samples(), sine(131, 4410), atol=1e-6)
    with pytest.warns(MidiflowWarning, match="octaves"):
        assert piece.events()[0].note == 119


def test_a_pop_of_the_empty_stack_does_nothing_and_warns_once():
    with pytest.warns(MidiflowWarning, match=r"<data>:2:2: .*'\]'.* 2 more") as warnings:
        assert load("c\n ]]]!").events()[0].note == 60
    assert len(warnings) == 1


def test_a_text_that_plays_nothing_says_so():
    with pytest.warns(MidiflowWarning, match="plays no note"):
        assert load("abc").events() == []


def test_deep_nesting_is_legal():
    text = "[" * 100_000 + "c!" + "]" * 100_000 + "!"
    assert [event.note for event in mf.load(text.encode()).events()] == [60, 69]


def test_a_duration_that_is_never_played_is_legal():
    assert load("*" * 5000 + "1!" + "/" * 5000 + "*" * 5000 + "!").exact_seconds() == 1


@pytest.mark.parametrize(
    ("text", "limit"),
    [("*" * 5000, "digits"), ("/" * 5000, "digits"), ("." * 5000, "digits"), ("*" * 40, "days")],
    ids=lambda value: value[:6],
)
def test_a_duration_past_a_limit_is_refused_where_it_is_played(text, limit):
    with pytest.raises(LimitError, match=rf"^<data>:2:1: .*limits\({limit}="):
        load(text + "\n!")


def test_too_many_notes_are_refused():
    with pytest.raises(LimitError, match=r"limits\(notes="):
        load("!" * 10_000_001)


def test_early_notes_know_their_place_and_later_ones_are_shared():
    notes = load("c!\nd!" + " " * 300_000 + "e!e!").song().origins
    assert [note.place.line for note in notes[:2]] == [1, 2]
    (line,) = load(" " * 300_000 + "e!e!", tempo=60).music[0].layers[0][1][0].body
    assert line.body[0] is line.body[1]


@quiet
@pytest.mark.parametrize("text", [(FIXTURES / "frere_jacques.stack").read_text(), "9b!0!+2c/.!"])
def test_the_imported_score_has_the_same_sound_and_events(text, here):
    piece = load(text, tempo=700)
    piece.save("a.dj.oz")
    assert np.array_equal(mf.load("a.dj.oz").samples(), piece.samples())
    assert mf.load("a.dj.oz").events() == piece.events()


def interpreted(text):
    """The (key, date, duration) of each note, by the table of the language."""
    note, octave, beats, volume, stack, now, notes = 9, 4, Fraction(1), 5, [], 0, []
    for c in text:
        note = {"a": 9, "b": 11, "c": 0}.get(c, note)
        octave = int(c) if c in "238" else octave
        if c in "#&" and (c, octave, note) not in [("#", 9, 11), ("&", 2, 0)]:
            octave, note = divmod(12 * octave + note + (1 if c == "#" else -1), 12)
        volume = {"0": 0, "+": min(10, volume + 1), "-": max(0, volume - 1)}.get(c, volume)
        beats = {"1": Fraction(1), "*": beats * 2, ".": beats * 3 / 2, "/": beats / 2}.get(c, beats)
        if c == "[":
            stack.append((note, octave, beats, volume))
        if c == "]" and stack:
            note, octave, beats, volume = stack.pop()
        if c == "!":
            start, now = now, now + 500 * beats
            if volume:
                notes.append((12 * octave + note + 12, round(start), round(now) - round(start)))
    return notes


@quiet
@given(st.lists(st.text("abc238#&0+-1*./[]x", max_size=3), min_size=1, max_size=5))
def test_any_text_plays_what_the_table_says(parts):
    text = "!".join(parts) + "!"
    assert [event[:3] for event in load(text).events()] == interpreted(text)


@pytest.mark.parametrize(
    ("text", "advice"), [("c!E!g!", "lower case"), ("C#5 !", "lower case"), ("c♯!", "a sharp is #")]
)
def test_a_sign_that_looks_like_a_note_and_has_no_effect_gets_a_warning(text, advice):
    with pytest.warns(mf.MidiflowWarning, match=advice):
        mf.load(text.encode(), "stack")
