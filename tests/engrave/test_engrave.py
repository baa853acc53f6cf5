from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import midiflow as mf
from midiflow.engrave.notation import engrave
from midiflow.music.pitch import Key
from midiflow.music.swing import Swing
from midiflow.notation.playing import written_notes
from midiflow.notation.repeats import playing_order
from tests.support import FIXTURES, score


def notation(text, **options):
    piece = score(text)
    return engrave(piece.music, piece.song(), **options)


def shown(entry):
    heads = "+".join(f"{head.pitch}{'~' * head.tied}" for head in entry.heads) or "rest"
    words = [f"{one.verse}.{one.text}{'-' * one.hyphen}{'_' * one.held}" for one in entry.syllables]
    return ":".join([heads, str(entry.length), *sorted(entry.marks), *words])


def bars(text):
    """The first player's bars, with `&` between voices."""
    return [
        " & ".join(" ".join(map(shown, voice.entries)) for voice in bar.voices)
        for bar in notation(text).players[0].bars
    ]


def directions(some_bars):
    return [
        (n, str(one.at), one.kind, one.value)
        for n, bar in enumerate(some_bars)
        for one in bar.directions
    ]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("cb4 e#4*2", ["cb4:1 e#4~:1", "e#4:1 rest:1"]),
        ("transpose(semitones:2 [cb4 f##4])", ["db4:1 g##4:1"]),
        ("[c e] [tie(c) f]", ["c4~+e4:1 c4+f4:1"]),
        ("grace([d e]) c/3 x3 g-.->", ["d4:0 e4:0 c4:1/3 c4:1/3 c4:1/3 g4:1:accent:staccato"]),
        ("c*2 | fermata(tie) fermata(rest)", ["c4~:2", "c4:1:fermata rest:1:fermata"]),
        (
            "c*2 | voice([d*2]) voice([rest g3]) | rest(bars:1) e*2",
            ["c4:2", "d4:2 & rest:1 g3:1", "", "e4:2"],
        ),
        ("c d | e lyrics(['so-lo _' 'two'])", ["c4:1:1.so-:2.two d4:1:1.lo_", "e4:1 rest:1"]),
        ("line(swing:2/3 [c/2 d/2]) 'F' chord", ["c4:1/2 d4:1/2 a3+c4+f4:1"]),
    ],
)
def test_notes_are_engraved_as_they_are_written(body, expected):
    assert bars(f"song(meter:2#4 [{body}])") == expected


def test_voices_keep_their_staves_and_a_guest_voice_has_a_number_of_its_own():
    upper = "voice(staff:1 [c5*4 | voice([d5*4]) voice([b4*4])])"
    (player,) = notation(f"song([{upper} voice(staff:2 [c3*4 | g2*4])])").players
    assert player.staves == 2
    assert [[voice[:2] for voice in bar.voices] for bar in player.bars] == [
        [(1, 1), (3, 2)],
        [(1, 1), (2, 1), (3, 2)],
    ]


def test_signs_stand_where_they_are_written():
    body = "dynamic(p) pedal c cresc d rit e pedal_up f |"
    body += " set(tempo:80 marker:'B') instrument(name:flute [g])"
    found = notation(
        f"song(tempo:100 [track([{body}]) track(['Bb' rest*2 transpose(semitones:2 ['Bb7/D'])])])"
    )
    assert directions(found.bars) == [
        (0, "0", "tempo", 100),
        (0, "2", "ramp", "rit"),
        (1, "0", "tempo", 80),
    ]
    assert directions(found.players[0].bars) == [
        (0, "0", "dynamic", "p"), (0, "0", "pedal", "down"), (0, "0", "chord", "Bb"),
        (0, "1", "hairpin", "cresc"), (0, "2", "chord", "C7/E"), (0, "3", "pedal", "up"),
        (1, "0", "instrument", 73),
    ]  # fmt: skip
    assert ([bar.section for bar in found.bars], len(found.players)) == (["", "B"], 1)


