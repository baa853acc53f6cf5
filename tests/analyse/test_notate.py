import random

import numpy as np
import pytest
from attrs import evolve

from midiflow.analyse.notate import analyse
from midiflow.music.bars import Bars
from midiflow.music.messages import CONTROL, KEY, META, PORT, PROGRAM, Message, tempo_message
from midiflow.music.pitch import Key
from midiflow.song.grid import Grid
from tests.analyse.writing import (
    assert_valid,
    bars_of,
    directions,
    line,
    meter,
    note,
    song_of,
    text,
    written,
)


def test_a_song_without_notes_is_one_empty_bar():
    notation = analyse(song_of([]))
    assert (len(notation.bars), notation.players) == (1, ())


def test_a_note_is_tied_across_bar_lines():
    assert written([note("c4", 3, 6)]) == ["r:3 c4:1~", "c4:4~", "c4:1 r:3"]


def test_a_second_voice_is_only_in_the_bars_that_need_it():
    notes = [*line("c5 d5 e5 f5", [4, 2, 2, 4]), note("g4", 4, 4)]
    assert written(notes) == ["c5:4", "d5:2 e5:2 & g4:4", "f5:4"]


def test_a_doubled_note_keeps_both_heads():
    assert written([note("c4", 2, 4)] * 2) == ["r:2 c4:2~ & r:2 c4:2~", "c4:2 r:2 & c4:2 r:2"]


def test_bars_carry_the_upbeat_the_meter_and_the_key():
    messages = [meter(1, 4), meter(3, 4, 1), meter(6, 8, 4), (0, 0, Message(META, KEY, 0, b"\2\0"))]
    notation = analyse(song_of(line("a4 d5 f#5 c#5 d5", [1, 2, 1, 1.5, 1.5]), messages))
    assert [bar[:3] for bar in notation.bars] == [
        (1, (3, 4), Key(2)),
        (3, (3, 4), Key(2)),
        (3, (6, 8), Key(2)),
    ]
    assert bars_of(notation) == ["a4:1", "d5:2 f#5:1", "c#5:3/2 d5:3/2"]


def test_each_track_port_and_channel_is_a_player():
    notes = [note(60, 0, 1, track=1), note(38, 0, 1, track=1, channel=9), note(64, 0, 1, track=2)]
    messages = [
        text("name", "Little Air"),
        text("name", "Flute", track=2),
        (0, 2, Message(META, PORT, 0, b"\1")),
        (0, 2, Message(PROGRAM, 73)),
    ]
    notation = analyse(song_of(notes, messages))
    assert notation.title == "Little Air"
    assert [(p.track, p.port, p.channel, p.drums, p.program, p.name) for p in notation.players] == [
        (1, 0, 0, False, 0, ""),
        (1, 0, 9, True, 0, ""),
        (2, 1, 0, False, 73, "Flute"),
    ]


def test_an_mpe_zone_is_one_player_with_one_voice():
    set_up = [(0, 0, Message(CONTROL, *data)) for data in ((101, 0), (100, 6), (6, 15))]
    notes = [note(name, n, 1, channel=n + 8) for n, name in enumerate(["c4", "d4", "e4", "f4"])]
    notation = analyse(song_of(notes, set_up))
    assert [player.channel for player in notation.players] == [0]
    assert bars_of(notation) == ["c4:1 d4:1 e4:1 f4:1"]


def test_a_change_of_instrument_stands_on_its_first_note():
    messages = [(0, 0, Message(PROGRAM, 40)), (4.5, 0, Message(PROGRAM, 45))]
    [player] = analyse(song_of(line("c4 d4", [5, 3]), messages)).players
    assert (player.program, directions(player.bars, "instrument")) == (40, [(1, 1, 45)])


@pytest.mark.parametrize(("program", "staves"), [(0, 2), (46, 2), (48, 1)])
def test_only_keyboards_and_harps_take_two_staves(program, staves):
    notes = line("e5 g5 c6 g5", [1] * 4) + line("c2 g2", [2, 2])
    [player] = analyse(song_of(notes, [(0, 0, Message(PROGRAM, program))])).players
    assert player.staves == staves
    assert [voice.staff for voice in player.bars[0].voices] == [1, staves]


def test_a_piano_tune_of_narrow_range_has_one_staff():
    assert analyse(song_of(line("c4 g4 c5", [1, 1, 2]))).players[0].staves == 1


def test_markers_name_sections_and_a_placeholder_is_no_title():
    messages = [
        text("name", "control track"),
        text("marker", "Verse"),
        text("marker", "Chorus", 7.9),
    ]
    notation = analyse(song_of([note("c4", 0, 12, track=1)], messages))
    assert (notation.title, [bar.section for bar in notation.bars]) == ("", ["Verse", "", "Chorus"])


def test_hours_of_silence_are_empty_bars():
    bars = written([note("c4", 0, 4), note("d4", 40_000, 4)])
    assert (len(bars), bars[-1], set(bars[1:-1])) == (10_001, "d4:4", {""})


def random_song(seed):
    chance = random.Random(seed)
    span, step = chance.choice([0.1, 3, 20, 60]), chance.choice([1 / 480, 1 / 48, 1 / 6, 1 / 2])
    keys = chance.choice([[60], [60, 62, 64], range(128)])

    def time():
        return round(chance.uniform(0, span) / step) * step

    notes = [
        note(chance.choice(keys), time(), chance.choice([0, 0.01, step, 1, time()]),
             chance.randint(1, 127), chance.randrange(2), chance.choice([0, 0, 9]))
        for _ in range(chance.choice([1, 2, 10, 120]))
    ]  # fmt: skip
    makers = [
        lambda: meter(
            chance.choice([1, 3, 4, 6, 7, 255]), chance.choice([1, 4, 8, 16, 64]), time()
        ),
        lambda: (time(), 0, tempo_message(chance.choice([1, 400_000, 900_000, 2**24 - 1]))),
        lambda: (time(), 0, Message(CONTROL, 64, chance.choice([0, 127]))),
        lambda: (time(), 0, Message(PROGRAM, chance.choice([0, 25, 73]))),
        lambda: text(chance.choice(["lyric", "marker"]), chance.choice(["", "la-", " \r"]), time()),
    ]
    messages = [chance.choice(makers)() for _ in range(chance.choice([0, 3, 20]))]
    song = song_of(notes + notes[: chance.choice([0, 3])], messages)
    if seed % 4 == 0:
        ticks = np.cumsum([chance.uniform(200, 900) for _ in range(20)])
        return evolve(song, barring=Grid(Bars(), 480, (ticks, np.arange(20.0))))
    return evolve(
        song, division=chance.choice([7, 96, 480, 480, 32_767]), frames=25 * (seed % 9 == 0)
    )


@pytest.mark.parametrize("seed", range(60))
def test_any_song_gives_a_valid_notation_and_always_the_same(seed):
    song = random_song(seed)
    notation = analyse(song)
    assert_valid(song, notation)
    assert notation == analyse(song)
