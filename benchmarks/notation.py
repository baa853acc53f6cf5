"""Reading MusicXML and ABC, beside music21.

`python -m benchmarks.notation FOLDER...` times the files under some folders. As a part of all the
benchmarks, it times what midiflow writes for their smallest songs.
"""

import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from time import process_time

from music21 import converter

import midiflow as mf
from benchmarks.measuring import COMPARISON, Cost, Rows, compared
from benchmarks.pieces import Material

_KINDS = {"MusicXML": (".musicxml", ".xml", ".mxl"), "ABC": (".abc",)}
_SONGS = 4  # music21 takes seconds for each


def _seconds(read: Callable[[Path], object], path: Path) -> float | None:
    """Processor time, or None if the file is refused."""
    began = process_time()
    with suppress(Exception):  # each library has errors of its own
        read(path)
        return process_time() - began
    return None


def _compared(files: Sequence[Path]) -> Rows:
    readers: list[Callable[[Path], object]] = [
        lambda path: converter.parse(path, forceSource=True),
        mf.load,
        lambda path: mf.load(path).song(),
    ]
    yield COMPARISON
    for kind, extensions in _KINDS.items():
        own = [path for path in files if path.suffix in extensions]
        with warnings.catch_warnings(action="ignore"):
            # The first file comes twice, and is timed only once its readers are imported.
            timed = [[_seconds(read, path) for read in readers] for path in own[:1] + own][1:]
        if opened := [times for times in timed if None not in times]:
            theirs, read, played = (Cost(sum(column)) for column in zip(*opened, strict=True))
            yield compared(f"Reading {len(opened)} {kind} files", read, "music21", theirs)
            yield compared("The same, and playing them out as MIDI notes", played)


def rows(material: Material) -> Rows:
    files = []
    with warnings.catch_warnings(action="ignore"):
        for song in sorted(material.songs, key=lambda path: path.stat().st_size)[:_SONGS]:
            for extensions in _KINDS.values():
                files.append(material.scratch / (song.stem + extensions[0]))
                mf.load(song).save(files[-1])
    return _compared(files)


if __name__ == "__main__":
    for row in _compared(sorted(path for name in sys.argv[1:] for path in Path(name).rglob("*"))):
        print(f"| {' | '.join(row)} |", flush=True)