@pytest.mark.parametrize(
    ("fields", "body", "count", "order"),
    [
        ("", "repeat(amount:3 [c*4 | d*4]) e*4", 3, [0, 1, 0, 1, 0, 1, 2]),
        ("", "dynamic(p) repeat([c*4 ending(1#2 [d*4]) ending(3 [e*4])])", 3, [0, 1, 0, 1, 0, 2]),
        ("", "repeat([c*4 ending(1 [d*4])]) repeat([e*4])", 3, [0, 1, 0, 2, 2]),
        ("", "repeat([c*4 ending(1 [tie*4]) ending(2 [e*4])])", 3, [0, 1, 0, 2]),
        ("", "track([repeat([c*4])]) track([kick*4 | same])", 1, [0, 0]),
        ("", "track([repeat([c*4])]) track([d*4 e*4])", 2, [0, 1]),
        ("", "repeat([c*4 ending(1 [tie*4]) ending(2 [c*4])])", 4, [0, 1, 2, 3]),
        ("", "repeat(amount:4 [c d])", 2, [0, 1]),
        ("", "c*4 x2", 2, [0, 1]),
        ("upbeat:1", "repeat([g | c*3]) repeat([a | d*3])", 4, [0, 1, 0, 1, 2, 3, 2, 3]),
    ],
)
def test_repeats_are_signs_where_all_tracks_agree(fields, body, count, order):
    found = notation(f"song({fields} [{body}])")
    assert (len(found.bars), playing_order(found.bars)) == (count, order)


def test_a_repeat_that_is_played_out_shows_the_verse_of_each_pass():
    voice = "track([repeat([c*4 lyrics(['one' 'two'])])])"
    assert bars(f"song([{voice}])") == ["c4:4:1.one:2.two"]
    assert bars(f"song([{voice} track([d*4 e*4])])") == ["c4:4:1.one", "c4:4:1.two"]


def test_a_song_keeps_its_title_players_key_swing_and_endings():
    piece = mf.load(FIXTURES / "down_the_road.dj.oz")
    found = engrave(piece.music, piece.song())
    assert (found.title, found.upbeat, found.bars[1].key) == ("Down the Road", 1, Key(-1))
    assert [(one.name, one.program, one.drums) for one in found.players] == [
        ("Voice", 53, False), ("Guitar", 24, False), ("Bass", 32, False), ("Drums", None, True),
    ]  # fmt: skip
    assert {bar.swing for bar in found.bars} == {Swing(Fraction(2, 3))}
    assert [bar.ending for bar in found.bars] == [()] * 7 + [(1,)] * 2 + [(2,)] * 2


def test_a_partition_has_the_bars_of_its_song_with_two_beats_a_second():
    assert bars("[c d*2 e/2]") == ["c4:2 d4~:2", "d4:2 e4:1 rest:1"]


@pytest.mark.parametrize(
    "text",
    ["song([c~400 d~431>9])", "[c*0.437 d*0.51]", "echo(delay:1 decay:0.5 c)", "song([rest])"],
)
def test_a_score_without_written_rhythm_has_no_notation(text):
    assert notation(text) is None


ITEMS = [
    "c", "db5*3/2", "[e g]/2", "rest/2", "a*5", "f/3 x3", "rest(bars:1)", "[c3 e3] tie(e3)",
    "voice([d*2]) voice([b3 a3 g3]) rest", "repeat([c2*4 ending(1 [d2*4]) ending(2 [e2*3])])",
    "repeat(amount:3 [g2*2 a2*2])", "set(meter:3#4)",
]  # fmt: skip


@given(st.lists(st.lists(st.sampled_from(ITEMS), max_size=6), min_size=1, max_size=2))
def test_the_notation_has_the_notes_of_the_song_and_full_bars(lists):
    piece = score(f"song([{' '.join('track([' + ' '.join([*one, 'b']) + '])' for one in lists)}])")
    notes = piece.song().notes[["start", "end", "key"]].tolist()
    for repeats in (True, False):
        found = engrave(piece.music, piece.song(), repeats)
        written = list(written_notes(found))
        spans = [(n.onset * 480, (n.onset + n.length) * 480, n.pitch.key) for n in written]
        assert sorted(spans) == sorted(notes)
        for player in found.players:
            for bar, own in zip(found.bars, player.bars, strict=True):
                assert all(sum(e.length for e in v.entries) == bar.length for v in own.voices)
    assert [notes[note.source] for note in written] == spans


@pytest.mark.parametrize(
    ("name", "key"),
    [("B flat major", Key(-2)), ("g min", Key(-2, True)), ("F♯ minor", Key(3, True))],
)
def test_a_key_is_engraved_however_it_is_spelt(name, key):
    assert notation(f"song(key:'{name}' [c d e f])").bars[0].key == key


def test_a_tempo_in_text_is_engraved():
    (mark,) = notation("song(tempo:'90 bpm' [c d e f])").bars[0].directions
    assert (mark.kind, mark.value) == ("tempo", 90)
