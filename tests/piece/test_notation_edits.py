"""What an author wrote outlasts the edits that can keep it."""

from fractions import Fraction

import pytest

import midiflow as mf
from midiflow.notation.playing import written_notes
from tests.support import saved, score

SONG = """song(tempo:90 meter:2#4 key:'A major' [
  track(name:'Voice' instrument:voice_oohs [
    dynamic(p) repeat(['F#m' e#4 f#4 | lyrics(['one two' 'three four'])])
    dynamic(f) 'E7' b4*2 | tie*2])
  track(name:'Bass' instrument:cello [repeat([f#2*2 |]) e2*2 | a2*2])])"""


@pytest.fixture(params=["score", "notation"])
def authored(request):
    return score(SONG) if request.param == "score" else mf.Piece(score(SONG).notation())


def spelled(piece):
    """The written notes, which must be those that the edited song plays."""
    notes = sorted(written_notes(piece.notation()), key=lambda note: (note.player, note.onset))
    song = piece.song()
    played = sorted(song.notes[["track", "start", "key"]].tolist())
    assert [(n.onset * song.division, n.pitch.key) for n in notes] == [row[1:] for row in played]
    return " ".join(str(note.pitch) for note in notes)


def directions(piece, kind):
    notation = piece.notation()
    bars = notation.bars if kind == "tempo" else notation.players[0].bars
    return [(n, d.value) for n, bar in enumerate(bars) for d in bar.directions if d.kind == kind]


def test_transposing_keeps_spelling_repeats_and_chord_symbols(authored):
    moved = mf.transpose(authored, 1)
    assert spelled(moved) == "f#4 g4 f#4 g4 c5 g2 g2 f2 bb2"
    assert directions(moved, "chord") == [(0, "Gm"), (1, "F7")]
    assert (str(moved.notation().bars[0].key), moved.notation().bars[0].passes) == ("Bb major", 2)


def test_a_part_on_its_own_keeps_the_chord_symbols(authored):
    part = mf.set_program(mf.transpose(mf.keep_tracks(authored, "cello"), 12, only="Bass"), "viola")
    assert spelled(part) == "f#3 f#3 e3 a3"
    assert (directions(part, "chord"), part.notation().players[0].program) == (
        [(0, "F#m"), (1, "E7")],
        41,
    )


def test_bars_are_played_out_with_their_verse_and_what_was_in_force(authored):
    edited = mf.set_bpm(mf.arrange_bars(authored, "3,+1,2"), 45)
    assert spelled(edited) == "b4 e#4 f#4 e2 f#2"
    entries = edited.notation().players[0].bars[2].voices[0].entries
    assert [[each.text for each in entry.syllables] for entry in entries] == [["three"], ["four"]]
    assert directions(edited, "dynamic") == [(0, "f"), (2, "p")]
    assert directions(edited, "tempo") == [(0, Fraction(45))]


def test_a_part_of_a_midi_file_has_the_key_of_its_score():
    chords = "[eb3 g3 bb3]*4 | [ab2 c3 eb3]*4 | [bb2 d3 ab3]*4 | [eb2 g2 bb2 eb3]*4"
    band = score(f"song([track([{chords}]) track([bb4*4 | c5*4 | d5 f5*3 | bb4*4])])")
    part = mf.keep_tracks(mf.load(saved(band, "midi")), 2).notation()
    assert [str(bar.key) for bar in part.bars] == ["Eb major"] * 4
    assert len(part.players) == 1


PARTITIONS = ["[cb4 d e f fb4 e#4]", "[cb4 instrument(name:flute [d e f]) fb4 e#4]"]


@pytest.mark.parametrize("text", PARTITIONS)
@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (lambda piece: mf.transpose(piece, 2), "db4 e4 f#4 g4 gb4 f##4"),
        (lambda piece: mf.set_program(piece, "cello"), "cb4 d4 e4 f4 fb4 e#4"),
        (lambda piece: mf.keep_channels(piece, range(16)), "cb4 d4 e4 f4 fb4 e#4"),
        (lambda piece: mf.arrange_bars(piece, "3,1"), "fb4 e#4 cb4 d4"),
    ],
)
def test_a_partition_keeps_its_spelling(text, edit, expected):
    assert spelled(edit(score(text))) == expected


def test_a_stretched_partition_says_that_it_is_read_from_its_notes():
    with pytest.warns(mf.MidiflowNotice, match="a partition's times cannot keep"):
        mf.stretch(score(PARTITIONS[0]), 2).notation()


@pytest.mark.parametrize("layout", ["0", "classic"])
def test_a_song_that_is_saved_as_one_track_keeps_its_players(layout):
    piece = score(f"song(format:{layout} [track([cb4 d e f]) track([fb3*4])])")
    notes = written_notes(mf.concatenate([mf.transpose(piece, 2), piece]).notation())
    assert " ".join(str(note.pitch) for note in notes) == "db4 e4 f#4 g4 cb4 d4 e4 f4 gb3 fb3"


def test_a_new_instrument_in_format_2_is_chosen_where_its_track_begins():
    piece = mf.set_program(score("song(format:2 [track([c d]) track([e f])])"), "cello")
    assert piece.song().messages[["tick", "track"]].tolist() == [(0, 0), (960, 1)]
    assert saved(mf.load(saved(piece, "oz")), "midi") == saved(piece, "midi")
