import io
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import midiflow as mf
from midiflow.errors import LimitError, MidiflowError, MidiflowWarning
from midiflow.song.events import as_song
from tests.support import FIXTURES, RATE, quiet, sine, smf

DURATIONS = """ronde 4 blanche 2 noire 1 croche 1/2 doublecroche 1/4 triplecroche 1/8
quadruplecroche 1/16 quintuplecroche 1/32 rondepointee 6 blanchepointee 3 noirepointee 3/2
crochepointee 3/4 doublecrochepointee 3/8 triplecrochepointee 3/16 quadruplecrochepointee 3/32
quintuplecrochepointee 3/64 trioletderonde 8/3 trioletdeblanche 4/3 trioletdenoire 2/3
trioletdecroche 1/3 triolet 1/3 trioletdedoublecroche 1/6 trioletdetriplecroche 1/12
trioletdequadruplecroche 1/24 trioletdequintuplecroche 1/48"""
RESTS = """pause 4 demipause 2 soupir 1 demisoupir 1/2 quartdesoupir 1/4 huitiemedesoupir 1/8
seiziemedesoupir 1/16 trentedeuxiemedesoupir 1/32"""
WAVES = {
    "sine": lambda x: np.sin(2 * np.pi * x),
    "square": lambda x: np.sign(np.sin(2 * np.pi * x)),
    "triangle": lambda x: 2 / np.pi * np.arcsin(np.sin(2 * np.pi * x)),
    "sawtooth": lambda x: 2 * (x - np.floor(x + 0.5)),
}


def pairs(text):
    return list(zip(text.split()[::2], map(Fraction, text.split()[1::2]), strict=True))


def load(text):
    return mf.load(text.encode(), "tracks")


def solfege(notes, count=1):
    return load(f"-1\ntempo 60\n1\n1\n{count} sine\n{notes}")


def written(piece):
    piece.save(file := io.BytesIO(), "tracks")
    return file.getvalue().decode()


@pytest.mark.parametrize(("word", "beats"), pairs(DURATIONS))
def test_each_duration_has_its_beats(word, beats):
    assert solfege(f"la {word} 1").exact_seconds() == beats


@pytest.mark.parametrize(("word", "beats"), pairs(RESTS))
def test_each_rest_has_its_beats_plain_dotted_and_in_a_triplet(word, beats):
    factors = {"%s": 1, "%spointe": 1.5, "%spointee": 1.5, "trioletde%s": Fraction(2, 3)}
    for form, factor in factors.items():
        piece = solfege(form % word)
        assert (piece.exact_seconds(), piece.events()) == (beats * factor, [])


def test_names_have_their_keys():
    names = "la-1 si#-1 do re mi fa sol la# si do1 re1 mi#1 sib fab si# Ré SOL♯ re\u0301b\u22121"
    piece = solfege(names.replace(" ", " noire ") + " noire", 18)
    keys = [57, 60, 60, 62, 64, 65, 67, 70, 71, 72, 74, 77, 70, 64, 72, 62, 68, 49]
    assert [event.note for event in piece.events()] == keys


def test_solfege_is_read_as_people_type_it():
    typed = "-1 Tempo 92,5 # vif\n1 1 3 Sine Ré Noire-pointée 0,7 #fort\nDemi-soupir la# croche"
    clean = "-1\ntempo 92.5\n1\n1\n3 sine\nre noirepointee 0.7\ndemisoupir\nla# croche 1\n"
    assert load(typed).music == load(clean).music
    assert load(typed).exact_seconds() == Fraction(5, 2) * 60 / Fraction("92.5")


def test_the_count_of_the_next_track_is_not_taken_for_a_volume():
    piece = load("-1 tempo 60 3 1 1 1  1 sine do noire  0 sine  1 sine mi noire")
    assert [(event.note, event.velocity) for event in piece.events()] == [(60, 127), (64, 127)]


