import random

import pytest

from tests.fuzzing import FORMATS, exercise, seeds

WORDS = [
    *b"0 -1 ~1 1e9 1e-9 0.0 1/0 /0 *0 99999 nil tie | [ ] ( ) ' \" # , ; \xff \x00 \x80".split(),
    b"\n",
    b" ",
]


def mutated(data, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 1, 1, 2, 8])
        elsewhere = rng.randrange(len(data) + 1)
        choices = [b"", rng.choice(WORDS), rng.randbytes(1), data[elsewhere : elsewhere + 9]]
        data = data[:start] + rng.choice(choices) + data[end:]
    return data


@pytest.mark.parametrize("form", FORMATS)
def test_a_mutated_fixture_is_read_or_refused_and_never_crashes(form):
    rng, originals = random.Random(form), seeds(form)
    outcomes = {exercise(mutated(rng.choice(originals), rng), form) for _ in range(150)}
    assert True in outcomes
    assert False in outcomes or form == "stack"  # any text is a stack program
