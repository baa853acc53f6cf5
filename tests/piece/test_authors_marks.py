"""Every edit keeps what an author wrote, or says that it cannot."""

import random
import re
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import fromstring

import pytest

import midiflow as mf
from midiflow.errors import reporting
from midiflow.notation.repeats import playing_order
from tests.support import mido_notes, saved, score

DECORATIONS = {"": None, ".": "staccato", "L": "accent", "H": "fermata", "!tenuto!": "tenuto"}
KEYS = dict(zip("CDEFGAB", [60, 62, 64, 65, 67, 69, 71], strict=True))
LOST = "cannot keep the written signs"


class Written(NamedTuple):
    key: int
    mark: str | None
    words: str
    slur: int  # its number from 1, or 0


def later(notes):
    """The same notes again, under slurs of their own."""
    return [one._replace(slur=one.slur and one.slur + 100) for one in notes]


def tune(seed):
    """Six bars of ABC at 60 bpm, with the third and fourth repeated; and its notes as played."""
    chance, notes, text, slur, count = random.Random(seed), [], "", 0, 0
    for place in range(24):
        letter, sign = chance.choice(list(KEYS)), chance.choice(list(DECORATIONS))
        words = f"w{place}" if chance.random() < 0.2 else ""
        is_edge = place in (7, 15, 23)
        opens = not slur and not is_edge and chance.random() < 0.4
        count += opens
        slur = count if opens else slur
        closes = slur and not opens and (is_edge or chance.random() < 0.2)
        level = {0: "!p!", 2: "!<(!", 7: "!<)!!f!"}.get(place, "")
        text += "(" * opens + (words and f'"^{words}"') + level + sign + letter + ")" * bool(closes)
        text += {7: "|:", 15: ":|"}.get(place, "|" if place % 4 == 3 else " ")
        notes.append(Written(KEYS[letter], DECORATIONS[sign], words, slur))
        slur *= not closes
    return f"X:1\nT:Tune\nM:4/4\nL:1/4\nQ:1/4=60\nK:C\n{text}".encode(), notes[:16] + later(
        notes[8:]
    )


def on_the_page(piece):
    """The notes of a piece's MusicXML in the order of playing, and what writing it said."""
    with reporting(quiet=True) as said:
        page = saved(piece, "musicxml")
    bars, slur, count = [], 0, 0
    for measure in fromstring(page).findall("part[1]/measure"):
        bars.append([])
        words = ""
        for element in measure:
            words += "".join(one.text for one in element.iter("words"))
            if element.find("pitch") is not None:
                kinds = [one.get("type") for one in element.iter("slur")]
                assert ("stop" not in kinds or slur) and ("start" not in kinds or not slur)
                count += "start" in kinds
                slur = count if "start" in kinds else slur
                key = KEYS[element.findtext("pitch/step")] + int(element.findtext("pitch/alter", 0))
                mark = next((m for m in DECORATIONS.values() if m and [*element.iter(m)]), None)
                bars[-1].append(Written(key % 12, mark, words, slur))
                words, slur = "", slur * ("stop" not in kinds)
    assert not slur
    notes = []
    for before, index in pairwise([-1, *playing_order(piece.notation().bars)]):
        bars = bars if index > before else list(map(later, bars))
        notes += bars[index]
    return notes, [one.message for one in said]


def legato(notes):
    return [bool(one.slur) and one.slur == after.slur for one, after in pairwise(notes)]


def bars_edit(piece, notes, chance):
    first = chance.randint(1, 7)
    last = chance.randint(first, 8)
    return mf.cut_bars(piece, first, last), notes[4 * first - 4 : 4 * last]


def cut_edit(piece, notes, chance):
    start, end = chance.randint(0, 12), chance.randint(16, 32)
    return mf.cut(piece, start + chance.choice([0, 0.2]), end), notes[start:end]


def join_edit(piece, notes, chance):
    return mf.concatenate([piece, piece]), notes + later(later(notes))


def transposition(piece, notes, chance):
    return mf.transpose(piece, 3, fold=True), [one._replace(key=one.key + 3) for one in notes]


def leaving_the_notes(edit):
    return lambda piece, notes, chance: (edit(piece), notes)


