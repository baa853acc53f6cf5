import csv
import io
import json
from pathlib import Path

import pytest

import midiflow as mf
from tests.support import mido_notes, quiet

pytestmark = quiet
BOOK = "X:7\nT:One\nK:C\nC\n\nX:8\nT:Two\nK:C\nDD\n\nX:8\nT:Three\nK:C\nEEE\n"


@pytest.fixture
def books(here):
    (here / "in").mkdir()
    (here / "in/book.abc").write_text(BOOK)
    (here / "in/single.abc").write_text("X:5\nK:C\nFFFF")
    return "in"


def counts(folder):
    return {path.name: len(mido_notes(path.read_bytes())) for path in Path(folder).iterdir()}


def test_a_batch_writes_each_tune_once(books):
    report = mf.convert_all(books, "out", "midi")
    assert counts("out") == {"book-7.mid": 1, "book-n2.mid": 2, "book-n3.mid": 3, "single.mid": 4}
    assert report.converted[Path("in/book.abc#7")] == Path("out/book-7.mid")
    assert str(mf.convert_all(books, "out", "midi")) == "0 converted, 4 already done"


def test_a_faulty_tune_costs_only_itself(here):
    (here / "book.txt").write_text(BOOK.replace("DD", "D/0"))
    report = mf.convert_all("book.txt", "out", "midi")
    assert counts("out") == {"book-7.mid": 1, "book-n3.mid": 3}
    assert report.failures[Path("book.txt#n2")].startswith("book.txt:9:1: impossible length")


def test_a_batch_takes_only_the_tune_that_is_asked_for(books, cli):
    assert cli("export", "in/book.abc", "--tune", "three", "-o", "out/").code == 0
    assert counts("out") == {"book.mid": 3}


def test_notes_of_a_folder_has_each_tune(books, cli):
    rows = csv.DictReader(cli("notes", books, "--jobs", "1").out.splitlines())
    assert {(row["file"], row["key"]) for row in rows} == {
        ("in/book.abc#7", "60"), ("in/book.abc#n2", "62"), ("in/book.abc#n3", "64"),
        ("in/single.abc", "65"),
    }  # fmt: skip


def test_info_lists_a_books_tunes(books, cli):
    assert cli("info", "in/book.abc").out.endswith("3 tunes:\n   7  One\n  n2  Two\n  n3  Three\n")
    listed = json.loads(cli("info", "in/book.abc", "--json").out)["tunes"]
    assert listed[2] == {"tune": "n3", "title": "Three"}
    assert "tunes:" not in cli("info", "in/book.abc", "--tune", "7").out


def test_a_book_that_is_no_file_lists_its_tunes_too(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(BOOK.encode())))
    assert cli("info", "-").out.endswith("3 tunes:\n   7  One\n  n2  Two\n  n3  Three\n")
    assert [tune["title"] for tune in mf.info(BOOK.encode())["tunes"]] == ["One", "Two", "Three"]
