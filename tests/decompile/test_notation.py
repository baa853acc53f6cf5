import re
from fractions import Fraction

import pytest
from attrs import evolve

import midiflow as mf
from midiflow.analyse.form import with_form
from midiflow.compile.draft import draft_of
from midiflow.decompile.notation import decompile
from midiflow.formats.oz.printer import print_score
from midiflow.music.pitch import Key
from midiflow.music.swing import Swing
from midiflow.notation.model import Direction
from tests.decompile.notations import notation_of, tune

ZERO = Fraction(0)


def text_of(notation, expand=False):
    text = print_score([decompile(notation, expand)], expand=expand)
    draft_of(mf.parse(text)[0])  # a bar line in the wrong place would warn
    return text


def music_of(notation):
    """On one line, without comments."""
    return " ".join(re.sub("%.*", "", text_of(notation)).split())


def lines_of(notation, expand=False):
    return [line.strip() for line in text_of(notation, expand).splitlines()]


def with_first_bar(notation, **fields):
    (player,) = notation.players
    bars = (player.bars[0]._replace(**fields), *player.bars[1:])
    return evolve(notation, players=(evolve(player, bars=bars),))


@pytest.mark.parametrize(
    ("bars", "expected"),
    [
        ("c4 c4 c4 d4", "c4 x3 d4"),
        ("c4 d4 e4 f4 | c4 d4 e4 f4 | c4 d4 e4 f4 | g4:4", "c4 d4 e4 f4 | same x2 | g4*4"),
        ("c4 d4 e4 f4 | !p c4 d4 e4 f4", "c4 d4 e4 f4 | dynamic(p) same"),
        ("c4:4 | | | | d4:4", "c4*4 | rest(bars:3) | d4*4"),
        ("c4~+e4~:4 | c4~+e4:2 c4+f4:2", "[c4 e4]*4 | tie*2 [tie(c4) f4]*2"),
        ("d4:0 e4:0 f4:4", "grace([d4 e4]) f4*4"),
        ("cb4:5/2 e#4:3/2", "cb4*2 tie/2 e#4*3/2"),
        ("c4:4 | d4:2 | e4:4", "c4*4 | set(meter:2#4) d4*2 | set(meter:4#4) e4*4"),
        ("c5:4 | d5:4 & g4:2 f4:2 | e5:4", "c5*4 | voice([d5*4]) voice([g4*2 f4*2]) | e5*4"),
        ("c5:4 & e4:4 | d5:4 & f4:4", "voice([c5*4 | d5*4]) voice([e4*4 | f4*4])"),
    ],
)
def test_bars_are_written_as_a_musician_would(bars, expected):
    assert expected in music_of(notation_of(bars))


def test_the_commonest_length_is_the_unit_and_a_passage_of_triplets_has_its_own():
    scales = [f"c{n} d{n} e{n} f{n} g{n} a{n} b{n} a{n}" for n in range(1, 8)]
    eighths = [re.sub(r"(\d)", r"\1:1/2", scale) for scale in scales]
    triplets = re.sub(r"(\d)", r"\1:1/3", f"{scales[3]} g4 f4 e4 d4")
    music = music_of(notation_of(" | ".join([*eighths, triplets])))
    assert f"track(unit:1/2 [ {scales[0]} |" in music
    assert f"line(unit:1/3 [{scales[3]} g4 f4 e4 d4])" in music


def test_two_bars_that_go_round_are_counted():
    assert f"line([{tune('ab')}]) x4" in music_of(notation_of(tune("abababab")))


def test_endings_carry_the_numbers_of_the_bars_as_played():
    lines = lines_of(with_form(notation_of(f"{tune('abcdefg')} | c4:4 | {tune('abcdefg')} | d4:4")))
    assert "ending(1 [c4*4])  % bar 8" in lines
    assert re.fullmatch(r"ending\(2 \[d4\*4\]\)[])]+  % bar 16", lines[-1])


def test_a_player_who_rests_through_a_repeat_counts_its_bars():
    notation = with_form(notation_of(tune("abcd abcd e"), "|" * 8 + "c4:4"))
    assert "track([rest(bars:8) | c4*4])" in music_of(notation)


def test_sections_that_return_are_named_in_the_order_in_which_they_are_heard():
    a, b = "abcdefghijkl", "mnopqrstuvwx"
    late = "|" * 12 + tune(b + "EFGHIJKL" + b) + "|" * 12
    notation = notation_of(late, tune(a) + "|" * 33 + tune(a))
    players = [evolve(p, name=n) for p, n in zip(notation.players, ["Flûte", "Bass"], strict=True)]
    text = text_of(with_form(evolve(notation, players=tuple(players))))
    assert re.findall(r"(\w+) = ", text) == ["BassA", "FluteB"]
    assert re.findall(r"% ([A-Z])\n", text) == ["B", "C", "B", "A", "A"]
    assert "marker" not in text


def test_a_track_that_doubles_another_shares_its_names():
    bars = tune("abcdefghijkl mnopqrstuvwx abcdefghijkl")
    text = text_of(with_form(notation_of(bars, bars, program=56)))
    assert re.findall(r"(\w+) = ", text) == ["TrumpetA"]
    assert text.count("TrumpetA") == 5


def test_a_drum_pattern_between_fills_is_named():
    beat = "c2+f#2 f#2 d2+f#2 f#2:1/2 c2+a#2:1/2"
    fills = [f"{beat} | {beat} | {drum}:4" for drum in ["g2", "a2", "b2", "c3", "d3", "c#3", "d#3"]]
    music = music_of(notation_of(" | ".join(fills), drums=True))
    assert "Groove = line([[kick hat] hat [snare hat] hat/2 [kick open_hat]/2])" in music
    assert "Groove x2 | high_floor_tom*4 | Groove x2 | low_tom*4" in music


