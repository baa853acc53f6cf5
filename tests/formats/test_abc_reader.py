from fractions import Fraction

import pytest

import midiflow as mf
from midiflow.errors import reporting
from midiflow.notation.playing import written_notes
from tests.support import FIXTURES, mido_notes, quiet, saved

pytestmark = quiet
BOOK = FIXTURES / "two_tunes.abc"


def tune(body, header="M:none\nL:1/4", key="C"):
    return f"X:1\n{header}\nK:{key}\n{body}\n".replace("\n\nK", "\nK").encode()


def notation(*parts, **named):
    return mf.load(tune(*parts, **named)).notation()


def pitches(*parts, **named):
    return " ".join(str(note.pitch) for note in written_notes(notation(*parts, **named)))


def letters(*parts, **named):
    return "".join(note.pitch.letter for note in written_notes(notation(*parts, **named))).upper()


def lengths(*parts, **named):
    return " ".join(str(note.length) for note in written_notes(notation(*parts, **named)))


def onsets(*parts, **named):
    notes = written_notes(notation(*parts, **named))
    return " ".join(f"{note.onset}:{note.pitch}" for note in notes)


def entries(found, player=0):
    bars = found.players[player].bars
    return [entry for bar in bars for voice in bar.voices for entry in voice.entries]


def directions(found):
    bars = enumerate(found.players[0].bars)
    return [(n, str(one.at), one.kind, one.value) for n, bar in bars for one in bar.directions]


def said(data, **options):
    with reporting(quiet=True) as log:
        mf.load(data, **options)
    return [str(warning) for warning in log]


@pytest.mark.parametrize(
    ("key", "body", "expected"),
    [
        ("C", "C, C c c' C' c,", "c3 c4 c5 c6 c5 c4"),
        ("C", "^C c C | C __D ^^F =F", "c#4 c#5 c#4 c4 dbb4 f##4 f4"),
        ("C", "^C-|C C", "c#4 c4"),
        ("G", "=F-|F F", "f4 f#4"),
        ("C", "^C-|1 C D :|2 C C", "c#4 d4 c#4 c4"),
        ("G", "{^cdc}d c", "c#5 d5 c#5 d5 c5"),
        ("C", "%%propagate-accidentals octave\n^C c C", "c#4 c5 c#4"),
        ("C", "[I:propagate-accidentals not]^C C", "c#4 c4"),
        ("Ador", "FC", "f#4 c4"),
        ("F# minor", "FCGD", "f#4 c#4 g#4 d4"),
        ("BbMixolydian", "BEAD", "bb4 eb4 ab4 d4"),
        ("Dphr ^f", "FEB", "f#4 eb4 bb4"),
        ("Dmix=f", "FC", "f4 c4"),
        ("D exp _b ^g", "FBG", "f4 bb4 g#4"),
        ("Hp", "FCG", "f#4 c#4 g4"),
        ("G#", "FG", "f##4 g#4"),
        ("Es", "EAD", "eb4 ab4 d4"),
        ("D", "F [K:none] F\nK:F\nB [K:clef=bass] B", "f#4 f4 bb4 bb4"),
        ("C clef=treble-8", "c", "c4"),
        ("C bass middle=d", "c", "c5"),
        ("C octave=-2", "c", "c3"),
        ("D transpose=-2", "DF [K:G] G", "c4 e4 f4"),
        ("C", "%%MIDI transpose 3\nC\n%%MIDI rtranspose 2\nC", "eb4 f4"),
        ("G", "^/F _/e", "f4 e5"),
    ],
)
def test_pitches_follow_the_key_the_bar_and_the_voice(key, body, expected):
    assert pitches(body, key=key) == expected


