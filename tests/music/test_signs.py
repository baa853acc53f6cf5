"""A sign is one row of a table, which carries it through a score, MusicXML and ABC."""

import shutil
import subprocess
import sys

import pytest

import midiflow as mf
from midiflow.music.signs import DIRECTIONS, MARKS
from tests.support import ROOT, quiet, saved, score


def signs_of(piece):
    notation = piece.notation()
    bars = [*notation.bars, *notation.players[0].bars]
    directions = {one[1:3] for bar in bars for one in bar.directions}
    return directions.union(*(entry.marks for entry in notation.players[0].entries()))


TYPED = {
    **{row.name: f"{row.word}(d)" for row in MARKS.values() if row.word},
    **{row.name: f"d{row.suffix}" for row in MARKS.values() if row.suffix},
    **{sign: f"{row.word} d" for sign, row in DIRECTIONS.items() if row.word},
    **{sign: f"dynamic({row.value}) d" for sign, row in DIRECTIONS.items() if row.velocity},
}


@quiet
@pytest.mark.parametrize("form", ["musicxml", "abc", "oz"])
@pytest.mark.parametrize("sign", TYPED, ids=str)
def test_each_sign_comes_back_from_each_format(sign, form):
    piece = score(f"song([{'pedal' * (sign == ('pedal', 'up'))} c {TYPED[sign]} e f])")
    assert sign in signs_of(mf.load(saved(mf.Piece(piece.notation()), form)))


NEW_ROWS = {
    "_MARKS = (": """MarkSign("breath", word="breath", gate=Fraction(3, 4),
        musicxml=("articulations/breath-mark",), abc=("breath",)),""",
    "_DIRECTIONS = (": """DirectionSign("damp", word="damp", musicxml=("damp",), abc=("damp",)),""",
}
ROUND_TRIP = """
import midiflow as mf
piece = mf.load(b"song([c breath(d) damp e f])")
for name in ("a.musicxml", "a.abc", "a.dj.oz"):
    mf.transpose(piece, 2).save(name)
    piece = mf.load(name)
print([event.duration for event in piece.events()])
"""


def test_a_new_mark_or_direction_takes_only_its_row(here):
    shutil.copytree(ROOT / "midiflow", "midiflow")
    table = (here / "midiflow/music/signs.py").read_text()
    for opening, row in NEW_ROWS.items():
        table = table.replace(f"\n{opening}", f"\n{opening}{row}")
    (here / "midiflow/music/signs.py").write_text(table)
    assert subprocess.check_output([sys.executable, "-c", ROUND_TRIP]) == b"[500, 375, 500, 500]\n"
    page = (here / "a.musicxml").read_text()
    assert "<articulations><breath-mark/></articulations>" in page
    assert "<direction-type><damp/></direction-type>" in page
    assert "E !breath!F !damp!G A" in (here / "a.abc").read_text()
    assert "f#4 breath(g#4) damp a#4 b4" in (here / "a.dj.oz").read_text()
