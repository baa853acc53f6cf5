"""Bars are settled once, on the input. Only an edit that moves music in time changes a note's."""

import pickle
import random
import re
from functools import cache
from itertools import pairwise

import pytest

import midiflow as mf
from midiflow.errors import reporting
from tests.support import quiet, saved, score
from tests.takes import BEAT, band, meta, midi_bytes, note, recital

pytestmark = quiet


@cache
def late_tune():
    """A tune that comes in after two bars of accompaniment, all played without a click."""
    chance, beats = random.Random(5), [500]
    for _ in range(40):
        beats.append(beats[-1] + chance.randint(600, 660))
    tune, chords = [meta(0, "track_name", name="Tune")], []
    for n, (start, end) in enumerate(pairwise(beats)):
        for key in [36 + n // 4 % 3 * 5] if n % 4 == 0 else [55, 60, 64]:
            chords += note(start, (end - start) * 9 // 10, key, 90 if n % 4 == 0 else 55, 1)
        if n > 8 and n % 3:
            tune += note(start + 4, end - start - 30, chance.choice([72, 74, 76, 79]))
    return midi_bytes([tune, chords])


def unmetered():
    keys = [60, 62, 64, 65] * 8
    return midi_bytes([[one for n, key in enumerate(keys) for one in note(n * BEAT, 400, key)]])


SOURCES = {"late tune": late_tune, "recital": lambda: recital(4)[0], "band": lambda: band(1)}
EDITS = [
    lambda piece, chance: mf.transpose(piece, chance.randint(-5, 5)),
    lambda piece, chance: mf.scale_velocity(piece, chance.uniform(0.3, 1.2)),
    lambda piece, chance: mf.stretch(piece, chance.choice([0.31, 0.5, 1.7, 2])),
    lambda piece, chance: mf.set_bpm(piece, chance.randint(40, 200)),
    lambda piece, chance: mf.set_program(piece, "cello"),
    lambda piece, chance: mf.keep_tracks(piece, int(piece.note_table()["track"].min())),
    lambda piece, chance: mf.keep_channels(piece, [0]),
    lambda piece, chance: piece.with_notes(piece.note_table()[:: chance.randint(2, 4)]),
]


def places(piece):
    return {
        tick: place for tick, *place in piece.note_table()[["start_tick", "bar", "beat"]].tolist()
    }


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("source", SOURCES)
def test_no_edit_that_leaves_notes_in_their_order_changes_their_bars(source, seed):
    chance, piece = random.Random(seed), mf.load(SOURCES[source]())
    for edit in chance.sample(EDITS, 3):
        piece = edit(piece, chance)
    after, before = places(piece), places(mf.load(SOURCES[source]()))
    assert after == {tick: before[tick] for tick in after} != {}


def test_a_bar_has_the_same_notes_with_and_without_the_other_tracks():
    alone = mf.cut_bars(mf.keep_tracks(mf.load(late_tune()), "Tune"), 6, 6).events()
    together = mf.cut_bars(mf.load(late_tune()), 6, 6).events()
    assert alone == [event for event in together if event.channel == 0] != []
    assert list(mf.cut_bars(mf.read_midi(late_tune()), 6, 6)) == together


@pytest.mark.parametrize("source", [late_tune, unmetered])
@pytest.mark.parametrize("edit", [mf.trim, lambda x: mf.shift(x, 333), lambda x: mf.cut(x, 2.7)])
def test_the_bar_lines_stay_with_the_music_when_it_moves(source, edit):
    before, after = (one.note_table()[-20:] for one in (mf.load(source()), edit(mf.load(source()))))
    assert after["beat"].tolist() == pytest.approx(before["beat"].tolist(), abs=0.01)
    assert len(set((after["bar"] - before["bar"]).tolist())) == 1


def test_the_beats_are_looked_for_once_and_only_when_bars_are_needed():
    with reporting(quiet=True) as said:
        piece = mf.stretch(mf.transpose(mf.load(late_tune()), 2), 2)
        saved(piece, "midi")
        assert said == []
        for edited in (piece, mf.keep_tracks(piece, 1), mf.cut_bars(piece, 2)):
            saved(edited, "musicxml")
    assert sum("found the beat" in report.message for report in said) == 1


def test_a_performance_has_one_tempo_which_bpm_sets():
    summary = mf.info(late_tune())
    assert summary["tempi"] == [pytest.approx(60 / (630 / 960), abs=2)]
    assert f"about {summary['tempi'][0]:.0f} bpm" in summary["notices"][0]
    slower = mf.set_bpm(mf.load(late_tune()), 70)
    assert mf.info(slower)["tempi"] == [70]
    assert re.findall(r"song\(.*tempo:(\d+)", saved(slower, "oz").decode()) == ["70"]


def test_a_part_is_the_same_however_its_piece_was_made():
    chords = "[eb3 g3 bb3]*4 | [ab2 c3 eb3]*4 | [bb2 d3 ab3]*4 | [eb2 g2 bb2 eb3]*4"
    data = saved(score(f"song([track([{chords}]) track([bb4*4 | c5*4 | d5 f5*3])])"), "midi")
    pieces = mf.load(data), mf.Piece(mf.read_midi(data)), mf.load(saved(mf.load(data), "midi"))
    (page,) = {saved(mf.keep_tracks(piece, 2), "musicxml").decode() for piece in pieces}
    assert (page.count("<measure "), page.count("<fifths>-3<")) == (4, 1)


def test_an_edited_piece_can_be_pickled_and_does_not_follow_its_arguments():
    tracks = ["Tune"]
    piece = mf.keep_tracks(mf.load(late_tune()), tracks)
    tracks[0] = "nobody"
    assert places(pickle.loads(pickle.dumps(piece))) == places(piece) != {}
