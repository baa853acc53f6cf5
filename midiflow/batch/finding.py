"""Which files a batch takes."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from attrs import Factory, define

from midiflow.batch.books import tune_path, tunes_in
from midiflow.errors import MidiflowError
from midiflow.files import reason
from midiflow.formats.detect import HEAD_BYTES, recognised
from midiflow.formats.table import FORMATS, format_by_extension

# Files with these extensions are often about something else, so their content decides.
_GENERAL = {".csv", ".tsv", ".json", ".txt", ".xml"}
_MIDI_MARK = b"MThd"
_BACKUP_ENDINGS = ("~", ".bak", ".orig")
_OTHER_STEMS = {"readme", "license", "licence", "copying", "changelog", "makefile"}


class Found(NamedTuple):
    path: Path
    root: Path | None  # the folder in which it was found, unless it was named itself
    tune: str | None = None  # which of a book's

    @property
    def name(self) -> Path:
        return tune_path(self.path, self.tune)


@define
class Finder:
    """Lists music, and notes what it passes over and what it cannot open."""

    output: Path | None  # a folder whose files are no inputs
    format: str | None
    encoding: str | None
    ignored: list[Path] = Factory(list)
    failures: dict[Path, str] = Factory(dict)

    def find(self, inputs: Iterable[Path]) -> list[Found]:
        """Each file once. One that is named is always taken."""
        found: dict[str, Found] = {}
        for given in inputs:
            is_folder = os.path.isdir(given)  # noqa: PTH112 (it never raises)
            for path in self._walk(given) if is_folder else [given]:
                found.setdefault(
                    os.fspath(path.absolute()), Found(path, given if is_folder else None)
                )
        return list(found.values())

    def with_tunes(self, files: Iterable[Found]) -> Iterator[Found]:
        """In place of a book, each of its tunes."""
        for file in files:
            tunes = tunes_in(file.path, self.format, self.encoding)
            yield from [file._replace(tune=tune.label) for tune in tunes] or [file]

    def _walk(self, root: Path) -> Iterator[Path]:
        folders = [(root, False)]
        while folders:
            folder, holds_outputs = folders.pop()
            try:
                with os.scandir(folder) as listing:
                    entries = sorted(listing, key=lambda entry: entry.name)
            except OSError as error:
                self._cannot_read(folder, error)
                continue
            for entry in entries:
                path, is_hidden = folder / entry.name, entry.name.startswith(".")
                try:
                    if not is_hidden and entry.is_dir(follow_symlinks=False):
                        is_output = self.output is not None and path.samefile(self.output)
                        folders.append((path, holds_outputs or is_output))
                    elif is_hidden or holds_outputs or not self._is_music(path, entry.is_file()):
                        self.ignored.append(path)
                    else:
                        yield path
                except OSError as error:
                    self._cannot_read(path, error)

    def _cannot_read(self, path: Path, error: OSError) -> None:
        self.failures[path] = str(MidiflowError(f"cannot read it: {reason(error)}", file=str(path)))

    def _is_music(self, path: Path, is_file: bool) -> bool:
        suggested = format_by_extension(path.name)
        is_general = path.suffix.lower() in _GENERAL
        if suggested in FORMATS and not is_general:
            return is_file or not path.exists()  # a broken link is a failure; a pipe is no piece
        is_other = path.name.lower().endswith(_BACKUP_ENDINGS) or path.stem.lower() in _OTHER_STEMS
        if not is_file or is_other or (suggested and not is_general):
            return False
        may_be_text = is_general or not path.suffix
        if self.format and (suggested == self.format or path.suffix.lower() in ("", ".txt")):
            return True
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES if may_be_text else len(_MIDI_MARK))
        if not may_be_text:
            return head == _MIDI_MARK
        try:
            return bool(recognised(head, self.encoding))
        except MidiflowError:  # text that cannot be decoded
            return False
