import random
from collections import Counter
from fractions import Fraction
from itertools import pairwise

import mido
import pytest
from attrs import evolve

import midiflow as mf
from benchmarks.abc_notes import played_by_abc2midi, share_found
from midiflow.music.lyrics import Syllable
from midiflow.music.pitch import Key, pitch_near
from midiflow.notation.model import (
    Bar,
    Direction,
    Entry,
    Head,
    Notation,
    Player,
    PlayerBar,
    VoiceBar,
)
from midiflow.notation.playing import written_notes
from midiflow.notation.repeats import playing_order
from tests.support import FIXTURES, program, quiet, saved

pytestmark = quiet
FOUR = Fraction(4)
FORMS = [
    [{}, {}, {}, {}],
    [{}, {"opens_repeat": True}, {"passes": 2}, {}],
    [{"opens_repeat": True}, {"passes": 3}, {"opens_repeat": True}, {"passes": 6}],
    [{"opens_repeat": True}, {"ending": (1,), "passes": 2}, {"ending": (2,)}, {}],
    [{}, {"ending": (1, 3), "passes": 4}, {"ending": (2,), "passes": 4}, {"ending": (4,)}],
    [{"passes": 2}, {"jumps": frozenset({"fine"})}, {}, {"jumps": frozenset({"da_capo"})}],
]


@pytest.fixture
def folder(here):
    """Where abc2midi may work, if it is installed."""
    program("abc2midi")
    return here


def abc(content):
    piece = mf.load(content.encode()) if isinstance(content, str) else mf.Piece(content)
    return saved(piece, "abc").decode()


def music(text):
    return [line for line in text.split("\nK:")[1].splitlines()[1:] if not line.startswith("%")]


def one_note_bars(*bars, **player):
    contents = [
        PlayerBar((VoiceBar(1, 1, (Entry(FOUR, (Head(pitch_near(60 + 2 * n)),)),)),))
        for n in range(len(bars))
    ]
    bars = tuple(Bar(FOUR, **bar) for bar in bars)
    return Notation(bars=bars, players=(Player(bars=tuple(contents), **player),))


def random_entries(chance, length, low):
    times = {Fraction(0), length}
    for beat in range(int(length)):
        parts = chance.choice([1, 1, 2, 2, 3, 4, 4, 5, 6])
        times |= {beat + Fraction(n, parts) for n in range(parts) if chance.random() < 0.7}
    entries, held = [], ()
    for start, end in pairwise(sorted(times)):
        keys = chance.sample(range(low, low + 15), chance.choice([0, 1, 1, 1, 2, 3]))
        pitches = {key: pitch_near(key, chance.randint(-3, 8)) for key in keys}
        if keys and not held and chance.random() < 0.05:
            entries.append(Entry(Fraction(0), (Head(pitch_near(low + 16)),)))
        pitches |= {pitch.key: pitch for pitch in held}
        heads = [Head(p, end < length and chance.random() < 0.2) for p in sorted(pitches.values())]
        held = [head.pitch for head in heads if head.tied]
        marks = frozenset(chance.sample(["staccato", "accent", "tenuto"], chance.choice([0, 0, 1])))
        entries.append(Entry(end - start, tuple(heads), marks if heads else frozenset()))
    return tuple(entries)


def random_notation(seed):
    chance, bars = random.Random(seed), []
    for signs in chance.choice(FORMS):
        if not bars or chance.random() < 0.3:
            meter = chance.choice([(4, 4), (3, 4), (6, 8), (5, 4), (2, 2), (7, 8)])
            key = Key(chance.randint(-7, 7), chance.random() < 0.5)
        bars.append(Bar(Fraction(4 * meter[0], meter[1]), meter, key, **signs))
    players = []
    for kind in chance.sample(["plain", "piano", "drums", "clarinet", "guitar"], 2):
        lows = {"piano": [60, 40], "drums": [30], "guitar": [45, 45]}.get(kind, [58])
        staves = 2 if kind == "piano" else 1
        contents = [
            PlayerBar(
                tuple(
                    VoiceBar(voice, min(voice, staves), random_entries(chance, bar.length, low))
                    for voice, low in enumerate(lows, 1)
                    if chance.random() < 0.9
                ),
                (Direction(Fraction(chance.randrange(6), 2), "chord", "Am"),),
            )
            for bar in bars
        ]
        players.append(
            Player(
                bars=tuple(contents),
                program={"guitar": 24, "clarinet": 71}.get(kind),
                drums=kind == "drums",
                staves=staves,
                transposition=(-2, -2) if kind == "clarinet" else (0, 0),
            )
        )
    return Notation(bars=tuple(bars), players=tuple(players))


def notes_of(notation):
    def pitch(note):
        player = notation.players[note.player]
        return note.pitch.key if player.drums or any(player.transposition) else note.pitch

    return Counter((n.player, n.onset, n.length, pitch(n)) for n in written_notes(notation))


def sung(notation):
    bars = (notation.players[0].bars[index] for index in playing_order(notation.bars))
    entries = (entry for bar in bars for voice in bar.voices for entry in voice.entries)
    return [one[:3] for entry in entries for one in entry.syllables]


@pytest.mark.parametrize("seed", range(40))
def test_any_notation_is_read_back_with_its_notes_and_spelling(seed):
    notation = random_notation(seed)
    assert notes_of(mf.load(abc(notation).encode()).notation()) == notes_of(notation)


