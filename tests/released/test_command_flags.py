"""Scripts written against the command of release 67a43e6. Add to them; change nothing."""

import json
import re
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

import mido
import pytest
import soundfile

import midiflow as mf

READING = "--from --encoding --tempo --edition --strict --limit --wave-dir"
SOUND = "--peak --chords --envelope --instrument --soundfont --rate --bits"
EDITS = "--join --overlay --channels --bars --cut --quantize --transpose --stretch --shift"
OUTPUT = "-o --output --force"
FLAGS = {
    "render": f"{READING} {SOUND} {EDITS} {OUTPUT} --jobs --to",
    "export": f"{READING} {EDITS} {OUTPUT} --jobs --to --smf",
    "import": f"{READING} {EDITS} {OUTPUT} --jobs --plain",
    "events": f"{READING} {EDITS}",
    "flatten": READING,
    "info": f"{READING} --json",
    "diff": READING,
    "plot": f"{READING} {OUTPUT} --to --bars --cut --channels",
    "play": f"{READING} {SOUND} {EDITS} --port --list-ports --loop",
    "serve": f"{READING} {SOUND} --port",
}
READ = "--from oz --encoding utf-8 --edition 2025 --strict --limit notes=99 --wave-dir ."
HEADER = "note,date,duration,velocity,channel"


@pytest.fixture
def run(cli):
    """Run a command line that must succeed, beside a score of two bars, and give its output."""
    Path("a.oz").write_text("song(name:'Two' [track(name:'Lead' [c*4 e*4]) track([g*4])])")

    def call(line):
        result = cli(*line.split())
        assert result.code == 0, result.err
        return result.data

    return call


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags(run, command):
    offered = re.findall(r"(?<![\w-])--?[a-z-]+", run(f"{command} --help").decode())
    assert set(FLAGS[command].split()) <= set(offered)


@pytest.mark.parametrize(
    ("flags", "rows"),
    [
        (READ, "60,0,2000,100,0 67,0,2000,100,1 64,2000,2000,100,0"),
        ("--channels 1-2,9", "67,0,2000,100,1"),
        ("--bars 2:2 --transpose -2", "62,0,2000,100,0"),
        ("--cut 3: --stretch 1.5 --shift 100", "64,100,1500,100,0"),
        ("--channels 1 --quantize 1/16", "67,0,2000,100,1"),
        ("--channels 1 --quantize auto", "67,0,2000,100,1"),
        ("a.oz --join --channels 1", "67,0,2000,100,1 67,4000,2000,100,1"),
        ("a.oz --overlay --bars 2:", "64,0,2000,100,0 64,0,2000,100,0"),
    ],
)
def test_events_takes_the_reading_and_sequencing_flags(run, flags, rows):
    assert run(f"events a.oz {flags}").decode().split() == [HEADER, *rows.split()]


def test_tempo_times_stack_text(run):
    Path("a.stack").write_text("c!")
    assert run("events a.stack --tempo 60").decode().split()[1] == "60,0,1000,64,0"


@pytest.mark.parametrize("form", ["wav", "flac", "ogg", "mp3"])
def test_render_writes_each_format_with_the_sound_flags(run, form):
    sound = "--peak clip --chords mean --envelope hyperbola:0.03 --instrument square --rate 8000"
    run(f"render a.oz --to {form} {sound}")
    assert soundfile.info(f"a.{form}").samplerate == 8000


def test_an_output_is_named_forced_or_printed(run, cli):
    run("render a.oz --bits 8 --rate 1000")
    assert cli("render", "a.oz").code == 1
    run("render a.oz --bits 24 --rate 1000 --force")
    assert (soundfile.info("a.wav").subtype, soundfile.info("a.wav").frames) == ("PCM_24", 4000)
    run("export a.oz --output b.mid")
    assert run("export a.oz -o -") == Path("b.mid").read_bytes()


@pytest.mark.parametrize(("smf", "form"), [("auto", 1), ("classic", 0), ("0", 0), ("1", 1)])
def test_export_takes_each_layout(run, smf, form):
    run(f"export a.oz --smf {smf}")
    assert mido.MidiFile("a.mid").type == form


@pytest.mark.parametrize(
    "line",
    [f"export --to {form}" for form in ("midi", "scheme", "csv", "json", "tracks")]
    + ["import", "import --plain"],
)
def test_export_and_import_write_each_format(run, line):
    written = mf.load(run(f"{line} a.oz -o -"))
    assert sorted(event[:3] for event in written.events()) == [
        (60, 0, 2000),
        (64, 2000, 2000),
        (67, 0, 2000),
    ]


def test_a_batch_fills_a_folder(run):
    Path("b.oz").write_text("[a]")
    for command in ("render --rate 1000", "export", "import"):
        run(f"{command} a.oz b.oz -o out --jobs 1")
    names = {f"{stem}.{extension}" for stem in "ab" for extension in ("wav", "mid", "dj.oz")}
    assert {path.name for path in Path("out").iterdir()} == names


def test_info_keeps_its_keys(run):
    assert b"Lead" in run("info a.oz")
    facts = json.loads(run("info a.oz --json"))
    expected = {"format": "oz", "notes": 3, "seconds": 4, "bars": 2, "warnings": [], "smf": "1"}
    expected |= {"division": 480, "tempi": [120], "meters": ["4/4"], "keys": []}
    assert {key: facts[key] for key in expected} == expected
    lead = {"name": "Lead", "notes": 2, "channels": [0], "instruments": [], "range": ["c4", "e4"]}
    assert {key: facts["tracks"][1][key] for key in lead} == lead


def test_flatten_prints_a_timed_list(run):
    Path("b.oz").write_text("[stretch(factor:2.0 [a])]")
    assert mf.load(run("flatten b.oz")).events() == [(69, 0, 2000, 127, 0)]


def test_exit_codes_keep_their_meaning(run, cli):
    run("export a.oz --transpose 1 -o b.mid")
    lines = ["diff a.oz a.oz", "diff a.oz b.mid", "diff a.oz none", "info none", "info --none"]
    assert [cli(*line.split()).code for line in lines] == [0, 1, 2, 1, 2]


def test_plot_draws_a_part_of_a_piece(run):
    assert b"<svg" in run("plot a.oz --bars 1:2 --channels 0 --to svg -o -")
    run("plot a.oz --cut 0:3")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_the_version_and_the_completions_are_printed(run):
    assert mf.__version__ in run("--version").decode()
    for shell in ("bash", "zsh", "fish"):
        assert b"midiflow" in run(f"completion {shell}")


def test_standard_input_goes_to_standard_output(process):
    assert process("events", "-", input=b"[a]").out.split() == [HEADER, "69,0,1000,127,0"]


@pytest.mark.usefixtures("run")
def test_serve_prints_the_address_of_its_one_public_page():
    command = [sys.executable, "-m", "midiflow", "serve", "a.oz", "--port", "0", "--rate", "8000"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+/", server.stderr.readline())[0]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(address, timeout=60) as page:
                assert page.headers.get_content_type() == "text/html"
        finally:
            server.send_signal(signal.SIGTERM)
