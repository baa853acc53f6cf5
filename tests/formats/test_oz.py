import re

import pytest
from hypothesis import given

import midiflow as mf
from tests.strategies import partitions
from tests.support import FIXTURES, score


def flat(text):
    """A score's timed list. Every score that is read here must also survive printing."""
    nodes = mf.parse(text)
    assert mf.parse(mf.unparse(nodes)) == nodes
    return mf.partition_to_timed_list(nodes)


@pytest.mark.parametrize(
    "text",
    [
        "[a b*2]",
        "% comment\n[a /* two\nlines */ b*2] % last",
        "local X = [a b*2] in X end",
        "local X in X = [a b*2] X end",
        "local X in X = [a b*2] end",
        "local X = b*2 in X = b*2 [a X] end",
        "local X = [a Y] Y = b*2 in X end",
        "local X = c in local X = a in [X b*2] end end",
        "declare X = [a b*2] X",
        "declare X = b*2 in [a X]",
        "declare\nMélodie = [a b*2]",
        "a | b*2 | nil",
        "a | [b*2]",
        "['a' stretch(factor:2 1:['b'])]",
        "[a stretch(factor : (1.0+3.0)/2.0 b)]",
        "[a stretch(factor:3 - 1 b)]",
        "[a stretch(factor:20.0e~1 [b])]",
        "[transpose(semitones:~2.0 b) transpose(semitones:-1 c5*2)]",
        "{Flatten [[[a] nil] [] b*2]}",
        "{List.flatten [[a b*2]]}",
        "{Append [a] [b*2]}",
        "[drone(a amount:1) b*2]",
        "local O = 4 in [transpose(semitones:1 g # O) b*2] end",
        "line([a | b*2])",
    ],
)
def test_every_spelling_that_real_scores_use_is_read(text):
    assert flat(text) == [mf.Note(69), mf.Note(71, 2)]


def test_flatten_turns_chords_into_successive_notes():
    assert flat("{Flatten [[c e] g]}") == [mf.Note("c"), mf.Note("e"), mf.Note("g")]


def test_a_minus_before_a_number_in_a_list_is_its_sign():
    assert mf.parse("samples([0.1 -0.2 ~0.3 0.5 - 0.1])") == (mf.Samples([0.1, -0.2, -0.3, 0.4]),)


def test_older_names_of_fields_are_accepted():
    assert mf.parse("[loop(seconds:1 a) fade(start:1 out:2 a)]") == (
        mf.Loop(1, "a"),
        mf.Fade(1, 2, "a"),
    )


def test_a_sublist_of_equally_long_transformed_notes_is_a_chord_with_a_warning():
    with pytest.warns(mf.MidiflowWarning, match=r"1:2: warning: .* as a chord; write line"):
        nodes = mf.parse("[[stretch(factor:2 [c e])]]")
    assert nodes == (mf.Chord([mf.Note("c", 2), mf.Note("e", 2)]),)


def test_a_sublist_of_unequal_transformed_notes_is_a_sequence_with_a_warning():
    with pytest.warns(mf.MidiflowWarning, match="as a sequence; write line"):
        nodes = mf.parse("[[c stretch(factor:2 [e])]]")
    assert mf.partition_to_timed_list(nodes) == [mf.Note("c"), mf.Note("e", 2)]


def test_a_mistake_shows_file_line_column_caret_and_the_nearest_word(here):
    (here / "tune.dj.oz").write_text("local\n   End1 = [b strech(factor:1.5 [b])]\nin End1 end")
    with pytest.raises(mf.MidiflowError) as caught:
        mf.load("tune.dj.oz")
    assert str(caught.value).splitlines() == [
        "tune.dj.oz:2:14: unknown transformation 'strech' (did you mean 'stretch'?)",
        "   End1 = [b strech(factor:1.5 [b])]",
        "             ^^^^^^",
    ]


