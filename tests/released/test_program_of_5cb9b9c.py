"""A program that uses the names and flags that 5cb9b9c added. Add to it; change nothing."""

import json
import re
from pathlib import Path

import pytest

import midiflow as mf

pytestmark = pytest.mark.filterwarnings("ignore::midiflow.MidiflowNotice")

SONG = """song(name:'Two' tempo:60 meter:2#4 [
  track(name:'Lead' instrument:flute [rest c4 | e4*2]) track(name:'Bass' [rest c3 | g2*2])])"""
BARRING = "--beats --hint --tune"
EDITS = f"{BARRING} --tracks --drop-tracks --only --fold --level --program --bpm --trim"
FLAGS = {
    "render": f"{EDITS} --tail --scheduler",
    "export": f"{EDITS} --align --scheduler",
    "import": f"{EDITS} --clean --expand --scheduler",
    "events": EDITS,
    "play": EDITS,
    "sheet": f"{EDITS} -o --force --to --paper --staff-size --bars --transpose --jobs --scheduler",
    "notes": f"{BARRING} -o --to --written --jobs --scheduler",
    "info": f"{BARRING} --json --jobs --scheduler",
    "plot": f"{BARRING} --tracks",
    **dict.fromkeys(["beats", "diff", "serve"], BARRING),
    "examples": "--help",
}
# Each edit as a flag and as a call, and its notes: key, date, duration and velocity.
CALLS = [
    ("--tracks lead", lambda x: mf.keep_tracks(x, ["lead"]), "60,1000,1000,100 64,2000,2000,100"),
    ("--drop-tracks 2", lambda x: mf.drop_tracks(x, 2), "48,1000,1000,100 43,2000,2000,100"),
    ("--bars 2", lambda x: mf.arrange_bars(x, "2"), "64,0,2000,100 43,0,2000,100"),
    ("--bars +1,2", lambda x: mf.arrange_bars(x, ["+1", 2]), "64,2000,2000,100 43,2000,2000,100"),
    (
        "--tracks flute --level 0.5 --bpm 120 --trim",
        lambda x: mf.trim(mf.set_bpm(mf.scale_velocity(mf.keep_tracks(x, "flute"), 0.5), 120)),
        "60,0,500,50 64,500,1000,50",
    ),
    (
        "--bars 2 --only lead --transpose 72 --fold",
        lambda x: mf.transpose(mf.cut_bars(x, 2), 72, only="lead", fold=True),
        "124,0,2000,100 43,0,2000,100",
    ),
]


@pytest.fixture
def song(here):
    Path("a.oz").write_text(SONG)
    return mf.load("a.oz", tune=None, beats="auto", hint=None)


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags(cli, command):
    offered = re.findall(r"(?<![\w-])--?[a-z-]+", cli(command, "--help").out)
    assert set(FLAGS[command].split()) <= set(offered)


@pytest.mark.parametrize(("flags", "call", "rows"), CALLS, ids=[row[0] for row in CALLS])
def test_an_edit_is_a_flag_and_a_function_of_a_piece_or_a_song(cli, song, flags, call, rows):
    wanted = {tuple(map(int, row.split(","))) for row in rows.split()}
    printed = cli("events", "a.oz", *flags.split()).out.split()[1:]
    assert {tuple(map(int, row.split(",")[:4])) for row in printed} == wanted
    assert {event[:4] for event in call(song).events()} == wanted
    assert isinstance(edited := call(song.song()), mf.Song)
    assert {event[:4] for event in edited} == wanted


def test_notes_are_data(song):
    table = song.note_table(written=True)
    assert sorted(table[["name", "onset", "length", "bar", "beat", "track_name"]].tolist()) == [
        ("c3", "1", "1", 1, 2, "Bass"),
        ("c4", "1", "1", 1, 2, "Lead"),
        ("e4", "2", "2", 2, 1, "Lead"),
        ("g2", "2", "2", 2, 1, "Bass"),
    ]
    for music in (song, song.song()):
        assert len(music.with_notes(table[table["key"] > 50])) == 2
        assert music.piano_roll(1, per="beat", drums=False)[64].tolist() == [0, 0, 100, 100]


def test_info_and_diff_are_functions(cli, song):
    cello = mf.set_program(song, "cello", only=["Bass"])
    assert mf.info(cello)["tracks"][2]["instruments"] == ["cello"]
    assert mf.info("a.oz") == json.loads(cli("info", "a.oz", "--json").out)
    assert (mf.info(song)["key"], mf.info(song)["bars"]) == ("C major", 2)
    assert len(mf.diff(song, cello)) == 1
    assert mf.diff("a.oz", song) == []


@pytest.mark.parametrize(
    ("name", "options", "opening"),
    [
        ("a.musicxml", {}, b"<?xml"),
        ("a.mxl", {}, b"PK"),
        ("a.abc", {}, b"%abc"),
        ("a.mid", {"align": True}, b"MThd"),
        ("a.dj.oz", {"clean": True, "expand": True}, b""),
        ("a.pdf", {"paper": "letter", "staff_size": 6}, b"%PDF"),
    ],
)
def test_a_piece_is_saved_in_the_new_formats(song, name, options, opening):
    song.save(name, **options)
    assert Path(name).read_bytes().startswith(opening)
    if not name.endswith("pdf"):
        assert sorted(event.note for event in mf.load(name).events()) == [43, 48, 60, 64]


def test_beats_go_out_as_a_table_and_come_back_in(cli, song):
    song.save("a.mid")
    Path("beats.csv").write_text(table := cli("beats", "a.mid").out)
    assert [row.split(",")[1:] for row in table.split()[:4]] == [
        ["bar", "beat"], ["1", "1"], ["1", "2"], ["2", "1"],
    ]  # fmt: skip
    assert mf.load("a.mid", beats="beats.csv").note_table()["bar"].tolist() == [1, 1, 2, 2]
    hinted = mf.load("a.mid", beats="file", hint="meter=4/4")
    assert hinted.note_table()["bar"].tolist() == [1, 1, 1, 1]


def test_a_programs_own_kind_of_note_is_played():
    class Accent(mf.Note):
        pass

    assert [event.note for event in mf.Piece([Accent("c"), "d"]).events()] == [60, 62]
