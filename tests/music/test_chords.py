import pytest

from midiflow import MidiflowError
from midiflow.music.chords import SUFFIX_OF_KIND, Degree, chord_text, parse_chord
from midiflow.music.pitch import fifths_name

# symbol: (MusicXML's kind, the notes that it sounds)
CHORDS = {
    "C": ("major", "c e g"),
    "CM": ("major", "c e g"),
    "Am": ("minor", "a c e"),
    "A-7": ("minor-seventh", "a c e g"),
    "Amin7": ("minor-seventh", "a c e g"),
    "F#m7b5": ("half-diminished", "f# a c e"),
    "Bø": ("half-diminished", "b d f a"),
    "B♭maj7": ("major-seventh", "bb d f a"),
    "EbΔ": ("major-seventh", "eb g bb d"),
    "CmMaj7": ("major-minor", "c eb g b"),
    "Cm(maj7)": ("major-minor", "c eb g b"),
    "C#dim7": ("diminished-seventh", "c# e g bb"),
    "B°": ("diminished", "b d f"),
    "C+": ("augmented", "c e g#"),
    "C7#5": ("augmented-seventh", "c e g# bb"),
    "C7+": ("augmented-seventh", "c e g# bb"),
    "Dsus": ("suspended-fourth", "d g a"),
    "Dsus2": ("suspended-second", "d e a"),
    "G7sus4": ("suspended-fourth", "g c d f"),
    "E5": ("power", "e b"),
    "C6/9": ("major-sixth", "c e g a d"),
    "Cadd9": ("major", "c e g d"),
    "Cmadd9": ("minor", "c eb g d"),
    "C7(b9,#9)": ("dominant", "c e g bb db d#"),
    "C7b5": ("dominant", "c e gb bb"),
    "Cmaj7#11": ("major-seventh", "c e g b f#"),
    "C9": ("dominant-ninth", "c e g bb d"),
    "C11": ("dominant-11th", "c g bb d f"),
    "Cm11": ("minor-11th", "c eb g bb d f"),
    "C13": ("dominant-13th", "c e g bb d a"),
    "C7(no3)": ("dominant", "c g bb"),
    "Calt": ("major", "c e g# bb d#"),
    "Am/c": ("minor", "a c e"),
    "D/F#": ("major", "d f# a"),
    "C6/9/E": ("major-sixth", "c e g a d"),
}


@pytest.mark.parametrize("symbol", CHORDS)
def test_a_symbol_has_its_kind_and_its_notes_near_middle_c(symbol):
    harmony, (kind, names) = parse_chord(symbol), CHORDS[symbol]
    pitches = harmony.pitches()
    assert (harmony.kind, {fifths_name(p.fifths) for p in pitches}) == (kind, set(names.split()))
    assert all(abs(pitch.key - 60) <= 6 for pitch in pitches[harmony.bass is not None :])


@pytest.mark.parametrize(
    "symbol", [*CHORDS, *(f"Ab{suffix}" for suffix in SUFFIX_OF_KIND.values())]
)
def test_kind_and_degrees_give_back_a_symbol_with_the_same_tones(symbol):
    harmony = parse_chord(symbol)
    again = parse_chord(chord_text(harmony.root, harmony.kind, harmony.degrees, harmony.bass))
    assert (again.root, again.tones, again.bass) == (harmony.root, harmony.tones, harmony.bass)


def test_degrees_say_what_is_altered_added_and_left_out():
    assert parse_chord("C7b5#9no3").degrees == (
        Degree(5, -1, "alter"),
        Degree(9, 1, "add"),
        Degree(3, 0, "subtract"),
    )


def test_the_bass_is_the_lowest_note():
    assert str(parse_chord("D/F#").pitches()[0]) == "f#3"


def test_no_chord_has_no_harmony():
    assert [parse_chord(text) for text in ("N.C.", "NC")] == [None, None]


@pytest.mark.parametrize("text", ["H7", "Chorus", "C/", "Cm7x", "", "C8", "Bridge", "Amen"])
def test_other_text_is_refused(text):
    with pytest.raises(MidiflowError, match="unknown chord symbol"):
        parse_chord(text)