@pytest.mark.parametrize(
    ("header", "body", "expected"),
    [
        ("L:1/8", "C C2 C/ C// C3/2 C3/ C/4", "1/2 1 1/4 1/8 3/4 3/4 1/8"),
        ("M:2/4", "C4 C4|\nM:4/4\nC", "1 1 1/4"),
        ("M:3/4", "C", "1/2"),
        ("", "C [L:1/2] C", "1/2 2"),
        ("L:1/4\nR:hornpipe", "C>D C<D C>>D C<<<D", "3/2 1/2 1/2 3/2 7/4 1/4 1/8 15/8"),
        ("L:1/4", "C<{g}D [CE]>z", "1/2 0 3/2 3/2 3/2"),
        ("L:1/4", "(3CDE F (2CD", "2/3 2/3 2/3 1 3/2 3/2"),
        ("L:1/4", "(3::2C2D E (3:2:4C/D/EF", "4/3 2/3 1 1/3 1/3 2/3 2/3"),
        ("L:1/4\nM:6/8", "(5CDEFG", "3/5 3/5 3/5 3/5 3/5"),
        ("L:1/4\nM:3/4", "(5CDEFG", "2/5 2/5 2/5 2/5 2/5"),
        ("L:1/4", "(3:2:5C(3D/E/F/G", "2/3 2/9 2/9 2/9 2/3"),
        ("L:1/4", "[C2E2]3/2 [C/E] +CE+", "3 3 1/2 1/2 1 1"),
        ("L:1/4", "[C-E][CF] [DG]-[DG]", "2 1 1 2 2"),
        ("L:1/4", 'C2 -"G"C |\\\n-C D-E', "4 1 1"),
        ("L:1/4", "[C\nE]2 y D`E $", "2 2 1 1"),
    ],
)
def test_lengths_follow_the_unit_broken_rhythm_tuplets_and_ties(header, body, expected):
    assert lengths(body, header) == expected


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("C|D:|E|F:|", "CDCDEFEF"),
        ("C|:D::E:|:F:||:G:|", "CDDEEFFGG"),
        ("C||D:|E||F:|", "CDCDEFF"),
        ("|::C::|D", "CCCD"),
        ("|:C|1D:|2E|]", "CDCE"),
        ("C|[1D|E:|\n[2F|G||A|1B:|2C|]", "CDECFGABAC"),
        ("C|1D:|2E|F|G:|", "CDCEFGFG"),
        ("C|1D:|2E:|F", "CDCEF"),
        ("|:C|1,3D:|2E:|4F|]", "CDCECDCF"),
        ("|:C[1-2D:|[3E|]", "CDCDCE"),
        ("C|1D:|E", "CDCE"),
        ("|:C||\n|:D:|", "CCDD"),
        ("|:C|D|]", "CD"),
        ("C|\nD:|\nE::F: |", "CDCDEEFF"),
    ],
)
def test_repeats_are_played_as_people_mean_them(body, expected):
    assert letters(body) == expected


@pytest.mark.parametrize(
    ("order", "body", "expected"),
    [
        ("BAB", "G\nP:A\nC|\nP:B\nD:|", "GDDCDD"),
        ("(A2.B)2", "[P:A]C[P:B]D", "CCDCCD"),
        ("A3", "P:A\nC|1D:|2E:|3F|]", "CDCECF"),
        ("ABA", "P:A\nC|1D||[2E||\nP:B\nG", "CDGCE"),
        ("Play it twice", "P:A\nC|\nP:B\nD", "CD"),
        ("AC", "P:A\nC|\nP:B\nD", "C"),
    ],
)
def test_parts_are_played_in_the_headers_order(order, body, expected):
    assert letters(body, f"M:none\nP:{order}") == expected


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("C2 D2 & E4 & G|F4|", "0:c4 2:d4 0:e4 0:g4 4:f4"),
        ("Z2|C X|D", "8:c4 13:d4"),
        ("V:1\nC4|\nV:2\nE4|\nV:1\nD4|\n[V:2]F4|", "0:c4 4:d4 0:e4 4:f4"),
        ("V:1\nC4:|D4|\nV:2\nE4|F4|", "0:c4 4:c4 8:d4 0:e4 4:e4 8:f4"),
        ("V:1\nC4:|\nV:2\nE4|F4|G4|", "0:c4 4:c4 0:e4 4:f4 8:g4"),
        ("V:1\nC4|D4|\nV:2\nE3|F4|", "0:c4 4:d4 0:e4 3:f4"),
        ("V:1\n[K:G][L:1/8]FF\nV:2\nFF", "0:f#4 1/2:f#4 0:f4 1:f4"),
    ],
)
def test_each_voice_keeps_its_own_time_and_settings(body, expected):
    assert onsets(body, "M:4/4\nL:1/4") == expected