MOVES = [bars_edit, cut_edit, join_edit]
OTHERS = {
    "level": lambda piece: mf.scale_velocity(piece, 0.7),
    "trim": mf.trim,
    "shift": lambda piece: mf.shift(piece, 1500),
    "channels": lambda piece: mf.keep_channels(piece, [0]),
    "tracks": lambda piece: mf.keep_tracks(piece, "piano"),
    "program": lambda piece: mf.set_program(piece, "acoustic_grand_piano"),
    "bpm": lambda piece: mf.set_bpm(piece, 90),
    "stretch": lambda piece: mf.stretch(piece, 1.5),
    "quantize": lambda piece: mf.quantize(piece, "1/16"),
    "overlay": lambda piece: mf.overlay([piece, piece]),
    "velocities": lambda piece: piece.with_notes(piece.note_table()),
}


@pytest.mark.parametrize("seed", range(40))
def test_each_note_that_edits_leave_keeps_its_marks_its_words_and_its_slur(seed):
    (text, notes), chance = tune(seed), random.Random(seed)
    others = [transposition, *map(leaving_the_notes, OTHERS.values())]
    with reporting(quiet=True):
        piece = mf.load(text)
        for edit in [MOVES[seed % 3], others[seed % len(others)], chance.choice(others)]:
            piece, notes = edit(piece, notes, chance)
    found, said = on_the_page(piece)
    assert [one[:3] for one in found] == [(one.key % 12, *one[1:3]) for one in notes]
    assert legato(found) == legato(notes)
    assert set(said) <= {"repeats that the edit divides are written out"}


@pytest.mark.parametrize("seed", range(12))
def test_the_score_of_an_edited_piece_keeps_its_marks_and_plays_as_its_midi_does(seed):
    (text, notes), chance = tune(seed), random.Random(seed)
    with reporting(quiet=True):
        piece, notes = MOVES[seed % 3](mf.load(text), notes, chance)
        piece = [*OTHERS.values()][seed % 9](piece)
        again = mf.load(saved(piece, "oz"))
        found, wanted = (mido_notes(saved(one, "midi")) for one in (again, piece))
    assert [one.mark for one in on_the_page(again)[0]] == [one.mark for one in notes]
    assert [x for one in found for x in one[:4]] == pytest.approx(
        [x for one in wanted for x in one[:4]], abs=2
    )


@pytest.mark.parametrize("name", OTHERS)
def test_an_edit_that_divides_no_repeat_keeps_its_signs_and_invents_none(name):
    with reporting(quiet=True):
        piece = OTHERS[name](mf.load(tune(0)[0]))
    part = fromstring(saved(piece, "musicxml")).find("part")
    assert [one.get("direction") for one in part.iter("repeat")] == ["forward", "backward"]
    assert len([one for one in part.iter("wedge") if one.get("type") == "crescendo"]) == 1


@pytest.mark.parametrize(
    "edit",
    [
        lambda piece: mf.quantize(piece, "1/2"),
        lambda piece: piece.with_notes(piece.note_table()[1:]),
        lambda piece: mf.overlay([piece, mf.stretch(piece, 1.3)]),
    ],
)
def test_an_edit_that_cannot_keep_the_signs_says_so_once_and_only_for_a_page(edit):
    with reporting(quiet=True) as said:
        piece = mf.transpose(edit(mf.load(tune(1)[0])), 2)
        saved(piece, "midi")
        assert not any(LOST in one.message for one in said)
        for form in ("musicxml", "abc", "oz"):
            saved(piece, form)
    assert sum(LOST in one.message for one in said) == 1


def test_beats_that_leave_the_bars_alone_keep_the_signs_and_others_say_so():
    text, _ = tune(2)
    assert on_the_page(mf.load(text, beats="file")) == on_the_page(mf.load(text))
    with reporting(quiet=True) as said:
        saved(mf.load(text, beats="file", hint="meter=3/4"), "musicxml")
    assert [LOST in one.message for one in said] == [True]


def test_an_excerpt_opens_with_what_is_in_force_and_closes_what_is_open():
    piece = score("song([dynamic(p) pedal cresc c d e f | g a b c5 | c d e f | dynamic(f) c*4])")
    bars = fromstring(saved(mf.arrange_bars(piece, "2,4"), "musicxml")).iter("measure")
    signs = [
        [f"{one.tag} {one.get('type') or one[0].tag}" for one in bar.findall("*/direction-type/*")]
        for bar in bars
    ]
    assert [sorted(own) for own in signs] == [
        ["dynamics p", "pedal start", "pedal stop", "wedge crescendo", "wedge stop"],
        ["dynamics f", "pedal start", "pedal stop"],
    ]


