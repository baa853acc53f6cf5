"""The public MusicXML test suite, and real scores with the notes that two programs agree on."""

from fractions import Fraction

import pytest

import midiflow as mf
from midiflow.notation.playing import written_notes
from tests.musicxml_checks import assert_valid, kept
from tests.support import CORPUS, corpus_rows, needs_corpus, quiet, saved

pytestmark = [needs_corpus, quiet]
FOLDER = CORPUS / "musicxml"
MALFORMED = "suite/32ad-Notations5.musicxml"  # a measure is never closed
ROUNDED = "real/m21_cpebach_h186.mxl"  # its tuplets are expected in 1024ths of a beat
OPENS_WITH_GRACES = "suite/24a-GraceNotes.xml"  # in MIDI, its first note waits for them
FILES = [row["file"] for row in corpus_rows("musicxml/index.tsv") if row["file"] != MALFORMED]
# Scores whose every sign a score can hold: verses, endings, each kind of jump, and split bars.
WHOLE = ["brahms_knaben", "gonzaga_ds", "hensel_bitte", "hensel_ds", "kinkel_dc", "reichardt_ds"]


@pytest.mark.parametrize("name", FILES)
def test_a_file_opens_and_has_its_expected_notes(name):
    piece, table = mf.load(FOLDER / name), (FOLDER / name).with_suffix(".notes.tsv")
    assert piece.notation().bars
    if not table.exists():
        return
    rows = map(str.split, table.read_text().splitlines()[1:])
    expected = sorted((Fraction(onset), int(key)) for onset, key in rows)
    notes = piece.note_table(written=True)[["onset", "length", "key"]].tolist()
    found = sorted({(Fraction(onset), key) for onset, length, key in notes if length != "0"})
    assert [key for _, key in found] == [key for _, key in expected]
    distances = (abs(ours[0] - theirs[0]) for ours, theirs in zip(found, expected, strict=True))
    assert max(distances, default=0) <= (Fraction(1, 1024) if name == ROUNDED else 0)
    song = piece.song()
    played = set(song.notes[["start", "key"]].tolist())
    ticks = ((round(onset * song.division), key) for onset, key in expected)
    late = [(t, key) for t, key in ticks if played.isdisjoint((t + n, key) for n in (-1, 0, 1))]
    assert late == ([(0, 72)] if name == OPENS_WITH_GRACES else [])


def test_the_malformed_file_is_refused_at_its_line():
    with pytest.raises(mf.MidiflowError, match=":141:5: this is not well-formed XML"):
        mf.load(FOLDER / MALFORMED)


@pytest.mark.parametrize("name", WHOLE)
def test_a_real_score_keeps_what_was_written_through_a_score(name):
    piece = mf.load(FOLDER / f"real/lieder_{name}.mxl")
    again = mf.load(saved(mf.load(saved(piece, "oz"), "oz"), "musicxml"))
    assert kept(again.notation()) == kept(piece.notation())


def test_the_suite_is_written_again_as_valid_musicxml_with_the_same_notes(here):
    for number, name in enumerate(one for one in FILES if one.startswith("suite")):
        piece = mf.load(FOLDER / name)
        piece.save(f"{number}.xml")
        notes = (written_notes(one.notation()) for one in (piece, mf.load(f"{number}.xml")))
        before, after = (sorted(note[1:4] for note in one) for one in notes)
        assert after == before, name
    assert_valid(sorted(here.glob("*.xml")))