@pytest.mark.parametrize(
    ("text", "column", "problem"),
    [
        ("", 1, "the score is empty"),
        ("[a b", 4, r"the text ends where '\]'"),
        ("[a b)", 5, r"expected '\]' for the '\[' of line 1"),
        ("[a, b]", 3, "separated by spaces"),
        ("[a h]", 4, "unknown note 'h'"),
        ("[a silense]", 4, "did you mean 'silence'"),
        ("/* open", 1, "never ends"),
        ("wave('x)", 6, "never ends"),
        ("local Tune = [a] in Tume end", 21, "unknown variable 'Tume' .did you mean 'Tune'"),
        ("local X = [a] X = [b] in X end", 15, "already bound"),
        ("local X = [X] in X end", 12, "defined by itself"),
        ("local X in X end", 12, "never given a value"),
        ("local in end", 10, "no music"),
        ("local X = a in [a] [b] end", 16, "not used"),
        ("local x = a in x end", 7, "starts with a capital"),
        ("fun {F} a end", 1, "'fun' is not supported"),
        ("[if true then a end]", 2, "'if' is not supported"),
        ("case X of a then b end", 1, "'case' is not supported"),
        ("for X in [a] do X end", 1, "'for' is not supported"),
        ("{Browse a}", 2, "unknown function 'Browse'"),
        ("a | b", 5, "must end in nil"),
        ("stretch(factor:1/0 a)", 16, "division by zero"),
        ("stretch(factr:1 a)", 9, "did you mean 'factor'"),
        ("stretch(a)", 1, "needs the field 'factor:'"),
        ("stretch(factor:2)", 1, "needs something to apply to"),
        ("stretch(factor:2 a b)", 20, "no more arguments"),
        ("stretch(factor:2 factor:3 a)", 18, "given twice"),
        ("stretch(factor:~1 a)", 16, "factor must be at least 0"),
        ("stretch(factor:fast a)", 16, "expected a number"),
        ("drone(note:a amount:1.5)", 21, "whole number"),
        ("[[a note(name:b duration:2.0)]]", 5, "one duration"),
        ("clip(low:0.5 high:0.1 a)", 1, "low .0.5. is above high"),
        ("merge([[a]])", 8, "INTENSITY#MUSIC"),
        ("partition([wave('x')])", 12, "where notes are expected"),
        ("[a@200]", 2, "velocity must be from 0 to 127"),
        ("[tie]", 2, "needs a note before it"),
        ("[set(tempo:90) a]", 2, "only in a song"),
        ("[track([a])]", 2, "belongs in a song"),
        ("song(tempo:0 [a])", 12, "tempo: expected a positive number"),
        ("song(meter:3#5 [a])", 12, "power of two"),
        ("song(key:'H major' [a])", 10, "a key such as 'G major'"),
        ("song(key:'G# major' [a])", 10, "did you mean"),
        ("song(title:'x' [a])", 6, "write name:"),
        ("song(track(name:Lead [a]))", 17, "text goes in quotes"),
        ("song([a set(velocity:40) b])", 9, r"write line\(velocity:"),
        ("song([lane(pan:[1] volume:[2])])", 20, "one setting"),
        ("song([track(a) stretch(factor:2 track(b))])", 16, "belongs inside one"),
        ("[C4 D4]", 2, "lower case"),
        ("local Tune = [a] in [partition(tune)] end", 32, "starts with a capital"),
        ("[stretch(2.0 [a])]", 10, "as in factor:2.0"),
        ("[silence(2.0)]", 10, "as in duration:2.0"),
        ("[mute([a b])]", 7, "it has amount"),
        ("[stretch (factor:2.0 [a])]", 11, "no space"),
        ("[stretch(factor=2.0 [a])]", 16, "with a colon"),
        ("[stretch(factor:2,5 [a])]", 18, "has a point"),
        ("[partition[a b]]", 2, "parentheses"),
        ("[a4# b]", 2, "a#4"),
        ("[c4. d]", 4, r"\*3/2"),
        ("// intro", 1, "starts with %"),
        ("/* a /* b */ c */ [a]", 17, "do not nest"),
        ("[wave(cow.wav)]", 10, "in quotes"),
        ("[note(name:c5 octave:4)]", 22, "given twice"),
        ("local V = [c | d |] in V end", 19, r"line\(\["),
        ("loca V = [c] in V end", 14, "'local'"),
        ("song(track(volum:3 [a]))", 12, "did you mean 'volume'"),
        ("song([lane(volume:[1 300])])", 22, "from 0 to 127, not 300"),
        ("song([c12])", 7, "outside MIDI's notes"),
    ],
)
def test_a_mistake_is_an_error_at_its_place(text, column, problem):
    with pytest.raises(mf.MidiflowError, match=rf"^<text>:1:{column}: .*{problem}"):
        score(text).song()


