import random

import numpy as np
import pytest

from midiflow.analyse.notate import analyse
from midiflow.music.bars import Bars
from midiflow.music.lyrics import Syllable
from midiflow.music.messages import CONTROL, KEY, META, PROGRAM, Message, tempo_message
from midiflow.song.grid import Grid
from tests.analyse.writing import bars_of, directions, line, note, song_of, text, written


def quarters(velocities):
    return [note(60 + n % 3 * 2, n, 1, velocity) for n, velocity in enumerate(velocities)]


def dynamics(velocities):
    return directions(analyse(song_of(quarters(velocities))).players[0].bars, "dynamic", "hairpin")


def tempi(changes, bars):
    messages = [(at, 0, tempo_message(round(60e6 / bpm))) for at, bpm in changes]
    return directions(analyse(song_of(quarters([80] * 4 * bars), messages)).bars, "tempo", "ramp")


def sung(notes, messages, player=0):
    bars = analyse(song_of(notes, messages)).players[player].bars
    return [entry.syllables for bar in bars for entry in bar.voices[0].entries if entry.heads]


def test_a_level_between_two_marks_gets_one_mark():
    chance = random.Random(1)
    assert len(dynamics([72 + chance.randint(-10, 10) for _ in range(128)])) == 1


def test_a_sudden_change_is_marked_on_its_note():
    assert dynamics([49] * 15 + [96] * 17) == [(0, 0, "p"), (3, 3, "f")]


def test_a_ramp_is_a_hairpin_between_two_marks():
    velocities = [49] * 16 + list(range(49, 97, 3)) + [96] * 16
    assert dynamics(velocities) == [(0, 0, "p"), (4, 0, "cresc"), (8, 0, "f")]


def test_a_note_that_stands_out_is_accented_but_a_pulse_is_not():
    assert written(quarters([70] * 9 + [100] + [70] * 10))[2] == "e4:1 c4:1> d4:1 e4:1"
    assert ">" not in "".join(written(quarters([100, 70, 70, 70] * 8)))


def test_tempi_are_whole_and_slight_or_brief_changes_get_no_mark():
    changes = [(0, 99.7), (8, 103), (12, 99.7), (15, 50), (16, 99.7), (24, 132)]
    assert tempi(changes, 8) == [(0, 0, 100), (6, 0, 132)]


def test_a_stream_of_slower_tempi_is_a_ritardando():
    changes = [(0, 120), *((8 + n, 115 - 5 * n) for n in range(7)), (16, 120)]
    assert tempi(changes, 6) == [(0, 0, 120), (2, 0, "rit"), (3, 2, 85), (4, 0, 120)]


def test_a_performance_gets_a_new_tempo_only_for_a_real_change():
    changes = [(n, (60 if n < 64 else 100) * (1.1, 1, 0.92, 1)[n % 4]) for n in range(128)]
    assert tempi(changes, 32) == [(0, 0, 60), (16, 0, 100)]


def pedalling(presses):
    moves = [
        (at, 0, Message(CONTROL, 64, value))
        for press in presses
        for at, value in zip(press, (127, 0), strict=True)
    ]
    return directions(analyse(song_of(quarters([80] * 12), moves)).players[0].bars, "pedal")


def test_tidy_pedalling_is_marked_and_a_players_own_is_not():
    assert pedalling([(0, 3.95), (4.05, 7)]) == [(0, 0, "down"), (1, 0, "down"), (1, 3, "up")]
    assert pedalling([(0.3, 2.1), (2.28, 5.2), (5.7, 9)]) == []


def test_lyrics_have_hyphens_and_melismas():
    words = [text("lyric", word, at) for word, at in [("Morn-", 0), ("ing", 1), ("light", 3)]]
    assert sung(line("c4 d4 e4 f4", [1] * 4), words) == [
        (Syllable("Morn", hyphen=True),),
        (Syllable("ing", held=True),),
        (),
        (Syllable("light"),),
    ]


def test_karaoke_text_in_another_track_goes_to_the_tune_that_it_follows():
    notes = line("c3 " * 8, [1 / 2] * 8, track=1) + line(
        "c5 d5 e5", [1.5, 0.5, 2], track=2, channel=1
    )
    words = [("@KMIDI KARAOKE FILE", 0), ("@TDawn", 0), ("\\Ear", 0), ("ly", 1.45), (" sun", 1.95)]
    messages = [text("text", word, at) for word, at in words]
    assert analyse(song_of(notes, messages)).title == "Dawn"
    assert not any(sung(notes, messages))
    assert sung(notes, messages, 1) == [
        (Syllable("Ear", hyphen=True),),
        (Syllable("ly"),),
        (Syllable("sun"),),
    ]


