"""Which files a batch takes, where each output goes, and whether it has to be made."""

import os
import stat
import unicodedata
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from attrs import Factory, define

from midiflow.batch.running import Task, tune_path, tunes_in
from midiflow.errors import MidiflowError, notify, reporting
from midiflow.files import reason
from midiflow.formats.detect import HEAD_BYTES, recognised
from midiflow.formats.table import FORMATS, extension_of, format_by_extension, stem_of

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


@define
class Plan:
    tasks: list[Task] = Factory(list)  # largest first, so that all workers finish together
    skipped: dict[Path, Path] = Factory(dict)
    ignored: list[Path] = Factory(list)
    failures: dict[Path, str] = Factory(dict)

    def refuse(self, source: Path, target: Path) -> None:
        problem = f"its output would replace the input {target}; name another folder"
        self.failures[source] = str(MidiflowError(problem, file=str(source)))


def plan_batch(files: list[Found], folder: Path, form: str, force: bool) -> Plan:
    plan, extension = Plan(), extension_of(form)
    stats = {file.path: _stat(file.path) for file in files}
    inputs = {_identity(status) for status in stats.values() if status}
    # When a folder is converted into itself, these are the outputs of the run before.
    in_place = {
        file: target
        for file in files
        if file.path.name.lower().endswith(extension)
        and (status := stats[file.path])
        and _identity(status) == _identity(_stat(target := folder / _name(file, extension, 0)))
    }
    targets = _targets([file for file in files if file not in in_place], folder, extension)
    claimed = set(targets.values()) if in_place else set()
    for file, target in in_place.items():
        if file.root and target in claimed:
            plan.ignored.append(file.path)
        else:
            plan.refuse(file.path, target)
    tunes = Counter(file.path for file in files)
    for file, target in targets.items():
        source, given, made = file.name, stats[file.path], _stat(target)
        if given and made and stat.S_ISREG(made.st_mode) and not force:
            is_fresh = made.st_size > 0 and made.st_mtime_ns >= given.st_mtime_ns
            if is_fresh or form == "oz":  # a score may have been edited since
                plan.skipped[source] = target
                if not is_fresh:
                    with reporting(str(target)):
                        notify(f"kept, though {source} is newer; `force=True` replaces it")
                continue
        if _identity(made) in inputs:
            plan.refuse(source, target)
        else:
            size = given.st_size // tunes[file.path] if given else 0
            plan.tasks.append(Task(file.path, size, target, file.tune))
    plan.tasks.sort(key=lambda task: -task.size)
    return plan


def _stat(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except (OSError, ValueError):
        return None


def _identity(status: os.stat_result | None) -> tuple[int, int] | None:
    return (status and (status.st_dev, status.st_ino)) or None


def _targets(files: list[Found], folder: Path, extension: str) -> dict[Found, Path]:
    """Inputs that would share an output all take a longer name, whatever their order."""
    names = [_name(file, extension, 0) for file in files]
    levels = [0] * len(files)
    while True:
        # Many disks tell neither case nor the two spellings of an accent apart.
        keys = [unicodedata.normalize("NFC", name).casefold() for name in names]
        counts = Counter(keys)
        if len(counts) == len(keys):
            return {file: folder / name for file, name in zip(files, names, strict=True)}
        for index, key in enumerate(keys):
            if counts[key] > 1:
                levels[index] += 1
                names[index] = _name(files[index], extension, levels[index])


def _name(file: Found, extension: str, level: int) -> str:
    """From level 0: a.wav, a.mid.wav, its_folder/a.wav, then a-CHECKSUM.wav. Tune 2 is a-2.wav."""
    path, root, tune = file
    folders, stem = path.parts[len(root.parts) : -1] if root else (), stem_of(path.name)
    if level == 1:
        stem = path.name
    elif level == 2:
        folders = ((root or path.parent).resolve().name or ".", *folders)
    elif level > 2:
        stem += f"-{zlib.crc32(os.fsencode(path.absolute()) * level):08x}"
    stem += f"-{tune}" if tune else ""
    return "/".join([*(name for name in folders if name != "."), stem + extension])
