import random

import pytest

from midiflow.music.lyrics import LyricSign, Sung, lyrics_text, parse_lyrics


@pytest.mark.parametrize("text", ["wind-ing", "wind- ing", "wind - ing", "wind -- ing"])
def test_a_hyphen_splits_a_word_however_it_is_spaced(text):
    assert parse_lyrics(text) == [Sung("wind", hyphen=True), Sung("ing")]


def test_signs_hold_skip_and_go_to_the_next_bar():
    assert parse_lyrics(r"glo_-ri~a *|\*") == [
        Sung("glo", hyphen=True),
        LyricSign.HOLD,
        Sung("ri a"),
        LyricSign.SKIP,
        LyricSign.NEXT_BAR,
        Sung("*"),
    ]


def test_any_syllables_can_be_written():
    rng = random.Random(1)
    for _ in range(500):
        texts = [
            "".join(rng.choices("aé -_*|~\\\n\t\u3000", k=rng.randint(1, 4))) for _ in range(5)
        ]
        pieces = [
            rng.choice([Sung(text), Sung(text, True), rng.choice([*LyricSign])]) for text in texts
        ]
        assert parse_lyrics(lyrics_text(pieces)) == pieces
