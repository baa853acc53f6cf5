import random
from fractions import Fraction

import numpy as np
import pytest

from midiflow.analyse.notate import analyse
from midiflow.music.bars import Bars
from midiflow.music.messages import CONTROL, PROGRAM, Message
from midiflow.music.swing import Swing
from midiflow.song.grid import Grid
from tests.analyse.writing import bars_of, line, meter, note, song_of, written

SCALE = ["c4", "d4", "e4", "f4", "g4", "a4", "b4"]


def lengths_of(bar):
    return " ".join(entry.split(":")[1] for entry in bar.split())


def humanised(notes, ticks, seed=1):
    chance = random.Random(seed)
    return [
        (max(0, start + round(chance.gauss(0, ticks))), end + round(chance.gauss(0, ticks)), *rest)
        for start, end, *rest in notes
    ]


def test_runs_of_six_five_and_seven_are_three_tuplets():
    notes = [
        note(SCALE[n], beat + n / size, 1 / size)
        for beat, size in enumerate([6, 5, 7])
        for n in range(size)
    ]
    [bar] = written([*notes, note("c5", 3, 1)])
    assert lengths_of(bar).split() == ["1/6"] * 6 + ["1/5"] * 5 + ["1/7"] * 7 + ["1"]


def test_triplets_of_halves_and_of_quarters_are_single_notes():
    notes = line("c4 d4 e4 f4 g4 a4 g4", [4 / 3] * 3 + [2 / 3] * 3 + [2])
    assert list(map(lengths_of, written(notes))) == ["4/3 4/3 4/3", "2/3 2/3 2/3 2"]


def test_three_against_four_keeps_both():
    notes = line("c5 d5 e5 f5 g5", [1 / 4] * 4 + [3]) + line("c3 e3 g3 c3", [1 / 3] * 3 + [3])
    assert written(notes) == ["c5:1/4 d5:1/4 e5:1/4 f5:1/4 g5:3 & c3:1/3 e3:1/3 g3:1/3 c3:3"]


def test_a_rest_is_parted_where_its_triplet_ends():
    notes = [*line("c4 d4", [1 / 3] * 2), *line("e4 f4 g4", [1 / 4, 1, 2], start=1.75)]
    assert written(notes)[0] == "c4:1/3 d4:1/3 r:1/3 r:3/4 e4:1/4 f4:1 g4:1~"


@pytest.mark.parametrize("seed", range(5))
def test_repeated_bars_of_a_humanised_song_are_equal(seed):
    lengths = [3 / 4, 1 / 4, 1 / 2, 1 / 2, 1 / 3, 1 / 3, 1 / 3, 1]
    notes = line("c4 d4 e4 g4 a4 g4 e4 d4 " * 8, lengths * 8, gate=0.9)
    bar = "c4:3/4 d4:1/4 e4:1/2 g4:1/2 a4:1/3 g4:1/3 e4:1/3 d4:1"
    assert written(humanised(notes, 10, seed)) == [bar] * 8


@pytest.mark.parametrize("lag", [-0.125, -0.06, 0.1, 0.17])
def test_a_track_that_is_always_early_or_late_is_on_the_beat(lag):
    notes = line("c4 d4 e4 f4 " * 4, [3 / 4, 1 / 4, 1, 2] * 4, start=4 + lag)
    assert written(notes)[1:] == ["c4:3/4 d4:1/4 e4:1 f4:2"] * 4


@pytest.mark.parametrize(
    "swing",
    [Swing(), Swing(Fraction(3, 5)), Swing(Fraction(2, 3), Fraction(1, 2))],
)
def test_swung_pairs_are_written_even(swing):
    pair = [swing.span * swing.share, swing.span * (1 - swing.share)]
    count = int(16 / swing.span)
    notation = analyse(song_of(line("c4 d4 " * count, pair * count)))
    assert [bar.swing for bar in notation.bars] == [swing] * 4
    assert set(lengths_of(" ".join(bars_of(notation))).split()) == {str(swing.span / 2)}


