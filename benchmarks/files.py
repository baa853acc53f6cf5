"""Reading and writing MIDI files."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from io import BytesIO
from typing import Any, NamedTuple

import mido
import symusic

import midiflow as mf
from benchmarks.measuring import COMPARISON, Cost, Rows, call, compared, script
from benchmarks.pieces import Material, random_events
from midiflow.errors import unheard


class _Library(NamedTuple):
    read: Callable[[bytes], Any]
    write: Callable[[Any], object]
    transposition: str  # a program that reads, transposes and writes a file


_OURS = _Library(
    mf.read_midi,
    lambda song: mf.write_midi(song, BytesIO()),
    "import sys, midiflow as mf\n"
    "mf.write_midi(mf.transpose(mf.read_midi(sys.argv[1]), 2), sys.argv[2])",
)
_PEERS = {
    "mido": _Library(
        lambda data: mido.MidiFile(file=BytesIO(data)),
        lambda song: song.save(file=BytesIO()),
        "import sys, mido\nsong = mido.MidiFile(sys.argv[1])\n"
        "for message in song.tracks[0]:\n    if message.type == 'note_on': message.note += 2\n"
        "song.save(sys.argv[2])",
    ),
    "symusic": _Library(
        symusic.Score.from_midi,
        lambda song: song.dumps_midi(),
        "import sys, symusic\nsymusic.Score(sys.argv[1]).shift_pitch(2).dump_midi(sys.argv[2])",
    ),
}


def rows(material: Material) -> Rows:
    yield COMPARISON
    with unheard():
        contents = [path.read_bytes() for path in material.songs]
        contents = list(filter(_is_read_by_all, contents))
        ours = _costs(_OURS, contents)
    theirs = {name: _costs(peer, contents) for name, peer in _PEERS.items()}
    for index, verb in enumerate(["Read", "Write"]):
        for name in _PEERS:
            work = f"{verb} {len(contents)} files, in process"
            yield compared(work, ours[index], name, theirs[name][index])
    paths = material.scratch / "million.mid", material.scratch / "higher.mid"
    mf.write_midi(random_events(1_000_000), paths[0])
    cost = script(_OURS.transposition, *paths)
    for name, peer in _PEERS.items():
        work = "A million notes: read, transpose, write"
        yield compared(work, cost, name, script(peer.transposition, *paths, runs=1))


def _is_read_by_all(data: bytes) -> bool:
    with suppress(Exception):  # each library has errors of its own
        for library in (_OURS, *_PEERS.values()):
            library.write(library.read(data))
        return True
    return False


def _costs(library: _Library, contents: list[bytes]) -> tuple[Cost, Cost]:
    def each(function: Callable[[Any], object], inputs: list[Any]) -> list[object]:
        return list(map(function, inputs))

    reading = call(partial(each, library.read, contents))
    return reading, call(partial(each, library.write, each(library.read, contents)))
