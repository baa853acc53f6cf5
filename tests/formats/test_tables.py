import csv
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import midiflow as mf
from midiflow.errors import LimitError, MidiflowError, MidiflowWarning
from midiflow.song.events import FIELDS, as_song
from tests.support import smf

HEADER = "note,date,duration,velocity,channel\n"
EVENTS = [(61, 1500, 450.5, 127, 0), (58, 0, 20, 90, 3)]
OBJECT = '{"note": 58, "date": 0, "duration": 20, "velocity": 90, "channel": 3}'


def events(text, form=None):
    return mf.load(text.encode(), form).events()


def written(piece, form):
    piece.save(file := io.BytesIO(), form)
    return file.getvalue().decode()


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "61,1500,450.5,127,0\n58,0,20,90,3\n",
        HEADER + "61,1500,450.5,,\n58,0,20,90,3",
        HEADER + '"61", "1500", "450,5", 127.0, 0\n\n,,,,\n58,0,2e1,90,3,,\n',
        HEADER + "-,ms,(ms),-,-\n61,1500,450.5,127,0\n" + HEADER + "58,0,20,90,3\n",
        HEADER + '61,"1,500",450.5,127,0\n58,0,20,90,3\n',
        " Channel ,DURATION,Note,date_ms,velocity\n0,450.5,C#4,1500,127\n3,20,Bb3,0,90\n",
        "My tune; v1.5\n\nnote;date;duration;velocity;channel\n61;1500;450,5;127;0\n58;0;20;90;3",
        "sep=;\n;Note;Date (ms);Durée;Vitesse;Canal\n;c♯4;1.500;450,5;127;0\n;B♭3;0;20;90;3\n",
        "note\tdate\tduration\tvelocity\tchannel\n61\t1\xa0500\t450,5\t127\t0\n58\t0\t20\t90\t3\n",
        "note;date;duration;velocity;channel\n61;1.500,0;450,500;127;0\n58;0;20;90;3\n",
        f'[{{"note": 61, "date": 1500, "duration": 450.5}}, {OBJECT}]',
        f'[{{"Duration": "450.5", "date": 15e2, "NOTE": "C#4", "channel": null}},\n{OBJECT},\n]',
        "[[61, 1500, 450.5, 127, 0], [58, 0, 20, 90, 3]]",
        f' {{ "events" : [ ["c#4", 1500, 450.5, 127, 0] , {OBJECT} ] }} \n',
    ],
)
def test_a_table_is_read_however_it_was_saved(text):
    assert events(text) == EVENTS


def test_velocity_and_channel_are_optional():
    assert events("date,duration,note\n5,10,60") == [(60, 5, 10, 127, 0)]


