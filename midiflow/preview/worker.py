"""The process that builds one version: the text and the roll, and then all else at once.

It takes pickles on standard input: a `Job`, and later the parts to mute.
"""

import os
import pickle
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import copy_context
from io import BytesIO
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any

import numpy as np
from attrs import evolve

from midiflow.bounds import limits, stack_room
from midiflow.errors import MidiflowError, notify, reporting, unheard, with_flags
from midiflow.files import read_input
from midiflow.formats.detect import decode, detect
from midiflow.formats.table import FORMATS, format_named
from midiflow.piece import Piece, load
from midiflow.preview.content import roll_content, send_sheet
from midiflow.preview.outbox import Offsets, Outbox
from midiflow.preview.version import IMPORTED_ROLL, MIDI, ROLL, SOUND, TEXT, Job, mix_file
from midiflow.score.musics import Partition
from midiflow.views.roll import parts_of

_KEPT = 4  # each is as large as the whole sound


class Mixes:
    def __init__(self, piece: Piece, sound: Mapping[str, Any], outbox: Outbox) -> None:
        self._piece, self._sound, self._outbox = piece, sound, outbox
        self._made: list[str] = []
        self._failed: set[str] = set()

    def make(self, muted: str) -> None:
        """`muted` has the indices of the roll's parts, with commas."""
        file = mix_file(muted)
        if self._outbox.has(file) or file in self._failed:
            return
        if not self._piece.is_song and not all(isinstance(m, Partition) for m in self._piece.music):
            notify("with a part muted, the notes play without the score's filters and waves")
        try:
            with unheard():  # the whole sound has said it all
                self._without(muted).save(self._outbox.folder / file, **self._sound)
        except MidiflowError as error:
            self._failed.add(file)
            self._outbox.tell(noMix={"muted": muted, "cause": with_flags(error.message)})
            return
        self._outbox.add(file)
        self._made.append(file)
        if len(self._made) > _KEPT:
            self._outbox.remove(self._made.pop(0))

    def _without(self, muted: str) -> Piece:
        song = self._piece.song()
        parts = parts_of(song, np.arange(len(song)))[1]
        is_kept = ~np.isin(parts, [int(part) for part in muted.split(",")])
        return self._piece.like(evolve(song, notes=song.notes[is_kept]))


_REHEARSAL = b"song([track([c]) take()])"


class _Builder:
    def __init__(self, job: Job, outbox: Outbox, wishes: SimpleQueue[str]) -> None:
        self._job, self._outbox, self._wishes = job, outbox, wishes
        self._percent = 0

    def run(self) -> None:
        strict = self._job.reading.get("strict", False)
        with (
            limits(**self._job.limits),
            stack_room(),
            self._telling_failure(),
            reporting(self._job.name, strict=strict, quiet=True) as self._outbox.warnings,
        ):
            self._build()

    @contextmanager
    def _telling_failure(self) -> Iterator[None]:
        try:
            yield
        except MidiflowError as error:
            self._outbox.fail(error)
        except (OSError, MemoryError) as error:
            self._outbox.fail(MidiflowError(str(error) or "out of memory", file=self._job.name))

    def _build(self) -> None:
        outbox = self._outbox
        outbox.folder.mkdir()
        is_text = self._show_own_text()
        piece = load(self._job.name, **self._job.reading)
        outbox.write(ROLL, roll_content(piece.barred(), outbox.offsets))
        # Beside the sound, since either may take minutes.
        threading.Thread(target=copy_context().run, args=[self._notate, piece, is_text]).start()
        piece.save(outbox.folder / MIDI)
        outbox.add(MIDI)
        piece.save(outbox.folder / SOUND, progress=self._progress, **self._job.sound)
        outbox.add(SOUND)
        mixes = Mixes(piece, self._job.sound, outbox)
        while True:
            muted = self._wishes.get()
            if self._wishes.empty():
                mixes.make(muted)

    def _show_own_text(self) -> bool:
        """Show the text before reading it, for a mistake to point into. False if it is no text."""
        given = read_input(self._job.name)
        form, encoding = self._job.reading.get("format"), self._job.reading.get("encoding")
        if (format_named(form) if form else detect(given, encoding)).binary:
            return False
        self._outbox.offsets = Offsets(text := decode(given.data, encoding))
        self._outbox.write(TEXT, text)
        return True

    def _notate(self, piece: Piece, is_text: bool) -> None:
        with self._telling_failure():
            if not is_text:
                self._show_import(piece)
            send_sheet(piece, self._outbox)

    def _show_import(self, piece: Piece) -> None:
        """Read the import back, so that the notes have places in it."""
        score = BytesIO()
        piece.save(score, "oz")
        offsets = Offsets(text := decode(score.getvalue()))
        with unheard():
            roll = roll_content(load(score.getvalue(), "oz").barred(), offsets)
        self._outbox.write(IMPORTED_ROLL, roll)
        self._outbox.write(TEXT, text)

    def _progress(self, share: float) -> None:
        if int(100 * share) > self._percent:
            self._percent = int(100 * share)
            self._outbox.tell(progress=self._percent)


def _listen(server: IO[bytes], wishes: SimpleQueue[str]) -> None:
    """The pipe closes when the server dies, even if it is killed."""
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            wishes.put(pickle.load(server))
    os._exit(0)


def _import_early() -> None:
    """All that a save needs for its roll, while nobody waits."""
    for row in FORMATS.values():
        _ = row.module
    with unheard():
        roll_content(load(_REHEARSAL, "oz").barred(), Offsets())


def main() -> None:
    server, output = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what a library prints must not pass for a status
    _import_early()
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        job, wishes = pickle.load(server), SimpleQueue[str]()
        threading.Thread(target=_listen, args=[server, wishes], daemon=True).start()
        _Builder(job, Outbox(Path(sys.argv[1]), output), wishes).run()


if __name__ == "__main__":
    main()
