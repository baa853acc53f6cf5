import os
import re
import subprocess
import sys
from pathlib import Path

import mido
import pytest
import soundfile

from tests.support import FIXTURES, ROOT, program, smf

HEADER = "note,date,duration,velocity,channel\n"
A = "[partition([a b])]"
# 97 ticks at 96 a beat and 0.6 s a beat are 606.25 ms.
SONG = smf(
    """
    00 ff 51 03 09 27 c0  00 c0 28  00 b0 07 50  # 100 bpm, violin, volume
    00 90 3c 40  61 3c 00  00 3e 40  61 3e 00  00 ff 2f 00
    """
)


@pytest.fixture
def diff(cli):
    def call(old, new, endings=("oz", "oz")):
        names = [f"{stem}.{ending}" for stem, ending in zip(("old", "new"), endings, strict=True)]
        for name, content in zip(names, (old, new), strict=True):
            Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return cli("diff", *names)

    return call


@pytest.mark.parametrize("score", ["ode_to_joy", "every_word", "paper_lanterns"])
@pytest.mark.parametrize(
    "flags", [["a.mid"], ["a.mid", "--smf", "0"], ["a.mid", "--smf", "1"], ["a.csv"], ["a.scm"]]
)
def test_a_score_and_its_export_are_the_same(cli, score, flags):
    source = FIXTURES / f"{score}.dj.oz"
    assert cli("export", source, "-o", *flags).code == 0
    assert cli("diff", source, flags[0])[:2] == cli("diff", flags[0], source)[:2] == (0, b"")


def test_a_midi_file_and_its_import_are_the_same(cli):
    Path("a.mid").write_bytes(SONG)
    cli("import", "a.mid")
    assert cli("diff", "a.mid", "a.dj.oz") == (0, b"", "")


def test_a_table_in_whole_milliseconds_is_the_same_and_says_what_it_lacks(diff):
    result = diff(SONG, HEADER + "60,0,606,64,0\n62,606,606,64,0\n", ("mid", "csv"))
    said = "not compared, since new.csv cannot hold them: tempo, programs, controllers\n"
    assert result == (0, b"", said)


def test_a_table_borrows_the_bars_of_a_song(diff):
    result = diff(HEADER + "60,0,606,64,0\n63,606,606,64,0\n", SONG, ("csv", "mid"))
    assert (result.code, result.out) == (1, "track 1, bar 1 beat 2.01: d#4 -> d4\n")


def test_a_whole_millisecond_is_a_difference(diff):
    result = diff(HEADER + "60,0,450,64,0", HEADER + "60,0,451,64,0", ("csv", "csv"))
    assert result.out == "track 1, bar 1 beat 1 (0 s): c4 length 0.45 s -> 0.451 s\n"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[a a a]", "[drone(note:a amount:3)]"),
        ("[b c#5]", "% higher\n[partition([transpose(semitones:2 [a b])])]"),
        ("[a b a b]", f"[loop(duration:4.0 {A})]"),
        (f"[repeat(amount:2 [reverse({A})])]", f"[reverse({A}) reverse({A})]"),
    ],
)
def test_two_spellings_of_one_score_are_the_same(diff, old, new):
    assert diff(old, new) == (0, b"", "")


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        (A, f"[lowpass(frequency:500 {A})]", "0 to 2 s: lowpass(frequency:500) added"),
        (
            f"[partition([c]) clip(low:~0.1 high:0.1 {A})]",
            f"[partition([c]) clip(low:~0.1 high:0.2 {A})]",
            "1 to 3 s: clip(low:-0.1 high:0.1) -> clip(low:-0.1 high:0.2)",
        ),
        (f"[merge([0.5#{A}])]", f"[merge([0.25#{A}])]", "0 to 2 s: merge(0.5) -> merge(0.25)"),
        (A, f"[fade(start:0.01 finish:0.01 {A})]", "fade(start:0.01 finish:0.01) added"),
        ("song([a])", "[gain(factor:1.001 [song([a])])]", "gain(factor:1.001) added"),
        ("[samples([0.1 0.2])]", "[samples([0.1 0.3])]", "samples(2 values #"),
        (
            f"[gain(factor:2.0 [distortion(drive:3.0 {A})])]",
            f"[distortion(drive:3.0 [gain(factor:2.0 {A})])]",
            "distortion(drive:3) was in gain, is now outermost",
        ),
        (
            f"[merge([1.0#[lowpass(frequency:500 {A})] 1.0#[partition([c d])]])]",
            f"[merge([1.0#{A} 1.0#[lowpass(frequency:500 [partition([c d])])]])]",
            "was in layer 1 of a merge, is now in layer 2 of a merge",
        ),
        (
            "[a b]",
            "[a envelope(shape:hyperbola(attack:0.02) [b])]",
            "track 1, bar 1 beat 3 (1 s): b4 sound plain -> envelope hyperbola:0.02",
        ),
        ("[a]", "[instrument(name:triangle [a])]", "a4 sound plain -> 'triangle'"),
        ("[a]", "[instrument(name:violin [a])]", "instrument violin added"),
        ("[a]", "[a silence]", "time after the last note 0 s -> 1 s"),
        ("[a]", "[a silence*0.01]", "time after the last note 0 s -> 0.01 s"),
    ],
)
def test_scores_differ_in_what_midi_cannot_carry(diff, old, new, line):
    result = diff(old, new)
    assert result.code == 1
    assert line in result.out
    assert diff(new, new) == (0, b"", "")


