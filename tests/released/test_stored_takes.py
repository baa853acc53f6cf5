"""What release 5cb9b9c stored keeps its meaning. A take is a difference from how its music is
played, so neither may change.
"""

import csv
from pathlib import Path

import pytest

import midiflow as mf
from tests.smf_reference import content, sounded
from tests.support import quiet, saved

STORED = Path(__file__).with_name("stored_5cb9b9c")
SCORES = sorted([*STORED.glob("*.dj.oz"), *STORED.with_name("takes").glob("*.dj.oz")])
PERFORMANCE = STORED / "found_beats.mid"

pytestmark = quiet


def table(name):
    with (STORED / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("score", SCORES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_score_exports_the_file_that_it_did(score):
    exported = saved(mf.load(score), "midi")
    original = score.with_suffix("").with_suffix(".mid").read_bytes()
    assert content(exported) == content(original)
    assert sounded(exported) == sounded(original)


@pytest.mark.parametrize(
    ("source", "options"),
    [("found_beats.dj.oz", {}), ("found_beats.mid", {"beats": STORED / "found_beats.beats.csv"})],
)
def test_stored_beats_give_the_bars_that_they_did(source, options):
    notes = mf.load(STORED / source, **options).note_table()
    stored = {(int(r["start_tick"]), int(r["key"])): r for r in table("found_beats.notes.csv")}
    rows = [stored[note] for note in notes[["start_tick", "key"]].tolist()]
    assert notes["bar"].tolist() == [int(row["bar"]) for row in rows]
    assert notes["beat"].tolist() == pytest.approx([float(row["beat"]) for row in rows], abs=0.01)


def test_a_stored_table_of_notes_opens_with_its_notes():
    opened, played = mf.load(STORED / "found_beats.notes.csv"), mf.load(PERFORMANCE)
    assert [event.note for event in opened.events()] == [event.note for event in played.events()]
    dates = [event.date for event in played.events()]
    assert [event.date for event in opened.events()] == pytest.approx(dates, abs=0.01)


def test_a_jump_that_was_written_out_is_engraved_as_a_jump():
    page = saved(mf.load(STORED / "jump.dj.oz"), "musicxml").decode()
    assert (page.count("<measure "), page.count('dacapo="yes"'), page.count('fine="')) == (2, 1, 1)
