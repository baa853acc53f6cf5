from fractions import Fraction

import numpy as np
import pytest

import midiflow as mf
from midiflow.analyse.beats import barred
from midiflow.analyse.beats.hint import as_hint
from midiflow.analyse.beats.network import FOLDER
from midiflow.analyse.beats.table import beat_rows
from midiflow.errors import MidiflowNotice, reporting
from tests.analyse.beats.performances import performed, recorded, share_found
from tests.support import quiet

pytestmark = quiet


def times(song):
    """The beats and the downbeats."""
    rows = beat_rows(song)
    return [row.seconds for row in rows], [row.seconds for row in rows if row.beat == 1]


def said(song, *arguments):
    with reporting(quiet=True) as log:
        return barred(song, *arguments), log


@pytest.mark.parametrize(("meter", "bpm"), [("3/4", 132), ("4/4", 84), ("6/8", 70)])
def test_a_performance_with_rubato_gets_its_beats_bar_lines_and_meter(meter, bpm):
    played = performed(meter, bpm)
    song, log = said(played.song)
    beats, downbeats = times(song)
    assert share_found(played.beats, beats) > 0.97
    assert share_found(played.downbeats, downbeats) > 0.97
    assert ["{}/{}".format(*found) for found in song.bars.meters] == [meter]
    assert isinstance(log[0], MidiflowNotice)
    words = log[0].message.split()
    assert (int(words[4]), words[-1]) == (pytest.approx(bpm, rel=0.05), meter)


@pytest.mark.parametrize(
    ("meter", "bpm", "beats", "quarters"),
    [("3/4", 132, 1, 1), ("4/4", 84, 0.5, 0.5), ("6/8", 70, 1 / 3, 0.5)],
)
def test_an_upbeat_is_bar_0(meter, bpm, beats, quarters):
    played = performed(meter, bpm, upbeat=beats)
    song = barred(played.song)
    assert song.bars.upbeat == quarters
    assert song.tempo.time_at(song.grid.bar_starts(1)) == pytest.approx(played.beats[0], abs=0.03)


def test_finding_the_beat_changes_no_note_or_message():
    song = performed().song
    found = barred(song)
    assert found.notes is song.notes
    assert found.messages is song.messages


@pytest.mark.parametrize("bpm", [52, 104, 208])
def test_a_hinted_tempo_chooses_the_level_of_the_beat(bpm):
    beats, _ = times(barred(performed("4/4", 104).song, hint={"bpm": bpm}))
    assert 60 / np.median(np.diff(beats)) == pytest.approx(bpm, rel=0.06)


def test_strict_time_is_not_counted_very_slowly():
    played = performed("4/4", 104, rubato=0, jitter=0.003)
    assert share_found(played.beats, times(barred(played.song))[0]) > 0.97


def test_a_hinted_meter_keeps_its_unit():
    played = performed("3/4", 132)
    song = barred(played.song, hint="meter=3/8")
    assert song.bars.meters == [(3, 8)]
    assert share_found(played.downbeats, times(song)[1]) > 0.97


@pytest.mark.parametrize("pickup", ["0", "1", "2", "1/2"])
def test_a_hinted_pickup_is_obeyed(pickup):
    song = barred(performed("3/4", 132, upbeat=1).song, hint=f"meter=3/4,pickup={pickup}")
    assert song.bars.upbeat == Fraction(pickup)


def test_a_march_that_could_be_counted_in_halves_gets_hints_that_settle_it():
    song = performed("4/4", 104).song
    _, (_, doubt) = said(song)
    hints = doubt.message.split("'")[1::2]
    assert any(as_hint(hint) == (pytest.approx(104, abs=4), (4, 4), None) for hint in hints)
    for hint in hints:
        settled, log = said(song, "auto", hint)
        assert len(log) == 1
        assert as_hint(hint).meter in settled.bars.meters


def test_a_long_silence_is_filled_with_bars_and_the_music_after_it_is_found():
    played = performed("4/4", 84, pause=60)
    beats, downbeats = times(barred(played.song))
    assert np.diff(beats).max() < 2
    assert all(np.abs(np.subtract(downbeats, time)).min() < 0.07 for time in played.downbeats)


def test_too_few_notes_keep_the_files_grid_and_say_so():
    song = mf.read_midi(recorded([(at, at + 0.2, 60, 64) for at in (0.11, 0.93, 1.57, 2.71)]))
    kept, log = said(song)
    assert kept is song
    assert [report.message for report in log] == [
        "too few notes to find the beat; kept the file's bars"
    ]


def test_notes_at_random_have_no_pulse_unless_a_tempo_is_hinted():
    starts = np.cumsum(np.random.default_rng(0).exponential(0.5, 150))
    song = mf.read_midi(recorded([(at, at + 0.01, 30 + n % 60, 64) for n, at in enumerate(starts)]))
    kept, log = said(song, "find")
    assert kept is song
    assert "found no pulse" in log[0].message
    assert barred(song, "find", "bpm=90").grid.anchors


@pytest.mark.parametrize("seed", range(16))
def test_any_notes_under_any_hint_get_a_rising_grid_that_covers_them(seed):
    rng = np.random.default_rng(seed)
    gaps = rng.choice([0, 0.01, 0.13, 0.26, 0.52, 1.1, 9], rng.integers(20, 60))
    starts = np.cumsum(gaps) + rng.choice([0, 40])
    notes = [(at, at + rng.uniform(0.01, 2), 30 + n, 64) for n, at in enumerate(starts)]
    hint = {
        "bpm": rng.choice([15, 60, 400]),
        "meter": rng.choice([None, "1/4", "5/8", "12/8", "2/2"]),
        "pickup": rng.choice([None, "0", "1/2"]),
    }
    song = barred(mf.read_midi(recorded(notes)), "find", hint)
    ticks, positions = song.grid.anchors
    assert (np.diff(ticks) > 0).all()
    assert (np.diff(positions) > 0).all()
    assert song.grid.positions(song.notes["start"]).min() > -1e-9
    assert ticks[-1] >= song.notes["start"].max() - 100  # the last chord may be spread


def test_the_weights_are_under_a_megabyte():
    assert 0 < sum(path.stat().st_size for path in FOLDER.iterdir()) < 1_000_000
