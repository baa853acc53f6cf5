import io
import struct

import mido
import pytest
from hypothesis import given
from hypothesis import strategies as st

import midiflow as mf
from midiflow.errors import LimitError, MidiflowError, MidiflowNotice
from tests.players import timidity
from tests.support import FIXTURES, RATE, key_heard

ONE = "'((60 0 100 90 0))"
PHRASES = {
    "a": [(72, 0, 280, 100, 0), (76, 300, 280, 90, 0), (79, 600, 600, 110, 0)],
    "b": [
        (77, 0, 140, 90, 0),
        (76, 150, 140, 90, 0),
        (74, 300, 280, 90, 0),
        (67, 600, 600, 100, 0),
    ],
    "c": [(64, 0, 1200, 80, 0), (67, 0, 1200, 80, 0), (72, 0, 1200, 100, 0), (48, 0, 1200, 90, 1)],
    "d": [(60, 0, 300, 100, 0), (60, 300, 300, 80, 0), (67, 600, 300, 100, 0)],
    "e": [(62, 300, 150, 70, 0), (65, 450, 150, 85, 0), (69, 600, 300, 100, 0)],
}
PHRASES["f"] = [(n, t + 300, d, v, c) for n, t, d, v, c in PHRASES["c"]] + [(36, 0, 100, 120, 9)]
COMBINATIONS = {
    "falling": "a a-5 a-10 b+2 d+2 d+7 e+12 c",
    "rising": "a b c d+5 d+5 e+8 b f",
    "wandering": "d a-5 b-5 d+7 d d+5 b+4 c",
}


def events(text):
    return mf.load(text.encode(), "scheme").events()


def date_fin(rows):
    return max((date + duration for _, date, duration, _, _ in rows), default=0)


def moved(rows, semitones=0, shift=0):
    return [(n + semitones, t + shift, d, v, c) for n, t, d, v, c in rows]


def regroupe(lists):
    rows = []
    for phrase in lists:
        rows += moved(phrase, shift=date_fin(rows))
    return rows


def combination(name):
    words = COMBINATIONS[name].split()
    return regroupe(moved(PHRASES[word[0]], int(word[1:] or 0)) for word in words)


def classic_bytes(rows):
    messages = [(t + d, c, n, 0) for n, t, d, _, c in rows] + [
        (t, c, n, v) for n, t, _, v, c in rows
    ]
    track, before = [0, 255, 81, 3, 7, 161, 32], 0
    for date, channel, note, velocity in sorted(messages, key=lambda message: message[0]):
        track += [
            128 + (date - before) // 128,
            (date - before) % 128,
            144 + channel,
            note,
            velocity,
        ]
        before = date
    track += [0, 255, 47, 0]
    return struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, 500, b"MTrk", len(track)) + bytes(track)


@pytest.fixture(params=COMBINATIONS)
def exported(request, cli, here):
    program = (FIXTURES / "six_phrases.scm").read_text()
    program = program.replace("ecrire-midifile falling", f"ecrire-midifile {request.param}")
    (here / "piece.scm").write_text(program)
    assert cli("export", "piece.scm") == (0, b"", "")
    return here / "piece.mid", combination(request.param)


def test_a_combination_of_six_phrases_has_the_bytes_of_an_independent_encoding(exported, here):
    path, rows = exported
    assert path.read_bytes() == classic_bytes(rows)
    assert sorted(file.name for file in here.iterdir()) == ["piece.mid", "piece.scm"]


