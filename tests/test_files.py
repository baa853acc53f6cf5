import errno
import io
import os
import threading
from pathlib import Path

import pytest

from midiflow import files
from midiflow.bounds import limits
from midiflow.errors import LimitError, MidiflowError
from midiflow.files import discard_drafts, is_same_file, read_input, whole_output


@pytest.fixture(params=["unnamed", "named"])
def folder(request, here, monkeypatch):
    """An empty folder, on a disk that has unnamed files and on one that has not."""
    if request.param == "named":
        monkeypatch.setattr(files, "_unnamed_file", lambda _: None)
    return here


def write(target, data=b"new"):
    with whole_output(target) as file:
        file.write(data)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_an_output_appears_only_when_it_is_finished(folder):
    Path("a").write_bytes(b"old")
    with whole_output("a") as file:
        file.write(b"new")
        file.flush()
        assert Path("a").read_bytes() == b"old"
    assert contents(folder) == {"a": b"new"}


@pytest.mark.parametrize("error", [KeyboardInterrupt, ValueError, MemoryError])
def test_a_failure_leaves_the_earlier_output_and_nothing_else(folder, error):
    Path("a").write_bytes(b"old")
    with pytest.raises(error), whole_output("a") as file:
        file.write(b"new")
        raise error
    assert contents(folder) == {"a": b"old"}


def test_a_full_disk_is_an_error_that_names_the_output(folder):
    with pytest.raises(MidiflowError, match="a: cannot write it: No space"), whole_output("a"):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert contents(folder) == {}


def test_a_process_that_must_end_can_discard_its_drafts(folder):
    with pytest.raises(SystemExit), whole_output("a") as file:
        file.write(b"new")
        discard_drafts()
        assert contents(folder) == {}
        raise SystemExit


def test_an_output_keeps_its_permissions_and_a_new_one_follows_the_umask(folder):
    Path("old").touch(0o600)
    before = os.umask(0o027)
    try:
        write("old")
        write("new")
    finally:
        os.umask(before)
    assert [Path(name).stat().st_mode & 0o777 for name in ("old", "new")] == [0o600, 0o640]


def test_a_link_is_written_through(folder):
    Path("link").symlink_to("real")
    write("link")
    assert Path("link").is_symlink()
    assert Path("real").read_bytes() == b"new"


def test_the_longest_name_can_be_written(folder):
    write("a" * 255)
    assert contents(folder) == {"a" * 255: b"new"}


@pytest.mark.parametrize("name", ["absent/a", ".", "a" * 300, "a\0b"])
def test_an_impossible_name_is_an_error(folder, name):
    with pytest.raises(MidiflowError, match="cannot write it"):
        write(name)
    assert contents(folder) == {}


def test_a_named_pipe_is_written_to_and_not_replaced(here):
    os.mkfifo("pipe")
    heard = []
    reader = threading.Thread(target=lambda: heard.append(Path("pipe").read_bytes()))
    reader.start()
    write("pipe")
    reader.join()
    assert heard == [b"new"]
    assert Path("pipe").is_fifo()


def test_a_stream_that_is_open_already_is_added_to(here):
    with Path("log").open("ab", buffering=0) as log:
        log.write(b"old ")
        write(f"/dev/fd/{log.fileno()}")
    assert contents(here) == {"log": b"old new"}


def test_a_file_object_gets_nothing_from_a_failure():
    target = io.BytesIO()
    with pytest.raises(KeyboardInterrupt), whole_output(target) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert target.getvalue() == b""


def test_a_file_that_takes_a_few_bytes_at_a_time_gets_them_all():
    class Narrow(io.BytesIO):
        def write(self, data):
            return super().write(data[:3])

    write(target := Narrow(), b"0123456789")
    assert target.getvalue() == b"0123456789"


def test_a_text_file_takes_text_and_refuses_the_rest():
    write(target := io.StringIO(), "ré".encode())
    assert target.getvalue() == "ré"
    with pytest.raises(MidiflowError, match="binary mode"):
        write(target, b"\xff")


def test_paths_bytes_and_file_objects_are_read_alike(here):
    Path("a").write_bytes("ré".encode())
    sources = ["a", Path("a"), "ré".encode(), io.BytesIO("ré".encode()), io.StringIO("ré")]
    assert {read_input(source).data for source in sources} == {b"r\xc3\xa9"}


@pytest.mark.parametrize(("name", "cause"), [("absent", "No such file"), (".", "Is a directory")])
def test_an_unreadable_input_is_named_with_the_cause(here, name, cause):
    with pytest.raises(MidiflowError, match=f"{name}: cannot read it: {cause}"):
        read_input(name)


def test_an_endless_input_stops_at_the_limit():
    class Endless:
        def read(self, size):
            return bytes(size)

    with limits(megabytes=2), pytest.raises(LimitError, match="megabytes"):
        read_input(Endless())


def test_a_file_is_the_same_under_any_of_its_names(here):
    Path("a").touch()
    Path("b").touch()
    Path("soft").symlink_to("a")
    Path("hard").hardlink_to("a")
    names = ["./a", "soft", "hard", "b", "absent"]
    assert [is_same_file("a", name) for name in names] == [True, True, True, False, False]