def test_a_voice_that_enters_in_a_later_part_waits_for_it():
    body = "P:A\nV:1\nC|C|\nP:B\nV:1\nD|\nV:2\nF|"
    assert onsets(body, "M:1/4\nL:1/4\nP:ABA") == "0:c4 1:c4 2:d4 3:c4 4:c4 2:f4"


def test_music_without_bar_lines_gets_bars():
    found = notation("C3" * 12)
    assert [bar.length for bar in found.bars] == [4] * 9
    assert [note.length for note in written_notes(found)] == [3] * 12


def test_score_groups_voices_into_players_and_staves():
    header = 'L:1/4\n%%score S {(1 2) | 3} (A B)\nV:S name="Solo flute"\nV:1 nm=Piano'
    body = "V:A\n%%MIDI program 40\nA\nV:B\n%%MIDI program 41\nB\n[V:1]c[V:2]E[V:3 bass]C,[V:S]g"
    players = notation(body, header).players
    assert [(one.name, one.staves, one.program) for one in players] == [
        ("Solo flute", 1, None), ("Piano", 2, None), ("", 1, 40), ("", 1, 41),
    ]  # fmt: skip
    assert [voice[:2] for voice in players[1].bars[0].voices] == [(1, 1), (2, 1), (3, 2)]
    assert [one[1:] for one in players[1].bars[0].directions] == [("clef", "bass", 2)]


def test_programs_and_drums_reach_midi():
    body = (
        "%%MIDI program 2 40\nV:1\n%%MIDI voice instrument=74\nc\n%%MIDI program 71\nd\nV:2\nE\n"
        "V:3\n%%MIDI channel 10\n%%MIDI drummap c 38\nC,,c"
    )
    table = mf.load(tune(body)).note_table()
    rows = sorted(table[["key", "program", "drum"]].tolist())
    assert rows == [(36, 0, 1), (38, 0, 1), (64, 40, 0), (72, 73, 0), (74, 71, 0)]


@pytest.mark.parametrize(
    ("field", "seconds"),
    [
        ("1/4=60", 2),
        ('"Lively" 3/8=80', 1),
        ("1/4 1/4=30", 2),
        ("60", 2),
        ("C2=30", 2),
        ("Slow", 1),
    ],
)
def test_tempo_is_read_in_each_of_its_forms(field, seconds):
    assert mf.load(tune("CD", f"L:1/4\nQ:{field}")).seconds == seconds


def test_a_tempo_in_any_voice_is_everyones():
    assert mf.load(tune("V:1\nC2\nV:2\nE[Q:1/4=30]F", "L:1/4\nQ:1/4=60")).seconds == 3


def test_decorations_become_marks_and_directions():
    found = notation('U:W=!tenuto!\n"Am"!p!.C !<(!(LD "^dolce"WE) !<)!+f+HF!fine!|G-A')
    assert [set(entry.marks) for entry in entries(found)] == [
        {"staccato"}, {"slur_start", "accent"}, {"tenuto", "slur_end"}, {"fermata"},
        {"slur_start"}, {"slur_end"},
    ]  # fmt: skip
    assert directions(found) == [
        (0, "0", "chord", "Am"), (0, "0", "dynamic", "p"), (0, "1", "hairpin", "cresc"),
        (0, "2", "words", "dolce"), (0, "3", "hairpin", "end"), (0, "3", "dynamic", "f"),
        (0, "3", "words", "Fine"),
    ]  # fmt: skip


