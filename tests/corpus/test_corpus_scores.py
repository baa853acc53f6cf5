import re

import numpy as np
import pytest
import soundfile

import midiflow as mf
from midiflow.synth.sound import Sound
from tests.support import CORPUS, RATE, corpus_rows, needs_corpus, quiet

pytestmark = [needs_corpus, quiet]
SCORES = corpus_rows("oz/expected.tsv")


@pytest.mark.parametrize("row", corpus_rows("oz/pairs.tsv"), ids=lambda row: row["score"])
def test_a_score_gives_the_audio_of_its_authors_program(row, cli):
    result = cli("render", CORPUS / "oz" / row["score"], "-o", "out.wav", *row["flags"].split())
    assert result.code == 0, result.err
    ours = soundfile.read("out.wav", dtype="int16")[0].astype(int)
    theirs = soundfile.read(CORPUS / "oz" / row["audio"], dtype="int16")[0]
    assert len(ours) == len(theirs)
    assert np.abs(ours - theirs).max() <= int(row["most_lsb"])


@pytest.mark.parametrize(
    "row", [row for row in SCORES if row["seconds"] != "refuse"], ids=lambda row: row["file"]
)
def test_a_score_has_its_length_and_survives_printing(row):
    piece = mf.load(CORPUS / "oz" / row["file"])
    assert piece.signal(Sound()).length / RATE == pytest.approx(float(row["seconds"]), rel=0.001)
    assert piece.song().seconds == pytest.approx(float(row["seconds"]), rel=0.001)
    assert mf.parse(mf.unparse(piece.music)) == piece.music


@pytest.mark.parametrize(
    "row", [row for row in SCORES if row["seconds"] == "refuse"], ids=lambda row: row["file"]
)
def test_an_invalid_score_is_refused_with_line_and_column(row, cli):
    result = cli("render", CORPUS / "oz" / row["file"])
    assert result.code == 1
    assert re.search(rf"{row['file']}:\d+:\d+: ", result.err)
