import os

import pytest

from midiflow.preview.session import Watcher


@pytest.fixture
def path(tmp_path):
    (tmp_path / "tune.dj.oz").write_text("[a b]")
    return tmp_path / "tune.dj.oz"


def polls(watcher, *times):
    return [watcher.was_saved(now) for now in times]


def test_a_save_in_place_is_told_once_when_the_writing_has_stopped(path):
    watcher = Watcher(path)
    assert polls(watcher, 0, 1) == [False, False]
    path.write_text("[a")
    assert polls(watcher, 2) == [False]
    path.write_text("[a c]")
    assert polls(watcher, 2.05, 2.1, 2.15) == [False, True, False]


def test_a_change_that_keeps_the_size_and_the_time_is_told(path):
    watcher, status = Watcher(path), path.stat()
    path.write_text("[a c]")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert polls(watcher, 0, 0.05) == [False, True]


def test_a_rename_over_the_target_of_a_link_is_told(path):
    (link := path.with_name("link")).symlink_to(path)
    watcher = Watcher(link)
    path.with_name("draft").write_text("[a b]")
    path.with_name("draft").replace(path)
    assert polls(watcher, 0, 0.05) == [False, True]


@pytest.mark.parametrize("blank", [lambda path: path.unlink(), lambda path: path.write_text("")])
def test_a_file_that_is_gone_or_empty_is_told_only_if_it_stays_so(path, blank):
    watcher = Watcher(path)
    blank(path)
    assert polls(watcher, 10, 10.1, 10.4) == [False] * 3
    path.write_text("[c]")
    assert polls(watcher, 10.45, 10.5) == [False, True]
    blank(path)
    assert polls(watcher, 20, 20.1, 20.6, 21) == [False, False, True, False]