def test_chord_symbols_are_not_played_nor_jumps_followed():
    assert len(mido_notes(saved(mf.load(tune('"C"C!fine!|"G7"D!D.C.!|]')), "midi"))) == 2


def sung(found, verse=1):
    texts = [
        "".join(s.text + "-" * s.hyphen + "_" * s.held for s in one.syllables if s.verse == verse)
        for one in entries(found)
        if one.heads and one.length
    ]
    return "/".join(texts)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("C D z {g}E F G A\nw:syl-la-ble_ * x", "syl-/la-/ble_///x"),
        ("C D E\nw:syl--la", "syl-_//la"),
        ("C-C D\nw:one_ two", "one//two"),
        ("C D|E F|G|A\nw:one|two| |three", "one//two///three"),
        ("C D E\nw:of~the x\\-ray se\\~nor", "of the/x-ray/señor"),
        ("C D E\nw:one\\\nw:two\n+:three", "one/two/three"),
        ("C D\nE F\nw:one two", "//one/two"),
        ("C D\nE F\nw:one two three four", "one/two/three/four"),
        ("C D\\\nE F\nw:one", "one///"),
    ],
)
def test_syllables_find_their_notes(body, expected):
    assert sung(notation(body)) == expected


def test_each_playing_of_a_part_sings_its_verse():
    found = notation("P:A\nC|\nw:one\nw:two\nP:B\nD|\nw:la\nP:C\nE|", "P:ABCAB")
    assert sung(found) == "one/la//two/la"
    assert sung(notation("C D\nw:a b\nw:c d"), verse=2) == "c/d"


def test_texts_are_kept_with_their_escapes_undone():
    header = "T:Caf\\'e \\u0026 cr&egrave;me % no\nT:100\\% sure\nC:M\\\"uller\nS:A book,\n+:p. 2"
    found = notation("C\n\nW:Further words", header, key="Ador")
    assert (found.title, found.composer) == ("Café & crème", "Müller")
    assert found.remarks == (
        "Also called: 100% sure", "Source: A book, p. 2", "Mode: A dorian", "Further words",
    )  # fmt: skip


@pytest.mark.parametrize(
    ("data", "title"),
    [
        ("X:1\r\nT:Café\r\nK:C\r\nC".encode("cp1252"), "Café"),
        ("X:1\nT:Café\nK:C\nC".encode("utf-16"), "Café"),
        ("%%abc-charset iso-8859-2\nX:1\nT:Dvořák\nK:C\nC".encode("iso-8859-2"), "Dvořák"),
        (b"From a letter.\n\n  X: 1\n\n  T: Spaced\n\n  K: C\n\n  z|\n\n  C", "Spaced"),
        (b"T:No number\nK:C\n%%begintext\nabc|\n%%endtext\nC", "No number"),
    ],
)
def test_files_are_read_as_people_save_them(data, title):
    piece = mf.load(data)
    assert (piece.format, piece.notation().title, len(piece)) == ("abc", title, 1)


def test_a_files_header_holds_for_each_tune_and_a_tunes_fields_do_not():
    book = b"L:1/2\nC:Anon\n\nX:1\nL:1/4\nK:G\nF\n\nX:2\nK:C\nF\n"
    found = mf.load(book, tune=2).notation()
    assert [(str(note.pitch), note.length) for note in written_notes(found)] == [("f4", 2)]
    assert found.composer == "Anon"


@pytest.mark.parametrize("wanted", [2, "02", "n2", "drunken sailor", "Sail"])
def test_a_tune_is_picked_by_number_place_or_title(wanted):
    assert mf.load(BOOK, tune=wanted).notation().title == "Drunken Sailor"
    assert said(BOOK, tune=wanted) == []


