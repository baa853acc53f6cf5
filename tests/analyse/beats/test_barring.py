import sys
from fractions import Fraction
from subprocess import check_output

import pytest

import midiflow as mf
from midiflow.analyse.beats import barred
from midiflow.analyse.beats.barring import follows_grid
from midiflow.analyse.beats.hint import Hint, as_hint
from midiflow.analyse.beats.table import beat_rows
from midiflow.errors import MidiflowError, MidiflowWarning
from tests.analyse.beats.performances import performed, recorded, share_found
from tests.support import quiet, score


def to_a_click(meter="3/4", stated=(3, 4), start=0.6, **options):
    return performed(meter, 100, rubato=0, start=start, click=(100, stated), **options).song


@pytest.mark.parametrize("late", [-0.025, 0, 0.03])
@pytest.mark.parametrize("jitter", [0, 0.015, 0.035])
def test_playing_to_a_click_follows_the_grid_however_loosely(jitter, late):
    song = to_a_click(start=1.8 + late, jitter=jitter)
    assert barred(song) is song


@pytest.mark.parametrize("count", [3000, 7000, 15_000])
def test_a_long_run_of_triplets_follows_the_grid(count):
    assert follows_grid(mf.to_song([(60, round(500 * n / 3), 100, 64, 0) for n in range(count)]))


@pytest.mark.parametrize("parts", [1, 2, 3, 4, 5, 6, 7, 8, 12])
def test_even_notes_of_any_tuplet_follow_the_grid(parts):
    notes = [(n / parts / 2, (n + 0.5) / parts / 2, 60, 64) for n in range(8 * parts)]
    assert follows_grid(mf.read_midi(recorded(notes)))


def test_tuplets_that_change_at_every_beat_follow_the_grid():
    starts = [
        (beat + n / parts) / 2 for beat, parts in enumerate([7, 6, 5, 3] * 8) for n in range(parts)
    ]
    assert follows_grid(mf.read_midi(recorded([(at, at + 0.05, 60, 64) for at in starts])))


@pytest.mark.parametrize("seed", range(12))
def test_playing_without_a_click_does_not(seed):
    assert not follows_grid(performed("4/4", 60 + 9 * seed, seed=seed).song)


@pytest.mark.parametrize("bpm", [90, 150, 180])
def test_a_steady_performance_that_falls_on_the_tuplets_of_the_default_tempo_does_not(bpm):
    assert not follows_grid(performed("4/4", bpm, rubato=0, jitter=0, start=0).song)


@quiet
@pytest.mark.parametrize(("stated", "late"), [((4, 4), 0.3), ((1, 4), 1 / 3)])
@pytest.mark.parametrize("bpm", [60, 120.5])
def test_steady_notes_shifted_from_the_grid_are_counted_at_the_files_tempo(bpm, stated, late):
    start = (4 + late) * 60 / bpm
    played = performed("4/4", bpm, rubato=0, jitter=0, start=start, click=(bpm, stated))
    beats = [row.seconds for row in beat_rows(barred(played.song))]
    assert share_found(played.beats, beats) > 0.97


def test_a_file_on_its_grid_does_not_load_the_tracker(tmp_path):
    (path := tmp_path / "click.mid").write_bytes(recorded([(0, 1, 60, 64), (1, 2, 62, 64)]))
    code = (
        "import sys, midiflow; from midiflow.analyse.beats import barred;"
        "barred(midiflow.read_midi(sys.argv[1])); print(*sys.modules)"
    )
    assert b"beats.network" not in check_output([sys.executable, "-c", code, path])


def test_a_score_is_left_alone_whatever_its_rhythm():
    song = score("song([c4*0.37 d4*1.13 e4*0.71 f4*0.93])").song()
    assert barred(song) is song


def test_the_files_beats_can_be_insisted_on():
    song = performed().song
    assert barred(song, "file") is song
    with pytest.warns(MidiflowWarning, match="take no hint of bpm"):
        barred(song, "file", "bpm=90")


def test_an_unstated_upbeat_is_found_on_the_files_own_beats():
    song = barred(to_a_click(start=0, upbeat=1, jitter=0))
    assert (song.bars.upbeat, song.grid.anchors) == (1, None)


@quiet
@pytest.mark.parametrize(("stated", "hint"), [((1, 4), None), ((4, 4), "meter=3/4")])
def test_a_placeholder_or_wrong_meter_gives_way_while_the_beats_stay(stated, hint):
    song = barred(to_a_click(stated=stated), hint=hint)
    assert (song.bars.meters, song.bars.upbeat, song.grid.anchors) == ([(3, 4)], 1, None)


def test_a_hinted_pickup_counts_from_the_first_note():
    song = barred(to_a_click(start=0.6, upbeat=1), hint="pickup=1")
    assert song.grid.bar_starts(1) == 2 * 480


@quiet
def test_a_hinted_tempo_far_from_the_files_starts_a_search():
    song = to_a_click(start=1.8)
    assert barred(song, hint="bpm=98") is song
    assert barred(song, hint="bpm=200").grid.anchors


def test_a_hint_reads_back_from_its_text():
    hint = Hint(96.0, (6, 8), Fraction(1, 3))
    assert as_hint(str(hint)) == hint == as_hint("pickup=0.33, bpm=96, meter=6#8")


@pytest.mark.parametrize(
    ("hint", "problem"),
    [
        ("96", "expected a hint like"),
        ("bmp=96", "did you mean 'bpm'"),
        ("bpm=0", "bpm"),
        ("bpm=96,bpm=97", "twice"),
        ("meter=3/5", "expected a meter"),
        ("meter=3/4,pickup=3", "less than a bar"),
        ("pickup=-1", "pickup"),
        (96, "text or a mapping"),
    ],
)
def test_a_bad_hint_is_refused(hint, problem):
    with pytest.raises(MidiflowError, match=problem):
        as_hint(hint)


def test_a_mistyped_source_is_not_taken_for_a_file():
    with pytest.raises(MidiflowError, match="did you mean 'find'"):
        barred(performed().song, "fnid")
