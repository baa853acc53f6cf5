"""The words for musicians, as they are read and printed."""

import random
import re
from fractions import Fraction

import pytest

import midiflow as mf
from midiflow import Barline, Chord, Line, Note, Repeat, Style, Tie
from midiflow.formats.oz.printer import print_score
from midiflow.music.signs import DYNAMICS
from midiflow.score.markings import (
    ChordSymbol,
    Dynamic,
    Ending,
    Grace,
    Instruction,
    Lyrics,
    Marked,
    RestBars,
    Same,
    Strum,
)

HALF = Fraction(1, 2)


def items(text):
    return list(mf.parse(f"line([{text}])")[0].body)


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("c x4", [Repeat(4, ["c"], short=True)]),
        ("[c e]/2 x2", [Repeat(2, [[Note("c", HALF), Note("e", HALF)]], short=True)]),
        ("c | same x3", [Note("c"), Barline(), Repeat(3, [Same()], short=True)]),
        ("rest(bars:8)", [RestBars(8)]),
        ("dynamic(f) cresc rit", [Dynamic("f"), Instruction("cresc"), Instruction("rit")]),
        ("pedal pedal_up", [Instruction("pedal"), Instruction("pedal_up")]),
        ("c4-.", [Note("c", 1, Style(staccato=True))]),
        ("c#*2-> d--", [Note(61, 2, Style(accent=True)), Note(62, 1, Style(tenuto=True))]),
        ("c-1-.--->>5", [Note(0, 1, Style(staccato=True, tenuto=True, accent=True, offset=5))]),
        ("[c e]--", [Chord([Note(key, 1, Style(tenuto=True)) for key in (60, 64)])]),
        ("line([c])-.", [Line([Line(["c"])], Style(staccato=True))]),
        ("fermata([c e])", [Marked([["c", "e"]], word="fermata")]),
        ("fermata(tie)*2", [Marked(Tie(2), word="fermata")]),
        ("grace([d e])", [Grace(["d", "e"])]),
        ("repeat([c])", [Repeat(2, ["c"])]),
        ("repeat([ending(1#3 [c])])", [Repeat(3, [Ending((1, 3), ["c"])])]),
        ("'Am7' 'a' 'N.C.'", [ChordSymbol("Am7"), Note("a"), ChordSymbol("N.C.")]),
        ("chord/2@90", [Strum(HALF, Style(velocity=90))]),
        (r"lyrics(['a\-b' 'c'])", [Lyrics([r"a\-b", "c"])]),
        ("[tie(c) f]*2", [Chord([Note("c", 2, tied=True), Note("f", 2)])]),
        ("tie([c e])", [Chord([Note("c", tied=True), Note("e", tied=True)])]),
        ("[grace(d) c]", [Line([Grace("d"), "c"])]),
        ("line(swing:2/3#1/2 [c])", [Line(["c"], Style(swing=("2/3", HALF)))]),
    ],
)
def test_a_word_is_read_as_its_node(text, nodes):
    assert items(text) == nodes


def test_a_spelling_is_kept():
    text = "[cb4 e#4 f##4 bbb3 bbb-1 c##-1*2]\n"
    assert [note.key for note in mf.parse(text)] == [59, 65, 67, 57, 9, 2]
    assert mf.unparse(mf.parse(text)) == text


def test_a_transposition_around_tracks_goes_into_each():
    (song,) = mf.parse("song([transpose(semitones:2 [track([c]) track([d])])])")
    assert song.body == tuple(mf.Track([mf.Transpose(2, [name])]) for name in "cd")


def test_what_was_arithmetic_or_text_before_the_words_still_is():
    assert mf.parse("samples([1--2 1-.5 1-- 2])") == (mf.Samples([3, HALF, 3]),)
    (lane,) = mf.parse("lane(lyric:[la x2 same])")
    assert [point.value for point in lane.body] == ["la", "x2", "same"]


@pytest.mark.parametrize(
    ("text", "culprit", "advice"),
    [
        ("x4 c", "x4", "must follow a note"),
        ("c | x4", "x4", "write same x4"),
        ("c4x4", "c4x4", "a space goes before"),
        ("mf c", "mf", r"write dynamic\(mf\)"),
        ("dynamic(loud)", "loud", "one of ppp"),
        ("decresc", "decresc", "write dim"),
        ("rit. c", ".", "no full stop"),
        ("cresc([c d])", "cresc", "write it alone"),
        ("Am7 c", "Am7", "goes in quotes"),
        ("'am7' c", "'am7'", "starts with a capital"),
        ("'Cfoo' c", "'Cfoo'", "unknown chord symbol"),
        ("chord([c e])", "chord", r"written \[c e g\]"),
        ("c | same*2", "same*2", "no length"),
        ("c4- d", "c4- d", "staccato is c4-."),
        ("rest(4)", "4", "as in bars:4"),
        ("ending([c])", "[c]", "starts with its number"),
        ("ending(0 [c])", "0", "at least 1"),
        ("lyrics(3#4)", "3#4", "text in quotes"),
        ("tie(rest)", "tie", "the notes that go on"),
        ("swing:2/3 c", "swing:", "before the list"),
        ("line(swing:2 [c])", "2", "between 0 and 1"),
        ("line(unit:0 [c])", "0", "above 0"),
        ("c |: d", ":", r"written repeat\("),
    ],
)
def test_a_likely_mistake_gets_its_place_and_advice(text, culprit, advice):
    with pytest.raises(mf.MidiflowError, match=advice) as caught:
        items(text)
    source, start, end = caught.value.place
    assert (source.text[start:end], caught.value.others) == (culprit, [])


