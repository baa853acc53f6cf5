import random

import pytest

from midiflow.music.alignment import align


def shown(old, new, **options):
    return " ".join(f"{i}{j}" for i, j in align(old, new, **options))


@pytest.mark.parametrize(
    ("old", "new", "pairs"),
    [
        ("", "abc", ""),
        ("abc", "abc", "00 11 22"),
        ("abc", "ac", "00 21"),
        ("abc", "axc", "00 11 22"),
        ("aaa", "aa", "00 11"),
        ("xa", "ay", "10"),
        ("aaaaa", "axaxa", "00 11 22 33 44"),
        ("abc", "wxyz", "00 11 22"),
        ("xababy", "zabw", "00 11 22 33"),
    ],
)
def test_items_are_paired_with_the_fewest_changes(old, new, pairs):
    assert shown(old, new) == pairs


def test_a_changed_item_goes_with_the_one_that_it_is_most_like():
    assert shown("abcd", "aCd", likeness=lambda i, j: 0.8 if (i, j) == (2, 1) else 0) == "00 21 32"


@pytest.mark.parametrize("size", [60, 20_000])
def test_scattered_edits_leave_every_other_item_with_its_own(size):
    chance = random.Random(size)
    old = list(range(size))
    new = list(old)
    for edit in range(size // 20):
        place = chance.randrange(len(new))
        new[place : place + chance.randrange(3)] = [-1 - edit] * chance.randrange(3)
    kept = {(item, j) for j, item in enumerate(new) if item >= 0}
    assert kept <= set(align(old, new))


def test_a_long_sequence_with_no_unique_item_is_aligned_too():
    old = list("abcde" * 1800)
    new = ["x", *old[:4000], *old[4002:], "y"]
    assert sum(old[i] == new[j] for i, j in align(old, new)) == len(old) - 2
