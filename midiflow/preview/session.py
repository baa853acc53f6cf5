"""Following a file as it is saved: which of its versions to show, to play and to complain of."""

import re
import tempfile
import time
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from midiflow.bounds import current_limits
from midiflow.errors import MidiflowError, printable
from midiflow.formats.table import stem_of
from midiflow.preview.version import (
    IMPORTED_ROLL,
    MIDI,
    ROLL,
    SHEET,
    SOUND,
    TEXT,
    Job,
    SavedVersion,
    mix_file,
)

# Editors empty a file, or delete it, just before they write it.
_PATIENCE_SECONDS = 0.5
# Some file systems keep times to two seconds, so the content has to tell too.
_CHECKED_BYTES = 1 << 18

FileState = tuple[int, ...] | None


class Watcher:
    """Polls by name, which also works through links, renames and network mounts."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._seen = self._reported = self._signature()
        self._seen_at = 0.0

    def was_saved(self, now: float) -> bool:
        """True once for each change, when the file has been still since the last call."""
        signature = self._signature()
        if signature != self._seen:
            self._seen, self._seen_at = signature, now
            return False
        is_blank = signature is None or not signature[0]
        if signature == self._reported or (is_blank and now - self._seen_at < _PATIENCE_SECONDS):
            return False
        self._reported = signature
        return True

    def _signature(self) -> FileState:
        try:
            if not self._path.is_file():
                return None
            with self._path.open("rb") as file:
                checksum = zlib.crc32(file.read(_CHECKED_BYTES))
            status = self._path.stat()
        except OSError:
            return None
        return status.st_size, status.st_mtime_ns, status.st_ino, checksum


_POLL_SECONDS = 0.05
# Starting the next process takes a core, so it waits for the reading, but no longer than this.
_HEAD_START_SECONDS = 1
_MUTED = re.compile(r"version=(\w+)&muted=([0-9]{1,6}(?:,[0-9]{1,6})*)")


class _Roles(NamedTuple):
    newest: SavedVersion
    judged: SavedVersion | None  # the newest that was found good or bad
    shown: SavedVersion | None
    heard: SavedVersion | None


class Session:
    """One thread follows the file; any thread may ask for the state and the files."""

    def __init__(self, name: str, reading: Mapping[str, Any], sound: Mapping[str, Any]) -> None:
        if not Path(name).is_file():
            problem = "it is not a plain file" if Path(name).exists() else "there is no such file"
            raise MidiflowError(f"cannot follow it: {problem}", file=name)
        self.title = printable(Path(name).name)
        self._job = Job(name, reading, sound, current_limits())
        self._watcher = Watcher(Path(name))
        self._versions: tuple[SavedVersion, ...] = ()  # oldest first
        self._next: SavedVersion | None = None

    def __enter__(self) -> Self:
        self._scratch = tempfile.TemporaryDirectory(prefix="midiflow-", ignore_cleanup_errors=True)
        self._build()
        return self

    def __exit__(self, *_: object) -> None:
        for version in filter(None, (*self._versions, self._next)):
            version.discard()
        self._scratch.cleanup()

    def follow(self) -> None:
        """Until interrupted."""
        while True:
            if self._watcher.was_saved(time.monotonic()):
                self._build()
            roles, before = self._roles(), self._versions
            self._versions = tuple(version for version in before if version in roles)
            for version in set(before) - set(self._versions):
                version.discard()
            is_late = time.monotonic() - self._built_at > _HEAD_START_SECONDS
            if roles.newest is roles.judged or is_late:
                self._waiting()
            time.sleep(_POLL_SECONDS)

    def _waiting(self) -> SavedVersion:
        self._next = self._next or SavedVersion(Path(self._scratch.name))
        return self._next

    def _build(self) -> None:
        version = self._waiting()
        self._versions, self._next = (*self._versions, version), None
        self._built_at = time.monotonic()
        version.build(self._job)

    def _roles(self) -> _Roles:
        versions = self._versions[::-1]
        drawn = [version for version in versions if version.has(ROLL)]
        good = [version for version in drawn if not version.status["error"]]
        return _Roles(
            versions[0],
            next((v for v in versions if v in drawn or v.status["error"]), None),
            next(iter(good + drawn), None),
            next((version for version in versions if version.has(SOUND)), None),
        )

    def state(self, query: str = "") -> dict[str, Any]:
        """What the page needs to know, with the addresses of the rest. It says what it mutes."""
        newest, judged, shown, heard = self._roles()
        # A long score's text shows while it is still being read.
        written = newest if newest.has(TEXT) else judged

        return {
            "title": self.title,
            "stem": stem_of(self.title),
            "reading": newest is not judged,
            "error": written and written.status["error"],
            "warnings": written.status["warnings"] if written else [],
            "newestText": _address(written, TEXT),
            "text": _address(shown, TEXT),
            "roll": _address(shown, IMPORTED_ROLL) or _address(shown, ROLL),
            "midi": _address(shown, MIDI),
            "wav": _address(shown, SOUND),
            "sound": _address(heard, SOUND),
            "version": shown and shown.id,
            "mix": shown and _mix(shown, query),
            "noMix": shown and shown.status["noMix"],
            "sheet": shown and _sheet(shown),
            "progress": shown.status["progress"] if shown and not shown.status["error"] else None,
        }

    def files(self) -> dict[str, Path]:
        """The finished files, by address."""
        return {
            f"/{version.id}/{file}": version.folder / file
            for version in self._versions
            for file in version.status["files"]
        }


def _address(version: SavedVersion | None, file: str) -> str | None:
    return f"/{version.id}/{file}" if version and version.has(file) else None


def _mix(version: SavedVersion, query: str) -> str | None:
    """Another site cannot ask for work, since it cannot learn a version's id."""
    asked = _MUTED.fullmatch(query)
    if not asked or asked[1] != version.id:
        return None
    if not version.has(file := mix_file(asked[2])):
        version.mix(asked[2])
    return _address(version, file)


def _sheet(version: SavedVersion) -> dict[str, Any]:
    status = version.status
    return {
        "times": _address(version, SHEET),
        "pages": [page | {"file": f"/{version.id}/{page['file']}"} for page in status["pages"]],
        "complete": status["engraved"],
        "problem": status["noSheet"],
    }