def any_style(rng, **choices):
    return Style(**{name: rng.choice([None, *values]) for name, values in choices.items()})


def any_note(rng, length):
    name = rng.choice("abcdefg") + rng.choice(["", "#", "##", "b", "bb"]) + rng.choice(["-1", "4"])
    style = any_style(rng, staccato=[True, None, False], tenuto=[True], accent=[True], gate=[HALF])
    return Note(name, length, style, tied=rng.random() < 0.2)


def any_sound(rng):
    length = rng.choice([1, 2, HALF, Fraction(3, 2), Fraction(1, 3)])
    strum = Strum(length, any_style(rng, accent=[True], channel=[2]))
    chord = Chord([any_note(rng, length), any_note(rng, length)])
    return rng.choice([any_note(rng, length), chord, strum, Tie(length), RestBars(3)])


def any_item(rng, depth):
    def verse():
        return "".join(rng.choices("ab -_\\'|\né", k=rng.choice([0, 9, 120])))

    def body():
        return any_body(rng, depth - 1)

    plain = [
        lambda: any_sound(rng),
        lambda: Dynamic(rng.choice(list(DYNAMICS))),
        lambda: Instruction(rng.choice(["cresc", "dim", "rit", "accel"])),
        lambda: Instruction("pedal" if rng.random() < 0.5 else "pedal_up"),
        lambda: ChordSymbol(rng.choice(["C", "F#m7b5/A", "N.C."])),
        lambda: Lyrics([verse() for _ in range(rng.randint(1, 3))]),
        lambda: Marked(any_sound(rng), word="fermata"),
        lambda: Grace([any_note(rng, 1)]),
        lambda: Repeat(rng.randint(1, 4), any_sound(rng), short=True),
        Barline,
    ]
    nested = [
        lambda: Repeat(rng.randint(3, 4), [*body(), Ending((1, 2), body()), Ending(3, body())]),
        lambda: mf.Voice(body(), any_style(rng, staff=[2], unit=[HALF], swing=[("3/5", HALF)])),
    ]
    return rng.choice(plain + nested if depth else plain)()


def any_body(rng, depth):
    # A bar line that closes a list is not printed.
    return [*(any_item(rng, depth) for _ in range(rng.randrange(7))), any_sound(rng)]


@pytest.mark.parametrize("expand", [False, True])
def test_any_song_of_these_words_is_read_back_as_it_was_printed(expand):
    rng = random.Random(expand)
    for _ in range(60):
        style = any_style(rng, level=[HALF], mute=[True, False], swing=["2/3"])
        track = mf.Track([*any_body(rng, 2), Barline(), Same()], style=style)
        song = mf.Arrangement([track], upbeat="3/2", style=Style(unit=HALF))
        text = print_score([song], expand=expand)
        assert mf.parse(text) == (song,)
        assert print_score(mf.parse(text), expand=expand) == text  # spellings too


def test_a_flattened_partition_of_these_words_is_a_score_with_the_same_notes(cli, here):
    text = "line(unit:1/2 [dynamic(p) cb4-. x2 [c e]-> [tie(c) f] | same | fermata(d*2)])"
    (here / "words.dj.oz").write_text(text)
    flat = mf.Piece(mf.parse(cli("flatten", "words.dj.oz").out))
    assert [event.note for event in flat.events()] == [59, 59, 60, 64, 65] * 2 + [62]
    assert flat.events() == mf.load("words.dj.oz").events()


def test_lyrics_stand_under_their_notes_and_endings_on_their_own_lines():
    text = "line([repeat([c d | e f | lyrics('la la | li li') ending(1 [g]) ending(2 [a])])])"
    assert [line.strip() for line in mf.unparse(mf.parse(text)).splitlines()[1:]] == [
        "c4 d4 | e4 f4 |",
        "lyrics('la la | li li')",
        "ending(1 [g4])",
        "ending(2 [a4])])])]",
    ]


def test_expanded_each_bar_of_each_voice_has_one_numbered_line_however_long():
    long_bar = [Note("c#5", Fraction(1, 16))] * 64
    voices = [mf.Voice(["e"]), mf.Voice(["f"])]
    body = ["d", Barline((1, 1)), *long_bar, Barline((2, 2)), *voices, Barline((3, 3))]
    lines = print_score([Line(body)], expand=True).splitlines()[1:-1]
    assert [re.search(r"% bar (\d+)$", line)[1] for line in lines] == ["1", "2", "3", "3"]
    assert lines[1].count("c#5/16") == 64
