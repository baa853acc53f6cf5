import numpy as np
import pytest
import soundfile

import midiflow as mf
from tests.support import CORPUS, RATE, corpus_rows, needs_corpus, quiet

pytestmark = [needs_corpus, quiet]
ROWS = corpus_rows("tracks/expected.tsv")


def for_each(chosen):
    rows = [row for row in ROWS if chosen(row)]
    return pytest.mark.parametrize("row", rows, ids=lambda row: row["file"])


@for_each(lambda row: row["seconds"] != "refuse")
def test_a_track_file_has_its_length_and_its_score_sounds_the_same(row, here):
    piece = mf.load(CORPUS / "tracks" / row["file"])
    samples = piece.samples()
    assert piece.format == "tracks"
    assert len(samples) / RATE == pytest.approx(float(row["seconds"]), abs=0.02)
    piece.save("score.dj.oz")
    assert np.array_equal(mf.load("score.dj.oz").samples(), samples)


@for_each(lambda row: row["audio"])
def test_a_track_file_gives_the_audio_of_the_original_program(row, cli):
    assert cli("render", CORPUS / "tracks" / row["file"], "-o", "out.wav").code == 0
    ours = soundfile.read("out.wav", dtype="int16")[0].astype(int)
    theirs = soundfile.read(CORPUS / "tracks" / row["audio"], dtype="int16")[0]
    assert len(ours) == len(theirs)
    assert (np.abs(ours - theirs) > 16).sum() <= 10


@for_each(lambda row: row["seconds"] == "refuse")
def test_a_short_track_is_refused_with_its_number_and_line(row, cli):
    result = cli("render", CORPUS / "tracks" / row["file"])
    assert result.code == 1
    assert f"{row['file']}:129:1: too few notes: track 5 announces 19 notes" in result.err