def test_syllables_on_one_tick_are_verses():
    words = [
        text("lyric", word, at)
        for word, at in [("Day", 0), ("Night", 0), ("breaks", 2), ("falls", 2)]
    ]
    assert sung(line("c4 d4", [2, 2]), words) == [
        (Syllable("Day"), Syllable("Night", 2)),
        (Syllable("breaks"), Syllable("falls", 2)),
    ]


def test_lyrics_that_come_letter_by_letter_are_words():
    letters = [text("lyric", letter, n / 2) for n, letter in enumerate("red sky")]
    assert sung(line("c4 d4", [2, 2]), letters) == [(Syllable("red"),), (Syllable("sky"),)]


def test_fingerings_are_no_lyrics():
    assert not any(sung(line("c4 d4", [2, 2]), [text("lyric", "1"), text("lyric", "2", 2)]))


def test_bars_of_the_same_notes_are_spelled_alike():
    riff = "c4 c#4 g4 g4 "
    tune = (
        riff
        + "d4 a4 e4 b4 f#4 a4 d4 e4 " * 2
        + riff
        + "f4 ab4 bb4 eb4 " * 4
        + riff
        + "bb3 ab3 f3 eb3"
    )
    bars = written(line(tune, [1] * len(tune.split())), [(0, 0, Message(META, KEY, 0, b"\0\0"))])
    assert bars[0] == bars[5] == bars[10]


def test_a_clipped_note_of_a_long_or_dotted_value_is_a_staccato_eighth_and_a_rest():
    notes = [note("c5", at + 0.01 * (at % 2), 0.21) for at in (0, 1, 1.75, 2, 3)]
    assert written(notes) == ["c5:1/2. r:1/2 c5:1/2. r:1/4 c5:1/4 c5:1/2. r:1/2 c5:1/2. r:1/2"]


def test_a_dynamic_does_not_cut_a_note_of_the_tune_in_two():
    tune = [*line("c6 d6 e6", [4] * 3, velocity=49), *line("f6 g6", [4, 4], 12, velocity=112)]
    bass = [note("c3", beat, 1, 49 if beat < 9 else 112) for beat in range(20)]
    bars = analyse(song_of(tune + bass)).players[0].bars
    assert directions(bars, "dynamic") == [(0, 0, "p"), (2, 0, "ff")]


def test_a_pianist_who_was_recorded_loudly_still_plays_softly_and_in_phrases():
    grid = Grid(Bars(), 480, (np.arange(65) * 480.0, np.arange(65.0)))
    song = song_of(quarters([96] * 24 + [88] * 20 + [110] * 20), barring=grid)
    bars = analyse(song).players[0].bars
    assert directions(bars, "dynamic") == [(0, 0, "mp"), (6, 0, "p"), (11, 0, "mf")]


@pytest.mark.parametrize(
    "chords, expected",
    [
        ("d4 63 e4", "d#4"),
        ("d4 63 63 e4", "d#4"),
        ("e4 63 d4", "eb4"),
        ("d5+f5+d6 75+f#5+87 e5+g5+e6 c5+e5+c6 d5+f5+d6", "d#5+f#5+d#6"),
        ("f3+a3+c4+eb4 54+bb3+db4+eb4 g3+bb3+c4+e4", "gb3+bb3+db4+eb4"),
    ],
)
def test_a_chromatic_note_is_spelled_by_its_next_step_and_by_its_chord(chords, expected):
    steps = f"c4 e4 g4 bb3 a3 c4 {chords} c4 g4 c4".split()
    notes = [
        note(int(key) if key.isdigit() else key, beat, 1)
        for beat, chord in enumerate(steps)
        for key in chord.split("+")
    ]
    assert written(notes, [(0, 0, Message(PROGRAM, 40))])[1].endswith(f" {expected}:1")


def test_a_player_who_doubles_another_but_for_one_dot_gets_the_same_dots():
    def player(track, gates):
        return [note(60 + n, n / 2, gate / 2, track=track) for n, gate in enumerate(gates)]

    short = [0.22] * 8
    notes = [*player(0, short), *player(1, [*short[1:], 0.93]), *player(2, [0.93] * 8)]
    notation = analyse(song_of(notes))
    assert [bars_of(notation, n)[0].count(".") for n in range(3)] == [8, 8, 0]
