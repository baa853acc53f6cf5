"""Files that hold several tunes."""

from pathlib import Path
from typing import TYPE_CHECKING

from midiflow.errors import MidiflowError
from midiflow.files import read_input
from midiflow.formats.detect import detect

if TYPE_CHECKING:
    from midiflow.formats.abc.text import Tune

_BOOK_SUFFIXES = (".abc", ".txt", "")


def tunes_in(path: Path, form: str | None, encoding: str | None) -> list["Tune"]:
    """The tunes of an ABC book. There are none in a file of one piece, or in one that fails."""
    if form != "abc" and (form or path.suffix.lower() not in _BOOK_SUFFIXES):
        return []
    from midiflow.formats.abc.text import tunes_of_book

    try:
        if not path.is_file():  # a pipe can be read only once
            return []
        given = read_input(path)
        tunes = tunes_of_book(given.data, encoding)
        return tunes if tunes and (form or detect(given, encoding).name) == "abc" else []
    except (MidiflowError, OSError):
        return []


def tune_path(path: Path, label: str | None) -> Path:
    """What a tune of a book is called in reports and tables.

    >>> tune_path(Path("reels.abc"), "12").name
    'reels.abc#12'
    """
    return path if label is None else path.with_name(f"{path.name}#{label}")