def test_a_wave_is_known_by_its_content(cli):
    for folder, level in (("old", 0.1), ("copy", 0.1), ("new", 0.2)):
        Path(folder).mkdir()
        Path(folder, "a.oz").write_text("[wave('hit.wav')]")
        soundfile.write(f"{folder}/hit.wav", [level] * 4410, 44_100)
    assert cli("diff", "old/a.oz", "copy/a.oz") == (0, b"", "")
    assert cli("diff", "old/a.oz", "new/a.oz").out.startswith("0 to 0.1 s: wave('hit.wav' #")


def test_against_midi_a_filter_is_said_not_to_be_compared(cli):
    Path("a.oz").write_text(f"[lowpass(frequency:500 {A})]")
    cli("export", "a.oz")
    said = "not compared, since a.mid cannot hold them: lowpass\n"
    assert cli("diff", "a.oz", "a.mid", "--strict") == (0, b"", said)


@pytest.mark.parametrize(
    ("bad", "message"),
    [("[a h]", "new.oz:1:4: unknown note"), ("", "new.oz: the file is empty"), ("[wave(x)]", "x")],
)
def test_bad_input_is_trouble(diff, bad, message):
    result = diff("[a]", bad)
    assert (result.code, result.out, message in result.err) == (2, "", True)


def test_a_missing_file_is_trouble(cli):
    assert cli("diff", "a", "b") == (2, b"", "a: cannot read it: No such file or directory\n")


def test_one_side_may_be_standard_input(process):
    Path("a.oz").write_text("[a b]")
    assert process("diff", "a.oz", "-", input=b"[a c]").out.endswith("b4 -> c4\n")
    assert process("diff", "-", "-", input=b"[a c]").code == 2


@pytest.fixture
def shell(here):
    """Runs a line in a repository that is set up as the manual says."""
    program("git")
    manual = (ROOT / "docs" / "diff.md").read_text(encoding="utf-8")
    setup = re.findall(r"^\$ (.*(?:\.gitattributes|git config).*)$", manual, re.MULTILINE)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = {"PATH": path, "HOME": str(here), "GIT_CONFIG_NOSYSTEM": "1"}

    def run(line):
        done = subprocess.run(line, shell=True, env=env, check=True, capture_output=True, text=True)
        return done.stdout

    run(" && ".join(["git init -q", *setup]))
    return run


def changed_lines(shell):
    return re.findall(r"^[-+](?![-+]).*", shell("git diff"), re.MULTILINE)


def test_the_manual_makes_git_show_midi_files_as_scores(shell):
    Path("my song.mid").write_bytes(SONG)
    shell("git add .")
    song = mido.MidiFile("my song.mid")
    for message in song.tracks[0][-3:-1]:
        message.note = 66
    song.save("my song.mid")
    lines = changed_lines(shell)
    assert any(line.startswith("-") and "d4" in line for line in lines)
    assert any(line.startswith("+") and "f#4" in line for line in lines)
    assert shell("git difftool -y -t midiflow").endswith("d4 -> f#4\n")


def test_git_shows_a_deleted_bar_as_a_line_for_each_voice(shell):
    bars = [f"{name}5@{90 + n} g5 e5*2" for n, name in enumerate("cdfabcfdab")]
    bass = [f"{name}3*4" for name in "cgfegcdgfc"]

    def export(kept):
        tracks = (f"track([{' | '.join(own[n] for n in kept)}])" for own in (bars, bass))
        Path("a.dj.oz").write_text(f"song(key:'C major' [{' '.join(tracks)}])")
        shell("midiflow export a.dj.oz -o a.mid")

    export(range(10))
    shell("git add a.mid")
    export([0, 1, *range(3, 10)])
    music = [line.strip("- ") for line in changed_lines(shell) if "|" in line]
    assert len(music) == 2
    assert music[0].startswith("f5") and music[1].startswith("f3")
    assert len(changed_lines(shell)) == 6  # with the count of bars and the checksum, old and new
