"""What a file means, as digests, and the texts that are written of it.

It uses only the public API, so that the release can run it too.
As a program, it reads jobs as JSON from standard input, and writes each result to its own file.
"""

import hashlib
import io
import json
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import midiflow as mf

REFUSED = "refused"
# `Piece.samples` holds all of a sound in memory: ten minutes are 212 MB.
LONGEST_SOUND_SECONDS = 600
EDITS: dict[str, Callable[[mf.Piece], mf.Piece]] = {
    "transpose": lambda piece: mf.transpose(piece, 2),
    "level": lambda piece: mf.scale_velocity(piece, 0.8),
    "bars": lambda piece: mf.arrange_bars(piece, "2:3,+1,1"),
    "cut": lambda piece: mf.cut(piece, 0.5, 9),
    "tracks": lambda piece: mf.drop_tracks(piece, [2]),
    "stretch": lambda piece: mf.stretch(piece, 2),
}


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _saved(piece: mf.Piece, form: str) -> bytes:
    file = io.BytesIO()
    piece.save(file, form)
    return file.getvalue()


def _events(piece: mf.Piece) -> str:
    events = [[float(value) for value in event] for event in piece.events()]
    return f"{len(events)} events, {digest(json.dumps(events).encode())}"


def _midi(piece: mf.Piece) -> str:
    data = _saved(piece, "midi")
    return f"{len(data)} bytes, {digest(data)}"


def _samples(piece: mf.Piece) -> str:
    if piece.seconds > LONGEST_SOUND_SECONDS:
        return f"{REFUSED}: too long to hold"
    samples = piece.samples()
    samples += 0.0  # -0.0 is the same sample as 0.0
    return f"{len(samples)} samples, {digest(samples.tobytes())}"


def _text(form: str, piece: mf.Piece) -> str:
    return _saved(piece, form).decode()


def _diff(piece: mf.Piece) -> str:
    """What `diff` says once a few notes are dropped, and a few moved."""
    notes = piece.note_table()
    notes["key"][5::31] ^= 1
    kept = [row % 47 != 3 for row in range(len(notes))]
    return "\n".join(mf.diff(piece, piece.with_notes(notes[kept])))


def _edits(piece: mf.Piece) -> str:
    """The MIDI of a few edits, each on a line."""
    lines = []
    for name, edit in EDITS.items():
        try:
            lines.append(f"{name}: {_midi(edit(piece))}")
        except mf.MidiflowError as error:
            lines.append(f"{name}: {error.message}")
    return "\n".join(lines)


ASPECTS: dict[str, Callable[[mf.Piece], str]] = {
    "events": _events,
    "midi": _midi,
    "samples": _samples,
    "score": partial(_text, "oz"),
    "musicxml": partial(_text, "musicxml"),
    "abc": partial(_text, "abc"),
    "diff": _diff,
    "edits": _edits,
}


def fingerprints(path: Path, aspects: Sequence[str]) -> Iterator[str]:
    """One for each aspect of a file; an error gives a text that starts with `REFUSED`."""
    warnings.simplefilter("ignore", mf.MidiflowWarning)
    piece = None
    for aspect in aspects:
        try:
            piece = piece if piece is not None else mf.load(path)
            yield ASPECTS[aspect](piece)
        except Exception as error:  # a crash on one file is a difference to list, like any other
            yield f"{REFUSED}: {error!r}"


if __name__ == "__main__":
    for source, targets in json.load(sys.stdin).items():
        results = fingerprints(Path(source), list(targets))
        for target, result in zip(targets.values(), results, strict=True):
            draft = Path(f"{target}.part")
            draft.write_bytes(result.encode())
            draft.replace(target)
