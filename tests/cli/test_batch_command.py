import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import mido
import pytest
import soundfile

from tests.support import key_heard, smf


@pytest.fixture
def songs(here):
    Path("songs/folk").mkdir(parents=True)
    Path("songs/a.dj.oz").write_text("[a]")
    Path("songs/folk/c.mid").write_bytes(smf("00 90 3c 40  60 3c 00  00 ff 2f 00"))
    Path("songs/README.txt").write_text("Two notes.\n")


def test_sound_and_sequencing_flags_apply_to_each_file(cli, songs):
    flags = ["--jobs", 2, "--to", "flac", "--rate", 8000, "--transpose", 12, "--stretch", 2]
    result = cli("render", "songs", "-o", "out", *flags)
    assert result == (0, b"", "2 converted, 1 passed over\n")
    heard = [soundfile.read(f"out/{name}.flac") for name in ("a", "folk/c")]
    assert [(key_heard(*sound), len(sound[0])) for sound in heard] == [(81, 16_000), (72, 8000)]


def test_reading_flags_apply_to_each_file(cli, songs):
    Path("songs/long.oz").write_text("[a b c d]")
    Path("songs/soft.oz").write_text("[lowpass(frequency:500 [partition([a])])]")
    result = cli("export", "songs", "-o", "out", "--strict", "--limit", "notes=3")
    assert "songs/long.oz:1:1: more than the limit of 3 notes" in result.err
    assert "songs/soft.oz: MIDI cannot carry lowpass (refused: strict)" in result.err
    result = cli("export", "songs/a.dj.oz", "-o", "more/", "--from", "midi")
    assert result.err.endswith("0 converted, 1 failed\n")


def test_failures_are_listed_at_the_end_and_give_exit_1(cli, songs):
    Path("songs/bad\x1b.mid").write_bytes(b"")
    Path("songs/soft.oz").write_text("[lowpass(frequency:500 [partition([a])])]")
    result = cli("export", "songs", "-o", "out")
    assert result.code == 1
    assert result.err.splitlines() == [
        "songs/soft.oz: warning: MIDI cannot carry lowpass",
        "songs/bad\\x1b.mid: the file is empty",
        "3 converted, 1 passed over, 1 failed",
    ]
    assert mido.MidiFile("out/a.mid").length == pytest.approx(1)


def test_a_second_run_says_how_to_redo_its_work(cli, songs):
    arguments = "export", "songs/a.dj.oz", "songs/folk/c.mid", "-o", "out"
    cli(*arguments)
    assert cli(*arguments).err == "0 converted, 2 already done; --force redoes what is done\n"
    assert cli(*arguments, "--force").err == "2 converted\n"


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["songs"], "a folder needs -o DIR"),
        (["songs", "-o", "-"], "a folder needs -o DIR"),
        (["a.mid", "b.mid"], "--join or --overlay"),
        (["a.mid", "b.mid", "-o", "both.wav"], "--join or --overlay"),
        (["a.mid", "-", "-o", "out"], "standard input"),
        (["songs", "-o", "out", "--jobs", "0"], "--jobs"),
    ],
)
def test_a_batch_needs_names_and_a_folder(cli, songs, here, arguments, advice):
    result = cli("render", *arguments)
    assert (result.code, advice in result.err) == (2, True)
    assert [path.name for path in here.iterdir()] == ["songs"]


def test_a_folder_without_music_is_an_error(cli):
    Path("empty").mkdir()
    assert cli("render", "empty", "-o", "out") == (
        1,
        b"",
        "empty: found no music (0 passed over)\n",
    )


def test_an_output_folder_that_is_a_file_is_one_error(cli, songs):
    Path("out").touch()
    result = cli("render", "songs", "-o", "out")
    assert result == (1, b"", "out: cannot write in this folder: it is a file\n")


@pytest.mark.parametrize("arguments", [["songs", "-o", "[b]out"], ["[b]out.oz"]])
def test_a_terminal_gets_a_progress_bar(songs, arguments):
    Path("[b]out.oz").write_text("[a]")
    program = "from midiflow.cli import main, terminal; terminal._PATIENCE_SECONDS = -1; main()"
    screen, terminal = pty.openpty()
    command = [sys.executable, "-c", program, "render", *arguments]
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as child:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # Linux's way to say that the other end is closed
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert child.returncode == 0
    assert b"[b]out" in shown
    assert b"100%" in shown
