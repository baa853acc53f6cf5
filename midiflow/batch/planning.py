"""Where each output of a batch goes, and whether it has to be made."""

import os
import stat
import unicodedata
import zlib
from collections import Counter
from pathlib import Path

from attrs import Factory, define

from midiflow.batch.finding import Found
from midiflow.batch.running import Task
from midiflow.errors import MidiflowError, notify, reporting
from midiflow.formats.table import extension_of, stem_of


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
