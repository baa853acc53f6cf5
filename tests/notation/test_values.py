import random
from fractions import Fraction
from itertools import groupby, pairwise

import pytest

from midiflow.music.pitch import Pitch
from midiflow.notation.model import Bar, Entry, Head
from midiflow.notation.values import BarMeter, beam_groups, beams, meters_of, note_values

NOTE = (Head(Pitch(60, 0)),)


def values_of(meter, rhythm):
    """A rest starts with r."""
    entries = [Entry(Fraction(w.lstrip("r")), () if "r" in w else NOTE) for w in rhythm.split()]
    return note_values(entries, BarMeter(*meter))


def written(meter, rhythm):
    """As LilyPond counts: 4 is a quarter note, 8. a dotted eighth, and ~ a tie."""
    words = []
    for value, after in pairwise([*values_of(meter, rhythm), None]):
        word = f"{'r' * value.is_rest}{4 / value.base}{'.' * value.dots}"
        word += "~" if after and after.entry == value.entry and not value.is_rest else ""
        if (tuplet := value.tuplet) and value.at == tuplet.start:
            word = f"{tuplet.actual}:{tuplet.normal}[{word}"
        words.append(word + "]" * bool(tuplet and value.at + value.length == tuplet.end))
    return " ".join(words)


@pytest.mark.parametrize(
    ("meter", "rhythm", "expected"),
    [
        ((4, 4), "3 1", "2. 4"),
        ((4, 4), "1 2 1", "4 2 4"),
        ((4, 4), "3/2 3/2 1", "4. 8~ 4 4"),
        ((4, 4), "1/2 1 1 1 1/2", "8 4 8~ 8 4 8"),
        ((4, 4), "15/4 r1/4", "2.~ 8. r16"),
        ((4, 4), "1 r3", "4 r4 r2"),
        ((4, 4), "r7/2 1/2", "r2 r4 r8 8"),
        ((3, 4), "1 r2", "4 r4 r4"),
        ((3, 4), "3/2 3/2", "4. 8~ 4"),
        ((6, 8), "2 1", "4.~ 8 4"),
        ((6, 8), "1 1 1", "4 8~ 8 4"),
        ((6, 8), "r3/2 r1 1/2", "r4. r4 8"),
        ((9, 8), "9/2", "2.~ 4."),
        ((5, 4), "5", "2.~ 2"),
        ((4, 4, Fraction(5, 2)), "3/2", "4."),
        ((4, 4, Fraction(3, 2)), "1 3/2", "8~ 8 4."),
        ((2, 4), "2/3 1/3 1", "3:2[4 8] 4"),
        ((2, 4), "2/3 2/3 2/3", "3:2[4 4 4]"),
        ((2, 4), "4/3 1/3 1/3", "3:2[2 8 8]"),
        ((2, 4), "5/3 1/3", "4~ 3:2[4 8]"),
        ((2, 4), "1/2 1/3 1/3 1/3 1/2", "8 3:2[8 8 8] 8"),
        ((1, 4), "1/5 1/5 1/5 2/5", "5:4[16 16 16 8]"),
        ((3, 8), "3/10 3/10 3/10 3/5", "5:3[8 8 8 4]"),
        ((2, 4), "0 1 0 0 1", "8 4 16 16 4"),
    ],
)
def test_lengths_are_written_so_that_the_beat_shows(meter, rhythm, expected):
    assert written(meter, rhythm) == expected


@pytest.mark.parametrize("meter", [(4, 4), (3, 4), (6, 8), (7, 8), (2, 2), (12, 8)])
def test_any_rhythm_is_written_exactly_and_fills_its_brackets(meter):
    rng, length = random.Random(str(meter)), Fraction(4 * meter[0], meter[1])
    for _ in range(40):
        parts = rng.sample([2, 3, 4, 5, 6, 7, 8], 2)
        cuts = {Fraction(rng.randrange(int(length * n)), n) for n in parts for _ in range(2)}
        lengths = [b - a for a, b in pairwise(sorted({0, *cuts, length}))]
        values = values_of(meter, " ".join(rng.choice(["", "r"]) + str(one) for one in lengths))
        by_entry = groupby(values, lambda value: value.entry)
        assert [sum(value.length for value in own) for _, own in by_entry] == lengths
        for tuplet, own in groupby(values, lambda value: value.tuplet):
            scale = Fraction(tuplet.normal, tuplet.actual) if tuplet else 1
            shapes = [(one.base * (2 + one.dots) / 2 * scale, one.length) for one in own]
            assert all(shown == length for shown, length in shapes)
            assert not tuplet or sum(one for one, _ in shapes) == tuplet.end - tuplet.start


@pytest.mark.parametrize(
    ("meter", "rhythm", "groups"),
    [
        ((4, 4), "1/2 " * 8, [[0, 1, 2, 3], [4, 5, 6, 7]]),
        ((2, 4), "1/2 1/4 1/4 1/2 1/2", [[0, 1, 2], [3, 4]]),
        ((6, 8), "1/2 " * 6, [[0, 1, 2], [3, 4, 5]]),
        ((7, 8), "1/2 " * 7, [[0, 1], [2, 3], [4, 5, 6]]),
        ((2, 4), "1/2 r1/2 1/3 1/3 1/3", [[2, 3, 4]]),
        ((3, 4, Fraction(3, 2)), "1/2 1/2 1/2", [[1, 2]]),
    ],
)
def test_beams_follow_the_meter(meter, rhythm, groups):
    assert beam_groups(values_of(meter, rhythm), BarMeter(*meter)) == groups


def test_a_lone_sixteenth_points_to_its_dotted_note():
    assert beams(values_of((2, 4), "3/4 1/4 1/4 3/4"), BarMeter(2, 4)) == [
        ["begin"],
        ["end", "backward hook"],
        ["begin", "forward hook"],
        ["end"],
    ]


def test_an_upbeat_and_the_second_half_of_a_split_bar_are_the_end_of_a_bar():
    bars = [Bar(Fraction(length)) for length in (1, 3, 1, 4, 2, 5)]
    assert [(one.units, one.missing) for one in meters_of(bars)] == [
        *[(4, 3), (4, 0), (4, 3)],
        *[(4, 0), (4, 0), (5, 0)],
    ]
