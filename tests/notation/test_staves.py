from fractions import Fraction

import pytest

from midiflow.music.gm import DRUM_KEYS, PROGRAM_NUMBERS
from midiflow.music.pitch import find_pitch
from midiflow.notation.model import Entry, Head, Player, PlayerBar, VoiceBar
from midiflow.notation.parts import printed_parts
from midiflow.notation.staff import Accidentals, clefs_of, drum_key, drum_note


def player(text, instrument="piano", name=""):
    def bar(names):
        entries = tuple(Entry(Fraction(1), (Head(find_pitch(one)),)) for one in names.split())
        return PlayerBar((VoiceBar(1, 1, entries),))

    bars = tuple(map(bar, text.split("|")))
    return Player(bars=bars, program=PROGRAM_NUMBERS[instrument], name=name)


def test_an_accidental_holds_for_its_line_and_bar_and_the_next_bar_reminds():
    staff, shown = Accidentals(), []
    for bar in ("f#4 f#4 f#5 bb4 b4", "f4 f4 bb4", "f4"):
        staff.start_bar(-1)
        shown.append([staff.shows(find_pitch(name)) for name in bar.split()])
    assert shown == [[True, False, True, False, True], [True, False, True], [False]]


def test_a_note_that_is_tied_over_has_no_accidental_but_the_next_on_its_line_has():
    staff, sharp = Accidentals(), find_pitch("f#4")
    staff.start_bar(0)
    assert [staff.shows(sharp, is_held=True), staff.shows(sharp)] == [False, True]


@pytest.mark.parametrize(
    ("instrument", "notes", "clef"),
    [
        ("flute", "g4 c6", "treble"),
        ("piano", "c2 g3", "bass"),
        ("viola", "d3 a4", "alto"),
        ("guitar", "e2 e4", "treble_8"),
        ("bass", "e1 g2", "bass_8"),
    ],
)
def test_an_instrument_gets_the_clef_that_its_players_read(instrument, notes, clef):
    assert clefs_of(player(notes, instrument), 1) == [clef]


def test_a_hand_changes_clef_where_it_stays_far_away_but_not_for_one_note():
    low, high = "c3 g2 e3 c3", "g4 c5 e5 c5"
    left = player("|".join([low, "c3 a4 e3 c3", low, high, high, low, low]))
    assert clefs_of(left, 1, hand=2) == ["bass"] * 3 + ["treble"] * 2 + ["bass"] * 2


@pytest.mark.parametrize(
    ("names", "instrument", "expected"),
    [
        (("", ""), "piano", [("Piano", 2)]),
        (("Piano right", "Piano left"), "piano", [("Piano", 2)]),
        (("upper:", "lower:"), "harpsichord", [("Harpsichord", 2)]),
        (("Soprano", "Bass"), "piano", [("Soprano", 1), ("Bass", 1)]),
        (("AltoStaff:", "uniqueContext0:"), "piano", [("Alto", 1), ("Piano", 1)]),
        (("", ""), "violin", [("Violin", 1), ("Violin", 1)]),
    ],
)
def test_two_tracks_share_a_grand_staff_only_if_plainly_two_hands(names, instrument, expected):
    players = [player("c5 e5", instrument, names[0]), player("c3 g3", instrument, names[1])]
    assert [(name, len(staves)) for name, staves in printed_parts(players)] == expected


@pytest.mark.parametrize(
    ("drum", "place", "head"),
    [("kick", "f4", "normal"), ("snare", "c5", "normal"), ("hat", "g5", "x"), ("ride", "f5", "x")],
)
def test_a_drum_stands_where_drummers_read_it(drum, place, head):
    assert drum_note(DRUM_KEYS[drum]) == (find_pitch(place), head)
    assert drum_key(drum_note(DRUM_KEYS[drum])) == DRUM_KEYS[drum]