@given(partitions)
def test_any_partition_is_printed_as_text_that_means_the_same(partition):
    again = mf.parse(mf.unparse(partition))
    assert mf.partition_to_timed_list(again) == mf.partition_to_timed_list(partition)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.dj.oz")), ids=lambda path: path.name)
def test_every_fixture_survives_printing(path):
    # A bar line that closes a list is not printed.
    music = mf.parse(re.sub(r"\|\s*\]", "]", path.read_text()))
    assert mf.parse(mf.unparse(music)) == music


@pytest.mark.parametrize(
    ("french", "today"),
    [
        ("etirer(facteur:2.0 [a [b [c]]])", "[a*2 b*2 c*2]"),
        ("duree(secondes:1.0 [a b])", "[a/2 b/2]"),
        ("transpose(demitons:2 [a nil])", "[b]"),
        ("instrument(nom:square a)", "instrument(name:square a)"),
        ("instrument(nom:hyperbola(att:0.03) a)", "envelope(shape:hyperbola(0.03) a)"),
        ("instrument(nom:trapezoid(att:0.1 rel:0.2) a)", "envelope(shape:'trapezoid:0.1,0.2' a)"),
        (
            "instrument(nom:adsr(att:0.1 dec:0.2 sus:0.5 rel:0.3) a)",
            "envelope(shape:adsr(0.1 0.2 0.5 0.3) a)",
        ),
        ("bourdon(note:c#3 [a silence etirer(facteur:0.5 b)])", "[c#3 silence c#3/2]"),
        ("[muet([a b]) c]", "[silence*2 c]"),
        (
            "voix([echantillon(hauteur:~2 duree:0.5 instrument:none) silence(duree:0.25)])",
            "[g/2 silence/4]",
        ),
        ("renverser([partition([a b])])", "reverse([a b])"),
        ("repetition(nombre:2 [partition([a])])", "[a a]"),
        ("repetition(duree:1.5 [partition([a])])", "[a a/2]"),
        ("clip(bas:~0.1 haut:0.2 partition(a))", "clip(low:~0.1 high:0.2 a)"),
        ("echo(delai:0.5 partition(a))", "gain(factor:0.5 echo(delay:0.5 decay:1 a))"),
        (
            "echo(delai:0.5 decadence:0.5 repetition:2 partition(a))",
            "gain(factor:4/7 echo(delay:0.5 decay:0.5 repeat:2 a))",
        ),
        ("fondu(ouverture:0.2 fermeture:0.3 partition(a))", "fade(start:0.2 finish:0.3 a)"),
        ("fondu_enchaine(duree:0.5 partition(a) partition(b))", "crossfade(seconds:0.5 a b)"),
        ("couper(debut:~0.5 fin:0.5 partition(a))", "[silence/2 a/2]"),
    ],
)
def test_a_word_of_2014_sounds_as_its_word_of_today(french, today):
    assert score(french).samples(rate=8000) == pytest.approx(
        score(today).samples(rate=8000), abs=1e-12
    )


def test_the_edition_decides_what_a_nested_list_is():
    assert mf.Piece(mf.parse("[[a b]]")).seconds == 1
    assert mf.Piece(mf.parse("[[a b]]", edition=2014)).seconds == 2
    with pytest.raises(mf.MidiflowError, match="unknown transformation 'etirer'"):
        mf.parse("etirer(facteur:2 a)", edition=2025)


def test_a_mistake_in_a_score_of_2014_gets_its_french_word():
    with pytest.raises(mf.MidiflowError, match="did you mean 'facteur'"):
        mf.parse("etirer(fact:2 a)")


def test_crossed_bounds_of_2014_are_put_in_order_with_a_warning():
    with pytest.warns(mf.MidiflowWarning, match="bas is above haut"):
        assert mf.parse("clip(bas:0.3 haut:0.1 a)") == (mf.Clip(0.1, 0.3, "a"),)
