"""Short digests of what a file means. It uses only the public API, so the release can run it too.

As a program, it reads jobs as JSON from standard input, and writes each result to its own file.
"""

import hashlib
import io
import json
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import midiflow as mf

REFUSED = "refused"
# `Piece.samples` holds all of a sound in memory: ten minutes are 212 MB.
LONGEST_SOUND_SECONDS = 600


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


def _score(piece: mf.Piece) -> str:
    return _saved(piece, "oz").decode()


ASPECTS: dict[str, Callable[[mf.Piece], str]] = {
    "events": _events,
    "midi": _midi,
    "samples": _samples,
    "score": _score,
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
