import pytest
from hypothesis import given
from hypothesis import strategies as st

import midiflow as mf
from midiflow.errors import MidiflowWarning, Place, Source
from midiflow.preview import content
from midiflow.preview.content import roll_content
from midiflow.preview.outbox import Offsets
from tests.support import smf

TEXT = st.text("aé\n🎵𝄞")


@given(TEXT, TEXT, TEXT)
def test_offsets_count_utf16_units(before, inside, after):
    text = before + inside + after
    start, end = Offsets(text).of(Place(Source(text), len(before), len(before + inside)))
    assert text.encode("utf-16-le")[2 * start : 2 * end].decode("utf-16-le") == inside


def test_each_note_points_to_its_word_even_in_a_phrase_used_twice():
    text = "local P = [c4 e4] in [P transpose(semitones:2 P)] end"
    roll = roll_content(mf.load(text.encode(), "oz").song(), Offsets(text))
    notes = zip(roll["notes"]["row"], roll["notes"]["place"], strict=True)
    found = [(roll["rows"][row]["name"], text[slice(*roll["places"][at])]) for row, at in notes]
    assert found == [("c4", "c4"), ("e4", "e4"), ("d4", "c4"), ("f#4", "e4")]


@pytest.mark.parametrize(
    ("kind", "written", "sung"),
    [
        (5, ["Frè", "re ", "Jacques\r"], [(0.5, "Frè"), (1, "re "), (1.5, "Jacques ")]),
        (5, ["no", "spaces"], [(0.5, "no "), (1, "spaces ")]),
        (1, ["@KMIDI KARAOKE", "\\Dor", "mez", "/vous"], [(1, " Dor"), (1.5, "mez"), (2, " vous")]),
        (1, ["a remark"], []),
    ],
)
def test_lyrics_keep_their_times_and_the_spaces_between_words(kind, written, sung):
    metas = [f"60 ff{kind:02x} {len(w.encode()):02x} {w.encode().hex()}" for w in written]
    song = mf.read_midi(smf(" ".join([*metas, "00 ff2f00"])))
    assert roll_content(song, Offsets())["lyrics"] == sung


def test_a_karaoke_file_with_only_a_title_sings_one_track():
    remark = "00 ff0101 3f  00 ff2f00"
    singer = "00 ff0102 4054  60 ff0102 6120  60 ff0101 62  00 ff2f00"
    lyrics = roll_content(mf.read_midi(smf(remark, singer)), Offsets())["lyrics"]
    assert lyrics == [(0.5, "a "), (1, "b")]


def test_too_many_notes_are_cut_with_a_notice(monkeypatch):
    monkeypatch.setattr(content, "MOST_NOTES", 2)
    with pytest.warns(MidiflowWarning, match="the first 2 of 3 notes"):
        roll = roll_content(mf.Piece(["a", "b", "c"]).song(), Offsets())
    assert roll["notes"]["start"] == [0, 1]
