from tests.analyse.writing import line, note, written


def scale(bars, start=0):
    """Bars of one voice."""
    return line("c5 d5 e5 f5 " * bars, [1] * 4 * bars, start)


def test_a_lone_held_note_is_a_tie_and_not_a_voice():
    notes = [*scale(4), note("g4", 16, 2), *line("c5 b4 c5", [1, 1, 2], 16)]
    assert written(notes)[4] == "g4+c5:1~ g4+b4:1 c5:2"


def test_a_note_of_a_chord_that_is_held_a_little_longer_is_not_a_voice():
    notes = [*scale(4), note("e4", 16, 1), note("c5", 16, 1.5), note("d5", 18, 2)]
    assert written(notes)[4] == "e4+c5:3/2 r:1/2 d5:2"


def test_a_second_voice_takes_its_half_of_the_pairs_in_its_bars():
    upper, lower = line("e5 f5 g5", [2, 1, 1], 4), line("c4 d4 e4 f4 a4 b4", [0.5] * 4 + [1, 1], 4)
    chords = [note(key, beat, 1) for key in ("c4", "e4", "g4") for beat in range(0, 4, 2)]
    notes = [*chords, *scale(1), *upper, *lower, *scale(6, 8)]
    assert written(notes)[1] == "e5:2 f5:1 g5:1 & c4:1/2 d4:1/2 e4:1/2 f4:1/2 a4:1 b4:1"


def test_a_figure_over_a_held_bass_note_stays_in_one_voice():
    figure = line("d3 c3 e3 f3 a3 g3 f3 e3", [0.5] * 8)
    tune = [note(key, beat, 1) for key in ("c5", "e5", "a5") for beat in (0, 1, 3)]
    voices = written([note("f2", 0, 2), *figure, *tune])[0].split(" & ")
    assert voices[1:] == [
        "f2:2 r:2",
        " ".join(f"{k}:1/2" for k in ["d3", "c3", "e3", "f3", "a3", "g3", "f3", "e3"]),
    ]


def test_a_line_over_a_slow_chord_is_a_voice_and_not_a_heap_of_ties():
    chords = [note(key, at, 4) for key in ("c4", "e4", "g4") for at in (0, 4, 8)]
    assert written([*chords, *line("e5 d5 c5", [2, 1, 1], 4)])[1] == "e5:2 d5:1 c5:1 & c4+e4+g4:4"


def test_a_held_note_makes_way_for_a_grace_note_on_its_key():
    notes = [note("g4", 0, 4), *line("c5 b4 a4 c5", [1] * 4), note("g4", 1.93, 0.06)]
    assert written(notes) == ["c5:1 b4:1 g4:0 a4:1 c5:1 & g4:1 r:3"]