@pytest.mark.parametrize("name", WAVES)
def test_each_waveform_is_its_formula_from_phase_0_times_its_volume(name):
    x = 440 * 2 ** (1 / 12) * np.arange(4410) / RATE
    expected = np.concatenate([0.7 * WAVES[name](x), np.zeros(441), 0.123 * WAVES[name](x)])
    samples = load(f"3 {name}\n1 0.1 0.7\n5 0.01 0\n1 0.1 0.123").samples()
    np.testing.assert_allclose(samples, expected, atol=1e-6)


@pytest.mark.parametrize("name", WAVES)
@pytest.mark.parametrize(("seconds", "release"), [(0.5, 0.05), (0.99, 0.05), (1, 0.5), (2, 0.5)])
def test_adsr_has_a_longer_release_from_one_second_on(name, seconds, release):
    time = np.arange(round(seconds * RATE)) / RATE
    level = np.interp(time, [0, 0.05, 0.1, seconds - release, seconds], [0, 1, 0.8, 0.8, 0])
    plain, shaped = (load(f"1 {name}{end} 1 {seconds} 1").samples() for end in ("", "adsr"))
    np.testing.assert_allclose(shaped, plain * level, atol=1e-6)


def test_the_release_goes_by_seconds_not_by_beats():
    in_beats = load("-1 tempo 120 2 sineadsr la noire la blanche")
    assert np.array_equal(in_beats.samples(), load("2 sineadsr 0 .5 1 0 1 1").samples())


def test_the_mix_is_the_weighted_sum_over_the_sum_of_all_weights():
    piece = load("3\n3 1 4\n1 sine 0 0.2 1\n1 sine 3 0.1 0.5\n0 square")
    expected = sine(69, 8820, 3 / 8) + np.pad(sine(72, 4410, 0.5 / 8), (0, 4410))
    np.testing.assert_allclose(piece.samples(), expected, atol=1e-6)


def test_velocities_are_relative_to_the_largest_weight():
    piece = load("2  2 1  1 sine 0 1 0.8  1 sine 3 1 0.8")
    assert piece.events() == [(69, 0, 1000, 102, 0), (72, 0, 1000, 51, 1)]


def test_surplus_at_the_end_is_ignored_with_a_warning():
    with pytest.warns(MidiflowWarning, match="<data>:3:1: warning: ignored"):
        assert len(load("1 sine\n0 1 1\n2 1 1").events()) == 1


def test_a_note_knows_where_it_is_written():
    origins = load("2 sine\n0 1 1\n0 1 1").song().origins
    assert [(note.place.line, note.place.end - note.place.start) for note in origins] == [
        (2, 5),
        (3, 5),
    ]


def test_a_pitch_beyond_midi_sounds_and_is_folded_in_events():
    piece = load("1 sine 60 0.01 1")
    np.testing.assert_allclose(piece.samples(), sine(129, 441, 1), atol=1e-6)
    with pytest.warns(MidiflowWarning, match="octaves"):
        assert piece.events()[0].note == 117