@pytest.mark.parametrize(
    ("rows", "date"),
    [
        ("60,1.500,1", 1.5),
        ("60;1,500;1", 1.5),
        ("60\t1.500\t1", 1.5),
        ("60;1.500;0.25", 1.5),
        ("60;1.500;2000", 1.5),
        ("60\t1,500\t0,125", 1.5),
        ("60;1.500;0,25", 1500),
        ("60\t1,500\t1,000,000", 1500),
    ],
)
def test_the_rest_of_a_table_tells_decimals_from_thousands(rows, date):
    assert events(rows[2].join(FIELDS[:3]) + "\n" + rows)[0].date == date


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("note,lyric,date,duration\n60,la,0,1", "ignored the column 'lyric'"),
        ("60,0,1,127,0", "no line names the columns"),
        ('[{"note": 60, "date": 0, "duration": 1, "lyric": {}}]', "ignored the key 'lyric'"),
        ('{"title": {"events": 1}, "events": [[60, 0, 1, 127, 0]]}', "ignored the key 'title'"),
    ],
)
def test_what_is_ignored_or_guessed_is_said(text, said):
    with pytest.warns(MidiflowWarning, match=said):
        assert events(text) == [(60, 0, 1, 127, 0)]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (HEADER + "60,0,1,1,0\n200,0,1,1,0\n", 3, "note must be .* 0 to 127, not 200"),
        ("Title\n" + HEADER + "\n60,0,1,1,0\n\n60,0,1,0,0", 6, "velocity must be .* not 0"),
        (HEADER + "60,0,450,120\n", 2, "only 4 of the 5 cells"),
        (HEADER + "60,0,450,5,120,0\n", 2, "6 cells for 5 columns; a decimal comma"),
        (HEADER + "60,,1,1,0\n", 2, "the date is missing"),
        (HEADER + "60,#N/A,1,1,0\n", 2, "the date must be a number, not '#N/A'"),
        (HEADER + "60,nan,1,1,0\n", 2, "the date must be a number, not 'nan'"),
        (HEADER + "H4,0,1,1,0\n", 2, "a name such as C#4, not 'H4'"),
        (HEADER + '60,0,1,1,0\n60,"1,500",1,1,0\n', 3, "'1,500' may be 1500 or a decimal"),
        ("note;date;duration\n60;1.500;1\n", 2, "'1.500' may be 1500 or a decimal"),
        ("note,date,duration (beats)\n60,0,1\n", 1, "'duration' is missing .*in ms or s"),
        ("note,date,duration,Date\n60,0,1,0\n", 1, "'date' is there twice"),
        pytest.param(HEADER + '60,"' + "0" * 200_000, 2, "quote left open", id="open quote"),
        ("[[60, 0, 1, 1, 0],\n [60, 0, 450, 120]]", 2, "event 2 must be .*five numbers"),
        ("[[60, 0, 1, 1, 0],\n [200, 0, 1, 1, 0]]", 2, "note must be .* not 200"),
        ("[[60, 0, 1, 1, 0],\n [60, true, 1, 1, 0]]", 2, "the date must be a number, not 'true'"),
        ("[[60, NaN, 1, 1, 0]]", 1, "date must be 0 or more"),
        ('[\n{"note": 60, "date": 0}]', 2, "'duration' is missing"),
        ('[\n{"note": 60,\n "date" 0}]', 3, "invalid JSON: expecting ':'"),
        (f"[{OBJECT}\n{OBJECT}]", 2, "expected ',' or ']'"),
        (f"[{OBJECT}", 1, "not the end of the file"),
        (f"[{OBJECT}]\n[]", 2, "more after the end"),
    ],
)
def test_a_mistake_has_its_line_and_its_cause(text, line, cause):
    with pytest.raises(MidiflowError, match=rf"^<data>:{line}:\d+: .*{cause}"):
        events(text, "json" if text[0] == "[" else "csv")


@pytest.mark.parametrize(
    ("form", "text", "cause"),
    [("csv", "a,b\n1,2", "no line names the columns"), ("json", '{"a": 1}', '"events" key')],
)
def test_a_table_of_something_else_is_refused(form, text, cause):
    with pytest.raises(MidiflowError, match=cause):
        events(text, form)


