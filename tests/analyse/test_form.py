from fractions import Fraction

import pytest

from midiflow.analyse.form import form_line, with_form
from midiflow.notation.model import Direction
from midiflow.notation.playing import written_notes
from tests.decompile.notations import notation_of, tune


def signs(notation):
    """Such as '|: . . . 1:| 2', with a word for each bar."""
    words = []
    for bar in notation.bars:
        ending, closing = ",".join(map(str, bar.ending)), f":|{bar.passes}" * bool(bar.passes)
        words.append("|:" * bar.opens_repeat + ending + closing or ".")
    return " ".join(words)


def form(*texts, **fields):
    notation = notation_of(*texts, **fields)
    found = with_form(notation)
    assert list(written_notes(found)) == list(written_notes(notation))
    return found


def dynamics(notation):
    bars = enumerate(notation.players[0].bars)
    return [(index, one.value) for index, bar in bars for one in bar.directions]


@pytest.mark.parametrize(
    ("bars", "expected"),
    [
        ("abcd abcd", "|: . . :|2"),
        ("abcd abcd abcd", "|: . . :|3"),
        ("abcdefgx abcdefgy", "|: . . . . . . 1:|2 2"),
        ("abcdefwx abcdefyz", "|: . . . . . 1 1:|2 2 2"),
        ("abcdefgx abcdefgx abcdefgy", "|: . . . . . . 1,2:|3 3"),
        ("wxyd abcd abcd", ". . . . |: . . :|2"),  # it could open a bar earlier
        ("abab abab", ". . . . . . . ."),
        ("abcd abxy", ". . . . . . . ."),
    ],
)
def test_bars_that_come_again_at_once_get_repeat_signs(bars, expected):
    assert signs(form(tune(bars))) == expected


def test_a_rag_has_its_strains_with_their_endings():
    a, b, c, d = "abcdefg", "hijklmn", "opqrstu", "EFGHIJK"
    found = form(tune(f"LMNO {a}v{a}w {b}x{b}y {a}z {c}A{c}B {d}C{d}D"))
    assert form_line(found) == "Intro A A B B A C C D D"
    assert signs(found).count("|: . . . . . . 1:|2 2") == 4


def test_a_few_bars_between_sections_are_a_bridge_and_after_them_a_coda():
    assert form_line(form(tune("abcd abcd wxyz efgh efgh ijkl"))) == "A A Bridge B B Coda"


def test_a_section_that_returns_varied_has_the_same_letter():
    assert form_line(form(tune("abcdefghijkl mnopqrstuvwx abcdeFghijkL"))) == "A B A"


def test_a_piece_in_which_nothing_returns_has_no_letters():
    assert form_line(form(tune("abcdefghijklmnopqrstuvwx"))) == ""


def test_a_vamp_has_no_sections():
    assert form_line(form(tune("ab" * 16))) == ""


def test_a_repeat_needs_every_player():
    assert ":|" not in signs(form(tune("abcd abcd"), tune("efgh ijkl")))


def test_markers_name_the_sections():
    markers = {0: {"section": "Verse 1"}, 4: {"section": "Verse 2"}, 8: {"section": "Chorus"}}
    found = form(tune("abcd abcd efgh"), signs=markers)
    assert [bar.section for bar in found.bars] == ["Verse 1", "", "", "", "Chorus", "", "", ""]
    assert not any(bar.is_lettered for bar in found.bars)


def test_a_marker_that_only_a_later_pass_has_is_not_folded_away():
    assert ":|" not in signs(form(tune("abcd abcd"), signs={6: {"section": "Solo"}}))


def test_a_tie_into_the_second_pass_alone_is_no_repeat():
    bars = "c4:4 | d4:4 | e4:4 | c4~:4"
    assert ":|" not in signs(form(f"{bars} | {bars}"))


def test_words_that_differ_become_verses_and_a_refrain_is_written_once():
    refrain = "e4:4=fa | f4:4=la | g4:4=la | a4:4=lay"
    found = form(f"c4:4=one | d4:4=day | {refrain} | c4:4=next | d4:4=year | {refrain}")
    sung = [bar.voices[0].entries[0].syllables for bar in found.players[0].bars]
    assert [[(one.verse, one.text) for one in note] for note in sung[:3]] == [
        [(1, "one"), (2, "next")],
        [(1, "day"), (2, "year")],
        [(1, "fa")],
    ]


def test_a_pass_without_words_is_no_verse():
    assert ":|" not in signs(form("c4:4=a | d4:4=b | e4:4=c | f4:4=d | c4:4 | d4:4 | e4:4 | f4:4"))


def test_a_slightly_louder_pass_is_a_repeat_after_which_its_level_holds():
    found = form(f"!p {tune('abcd')} | !mp {tune('abcd e')}")
    assert signs(found) == "|: . . :|2 ."
    assert dynamics(found) == [(0, "p"), (4, "mp")]


def test_a_repeat_restores_the_level_that_it_opened_with():
    found = form(
        f"!p {tune('x')} | {tune('ab')} | !mf {tune('cd')} | !p {tune('ab')} | !mf {tune('cd')}"
    )
    assert dynamics(found) == [(0, "p"), (1, "p"), (3, "mf")]


def test_a_much_louder_or_faster_pass_is_written_out():
    assert ":|" not in signs(form(f"!pp {tune('abcd')} | !ff {tune('abcd')}"))
    faster = {4: {"directions": (Direction(Fraction(0), "tempo", Fraction(160)),)}}
    assert ":|" not in signs(form(tune("abcd abcd"), signs=faster))


def test_an_authors_repeats_stay_as_they_are():
    notation = notation_of(tune("abcd abcd"), signs={1: {"passes": 2}})
    assert with_form(notation) is notation
