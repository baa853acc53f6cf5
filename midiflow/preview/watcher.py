"""Noticing that a file was saved, however the editor does it."""

import zlib
from pathlib import Path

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
