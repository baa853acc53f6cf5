"""What a worker hands to the server: files in a folder, and changes of status as lines of JSON."""

import json
import re
import threading
from bisect import bisect_left
from pathlib import Path
from typing import IO, Any

from midiflow.errors import (
    MidiflowError,
    MidiflowNotice,
    MidiflowWarning,
    Place,
    printable,
    with_flags,
)

_MOST_WARNINGS = 50
_OUTSIDE_BASIC_PLANE = re.compile("[\U00010000-\U0010ffff]")


class Offsets:
    """Places as JavaScript counts them, in which an emoji is two characters."""

    def __init__(self, text: str = "") -> None:
        self._doubles = [found.start() for found in _OUTSIDE_BASIC_PLANE.finditer(text)]

    def of(self, place: Place | None) -> list[int] | None:
        return place and [at + bisect_left(self._doubles, at) for at in (place.start, place.end)]


class Outbox:
    """Any thread may use it."""

    def __init__(self, folder: Path, output: IO[str]) -> None:
        self.folder, self._output = folder, output
        self.offsets = Offsets()  # of the text that is shown
        self.warnings: list[MidiflowWarning] = []
        self._files: list[str] = []
        self._lock = threading.RLock()

    def has(self, file: str) -> bool:
        return file in self._files

    def write(self, file: str, content: str | dict[str, Any]) -> None:
        text = content if isinstance(content, str) else json.dumps(content, separators=(",", ":"))
        (self.folder / file).write_bytes(text.encode(errors="replace"))
        self.add(file)

    def add(self, file: str) -> None:
        with self._lock:
            self._files.append(file)
            self.tell(files=self._files)

    def remove(self, file: str) -> None:
        with self._lock:
            self._files.remove(file)
            self.tell(files=self._files)
        (self.folder / file).unlink()

    def fail(self, error: MidiflowError) -> None:
        self.tell(error=self._located(error) | {"others": list(map(self._located, error.others))})

    def tell(self, **changes: Any) -> None:
        with self._lock:
            print(json.dumps({"warnings": self._said(), **changes}), file=self._output, flush=True)

    def _said(self) -> list[dict[str, Any]]:
        """Each once, though the sound, the MIDI file and the sheet music may all meet it."""
        distinct = list({(one.message, one.place): one for one in list(self.warnings)}.values())
        said = list(map(self._located, distinct[:_MOST_WARNINGS]))
        if (more := len(distinct) - _MOST_WARNINGS) > 0:
            said.append({"message": f"and {more:,} more", "place": None, "isNotice": True})
        return said

    def _located(self, report: MidiflowError | MidiflowWarning) -> dict[str, Any]:
        return {
            "message": with_flags(str(report).partition("\n")[0]),
            "cause": with_flags(printable(report.message)),
            "place": self.offsets.of(report.place),
            "isNotice": isinstance(report, MidiflowNotice),
        }
