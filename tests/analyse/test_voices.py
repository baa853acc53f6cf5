import random
from itertools import pairwise

import numpy as np
import pytest

from midiflow.analyse.hands import staves
from midiflow.analyse.voices import voices_and_staves
from midiflow.music.pitch import as_key


def merged(*lines):
    """Onsets, ends, keys and the line of each note. A word is NAME,NAME:LENGTH; r is a rest."""
    rows = []
    for number, line in enumerate(lines):
        now = 0
        for word in line.split():
            names, _, length = word.partition(":")
            start, now = now, now + float(length or 1)
            rows += [(start, now, as_key(name), number) for name in names.split(",") if name != "r"]
    random.Random(1).shuffle(rows)
    return [np.array(column) for column in zip(*rows, strict=True)]


def test_a_hymn_has_a_voice_for_each_singer():
    *notes, singers = merged(
        "g4 a4 b4:2 c5 b4 a4:2 g4:4",
        "d4 d4:2 e4 e4 g4:2 f#4 d4:4",
        "b3:.5 a3:.5 f#3 g3 b3 a3:.5 c4:.5 d4 d4 c4 b3:4",
        "g2 d3 g2 e3 c3 g2:.5 b2:.5 d3 d2 g2:4",
    )
    voices, staff = voices_and_staves(*notes, 2)
    assert voices.tolist() == singers.tolist()
    assert staff.tolist() == (1 + singers // 2).tolist()


def test_the_lines_of_a_round_are_followed_as_they_enter():
    *notes, lines = merged(
        "r:4 g4 a4:.5 b4:.5 c5:2 b4 c5:.5 d5:.5 e5:2 d5:3 c5",
        "c4 d4:.5 e4:.5 f4:2 e4:1.5 d4:.5 e4 f#4 g4:3 f4:.5 e4:.5 f4 g4:1.5 f4:.5 e4",
        "r:8 g2 a2:.5 b2:.5 c3:2 b2:2 g2 c3",
    )
    assert voices_and_staves(*notes)[0].tolist() == lines.tolist()


def test_chords_stay_one_voice_and_a_held_note_gets_another():
    *notes, lines = merged("c4,e4,g4 d4,f4,a4 c5:2 c4,e4,g4", "r:2 e4 f4")
    assert voices_and_staves(*notes)[0].tolist() == lines.tolist()


def test_an_accompaniment_above_middle_c_stays_in_the_left_hand():
    *notes, hands = merged("c5:2 e5 g5 b4:1.5 c5:.25 d5:.25 c5:2", "c4:.5 g4:.5 e4:.5 g4:.5 " * 4)
    assert staves(*notes).tolist() == (1 + hands).tolist()


def test_a_right_hand_chord_keeps_its_note_below_middle_c():
    *notes, hands = merged("g3,c4,e4 a3,c4,f4 g3,b3,d4 g3,c4,e4", "c2,c3:2 g1,g2:2")
    assert staves(*notes).tolist() == (1 + hands).tolist()


@pytest.mark.parametrize("seed", range(20))
def test_a_voice_has_one_staff_and_one_chord_at_a_time(seed):
    chance = np.random.default_rng(seed)
    onsets = chance.integers(0, 10 + 10 * seed, 120) / 2
    ends = onsets + chance.integers(1, 5, 120) / 2
    voices, staff = voices_and_staves(onsets, ends, chance.integers(30, 90, 120), 1 + seed % 2)
    for voice in set(voices):
        own = voices == voice
        spans = sorted(set(zip(onsets[own], ends[own], strict=True)))
        assert all(before[1] <= after[0] for before, after in pairwise(spans))
        assert len(set(staff[own])) == 1