def test_swing_starts_where_it_is_played_and_leaves_triplets_alone():
    swung = [2 / 3, 1 / 3] * 3 + [1 / 3] * 3
    notes = line("c4 d4 " * 16 + "c4 d4 e4 " * 24, [1 / 2] * 32 + swung * 8)
    notation = analyse(song_of(notes))
    assert [bar.swing for bar in notation.bars] == [None] * 4 + [Swing()] * 8
    assert lengths_of(bars_of(notation)[5]) == "1/2 1/2 1/2 1/2 1/2 1/2 1/3 1/3 1/3"


@pytest.mark.parametrize("lengths", [[1 / 3] * 3, [3 / 4, 1 / 4, 1], [2 / 3] * 3])
def test_triplets_and_dotted_notes_are_no_swing(lengths):
    notation = analyse(song_of(line("c4 d4 e4 " * 16, lengths * 16)))
    assert not any(bar.swing for bar in notation.bars)


@pytest.mark.parametrize("start", [0.91, 1])
def test_a_crushed_note_before_or_on_the_beat_is_a_grace(start):
    ornament = [note("e4", start, 0.09), note("d4", start + 0.09, 1.91 - start)]
    notes = [note("c4", 0, start), *ornament, *line("c4 g4 e4 c4 d4 c4", [1] * 6, start=2)]
    assert written(notes)[0] == "c4:1 e4:0 d4:1 c4:1 g4:1"


@pytest.mark.parametrize("start", [2, 1.79])
def test_a_rolled_chord_is_one_chord(start):
    rolled = [
        note(name, start + n * 0.07, 4 - start - n * 0.07)
        for n, name in enumerate(["c4", "e4", "g4", "c5"])
    ]
    assert written([*line("g4 b4", [1, 0.75]), *rolled]) == ["g4:1 b4:1 c4+e4+g4+c5:2"]


def test_the_notes_of_a_very_fast_run_are_never_a_chord():
    notes = [note(40 + n, n / 80, 1 / 80) for n in range(60)]
    [player] = analyse(song_of(notes)).players
    entries = [entry for bar in player.bars for voice in bar.voices for entry in voice.entries]
    assert max(len(entry.heads) for entry in entries) == 1


def test_rubato_on_found_beats_keeps_a_siciliano():
    played = [0.84, 0.2, 0.46, 1.04, 0.46]
    notes = line("c5 d5 c5 e5 e5 " * 4, played * 4, gate=1.05)
    anchors = np.arange(9) * 720.0 + [0, 25, -15, 20, 0, -25, 15, 0, 0], np.arange(9) * 1.5
    grid = Grid(Bars([(Fraction(0), 6, 8)]), 480, anchors)
    assert written(notes, barring=grid) == ["c5:3/4 d5:1/4 c5:1/2 e5:1 e5:1/2"] * 4


@pytest.mark.parametrize("gate", [0.8, 5 / 6, 0.875, 0.95, 1, 1.1])
def test_a_gate_or_a_legato_overlap_is_a_full_note(gate):
    notes = line("c4 d4 e4 f4 g4 e4", [1, 1 / 2, 1 / 2, 2, 3, 1], gate=gate)
    assert written(notes) == ["c4:1 d4:1/2 e4:1/2 f4:2", "g4:3 e4:1"]


def test_short_notes_are_staccato_and_not_notes_with_rests():
    notes = [*line("c4 d4 e4 f4 g4", [1 / 2] * 4 + [1], gate=0.4), note("c5", 3, 0.95)]
    assert written(notes) == ["c4:1/2. d4:1/2. e4:1/2. f4:1/2. g4:1. c5:1"]


def test_entered_rests_are_kept():
    notes = [note("c4", 0, 1 / 2), note("d4", 1, 1), note("e4", 3, 1 / 2)]
    assert written(notes) == ["c4:1/2 r:1/2 d4:1 r:1 e4:1/2 r:1/2"]


def test_the_pedal_holds_a_note_up_to_the_next():
    notes = [note("c4", 0, 0.4), note("e4", 2, 0.4), note("g4", 3, 0.9)]
    pedal = [(0.2, 0, Message(CONTROL, 64, 127)), (3.9, 0, Message(CONTROL, 64, 0))]
    assert written(notes, pedal) == ["c4:2 e4:1 g4:1"]


def test_a_guitar_left_to_ring_is_one_voice():
    notes = [note(name, n, 4 - n) for n, name in enumerate(["c3", "g3", "c4", "e4"])]
    assert written(notes, [(0, 0, Message(PROGRAM, 25))]) == ["c3:1 g3:1 c4:1 e4:1"]


