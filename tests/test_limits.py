import io
import re
import resource
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import midiflow as mf
from benchmarks.hostile import HOSTILE
from tests.support import score, smf

DEEP = "[stretch(factor:1.0 " * 240 + "[a]" + ")]" * 240


def write(path, content):
    path.write_bytes(content)
    return path.name


def capped():
    """Room for Python and numpy, but not for the work that is refused."""
    resource.setrlimit(resource.RLIMIT_DATA, (300_000_000, 300_000_000))


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
@pytest.mark.parametrize("name", HOSTILE)
def test_too_much_is_refused_under_a_memory_cap_by_file_and_limit(process, here, name):
    content, limit = HOSTILE[name]
    result = process("render", write(here / name, content), preexec_fn=capped)
    assert result.code == 1
    assert re.match(rf"{name}\S* .*limit of .*--limit ({limit})=N raises it", result.err)
    assert [path.name for path in here.iterdir()] == [name]


@pytest.mark.parametrize("command", ["export", "import", "events", "flatten", "info", "plot"])
def test_every_command_meets_the_limits(cli, here, command):
    for name, (content, _) in HOSTILE.items():
        output = ["-o", "-"] * (command in ("export", "import"))
        result = cli(command, write(here / name, content), *output)
        assert (result.code, "limit of" in result.err) == (1, True), name


def test_a_midi_header_that_counts_far_more_tracks_is_one_more_repair():
    data = smf("00 903c40 60 803c00 00 ff2f00")
    with pytest.warns(mf.MidiflowWarning, match="counts 65,535 tracks; read the 1"):
        assert len(mf.read_midi(data[:10] + b"\xff\xff" + data[12:])) == 1


@pytest.mark.parametrize(
    ("name", "text", "low", "high"),
    [
        ("notes", "[drone(note:a/100 amount:50)]", 40, 60),
        ("hours", "[a*36]", 0.009, 0.011),
        ("days", "[a*86.4]", 0.0009, 0.0011),
        ("work", "[echo(delay:0 decay:0.1 repeat:9 [partition([a*3.6])])]", 0.009, 0.1),
        ("depth", "[line(" * 10 + "a" + ")]" * 10, 9, 30),
        ("digits", f"[a*1.{'1' * 40}]", 30, 50),
        ("megabytes", "[a]" + " " * 2000, 0.001, 0.003),
    ],
)
def test_the_option_that_the_message_names_moves_the_limit(cli, here, name, text, low, high):
    source = write(here / "x.dj.oz", text.encode())
    refused = cli("render", source, "--rate", 1000, "--limit", f"{name}={low}")
    assert (refused.code, f"--limit {name}=N" in refused.err) == (1, True)
    assert cli("render", source, "--rate", 1000, "--limit", f"{name}={high}").code == 0


def test_python_changes_a_limit_for_one_block():
    with mf.limits(notes=2), pytest.raises(mf.LimitError):
        mf.parse("[a b c]")
    assert len(mf.parse("[a b c]")) == 3


def test_nesting_within_the_limit_plays_exports_and_prints():
    piece = score(DEEP)
    assert piece.events() == [(69, 0, 1000, 127, 0)]
    assert len(piece.samples(rate=1000)) == 1000
    assert score(mf.unparse(piece.music)).events() == piece.events()


USES = {
    "events": lambda music: mf.Piece(music).events(),
    "seconds": lambda music: mf.Piece(music).seconds,
    "samples": lambda music: mf.Piece(music).samples(rate=1000),
    "save": lambda music: mf.Piece(music).save(io.BytesIO(), "oz"),
    "mix": lambda music: mf.mix(mf.partition_to_timed_list, music, rate=1000),
    "timed list": mf.partition_to_timed_list,
    "unparse": mf.unparse,
}


@pytest.fixture
def host_limit():
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(900)
    yield 900
    sys.setrecursionlimit(before)


@pytest.mark.parametrize("use", USES)
def test_a_deep_score_leaves_the_host_s_recursion_limit_as_it_was(host_limit, use):
    music = mf.parse(DEEP)
    assert sys.getrecursionlimit() == host_limit
    USES[use](music)
    assert sys.getrecursionlimit() == host_limit


def test_refusals_and_threads_leave_the_recursion_limit_too(host_limit):
    with pytest.raises(mf.LimitError):
        mf.parse("[" * 600)
    with pytest.raises(mf.LimitError):
        mf.load(b"(list " * 600, "scheme")
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda text: len(score(text).events()), [DEEP, "[a]"] * 4)) == [1] * 8
    assert sys.getrecursionlimit() == host_limit
