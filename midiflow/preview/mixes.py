"""The sound with some parts muted, made when the page asks for it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import evolve

from midiflow.errors import MidiflowError, notify, unheard, with_flags
from midiflow.piece import Piece
from midiflow.preview.outbox import Outbox
from midiflow.preview.version import mix_file
from midiflow.score.musics import Partition
from midiflow.views.roll_rows import parts_of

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