def test_a_guitar_keeps_a_bass_under_its_tune():
    notes = [note("c3", 0, 4), *line("e4 f4 g4 e4", [1] * 4)]
    assert written(notes, [(0, 0, Message(PROGRAM, 24))]) == ["e4:1 f4:1 g4:1 e4:1 & c3:4"]


def test_cymbals_and_drums_are_each_written_up_to_their_next_hit():
    hits = [(36, 0), (42, 0), (42, 0.5), (38, 1), (38, 1.75), (36, 2)]
    [bar] = written([note(key, at, 0.02, channel=9) for key, at in hits], [meter(4, 4)])
    cymbals, drums = map(lengths_of, bar.split(" & "))
    assert (cymbals, drums) == ("1/2 1/2 3", "1 3/4 1/4 1 1")


def test_a_note_struck_with_its_neighbour_and_let_go_is_a_grace():
    assert written([note("b3", 0, 0.12), note("c4", 0, 4)]) == ["b3:0 c4:4"]


def test_a_bass_plays_one_note_at_a_time():
    notes = line("c2 e2 g2 e2", [1] * 4, gate=1.5)
    assert written(notes, [(0, 0, Message(PROGRAM, 33))])[0] == "c2:1 e2:1 g2:1 e2:1~"


def test_slow_chords_tie_the_notes_that_they_share():
    notes = [note("c4", 0, 8), *line("e4 f4", [4, 4]), *line("g4 a4", [4, 4])]
    notation = analyse(song_of(notes))
    assert bars_of(notation) == ["c4+e4+g4:4~", "c4+f4+a4:4"]
    [chord] = notation.players[0].bars[0].voices[0].entries
    assert [head.tied for head in chord.heads] == [True, False, False]


def test_a_late_short_note_in_free_time_does_not_fall_into_the_next():
    notes = line("c5 d5 e5 f5 g5 " * 2, [0.35, 0.29, 0.19, 0.17, 3] * 2)
    grid = Grid(Bars(), 480, (np.arange(9) * 480.0, np.arange(9.0)))
    assert written(notes, barring=grid) == ["c5:1/4 d5:1/4 e5:1/4 f5:1/4 g5:3"] * 2


def test_no_length_mixes_triplets_with_sixteenths():
    hits = [note(38, at, 0.05, channel=9) for at in (0, 1 / 4, 5 / 6, 1, 2, 3)]
    assert lengths_of(written(hits)[0]) == "1/4 1/4 1/3 1/6 1 1 1"
    notes = line("c4 d4 e4 f4", [1 / 6, 7 / 12, 1 / 4, 3])
    assert written(notes) == ["c4:1/6 d4:1/3~ d4:1/4 e4:1/4 f4:3"]


def test_two_voices_may_meet_on_a_key():
    notes = [note("e4", 0, 4), *line("c4 d4 b3 e4", [1] * 4)]
    assert written(notes) == ["e4:4 & c4:1 d4:1 b3:1 e4:1"]


def test_a_note_ends_where_its_key_is_struck_for_a_shorter_time():
    notes = [note("e4", 0, 4), *line("c4 d4 e4 c4", [1] * 4)]  # which MIDI could not hold
    assert written(notes) == ["e4:2 r:2 & c4:1 d4:1 e4:1 c4:1"]


def test_notes_that_are_never_released_are_one_line():
    bars = written([note(60 + n % 12, n, 40 - n) for n in range(40)])
    assert set(map(lengths_of, bars)) == {"1 1 1 1"}


def test_a_lone_short_note_is_a_staccato_eighth():
    assert written([note("c4", 0, 1 / 4), note("d4", 2, 2)]) == ["c4:1/2. r:3/2 d4:2"]


def test_two_parts_on_one_staff_stay_two_where_they_move_together():
    notes = line("e5 d5 c5 b4 c5", [1, 1, 1, 1, 4]) + line("c4 g4 f4 e4", [2, 1, 1, 4])
    notes += line("d5 e5 f5 e5", [1] * 4, start=8) + line("b3 c4", [2, 2], start=8)
    assert written(notes)[:2] == ["e5:1 d5:1 c5:1 b4:1 & c4:2 g4:1 f4:1", "c5:4 & e4:4"]
