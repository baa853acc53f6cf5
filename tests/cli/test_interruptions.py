"""Real processes, stopped or starved while they write."""

import ctypes
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="watches processes in /proc")

ENDLESS = "[loop(duration:40000.0 [partition([a])])]"
MANY_NOTES = "[repeat(amount:20000 [partition([a])])]"
EARLIER = b"the earlier output"


@pytest.fixture
def start(here):
    """Start the command in a process group of its own, as a shell does."""
    children = []

    def call(*arguments, **options):
        children.append(
            subprocess.Popen(
                [sys.executable, "-m", "midiflow", *arguments],
                stderr=subprocess.PIPE,
                text=True,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
                **options,
            )
        )
        return children[-1]

    Path("out").mkdir()
    yield call
    for child in children:
        if members(child):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()


def members(child):
    """The living processes of its group."""
    found = []
    for status in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, _, group = status.read_text().rpartition(")")[2].split()[:3]
            found += [int(status.parent.name)] * (int(group) == child.pid and state != "Z")
    return found


def writers(child):
    """Those that are in the middle of an output."""
    found = []
    for member in members(child):
        with suppress(OSError):
            for link in Path(f"/proc/{member}/fd").iterdir():
                is_output = link.readlink().parent == Path("out").resolve()
                found += [member] * (is_output and link.stat().st_size > 8000)
    return found


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


def outputs():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}


@pytest.mark.parametrize("form", ["wav", "flac", "ogg", "mp3"])
@pytest.mark.parametrize(
    ("sent", "code", "said"),
    [(signal.SIGINT, 130, "interrupted"), (signal.SIGTERM, 130, "interrupted"), (9, -9, "")],
)
def test_a_stopped_render_leaves_the_earlier_output(start, form, sent, code, said):
    Path("a.oz").write_text(ENDLESS)
    Path(f"out/a.{form}").write_bytes(EARLIER)
    child = start("render", "a.oz", "--peak", "clip", "-o", f"out/a.{form}")
    wait_for(lambda: writers(child))
    child.send_signal(sent)
    assert (child.communicate(timeout=60)[1].strip(), child.returncode) == (said, code)
    assert outputs() == {f"a.{form}": EARLIER}


@pytest.mark.parametrize(
    ("send", "sent", "code", "said"),
    [
        (os.killpg, signal.SIGINT, 130, "interrupted"),
        (os.kill, signal.SIGINT, 130, "interrupted"),
        (os.killpg, signal.SIGTERM, 130, "interrupted"),
        (os.kill, signal.SIGKILL, -9, ""),
    ],
)
def test_a_stopped_batch_leaves_no_worker_and_no_partial_file(start, send, sent, code, said):
    for name in "abc":
        Path(f"{name}.oz").write_text(ENDLESS)
    Path("out/a.ogg").write_bytes(EARLIER)
    flags = "--to", "ogg", "--peak", "clip", "--jobs", "2", "--force"
    child = start("render", ".", "-o", "out", *flags)
    wait_for(lambda: len(writers(child)) == 2)
    send(child.pid, sent)
    assert (child.communicate(timeout=60)[1].strip(), child.returncode) == (said, code)
    wait_for(lambda: not members(child))
    assert outputs() == {"a.ogg": EARLIER}


def test_a_file_whose_worker_is_killed_twice_is_the_only_loss(start):
    Path("endless.oz").write_text(ENDLESS)
    Path("short.oz").write_text("[stretch(factor:0.1 [a])]")
    child = start("render", ".", "-o", "out", "--to", "ogg", "--peak", "clip", "--jobs", "1")
    killed = set()
    for _ in range(2):
        (worker,) = wait_for(lambda: set(writers(child)) - killed)
        os.kill(worker, signal.SIGKILL)
        killed.add(worker)
    assert child.communicate(timeout=60)[1].splitlines() == [
        "endless.oz: its worker died twice (Killed)",
        "1 converted, 1 failed",
    ]
    assert (child.returncode, list(outputs())) == (1, ["short.ogg"])


def small_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))


@pytest.mark.parametrize("is_batch", [False, True])
@pytest.mark.parametrize("form", ["wav", "flac", "ogg", "mid", "csv"])
def test_a_full_disk_leaves_the_earlier_output(process, form, is_batch):
    is_sound = form not in ("mid", "csv")
    Path("a.oz").write_text("[drone(note:a amount:30)]" if is_sound else MANY_NOTES)
    Path("out").mkdir()
    Path(f"out/a.{form}").write_bytes(EARLIER)
    where = (
        ["out", "--force", "--to", form.replace("mid", "midi")] if is_batch else [f"out/a.{form}"]
    )
    command = "render" if is_sound else "export"
    # Python itself would leave cut-off bytecode files behind.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    result = process(command, "a.oz", "-o", *where, preexec_fn=small_disk, env=env)
    assert result.code == 1
    assert "File too large" in result.err.splitlines()[0]
    assert len(result.err.splitlines()) == 1 + is_batch
    assert outputs() == {f"a.{form}": EARLIER}


def without_privilege():
    """Even root heeds permissions once these two capabilities are given up."""
    drop_capability, override, read_and_search = 24, 1, 2
    for capability in (override, read_and_search) if os.geteuid() == 0 else ():
        ctypes.CDLL(None).prctl(drop_capability, capability, 0, 0, 0)


@pytest.mark.parametrize(
    ("output", "message"),
    [("out/a.mid", "out/a.mid: cannot write it"), ("out", "out: cannot write in this folder")],
)
def test_an_unwritable_folder_leaves_the_earlier_output(process, output, message):
    Path("a.oz").write_text("[a]")
    Path("out").mkdir()
    Path("out/a.mid").write_bytes(EARLIER)
    Path("out").chmod(0o555)
    result = process("export", "a.oz", "-o", output, "--force", preexec_fn=without_privilege)
    assert (result.code, result.err) == (1, f"{message}: Permission denied\n")
    assert outputs() == {"a.mid": EARLIER}


def test_an_unreadable_subfolder_is_a_failure_that_costs_nothing_else(process):
    Path("in/locked").mkdir(0, parents=True)
    Path("in/a.oz").write_text("[a]")
    result = process("export", "in", "-o", "out", preexec_fn=without_privilege)
    Path("in/locked").chmod(0o700)
    assert result.err == "in/locked: cannot read it: Permission denied\n1 converted, 1 failed\n"


@pytest.mark.parametrize(
    "arguments",
    [
        ["events", "a.oz"],
        ["render", "a.oz", "-o", "-"],
        ["export", "a.oz", "-o", "-"],
        ["diff", "a.oz", "b.oz"],
        ["--help"],
    ],
)
def test_a_closed_pipe_is_quiet(start, arguments):
    Path("a.oz").write_text("[a]")
    Path("b.oz").write_text("[b]")
    reading, writing = os.pipe()
    os.close(reading)
    child = start(*arguments, stdout=writing)
    os.close(writing)
    assert child.communicate(timeout=60)[1] == ""
    assert child.returncode in (1, 141)


def test_a_command_run_in_process_leaves_later_children_free_to_terminate(cli):
    assert cli("--version").code == 0
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
