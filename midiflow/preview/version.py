"""One saved state of the file, and the process that builds it.

A process, since a thread cannot be stopped when the next save makes its work useless.
"""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

TEXT, ROLL, MIDI, SOUND = "text.txt", "roll.json", "piece.mid", "piece.wav"
IMPORTED_ROLL = "imported-roll.json"  # follows ROLL, with places in the import of a MIDI file
SHEET = "sheet.json"  # when each engraved note sounds


def mix_file(muted: str) -> str:
    """The sound without some parts, given as their indices with commas."""
    return f"mix-{zlib.crc32(muted.encode()):08x}.wav"


class Job(NamedTuple):
    name: str
    reading: Mapping[str, Any]
    sound: Mapping[str, Any]
    limits: Mapping[str, float]


class SavedVersion:
    """Its process starts at once, so as to have done its imports when the file is saved."""

    def __init__(self, parent: Path) -> None:
        # At random, so that a page left open mistakes no version for one of an earlier run.
        self.id = os.urandom(8).hex()
        self.folder = parent / self.id
        self.status: dict[str, Any] = {
            "files": [],
            "warnings": [],
            "progress": 0,
            "error": None,
            "pages": [],
            "engraved": False,
            "noSheet": None,  # why there is none
            "noMix": None,
        }
        self._sending = threading.Lock()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "midiflow.preview.worker", self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for the server alone
        )
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def has(self, file: str) -> bool:
        return file in self.status["files"]

    def build(self, job: Job) -> None:
        self._send(job)

    def mix(self, muted: str) -> None:
        """Ask for the sound without some parts. Only the latest wish counts, so repeat it."""
        self._send(muted)

    def _send(self, wish: Job | str) -> None:
        assert self._process.stdin
        # `_listen` tells of a process that died, and one that was discarded has no pipe.
        with self._sending, suppress(OSError, ValueError):
            self._process.stdin.write(pickle.dumps(wish))
            self._process.stdin.flush()

    def discard(self) -> None:
        assert self._process.stdin
        if hasattr(os, "killpg") and self._process.poll() is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)  # with the engraver that it started
        self._process.kill()
        self._listener.join()
        with suppress(OSError):
            self._process.stdin.close()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _listen(self) -> None:
        """Each line from the worker holds changes to the status."""
        assert self._process.stdout
        with self._process.stdout as lines, suppress(ValueError):  # killed inside a line
            for line in lines:
                self.status = self.status | json.loads(line)
        code = self._process.wait()
        if not self.status["error"]:
            message = f"the process that reads the file died (code {code}); save it to try again"
            self.status = self.status | {"error": {"message": message, "place": None}}
