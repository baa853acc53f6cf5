import json
import signal
import socket
from io import BytesIO
from pathlib import Path

import mido
import pytest
import soundfile

from midiflow.preview.version import SavedVersion
from tests.support import key_heard, smf

# Eleven hours of sound, which no test waits for.
LONG_RENDER = "[reverb(seconds:2.0 [loop(duration:40000.0 [partition([a b c d e f g])])])]"


def keys(midi):
    return [m.note for m in mido.MidiFile(file=BytesIO(midi)) if m.type == "note_on" and m.velocity]


def test_the_downloads_hold_the_score_under_the_sound_options(serve):
    served = serve("[c5]", "--rate", "8000")
    state = served.state()
    samples, rate = soundfile.read(BytesIO(served.get(state["wav"])))
    assert (rate, len(samples), key_heard(samples, rate)) == (8000, 8000, 72)
    assert keys(served.get(state["midi"])) == [72]


def test_ranges_give_their_bytes(serve):
    served = serve("[a]", "--rate", "40000")
    address = served.state()["wav"]
    whole = served.get(address)
    for asked, status, told, body in [
        ("0-3", 206, "0-3", b"RIFF"),
        ("10-", 206, "10-80043", whole[10:]),
        ("-4", 206, "80040-80043", whole[-4:]),
        ("80000-99999", 206, "80000-80043", whole[80000:]),
        ("80044-", 416, "*", b""),
    ]:
        response = served.ask(address, Range=f"bytes={asked}")
        assert (response.status, response.body) == (status, body)
        assert response.headers["Content-Range"] == f"bytes {told}/80044"
    assert served.ask(address, Range="bytes=0-1,5-6").body == whole
    assert served.ask(address, "HEAD").headers["Content-Length"] == "80044"


def test_only_its_own_host_names_and_files_are_answered(serve):
    served = serve("[a]")
    served.path.with_name("private.txt").write_text("private")
    version = served.state()["wav"].rpartition("/")[0]
    assert served.ask("/", Host=f"localhost:{served.port}").status == 200
    for host in ["other.test", f"127.0.0.1.other.test:{served.port}", "localhost@other.test", ""]:
        assert served.ask("/state", Host=host).status == 403
    for address in [
        *("/private.txt", "/tune.dj.oz", "/../server.py", "/%2e%2e/server.py", f"{version}/"),
        *(f"{version}/../../../private.txt", f"/{served.path}"),
    ]:
        assert served.ask(address).status == 404
    assert served.ask("/state", "POST").status == 501
    policy = served.ask("/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy and "*" not in policy


@pytest.mark.skipif(not Path("/proc/net/tcp").exists(), reason="needs Linux's table of sockets")
def test_it_listens_on_loopback_alone(serve):
    port = f":{serve('[a]').port:04X}"
    rows = map(str.split, Path("/proc/net/tcp").read_text().splitlines())
    assert [row[1] for row in rows if row[1].endswith(port) and row[3] == "0A"] == [
        f"0100007F{port}"
    ]


def test_a_save_ends_a_long_render_and_takes_its_place(serve):
    served = serve(LONG_RENDER, "--rate", "8000")
    long = served.state(lambda state: state["midi"])
    assert not long["wav"] and not long["error"]
    served.path.write_text("[c5]")
    assert keys(served.get(served.state()["midi"])) == [72]
    served.state(lambda _: len(list(served.scratch.glob("midiflow-*/*"))) == 1)
    assert served.ask(long["midi"]).status == 404


def test_a_mistake_found_only_while_rendering_keeps_the_last_good_version(serve):
    served = serve("[a]", "--peak", "refuse")
    good = served.state()
    served.path.write_text("[[a a a a]]")
    state = served.state(lambda state: state["error"])
    assert "leaves [-1, 1]" in state["error"]["message"]
    assert [state[key] for key in ("roll", "sound")] == [good["roll"], good["sound"]]


def test_a_deleted_file_is_a_mistake_until_it_comes_back(serve):
    served = serve("[a]")
    good = served.state()
    served.path.unlink()
    state = served.state(lambda state: state["error"])
    assert "cannot read it" in state["error"]["message"] and state["sound"] == good["sound"]
    served.path.write_text("[b]")
    state = served.state(lambda state: state["wav"] not in (None, good["wav"]))
    assert not state["error"] and keys(served.get(state["midi"])) == [71]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("[a b c d]", ["--limit", "notes=2"], "2 notes or other items; --limit notes=N"),
        (smf("00 903c40 60 803c40 00 803d40 00 ff2f00"), ["--strict"], "refused: strict"),
        (b"% \xe9\n[a]", ["--encoding", "utf-8"], "not valid utf-8"),
    ],
)
def test_reading_options_and_limits_apply(serve, content, options, message):
    state = serve(content, *options).state(lambda state: state["error"])
    assert message in state["error"]["message"]


def test_only_a_page_that_knows_the_version_can_ask_for_a_mix(serve):
    served = serve("[a]", "--rate", "8000")
    version = served.state()["version"]
    for query in ("version=0&muted=0", f"version={version}&muted=../0"):
        assert json.loads(served.get(f"/state?{query}"))["mix"] is None
    mix = served.state(lambda state: state["mix"], f"?version={version}&muted=0")["mix"]
    samples, rate = soundfile.read(BytesIO(served.get(mix)))
    assert len(samples) == rate and not samples.any()
    assert len(list(served.scratch.glob("*/*/mix-*"))) == 1


def test_sounds_are_found_beside_the_score(serve, tmp_path):
    soundfile.write(tmp_path / "own.wav", [0.5] * 100, 44_100)
    served = serve("[wave('own.wav')]")
    state = served.state()
    assert soundfile.read(BytesIO(served.get(state["wav"])))[0] == pytest.approx(0.5, abs=1e-3)
    assert json.loads(served.get(state["roll"]))["notes"]["start"] == []


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGHUP])
def test_it_stops_quietly_and_leaves_nothing_even_while_rendering(serve, how):
    served = serve(LONG_RENDER, "--rate", "8000")
    served.state(lambda state: state["midi"] and not state["error"])
    assert served.stop(how) == (0, "")
    assert list(served.scratch.iterdir()) == []


def test_workers_end_with_a_server_that_is_killed(serve):
    served = serve(LONG_RENDER, "--rate", "8000")
    served.state(lambda state: state["midi"] and not state["error"])
    assert served.stop(signal.SIGKILL) == (-signal.SIGKILL, "")


def test_a_worker_that_dies_is_a_mistake_and_not_an_endless_wait(tmp_path):
    version = SavedVersion(tmp_path)
    version.discard()
    assert "died" in version.status["error"]["message"]


def test_a_port_in_use_gives_one_line_that_says_what_to_do(process, here):
    (here / "tune.dj.oz").write_text("[a]")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = process("serve", "tune.dj.oz", "--port", port)
    assert done.code == 1 and done.err.count("\n") == 1
    assert done.err.startswith(f"port {port} is in use; --port")


@pytest.mark.parametrize(
    ("name", "code", "message"),
    [("absent.oz", 1, "no such file"), (".", 1, "not a plain file"), ("-", 2, "standard input")],
)
def test_what_cannot_be_followed_is_refused(process, name, code, message):
    done = process("serve", name, "--port", 0)
    assert done.code == code and message in done.err