def test_a_jump_stays_a_jump_until_an_edit_divides_it():
    marks = "set(text:'Fine') g*4 | set(text:'D.C. (written out)')"
    piece = score(f"song([c*4 | e*4 | {marks} c*4 | e*4])")
    assert b"dacapo" in saved(mf.scale_velocity(mf.trim(piece), 0.5), "musicxml")
    notes, said = on_the_page(mf.cut_bars(piece, 2))
    assert ([one.key for one in notes], said) == (
        [4, 7, 0, 4],
        ["jumps that the edit divides are written out"],
    )


def test_a_note_that_is_held_on_both_sides_of_a_seam_is_tied_across_it():
    piece = score("song([c*2 d*2 | tie*4 | tie*2 e*2 | f*4])")
    assert (
        saved(mf.arrange_bars(piece, "1,3"), "abc").decode().split("K:C\n")[1]
        == "C4 D4- | D4 E4 |]\n"
    )
    assert (
        saved(mf.arrange_bars(piece, "1,4"), "abc").decode().split("K:C\n")[1] == "C4 D4 | F8 |]\n"
    )


def test_the_table_of_an_edited_score_has_its_spelling():
    table = mf.cut_bars(score("song([c*4 | cb5 e#4*3])"), 2).note_table(written=True)
    assert table[["name", "onset", "length"]].tolist() == [("cb5", "0", "1"), ("e#4", "1", "3")]


LEAD = """% A lead sheet
local Tune = line(['G' g4*2 b*2 | 'D7/F#' [a4 c5]*2 fermata(f#4*2)])
in song(key:'G major' [track(name:'Voice' volume:90 [Tune]) track([kick*8])]) end
"""


def test_a_score_is_imported_as_it_was_typed_in_the_new_key():
    assert saved(mf.load(LEAD.encode()), "oz").decode() == LEAD
    moved = LEAD.replace("G major", "Ab major").replace("'G' g4*2 b*2", "'Ab' ab4*2 c5*2")
    moved = moved.replace("'D7/F#' [a4 c5]*2 fermata(f#4", "'Eb7/G' [bb4 db5]*2 fermata(g4")
    assert saved(mf.transpose(mf.load(LEAD.encode()), 1), "oz").decode() == moved


@pytest.mark.parametrize(
    ("typed", "edit"),
    [
        (LEAD, lambda piece: mf.cut_bars(piece, 2)),
        (
            LEAD.replace("g4*2", "note(name:g octave:4 sharp:false duration:2)"),
            lambda x: mf.transpose(x, 12),
        ),
    ],
)
def test_a_score_that_is_written_anew_keeps_its_signs_and_its_sound_and_says_what_goes(typed, edit):
    piece = edit(mf.load(typed.encode()))
    with pytest.warns(mf.MidiflowNotice, match="without the comments and names") as said:
        text = saved(piece, "oz")
    assert (len(said), len(re.findall(rb"'D7/F#' |fermata\(", text))) == (1, 2)
    assert saved(mf.load(text), "midi") == saved(piece, "midi")


def test_credits_and_words_at_one_tick_do_not_keep_a_score_from_its_take():
    piece = mf.load(b'X:1\nC:Anon\nQ:"Slowly" 1/4=60\nK:C\n"^dolce"C4 HD4|')
    text = saved(mf.scale_velocity(piece, 0.5), "oz")
    assert all(word in text for word in (b"Anon", b"Slowly", b"dolce", b"fermata("))
    assert [event.velocity for event in mf.load(text).events()] == [50, 50]


def test_a_joined_upbeat_has_the_number_that_the_table_gives_it():
    jig = mf.load(b"X:1\nM:2/4\nL:1/4\nK:C\nG|CE|D|")
    both = mf.concatenate([jig, jig])
    numbers = [bar.get("number") for bar in fromstring(saved(both, "musicxml")).iter("measure")]
    assert numbers == list("012345")
    assert both.note_table()["bar"].tolist() == [0, 1, 1, 2, 3, 4, 4, 5]