def test_timidity_plays_a_combination_at_its_pitches(exported):
    path, rows = exported
    samples = timidity(path)
    alone = [r for r in rows if r[2] >= 280 and sum(r[1] == other[1] for other in rows) == 1]
    assert len(alone) >= 12
    for note, date, *_ in alone:
        start = (date + 60) * RATE // 1000
        assert key_heard(samples[start : start + RATE // 5]) % 12 == note % 12, date


@pytest.mark.parametrize(
    "text",
    [
        "((60 0 100 90 0))",
        ONE,
        "\u2019((60 0 100 90 0))",
        "(quote ((60 0 100 90 0)))",
        "(list '(60 0 100 90 0))",
        "(list (list 60 0 100 90 0))",
        "'[[60 0 1e2 180/2 +0]]",
        "'((60 ; the note\n 0 100 90 0))",
        f"#lang racket\n#| a #| nested |# comment |# #;'((1 2 3)) {ONE} #;(car x)",
        f'#reader(lib "htdp-beginner-reader.ss" "lang")((modname x))\n{ONE}',
        f"(define entete '(77 84 104)) (define mélodie {ONE})",
        f"(define a {ONE}) a (define b (transpose 1 a))",
        "(define a '((1 0 100 90 0))) (define a (transpose 59 a))",
        f"(append '() {ONE} null)",
        f"(Décale -5 (decale 5 {ONE}))",
        f"(transpose -200 (transpose 200 {ONE}))",
        f"(regroupe (append (list '()) (list {ONE})))",
        "(regroupe '(() ((60 0 100 90 0))))",
        f'(ecrire-midifile {ONE} "a;b.mid")',
        "(define n 60) (list (list n 0 (date-fin '((1 40 60 1 0))) 90 0))",
    ],
)
def test_each_way_to_write_a_list_gives_its_event(text):
    assert events(text) == [(60, 0, 100, 90, 0)]


def test_date_fin_of_au_clair_de_la_lune_is_3950():
    tune = (FIXTURES / "au_clair_de_la_lune.scm").read_text()
    assert events(f"{tune} (decale (date-fin au-clair-de-la-lune) {ONE})")[0].date == 3950


def test_transpose_moves_channel_9_too():
    assert events("(transpose 2 '((36 0 1 1 9)))") == [(38, 0, 1, 1, 9)]


def test_the_last_of_several_expressions_is_the_piece_and_that_is_said():
    with pytest.warns(MidiflowNotice, match="last of 2 expressions"):
        assert events(f"'((1 2 3 4 5)) {ONE}") == [(60, 0, 100, 90, 0)]


@given(st.data())
def test_a_program_gives_what_its_definitions_mean(data):
    meanings = [PHRASES["a"], PHRASES["f"], []]
    texts = [f"'{rows}".translate(str.maketrans("[],", "() ")) for rows in meanings]
    for _ in range(data.draw(st.integers(1, 7))):
        picks = data.draw(st.lists(st.sampled_from(range(len(texts))), min_size=1, max_size=3))
        names, lists = " ".join(f"p{pick}" for pick in picks), [meanings[pick] for pick in picks]
        n = data.draw(st.integers(0, 5))
        text, meaning = data.draw(
            st.sampled_from(
                [
                    (f"(append {names})", [row for rows in lists for row in rows]),
                    (f"(regroupe (list {names}))", regroupe(lists)),
                    (f"(transpose -{n} p{picks[0]})", moved(lists[0], -n)),
                    (f"(decale {n}.5 p{picks[0]})", moved(lists[0], shift=n + 0.5)),
                ]
            )
        )
        texts.append(text)
        meanings.append(meaning)
    program = "\n".join(f"(define p{number} {text})" for number, text in enumerate(texts))
    assert events(program) == meanings[-1]


@pytest.mark.parametrize(
    ("text", "where", "cause"),
    [
        ("'((60 0 1 1 0)\n  (60 0 450 120))", "2:3", "five numbers .*, not of 4"),
        ("'((60 0 1 1 0)\n  (200 0 1 1 0))", "2:3", "note must be .* 0 to 127, not 200"),
        (f"(define a\n{ONE})\n(append a (transpose 90 a))", "2:3", "event 2 .* not 150"),
        (f"(decale -1 {ONE})", "1:14", "date must be 0 or more"),
        ("'((60 0 x 1 0))", "1:9", "expected a number, not a quoted name"),
        ("'((60 0 4,5 1 0))", "1:9", "expected a number, not '4,5'"),
        ("(60 0 450 120 0)", "1:1", "a list of events, not one event"),
        (f"(date-fin {ONE})", "1:1", "a list of events, not a number"),
        (f"(map car {ONE})", "1:2", "'map' is not supported"),
        (f"(transpos 1 {ONE})", "1:2", "did you mean 'transpose'"),
        ("(define (f x) x)", "1:9", r"defining a function \('f'\)"),
        ("(list (define a 1))", "1:8", "'define' is not supported here"),
        (f"(define tune {ONE})\ntunes", "2:1", "'tunes' is not defined .*'tune'"),
        (f"(transpose {ONE})", "1:1", r"expected \(transpose semitones events\)"),
        (f"(transpose 0.5 {ONE})", "1:1", "whole number"),
        (f"(regroupe {ONE})", "1:12", "a list of event lists, not a list of events"),
        (f"(list {ONE})", "1:8", "five numbers .*, not a list of events"),
        (f"(ecrire-midifile {ONE} 1)", "1:37", "double quotes"),
        ("\n'((60 0 1 1 0)", "2:2", r"this \( is never closed"),
        (f"{ONE})", "1:19", r"unexpected '\)'"),
        ("'((60 0 1 1 0)]", "1:15", r"unexpected '\]'"),
        ("#| a", "1:1", "comment never ends"),
        ('"a', "1:1", "string never ends"),
        ("`(a)", "1:1", "quasiquote"),
    ],
)
def test_a_mistake_has_its_place_and_its_cause(text, where, cause):
    with pytest.raises(MidiflowError, match=f"^<data>:{where}: .*{cause}"):
        events(text)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (f"(define a {ONE})" + "(define a (append a a))" * 60, "notes"),
        (f"(define a {ONE})" + "(define a (regroupe (list a a)))" * 60, "notes"),
        (f"(define a (list {ONE}))" + "(define a (append a a))" * 60, "notes"),
        (f"(define a {ONE})" + "(define a (decale (date-fin a) a))" * 60, "days"),
        ("(" * 20_000, "depth"),
        ("'" * 20_000 + "a", "depth"),
        ("'((60 1e999999999 1 1 0))", "digits"),
        (f"'((60 {'9' * 5000} 1 1 0))", "digits"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_program_past_a_limit_is_refused_by_its_name(text, limit):
    with pytest.raises(LimitError, match=rf"^<data>:1:.*limits\({limit}="):
        events(text)


def test_long_chains_of_definitions_and_deep_calls_are_legal():
    chain = "(define a '())" + f"(define a (append (decale 1 a) {ONE}))" * 3000
    assert [event.date for event in events(chain)] == list(range(2999, -1, -1))
    assert events("(decale 1 " * 450 + ONE + ")" * 450)[0].date == 450


def test_a_written_list_is_quoted_and_in_order():
    file = io.BytesIO()
    mf.load(b"((62 10.5 0.125 1 15) (60 0 100 90 0))").save(file, "scheme")
    assert file.getvalue().endswith(b"\n'((62 10.5 0.125 1 15)\n  (60 0 100 90 0))\n")


def test_mido_reads_the_notes_of_a_program(cli):
    assert cli("export", FIXTURES / "six_phrases.scm").code == 0
    struck = [
        m.note for m in mido.MidiFile("six_phrases.mid") if m.type == "note_on" and m.velocity
    ]
    assert struck == [row[0] for row in combination("falling")]