def test_without_a_choice_the_first_tune_is_taken_with_a_notice():
    (notice,) = said(BOOK, strict=True)
    assert "first of 2 tunes, 'The Irish Washerwoman'; `tune=2` takes the next" in notice


def test_a_tune_that_is_not_there_gets_a_suggestion():
    with pytest.raises(mf.MidiflowError, match=r"among its 2 tunes .* 'Drunken Sailor'"):
        mf.load(BOOK, tune="Drunk Sailer")


def test_all_that_is_left_out_is_one_warning():
    (warning,) = said(tune("%%MIDI drumon\n~C TD uE ^/F !odd!G !D.C.!|"))
    for what in ("%%MIDI", "ornaments", "bowings", "microtones", "'odd'", "D.C."):
        assert what in warning


@pytest.mark.parametrize(
    ("body", "warning"),
    [
        ("C4|C ? D ? E2|", ":5:6: warning: skipped '?', which means nothing here (and 1 more"),
        ("C4|\nC3|C4|C4|", ":6:1: warning: this bar has 3 beats in 4/4"),
        ("[CE4|C4|", ":5:5: warning: a chord lacks its ']'"),
        ("C4|\nw:one two", ":6:3: warning: left out syllables"),
        ("C4|\n\nD4|", ":7:1: warning: left out this music"),
        ("%%MIDI program 200\nC4|", ":5:3: warning: skipped: a program must be from 0 to 127"),
    ],
)
def test_a_slip_is_a_warning_at_its_place(body, warning):
    assert warning in said(tune(body, "M:4/4\nL:1/4"))[0]


def test_short_bars_around_repeats_are_no_slip():
    assert said(tune("C|D4|E3:|F|G4|1A3:|2B4|]", "M:4/4\nL:1/4")) == []


@pytest.mark.parametrize(
    ("body", "error"),
    [
        ("C [K:Q] D", ":5:6: unknown key 'Q'"),
        ("L:1/0\nC", ":5:3: unknown unit length"),
        ("C D/0", ":5:3: impossible length '/0'"),
        ("C (0CD", ":5:3: impossible tuplet"),
        ("V:1 octave=up\nC", ":5:3: octave must be"),
        ("C" + "'" * 30, ":5:1: this note is far out of hearing"),
        ("|:|", ":1:1: this tune has no notes"),
    ],
)
def test_a_mistake_is_an_error_at_its_place(body, error):
    with pytest.raises(mf.MidiflowError) as raised:
        mf.load(tune(body))
    assert error in str(raised.value)


@pytest.mark.parametrize(
    ("header", "body"),
    [
        ("P:" + "(" * 40 + "A" + ")9" * 40, "P:A\nC"),
        ("P:A" + "9" * 5000, "P:A\nC"),
        ("P:A999", "P:A\n" + "C|" * 200),
        ("P:(AB)999", "P:A\n|:C|1-999D:|1000E|\nP:B\nF"),
        ("", "|:C|1-999999999D:|"),
        ("", "|:" + "C|" * 200 + "1-999D:|1000E|"),
        ("", "C|" * 200 + "C" + ":" * 999 + "|"),
        ("", "Z999999999|"),
        ("", "C999999999|"),
    ],
    ids=range(9),
)
def test_numbers_that_multiply_the_music_past_the_limit_are_refused(header, body):
    with pytest.raises(mf.LimitError):
        mf.load(tune(body, header))


def test_the_fixtures_jig_has_its_upbeat_and_both_strains_twice():
    table = mf.load(BOOK).note_table(written=True)
    assert table[["name", "onset", "bar"]][:3].tolist() == [
        ("d5", "0", 0), ("c5", "1/4", 0), ("b4", "1/2", 1),
    ]  # fmt: skip
    assert Fraction(table["onset"][-1]) + Fraction(table["length"][-1]) == Fraction(1, 2) + 32 * 3
