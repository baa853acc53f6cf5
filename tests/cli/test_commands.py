import json
import shlex
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import pytest
import soundfile

import midiflow as mf
from midiflow.cli.app import midiflow as group
from tests.support import FIXTURES, RATE, mido_notes, sine, smf

AU_CLAIR = FIXTURES / "au_clair_de_la_lune.scm"
READERS = ["render", "export", "import", "events", "flatten", "info", "plot"]


def written(name, text):
    Path(name).write_text(text)
    return name


def rows(result):
    assert result.code == 0, result.err
    return result.out.splitlines()[1:]


def test_render_writes_a_44_byte_header_and_the_specified_sine(cli):
    assert cli("render", written("one.dj.oz", "[a]")) == (0, b"", "")
    assert Path("one.wav").stat().st_size == 44 + 2 * RATE
    samples, rate = soundfile.read("one.wav", dtype="int16")
    assert rate == RATE
    assert np.array_equal(samples, np.rint(sine(69, RATE) * 32_767))


@pytest.mark.parametrize(
    ("command", "name"),
    [("render", "tune.wav"), ("export", "tune.mid"), ("import", "tune.dj.oz")],
)
def test_a_default_name_needs_force_but_a_named_output_is_replaced(cli, command, name):
    source = written("tune.scm", AU_CLAIR.read_text())
    written(name, "mine")
    refused = cli(command, source)
    assert (refused.code, Path(name).read_text()) == (1, "mine")
    assert "--force" in refused.err
    for flags in (["--force"], ["-o", name]):
        written(name, "mine")
        assert cli(command, source, *flags).code == 0
        assert Path(name).read_bytes() != b"mine"


@pytest.mark.parametrize("flags", [["--force"], ["-o", "./tune.dj.oz"], ["-o", "link.dj.oz"]])
def test_an_output_is_never_its_own_input(cli, flags):
    Path("link.dj.oz").symlink_to(written("tune.dj.oz", "[a] % mine"))
    result = cli("import", "tune.dj.oz", *flags)
    assert (result.code, Path("tune.dj.oz").read_text()) == (1, "[a] % mine")
    assert "its own input" in result.err


@pytest.mark.parametrize("command", READERS)
def test_a_mistake_gets_its_place_a_caret_and_the_nearest_word(cli, command):
    written("tune.dj.oz", "local\n   End1 = [b strech(factor:1.5 [b])]\nin End1 end\n")
    assert cli(command, "tune.dj.oz", *["-o", "-"] * (command == "import")) == (
        1,
        b"",
        "tune.dj.oz:2:14: unknown transformation 'strech' (did you mean 'stretch'?)\n"
        "   End1 = [b strech(factor:1.5 [b])]\n"
        "             ^^^^^^\n",
    )


@pytest.mark.parametrize("command", READERS)
def test_a_missing_input_is_named(cli, command):
    result = cli(command, "absent.mid")
    assert (result.code, result.err) == (
        1,
        "absent.mid: cannot read it: No such file or directory\n",
    )


@pytest.mark.parametrize(
    ("text", "flags"), [("[a h]", []), ("[a [c e g]]", ["--peak", "refuse"]), ("[wave('x')]", [])]
)
def test_a_failure_leaves_the_earlier_output_as_it_was(cli, here, text, flags):
    output = written("out.wav", "mine")
    assert cli("render", written("bad.dj.oz", text), "-o", output, *flags).code == 1
    assert Path(output).read_text() == "mine"
    assert sorted(path.name for path in here.iterdir()) == ["bad.dj.oz", "out.wav"]


@pytest.mark.parametrize(
    "line",
    [
        "render",
        "compose x",
        "render x -o x.mid",
        "export x -o x.wav",
        "import x -o x.mid",
        "events x --bars 3-4",
        "render x --peak loud",
        "render x --envelope adsr:1",
        "render x --rate 0",
        "events x y",
        "events x y --join --overlay",
        "events x --cut 5:1",
        "events x --bars 4:2",
        "events x --channels 16",
        "events x --stretch 0",
        "events x --quantize 7",
        "events x --encoding klingon",
        "events x --limit hours",
        "events x --limit ours=1",
    ],
)
def test_bad_usage_exits_with_2(cli, line):
    result = cli(*line.split())
    assert (result.code, result.data) == (2, b"")
    assert "Error: " in result.err


def test_events_are_sorted_by_date_channel_and_note_with_decimals_only_where_needed(cli):
    events = "((64 1000/3 100 9 1) (62 1000/3 100.5 9 1) (70 1000/3 1 9 0) (1 0 2 3 4))"
    assert cli("events", written("x.scm", events)).out == (
        "note,date,duration,velocity,channel\n"
        "1,0,2,3,4\n70,333.333,1,9,0\n62,333.333,100.5,9,1\n64,333.333,100,9,1\n"
    )


def test_flatten_prints_the_timed_list_as_a_score(cli):
    text = "[stretch(factor:2 [transpose(semitones:4 [a]) silence]) nil]"
    assert " ".join(cli("flatten", written("x.dj.oz", text)).out.split()).replace("[ ", "[") == (
        "[note(name:c octave:5 sharp:true duration:2.0 instrument:none) silence(duration:2.0) nil]"
    )


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--transpose -2", ["58,0,1000,127,0", "60,1000,1000,127,0"]),
        ("--shift 250", ["60,250,1000,127,0", "62,1250,1000,127,0"]),
        ("--stretch 0.5", ["60,0,500,127,0", "62,500,500,127,0"]),
        ("--cut 0.5:1.25", ["60,0,500,127,0", "62,500,250,127,0"]),
        ("--channels 1-9", []),
        ("y.csv --join", ["60,0,1000,127,0", "62,1000,1000,127,0", "64,2000,10,127,0"]),
        ("y.csv --overlay", ["60,0,1000,127,0", "64,0,10,127,0", "62,1000,1000,127,0"]),
    ],
)
def test_the_sequencer_flags(cli, flags, expected):
    written("x.csv", "note,date,duration\n60,0,1000\n62,1000,1000\n")
    written("y.csv", "note,date,duration\n64,0,10\n")
    assert rows(cli("events", "x.csv", *flags.split())) == expected


