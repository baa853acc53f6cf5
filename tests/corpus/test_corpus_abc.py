from fractions import Fraction

import pytest

import midiflow as mf
from benchmarks.abc_notes import played_by_abc2midi, share_found
from tests.support import CORPUS, corpus_rows, program, quiet

pytestmark = quiet
# Small files of each kind; benchmarks/abc_notes.py takes them all.
MIDI = [
    "score/*entertainer*",
    "score/*CarcassiMethodPr*",
    "song/harp_harmony*",
    "performance/*K331*",
]


@pytest.mark.parametrize("row", corpus_rows("abc/index.tsv"), ids=lambda row: row["name"])
def test_each_tune_opens_and_has_its_expected_notes(row):
    folder, place = row["file"].split("/")[0], row["name"].partition(".")[2]
    piece = mf.load(CORPUS / "abc" / row["file"], tune=f"n{int(place or 1)}")
    table = piece.note_table(written=True)
    assert len(table)
    if row["notes"]:
        rows = corpus_rows(f"abc/{folder}/{row['name']}.notes.tsv")
        expected = {(Fraction(note["onset"]), int(note["key"])) for note in rows}
        notes = table[table["length"] != "0"]
        assert {
            (Fraction(onset), key) for onset, key in notes[["onset", "key"]].tolist()
        } == expected
        division, starts = piece.song().division, notes[["start_tick", "key"]].tolist()
        assert {(Fraction(tick, division), key) for tick, key in starts} == expected


@pytest.mark.parametrize("pattern", MIDI if CORPUS.is_dir() else [])
def test_abc2midi_reads_back_what_is_written_from_midi(pattern, here):
    program("abc2midi")
    notation = mf.load(min((CORPUS / "midi").glob(pattern))).notation()
    assert share_found(notation, played_by_abc2midi(notation, here)) >= 0.99
