import runpy

import pytest

import midiflow as mf
from tests.support import CORPUS, SHARED, corpus_rows, needs_corpus, quiet

pytestmark = [needs_corpus, quiet]
ROWS = [
    *corpus_rows("midi/expected.tsv"),
    *(
        {**row, "file": f"conformance/{row['file']}"}
        for row in corpus_rows("midi/conformance/expected.tsv")
    ),
]
READABLE = [row for row in ROWS if row["notes"] != "refuse"]


def difference(one, other):
    return runpy.run_path(str(SHARED / "tools" / "midi_same.py"))["difference"](one, other)


@pytest.mark.parametrize("row", READABLE, ids=lambda row: row["file"])
def test_a_file_gives_its_notes_and_seconds_and_is_written_back_the_same(row, tmp_path):
    song = mf.read_midi(CORPUS / "midi" / row["file"])
    assert len(song) == int(row["notes"])
    assert song.seconds == pytest.approx(float(row["seconds"]), abs=0.0051)
    mf.write_midi(song, tmp_path / "copy.mid")
    assert difference(CORPUS / "midi" / row["file"], tmp_path / "copy.mid") is None


@pytest.mark.parametrize("row", [r for r in ROWS if r not in READABLE], ids=lambda row: row["file"])
def test_what_is_not_midi_is_refused_by_name(row):
    with pytest.raises(mf.MidiflowError, match=rf"{row['file']}: .*(empty|not a MIDI file)"):
        mf.load(CORPUS / "midi" / row["file"])