@pytest.mark.parametrize(
    ("form", "text", "limit"),
    [
        ("json", "[" * 20_000 + "]" * 20_000, "depth"),
        ("json", "[" * 600 + "]" * 600, "depth"),
        ("json", '{"a":' * 20_000, "depth"),
        ("json", "[[60, 1e999999999, 1, 1, 0]]", "digits"),
        ("json", f"[[60, {'9' * 400}, 1, 1, 0]]", "digits"),
        ("json", f"[[60, {'9' * 5000}, 1, 1, 0]]", "digits"),
        ("csv", HEADER + "60,1e999999999,1,1,0", "digits"),
        ("csv", HEADER + f"60,{'9' * 5000},1,1,0", "digits"),
        ("csv", HEADER + "60,1e15,1,1,0", "days"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_table_past_a_limit_is_refused_by_its_name(form, text, limit):
    with pytest.raises(LimitError, match=rf"^<data>.*limits\({limit}="):
        events(text, form)


def test_the_written_shapes_are_fixed():
    piece = mf.Piece(as_song(EVENTS))
    assert written(piece, "csv") == HEADER + "61,1500,450.5,127,0\n58,0,20,90,3\n"
    assert written(piece, "json") == (
        '[\n  {"note": 61, "date": 1500, "duration": 450.5, "velocity": 127, "channel": 0},\n'
        f"  {OBJECT}\n]\n"
    )


times = st.integers(0, 10**10).map(lambda micros: micros / 1000) | st.integers(0, 2000)


@given(
    st.lists(st.tuples(st.integers(0, 127), times, times, st.integers(1, 127), st.integers(0, 15)))
)
def test_written_events_are_read_back_by_us_and_by_the_standard_library(rows):
    piece = mf.Piece(as_song(rows))
    for form in ("csv", "json", "scheme"):
        assert events(written(piece, form)) == rows
    assert [tuple(event.values()) for event in json.loads(written(piece, "json"))] == rows
    _, *lines = csv.reader(written(piece, "csv").splitlines())
    assert [tuple(map(float, line)) for line in lines] == rows


def test_a_long_table_keeps_every_row():
    rows = [(number % 128, number, 1, 1, 0) for number in range(70_000)]
    assert events(written(mf.Piece(as_song(rows)), "csv")) == rows


def test_events_are_printed_by_date_channel_and_note(cli, here):
    (here / "a.csv").write_text(HEADER + "1,0.5,1,1,0\n2,0,1,1,1\n4,0,1,1,0\n3,0,0.0104,1,0\n")
    assert (
        cli("events", "a.csv").out == HEADER + "3,0,0.01,1,0\n4,0,1,1,0\n2,0,1,1,1\n1,0.5,1,1,0\n"
    )


@pytest.mark.parametrize("form", ["csv", "json", "scheme"])
def test_an_export_says_once_what_it_leaves_out_and_events_says_nothing(form, cli, here):
    track = "00 c0 05  00 b0 07 40  00 e0 00 41  00 90 3c 40  60 3c 00  60 ff 2f 00"
    (here / "a.mid").write_bytes(smf(track))
    assert cli("export", "a.mid", "--to", form).err == (
        "a.mid: warning: an event list leaves out 1 program change, 1 controller message,"
        " 1 pitch bend, 0.5 s of closing silence\n"
    )
    assert cli("events", "a.mid") == (0, f"{HEADER}60,0,500,64,0\n".encode(), "")


@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("start,end,pitch,velocity\n0.25,0.75,60,80\n", "csv"),
        ("Note;Date (s);Duration [sec];velocity\nC4;0,25;0,5;80\n", "csv"),
        ("key,onset_ms,offset_ms,velocity\n60,250,750,80\n", "csv"),
        ("note,date (s),duration (ms),velocity\n60,0.25,500,80\n", "csv"),
        ('[{"pitch": 60, "start": 0.25, "end": 0.75, "velocity": 80}]', "json"),
    ],
)
def test_times_may_be_seconds_and_ends(text, form):
    piece = mf.load(text.encode())
    assert (piece.format, piece.events()) == (form, [(60, 250, 500, 80, 0)])


@pytest.mark.parametrize(
    ("text", "doubt", "last"),
    [
        ("note,date,duration\nC4,0,0.5\nD4,0.5,1\n", "are these seconds", (62, 0.5, 1)),
        ("pitch,start,end\n60,0,500\n", "as milliseconds", (60, 0, 500)),
    ],
)
def test_an_unlikely_unit_gets_a_warning(text, doubt, last):
    with pytest.warns(mf.MidiflowWarning, match=doubt):
        assert mf.load(text.encode()).events()[-1][:3] == last


def test_the_text_of_midicsv_is_named():
    with pytest.raises(MidiflowError, match=r"midicsv's text .* csvmidi"):
        mf.load(b"0, 0, Header, 1, 2, 96\n1, 0, Start_track\n")