@pytest.mark.parametrize("seed", range(20))
def test_abc2midi_plays_any_notations_notes(seed, folder):
    notation = random_notation(seed)
    assert share_found(notation, played_by_abc2midi(notation, folder)) == 1


@pytest.mark.parametrize("path", sorted(FIXTURES.iterdir()), ids=lambda path: path.name)
def test_abc2midi_plays_each_fixtures_notes_and_no_others(path, folder):
    notation = mf.load(path).notation()
    played = played_by_abc2midi(notation, folder, "-NFER")
    assert share_found(notation, played) == 1
    struck_again = 1 if path.stem == "morning_bell" else 0  # it follows no tie into a second ending
    assert len(played) == len(list(written_notes(notation))) + struck_again


def test_drums_and_programs_reach_abc2midi(folder):
    played_by_abc2midi(mf.load(FIXTURES / "groove.dj.oz").notation(), folder)
    messages = list(mido.MidiFile(folder / "tune.mid"))
    assert {one.program for one in messages if one.type == "program_change"} == {29, 33}
    drums = {one.note for one in messages if one.type == "note_on" and one.channel == 9}
    assert drums == {36, 38, 42, 45, 46, 47, 49, 50}


def test_tracks_that_take_turns_share_voices_where_abc2midi_has_too_few(folder):
    whole = one_note_bars(*[{}] * 32)
    players = [
        Player(bars=tuple(bar if n == own else PlayerBar() for n, bar in enumerate(bars)))
        for own, bars in enumerate([whole.players[0].bars] * 32)
    ]
    notation = evolve(whole, players=tuple(players))
    assert share_found(notation, played_by_abc2midi(notation, folder)) == 1


def test_many_hairpins_do_not_silence_abc2midi(folder):
    notation = mf.load(b"X:1\nK:C\n" + b"!>(!C4!>)!D4|" * 12).notation()
    assert len(played_by_abc2midi(notation, folder)) == 24


def test_a_tune_is_written_as_it_was_typed():
    typed = (FIXTURES / "two_tunes.abc").read_text().split("\n\n")[1]
    written = abc(typed)
    assert written.splitlines()[1:9] == typed.splitlines()[:8]
    assert [line.removeprefix("|: ") for line in music(written)] == music(typed)


@pytest.mark.parametrize(
    "line",
    [
        "A>B c2 (3def (3:2:2g2 a | (A2 B2) z4 | [CE]2 [D-F]2 [DG]4- | [DG]8 |]",
        '"Am"!p!!<(!.A!accent!B A2 {d}c4 | "G"!<)!!f!d4- "E7"dcBA |]',
        "^FGAB =f2 =F2 | [M:3/4][K:F] BcBcBc |]",
    ],
)
def test_usual_spellings_are_kept(line):
    assert music(abc(f"X:1\nM:4/4\nL:1/8\nK:C\n{line}")) == [line]


def test_a_mode_is_kept():
    assert "\nK:Ador\n" in abc("X:1\nK:A Dorian\nABcd")


@pytest.mark.parametrize(
    ("notes", "unit"), [("c d e f*2", "1/4"), ("c/2 d/2 e", "1/8"), ("c/4 d/4 e/4 f/4 g*3", "1/16")]
)
def test_the_unit_fits_the_notes(notes, unit):
    assert f"\nL:{unit}\n" in abc(f"song([track([{notes}])])")


def test_a_piano_has_a_grand_staff():
    lines = saved(mf.load(FIXTURES / "nocturne.dj.oz"), "abc").decode().splitlines()
    assert {"%%score {1 | 2}", 'V:1 name="Piano"', "V:2 clef=bass"} <= set(lines)


def test_three_passes_are_counted_by_endings_and_jumps_are_written_out():
    assert music(abc(one_note_bars({}, {"passes": 3}))) == ["|: C8 |1,2 D8 :|3 D8 |]"]
    assert music(abc(one_note_bars(*FORMS[-1]))) == ["|: C8 :|", "D8 | E8 | ^F8 | C8 |", "D8 |]"]


def test_verses_come_back_under_their_notes():
    notation = mf.load(FIXTURES / "down_the_road.dj.oz").notation()
    assert sung(mf.load(abc(notation).encode()).notation()) == sung(notation) != []


@pytest.mark.parametrize(
    "text",
    [
        "50% off",
        'say "hi"',
        "a\\",
        "\\'e",
        "&amp;",
        "a-b_c*d|e~f",
        "]|:[K:G]",
        "|: AB :|",
        "two words",
        "ünï ♯",
    ],
)
def test_titles_names_words_and_lyrics_stay_text(text, folder):
    entry = Entry(FOUR, (Head(pitch_near(60)),), syllables=(Syllable(text),))
    bar = PlayerBar((VoiceBar(1, 1, (entry,)),), (Direction(Fraction(0), "words", text),))
    player = Player(bars=(bar,), name=text)
    notation = Notation(
        bars=(Bar(FOUR, section=text),),
        players=(player,),
        title=text,
        composer=text,
        remarks=(text,),
    )
    assert mf.load(abc(notation).encode()).notation() == notation
    assert played_by_abc2midi(notation, folder) == [(0, 60)]


def test_a_line_break_in_a_title_starts_no_field():
    notation = evolve(one_note_bars({}), title="A\n\nX:2\r%%MIDI transpose 5")
    assert "T:A X:2 \\u0025\\u0025MIDI transpose 5" in abc(notation).splitlines()


def test_an_empty_piece_is_a_bars_rest():
    assert len(mf.load(abc(Notation(bars=(), players=())).encode())) == 0