@pytest.mark.parametrize(
    ("text", "where", "cause"),
    [
        ("2\n1 1\n2 sine\n0 1 1\n1 sine\n0 1 1", "3:1", "track 1 announces 2 notes but has 1"),
        ("2\n1 1\n0 sine\n3 sine\n0 1 1\n", "4:1", "track 2 announces 3 notes but has 1"),
        ("-1 tempo 60 2 1 1\n2 sine do noire\n1 sine pause", "2:1", "too few notes: track 1"),
        ("2\n1 1\n1 sine\n0 1 1\n0 1 1\n0 sine", "5:1", "track 1 more notes than announced"),
        ("1\n1 1\n0 sine", "2:3", "more weights than announced"),
        ("3\n1 1\n0 sine", "1:1", "3 tracks announced, but only 2 weights"),
        ("2\n1 1\n0 sine\n", "3:7", "ends before track 2 of 2"),
        ("1 sine\n0 1\n", "2:4", "ends where a volume should be"),
        ("2\n0 0\n0 sine 0 sine", "1:1", "all 0"),
        ("1\n-1\n0 sine", "2:1", "a weight must be at least 0"),
        ("1 sine\n0 1 1.5", "2:5", "a volume must be from 0 to 1, not 1.5"),
        ("1 sine\n0 -1 1", "2:3", "a duration must be at least 0"),
        ("1 sine\n0.5 1 1", "2:1", "whole number"),
        ("1 sine\n200 1 1", "2:1", "out of hearing"),
        ("1 sinus\n0 1 1", "1:3", "unknown instrument 'sinus' .*'sine'"),
        ("-1 tempo 60 2 1 1 1 sine do noire\n5 sinus", "2:3", "unknown instrument"),
        ("-1 tempo 60\n1 sine\ndo crohce 1", "3:4", "unknown duration 'crohce' .*'croche'"),
        ("-1 tempo 60\n1 sine\nsoupire", "3:1", "unknown note 'soupire' .*'soupir'"),
        ("-1 tempo 60\n1 sine\ndo99 noire", "3:1", "out of hearing"),
        ("-1\ntempo 0\n0 sine", "2:7", "tempo must be at least"),
        ("-1\n1\n1\n0 sine", "2:1", "expected 'tempo'"),
        ("tempo 60\n0 sine", "1:1", "with a negative number"),
    ],
)
def test_a_mistake_has_its_place_and_its_cause(text, where, cause, here):
    (here / "bad.txt").write_text(text)
    with pytest.raises(MidiflowError, match=f"^bad.txt:{where}: .*{cause}"):
        mf.load("bad.txt")


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("99999999999\n1 1\n1 sine 0 1 1", "notes"),
        ("99999999999\n", "notes"),
        ("99999999999 sine\n0 1 1", "notes"),
        ("1 sine 0 1e999999999 1", "digits"),
        ("1 sine 0 1e12 1", "days"),
    ],
)
def test_a_file_past_a_limit_is_refused_by_its_name(text, limit):
    with pytest.raises(LimitError, match=rf"^<data>.*limits\({limit}="):
        mf.load(text.encode()).samples()


def test_the_imported_score_sounds_the_same_and_says_each_style_once(cli, here):
    source = FIXTURES / "frere_jacques.solfege.txt"
    assert cli("import", source, "-o", "round.dj.oz") == (0, b"", "")
    assert np.array_equal(mf.load("round.dj.oz").samples(), mf.load(source).samples())
    score = (here / "round.dj.oz").read_text()
    assert [score.count(word) for word in ("stretch", "triangle", "88.9")] == [1, 1, 1]


def test_a_song_is_written_a_voice_to_a_track():
    song = as_song([(69, 0, 500, 127, 0), (72, 250, 500.5, 64, 0), (57, 600, 100, 127, 0)])
    assert written(mf.Piece(song)) == (
        "2\n1 1\n\n3 sine\n0 0.5 1\n0 0.1 0\n-12 0.1 1\n\n2 sine\n0 0.25 0\n3 0.5005 0.5039\n"
    )


@quiet
def test_instruments_and_closing_silence_are_written_again():
    text = "2\n1 1\n\n2 squareadsr\n0 1 1\n0 2 0\n\n1 triangle\n3 0.5 1\n"
    assert written(load(text)) == text


def test_writing_says_once_what_it_leaves_out():
    piece = mf.load(smf("00 c0 05  00 b0 07 40  00 99 24 40  60 24 00  00 ff 2f 00"))
    with pytest.warns(MidiflowWarning) as warnings:
        assert written(piece) == "1\n1\n\n1 sine\n-33 0.5 0.5039\n"
    assert [warning.message.message for warning in warnings] == [
        "a track file leaves out 1 program change, 1 controller message, channels,"
        " drum sounds (they become pitches)"
    ]


times = st.integers(0, 3000)


@quiet
@given(
    st.lists(
        st.tuples(st.integers(0, 127), times, times, st.integers(1, 127), st.integers(0, 15)),
        max_size=25,
    )
)
def test_pitches_dates_durations_and_velocities_come_back(rows):
    back = mf.load(written(mf.Piece(as_song(rows))).encode()).events()
    assert sorted(event[:4] for event in back) == sorted(row[:4] for row in rows)
