import re
from fractions import Fraction

import pytest

from midiflow.errors import LimitError
from midiflow.notation.model import Bar
from midiflow.notation.repeats import check_repeats, playing_order

ONE = Fraction(1)


def played(text):
    """A bar is a capital, with | to open a repeat, its ending's passes, : to close, and jumps."""
    found = [re.fullmatch(r"(\|?)([A-Z])(\d*)(?::(\d))?(.*)", word) for word in text.split()]
    bars = [
        Bar(
            ONE,
            opens_repeat=bool(opens),
            ending=tuple(map(int, ending)),
            passes=int(passes or 0),
            jumps=frozenset(jumps.split(",")[1:]),
        )
        for opens, _, ending, passes, jumps in (one.groups() for one in found)
    ]
    return "".join(found[index][2] for index in playing_order(bars))


@pytest.mark.parametrize(
    ("text", "order"),
    [
        ("A |B C:3 D", "ABCBCBCD"),
        ("A:2 B:2", "AABB"),
        ("A B12:2 C3 D", "ABABACD"),
        ("A B1:2 C2:2 D3", "ABACAD"),
        ("A B1:2 C", "ABAC"),
        ("A:2 B2 C", "AABC"),
        ("|A |B:2 C:2", "ABBCABBC"),
        ("A B1:2 |C2 D:2", "ABACDCD"),
        ("A B1:2 C2 |D E1:2 F2", "ABACDEDF"),
        ("A:2,fine B,da_capo", "AABA"),
        ("A B1:2 C2,fine D,da_capo", "ABACDAC"),
        ("A B1:2 C,fine D,da_capo", "ABACDAC"),
        ("A B,segno C,to_coda D,dal_segno |E:2,coda", "ABCDBCEE"),
        ("A,da_capo B,da_capo", "AABAB"),
    ],
)
def test_bars_are_played_in_the_order_that_their_signs_give(text, order):
    assert played(text) == order


def test_a_repeat_without_end_is_refused():
    with pytest.raises(LimitError, match="with its repeats"):
        check_repeats([Bar(ONE, passes=10**12)], [1])
