import json
from io import StringIO

import pytest

import midiflow as mf
from midiflow.preview.content import note_times, send_sheet
from midiflow.preview.outbox import Outbox
from midiflow.views.sheet import fonts

SWUNG = b"""song(tempo:60 meter:2#4 upbeat:1/2 swing:2/3 unit:1/2 [
  track(mute:true [c3 | repeat([c3*4 |])])
  track([g4 | repeat([c5 d5 set(tempo:120) e5*2 |])])])"""


def test_each_pass_lights_the_same_heads_at_its_own_swung_times():
    piece = mf.load(SWUNG)
    times = note_times(piece.notation(), piece.barred())
    rows = [row for row in zip(*times.values(), strict=True) if row[-1] > 60]
    starts, _, ids, bars, parts, keys = zip(*rows, strict=True)
    assert keys == (67, 72, 74, 76, 72, 74, 76) and set(parts) == {0}
    assert bars == (0, 1, 1, 1, 1, 1, 1) and ids[1:4] == ids[4:]
    assert starts[1:] == pytest.approx([0.5, 7 / 6, 1.5, 2, 7 / 3, 2.5], abs=0.002)


@pytest.mark.parametrize("form", ["midi", "musicxml"])
def test_every_played_note_is_lit_when_it_sounds_in_its_own_part(form, tmp_path):
    mf.load("fixtures/old_hundredth.dj.oz").save(tmp_path / "hymn", form)
    piece = mf.load(tmp_path / "hymn")
    times, table = note_times(piece.notation(), piece.barred()), piece.note_table()
    tracks = sorted(set(table["track"]))
    lit = set(
        zip((round(at, 2) for at in times["start"]), times["key"], times["part"], strict=True)
    )
    for start, key, track in table[["start", "key", "track"]].tolist():
        assert (round(start, 2), key, tracks.index(track)) in lit


def test_without_the_extra_the_page_is_told_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setattr(fonts, "find_spec", lambda _: None)
    send_sheet(mf.Piece(["a"]), Outbox(tmp_path, said := StringIO()))
    first, last = map(json.loads, said.getvalue().splitlines())
    assert "pip install verovio" in first["noSheet"] and last["engraved"]
