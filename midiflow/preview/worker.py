"""The process that builds one version: text, roll, MIDI, sound, and last a MIDI file's import.

It takes a pickled `Job` on standard input, and gives changes of status as lines of JSON.
"""

import json
import os
import pickle
import sys
import threading
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import IO, Any

from midiflow.bounds import limits
from midiflow.errors import MidiflowError, MidiflowWarning, printable, reporting, unheard
from midiflow.files import read_input
from midiflow.formats.detect import detect
from midiflow.formats.table import FORMATS, format_named
from midiflow.formats.text import decode
from midiflow.piece import Piece, load
from midiflow.preview.content import Offsets, roll_content
from midiflow.preview.version import IMPORTED_ROLL, MIDI, ROLL, SOUND, TEXT, Job
from midiflow.song.song import Song

_MOST_WARNINGS = 50


class _Builder:
    def __init__(self, job: Job, folder: Path, output: IO[str]) -> None:
        self._job, self._folder, self._output = job, folder, output
        self._files: list[str] = []
        self._offsets, self._percent = Offsets(), 0
        self._warnings: list[MidiflowWarning] = []

    def run(self) -> None:
        name, reading = self._job.name, self._job.reading
        try:
            with (
                limits(**self._job.limits),
                reporting(name, strict=reading.get("strict", False), quiet=True) as self._warnings,
            ):
                self._build()
        except MidiflowError as error:
            self._tell(error=self._located(error))
        except (OSError, MemoryError) as error:
            self._tell(error=self._located(MidiflowError(str(error) or "out of memory", file=name)))

    def _build(self) -> None:
        self._folder.mkdir()
        is_text = self._show_own_text()
        piece = load(self._job.name, **self._job.reading)
        self._draw(ROLL, piece.song())
        piece.save(self._folder / MIDI)
        self._finished(MIDI)
        piece.save(self._folder / SOUND, progress=self._progress, **self._job.sound)
        self._finished(SOUND)
        if not is_text:
            self._show_import(piece)
        self._tell(done=True)

    def _show_own_text(self) -> bool:
        """Show the text before reading it, for a mistake to point into. False if it is no text."""
        given = read_input(self._job.name)
        form, encoding = self._job.reading.get("format"), self._job.reading.get("encoding")
        if (format_named(form) if form else detect(given, encoding)).binary:
            return False
        self._offsets = Offsets(text := decode(given.data, encoding))
        self._write(TEXT, text)
        return True

    def _show_import(self, piece: Piece) -> None:
        """Read the import back, so that the notes have places in it."""
        score = BytesIO()
        piece.save(score, "oz")
        self._offsets = Offsets(text := decode(score.getvalue()))
        with unheard():
            self._draw(IMPORTED_ROLL, load(score.getvalue(), "oz").song())
        self._write(TEXT, text)

    def _draw(self, file: str, song: Song) -> None:
        self._write(file, json.dumps(roll_content(song, self._offsets), separators=(",", ":")))

    def _write(self, file: str, text: str) -> None:
        (self._folder / file).write_bytes(text.encode(errors="replace"))
        self._finished(file)

    def _finished(self, file: str) -> None:
        self._files.append(file)
        self._tell(files=self._files)

    def _progress(self, share: float) -> None:
        if int(100 * share) > self._percent:
            self._percent = int(100 * share)
            self._tell(progress=self._percent)

    def _located(self, report: MidiflowError | MidiflowWarning) -> dict[str, Any]:
        return {
            "message": str(report).partition("\n")[0],
            "cause": printable(report.message),
            "place": self._offsets.of(report.place),
        }

    def _tell(self, **changes: Any) -> None:
        warnings = list(map(self._located, self._warnings[:_MOST_WARNINGS]))
        if (more := len(self._warnings) - _MOST_WARNINGS) > 0:
            warnings.append({"message": f"and {more:,} more", "place": None})
        print(json.dumps({"warnings": warnings, **changes}), file=self._output, flush=True)


def _end_with_server() -> None:
    """Standard input closes when the server dies, even if it is killed."""
    os.read(0, 1)
    os._exit(0)


def main() -> None:
    output = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what a library prints must not pass for a status
    for row in FORMATS.values():
        _ = row.module  # imported now, while nobody waits
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt), output:
        job = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_end_with_server, daemon=True).start()
        _Builder(job, Path(sys.argv[1]), output).run()


if __name__ == "__main__":
    main()