def test_a_da_capo_is_written_out_through_a_named_section_without_its_repeat():
    signs = {11: {"passes": 2, "jumps": frozenset(["fine"])}, 13: {"jumps": frozenset(["da_capo"])}}
    music = music_of(notation_of(tune("abcdefghijkl") + " | c4:4 | d4:4", signs=signs))
    replay = "set(text:'D.C. (written out)') A]"
    assert f"repeat([A]) | set(text:'Fine') c4*4 | d4*4 | {replay}" in music


def test_a_repeat_may_open_on_an_upbeat():
    notation = notation_of("g3 | c4:4 | e4:3 | a3 | d4:4", signs={2: {"passes": 2}})
    assert "upbeat:1" in music_of(notation)
    assert "repeat([g3 | c4*4 | e4*3]) a3 | d4*4" in music_of(notation)
    assert lines_of(notation, expand=True)[-2:] == ["d4*4 |  % bar 5", "])])]"]


def test_meter_key_tempo_and_markers_stand_in_the_bars_of_the_first_track():
    tempo = (Direction(ZERO, "tempo", Fraction(90)),)
    change = {"meter": (3, 4), "key": Key(-1), "section": "Trio", "directions": tempo}
    music = music_of(notation_of("c4:4 | d4:3", "e3:4 | f3:3", signs={1: change}))
    assert "c4*4 | set(marker:'Trio' meter:3#4 key:'F major') set(tempo:90) d4*3" in music
    assert "e3*4 | f3*3" in music


def test_an_opening_tempo_that_a_repeat_restores_is_said_once():
    slow, fast = ((Direction(ZERO, "tempo", Fraction(tempo)),) for tempo in (60, 90))
    signs = {0: {"directions": slow}, 1: {"directions": fast, "passes": 2}}
    music = music_of(notation_of("c4:4 | d4:4", signs=signs))
    assert "repeat([set(tempo:60) c4*4 | set(tempo:90) d4*4])" in music
    assert music.count("tempo:60") == 1


def test_the_usual_swing_is_the_songs_and_a_straight_passage_says_so():
    music = music_of(notation_of(tune("abc"), signs={n: {"swing": Swing()} for n in (0, 1)}))
    assert "swing:2/3 [" in music
    assert f"line(swing:1/2 [{tune('c')}])" in music


def test_a_dynamic_within_a_note_divides_it():
    forte = (Direction(Fraction(3), "dynamic", "f"),)
    assert "c4*3 dynamic(f) tie" in music_of(with_first_bar(notation_of("c4:4"), directions=forte))


def test_lyrics_stand_under_their_notes_and_skip_those_without_words():
    lines = lines_of(
        notation_of("g3:4 | c4=wind-=rol- d4=ing=ling e4 f4=road=hill | g4:4=home=top")
    )
    assert [re.sub(r"\)[])]*$", ")", line) for line in lines[-3:]] == [
        "lyrics('')",
        "c4 d4 e4 f4 | g4*4 |  % bars 2-3",
        "lyrics(['wind-ing * road | home' 'rol-ling * hill | top'])",
    ]


def test_expanded_each_pass_has_its_own_lines_and_verse():
    lines = lines_of(notation_of("!p c4:4=one=two | ", signs={1: {"passes": 2}}), expand=True)
    assert lines[2:-1] == [
        "dynamic(p)",
        "c4*4 lyrics('one') |  % bar 1",
        "rest(bars:1) |  % bar 2",
        "dynamic(p)",
        "c4*4 lyrics('two') |  % bar 3",
        "rest(bars:1) |  % bar 4",
    ]


def test_expanded_a_second_voice_has_a_line_for_each_bar_that_it_rests():
    lines = lines_of(notation_of("c5:4 | d5:4 | e5:4 & c4:4"), expand=True)
    assert lines[-4:-2] == ["rest(bars:1) |  % bar 1", "rest(bars:1) |  % bar 2"]


def test_a_section_name_stays_a_comment():
    text = text_of(notation_of("c4:4", signs={0: {"section": "x\n'])\x1b"}}))
    assert "\x1b" not in text
    assert len(mf.parse(text)[0].body) == 1


def test_what_a_score_cannot_say_gets_one_warning():
    notation = notation_of("c4~:2 c4:2=la", transposition=(-2, -2))
    with pytest.warns(mf.MidiflowWarning) as said:
        decompile(with_first_bar(notation, directions=(Direction(ZERO, "clef", "alto"),)))
    (warning,) = said
    assert re.search("clefs; the written pitch.*; 1 syllable", str(warning.message))


def test_a_repeat_whose_passes_are_tied_differently_is_written_out():
    notation = notation_of(
        "c4~:4 | c4:4 | d4:4", signs={1: {"opens_repeat": True}, 2: {"passes": 2}}
    )
    with pytest.warns(mf.MidiflowWarning, match="signs of 1 repeat"):
        assert "c4*4 | tie*4 | d4*4 | c4*4 | d4*4" in music_of(notation)


def test_a_rows_comment_counts_a_last_bar_that_is_not_full():
    jig = mf.load(b"X:1\nM:3/4\nL:1/4\nK:C\n|:G|cde|d2:|\n|:e|fga|c2:|\nw:one two three four five")
    assert re.findall("% bars (.*)", text_of(jig.notation())) == ["0-2", "4-6"]
    assert text_of(jig.notation(), expand=True).endswith("% bar 8\n  ])])]\n")
