import random
from fractions import Fraction

import numpy as np
import pytest

from midiflow.music.bars import Bars
from midiflow.song import overview
from midiflow.song.grid import Grid
from midiflow.song.song import Song
from midiflow.song.tables import message_table, new_notes


def bars(*meters):
    return Bars((Fraction(start), count, unit) for start, count, unit in meters)


@pytest.mark.parametrize(
    ("meters", "first", "starts"),
    [
        ([], 1, [0, 4, 8]),
        ([(0, 1, 4), (1, 3, 4)], 0, [1, 4, 7]),
        ([(0, 4, 4), (1, 4, 4)], 0, [1, 5, 9]),
        ([(0, 2, 4), (4, 4, 4)], 1, [0, 2, 4]),
        ([(0, 4, 4), (4, 3, 4)], 1, [0, 4, 7]),
        ([(0, 5, 4), (5, 6, 4), (11, 5, 4)], 1, [0, 5, 11]),
        ([(0, 4, 4), (6, 3, 4)], 1, [0, 4, 6]),
        ([("1/96", 3, 4)], 1, [0, 3, 6]),
        ([(0, 4, 4), ("385/96", 3, 4)], 1, [0, 4, 7]),
        ([(0, 3, 4), ("1/48", 3, 4), (3, 3, 4)], 1, [0, 3, 6]),
    ],
)
def test_meters_number_the_bars_as_a_musician_would(meters, first, starts):
    found = bars(*meters)
    assert found.bar_at(Fraction(0)) == found.first == first
    assert [found.start_of(bar) for bar in (1, 2, 3)] == starts


def test_an_upbeat_is_the_same_whether_a_short_meter_or_a_pickup_states_it():
    for found in (bars((0, 1, 8), ("1/2", 6, 8)), bars((0, 6, 8)).after_pickup(Fraction(1, 2))):
        assert (found.meters, found.upbeat) == ([(6, 8)], Fraction(1, 2))
        numbers, beats = Grid(found, 2).bars_and_beats([0, 4])
        assert (numbers.tolist(), beats.tolist()) == ([0, 1], pytest.approx([8 / 3, 2]))


@pytest.mark.parametrize(
    ("last_start", "end", "count"),
    [(0, 3840, 2), (0, 3841, 2), (3840, 3841, 3), (0, 4080, 3), (0, 1, 1)],
)
def test_an_end_that_spills_over_is_no_bar_unless_a_note_starts_there(last_start, end, count):
    song = Song(new_notes(1, start=last_start, end=end, key=60), message_table(), (end,))
    assert overview.bar_count(song) == count
    assert overview.bar_lines(song).tolist() == [1920 * bar for bar in range(count + 1)]


def test_bars_of_many_ticks_are_those_of_each():
    chance = random.Random(1)
    for _ in range(30):
        starts = sorted(Fraction(chance.randrange(60), 2) for _ in range(4))
        found = bars(*((s, chance.randint(1, 12), chance.choice([2, 4, 8])) for s in starts))
        ticks = np.arange(0, 4000, 12)
        each = [found.bar_at(Fraction(int(tick), 96)) for tick in ticks]
        assert Grid(found, 96).bars_at(ticks).tolist() == each
        assert found.starts_of(each).tolist() == [found.start_of(bar) for bar in each]


def test_among_found_beats_a_bar_holds_its_own_first_tick():
    grid = Grid(bars((0, 3, 4)), 480, (np.array([100.4, 1100.4, 3000.4]), np.array([0.0, 3, 6])))
    assert grid.bar_starts([1, 2, 3]).tolist() == [100, 1100, 3000]
    assert grid.bars_at([0, 1099, 1100, 3000]).tolist() == [1, 1, 2, 3]