def test_bars_are_cut_by_the_songs_own_meter(cli):
    song = written("x.dj.oz", "song(tempo:60 meter:3#4 [c*3 | d e*2 | f*3])")
    assert rows(cli("events", song, "--bars", "2:2")) == ["62,0,1000,100,0", "64,1000,2000,100,0"]


def test_info_tells_of_repairs_in_text_and_in_json(cli):
    Path("cut.mid").write_bytes(smf("00 ff0304 1b5b324a 00 903c40 60 803c00"))
    summary = json.loads(cli("info", "cut.mid", "--json").out)
    assert (summary["format"], summary["notes"], summary["seconds"]) == ("midi", 1, 0.5)
    assert summary["warnings"] == [
        "cut.mid: warning: track 1, byte 38: no end of track; ended it at its last event"
    ]
    text = cli("info", "cut.mid").out
    assert text.startswith("cut.mid: midi, 1 note, 0.500 s")
    assert summary["warnings"][0] in text
    assert r"track 1 '\x1b[2J'" in text


def test_strict_turns_a_warning_into_an_error(cli):
    Path("cut.mid").write_bytes(smf("00 903c40 60 803c00"))
    assert cli("import", "cut.mid", "--strict").code == 1
    assert not Path("cut.dj.oz").exists()
    lenient = cli("import", "cut.mid")
    assert (lenient.code, lenient.data) == (0, b"")
    assert "cut.mid: warning: track 1" in lenient.err


def test_quantize_says_how_far_notes_moved(cli):
    take = written("take.csv", "note,date,duration\n60,10,480\n62,520,490\n")
    result = cli("import", take, "--quantize", "1/4", "-o", "-")
    assert "2 of 2 notes moved, by 15.0 ms on average and 20.0 ms at most" in result.err
    assert "c4 d4" in result.out


def test_a_dash_is_standard_input_and_output(process):
    exported = process("export", "-", input=b"[c e]")
    assert mido_notes(exported.data) == [(60, 0, 1000, 127, 0), (64, 1000, 2000, 127, 0)]
    rendered = process("render", "-", "-o", "-", input=exported.data)
    assert (rendered.data[:4], len(rendered.data)) == (b"RIFF", 44 + 4 * RATE)


def test_a_closed_pipe_is_no_error(here):
    source = written("long.dj.oz", "[drone(note:a amount:20000)]")
    command = f"{sys.executable} -m midiflow events {source} | head -1"
    done = subprocess.run(command, shell=True, capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("note,date,duration,velocity,channel\n", "")


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("events x.dj.oz >&-", "cannot write it"),
        ("events - <&-", "cannot read it"),
        ("import - -o x.dj.oz < x.dj.oz", "its own input"),
    ],
)
def test_a_stream_that_cannot_be_used_is_one_line(here, line, problem):
    written("x.dj.oz", "[a]")
    command = f"{sys.executable} -m midiflow {line}"
    done = subprocess.run(command, shell=True, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert problem in done.stderr


@pytest.mark.parametrize(
    ("flags", "said"), [("--tempo 60", "--stretch"), ("--channels 10", "the piece uses 0")]
)
def test_a_flag_that_will_not_do_what_was_meant_says_so(cli, flags, said):
    result = cli("events", AU_CLAIR, "--strict", *flags.split())
    assert result.code == 0
    assert said in result.err


def test_the_version_is_the_packages(cli):
    assert cli("--version").out == f"midiflow {mf.__version__}\n"


@pytest.mark.parametrize("name", group.commands)
def test_each_command_has_examples_that_it_accepts(cli, name):
    examples = [
        line.strip().removeprefix('eval "$(').removesuffix(')"')
        for line in cli(name, "--help").out.partition("Example")[2].splitlines()[1:]
    ]
    assert examples
    for example in examples:
        _, command, *arguments = shlex.split(example)
        assert command == name
        with click.Context(group) as parent:
            group.commands[name].make_context(name, arguments, parent).close()


def test_help_does_not_load_numpy():
    code = "import sys, midiflow.cli.app as a; a.run(['render', '-h']); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "click" in done.stdout.split()
    assert "numpy" not in done.stdout.split()


def test_bash_completes_commands_and_flags(cli):
    script = f"""PATH={Path(sys.executable).parent}:$PATH
        {cli("completion", "bash").out}
        try() {{ COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMPREPLY=()
                 _midiflow_completion midiflow; echo "${{COMPREPLY[@]}}"; }}
        try midiflow ren; try midiflow render --sou; try midiflow render --peak re"""
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["render", "--soundfont", "refuse"]


def test_examples_never_replace_a_file(cli):
    Path("mine").mkdir()
    Path("mine/groove.dj.oz").write_text("[a]")
    assert "kept 1 that it had" in cli("examples", "mine").err
    assert Path("mine/groove.dj.oz").read_text() == "[a]"
    assert Path("mine/nocturne.dj.oz").read_bytes() == (FIXTURES / "nocturne.dj.oz").read_bytes()


def test_rendering_a_midi_file_does_not_load_the_language_of_scores(here):
    mf.write_midi([(60, 0, 100, 100, 0)], "note.mid")
    code = "import sys, midiflow.cli.app as a; a.run(['render', 'note.mid']); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (here / "note.wav").exists()
    assert "midiflow.score" not in done.stdout.split()
