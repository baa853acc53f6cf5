"""The public functions that join a reader, a converter and a writer in one call."""

from os import PathLike
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from midiflow.bounds import stack_room
from midiflow.compile.timed import PartitionToTimedList
from midiflow.decompile.flatten import song_to_timed_list
from midiflow.errors import MidiflowError, Source, notify
from midiflow.files import Readable, Writable, whole_output
from midiflow.formats.midi.writer import encode_midi
from midiflow.formats.table import Reading, checked_options
from midiflow.piece import Piece, load
from midiflow.score.partition import Nodes, TimedItem, Written, as_nodes
from midiflow.song.events import Events, as_song
from midiflow.song.song import Event, Song
from midiflow.synth.mix import music_signal
from midiflow.synth.sound import Sound
from midiflow.synth.voicing import samples_of


def parse(text: str, *, edition: int | None = None) -> Nodes:
    """The partition or music that the text of a score spells.

    >>> [note.key for note in parse("[a c#5]")]
    [69, 73]
    """
    from midiflow.formats.oz.reader import read

    if not isinstance(text, str):
        raise MidiflowError(f"expected text, not {type(text).__name__}; load() reads a file")
    plain_text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return read(Source(plain_text), Reading(edition=edition))


def unparse(music: Written) -> str:
    """The text of a partition or a music. The inverse of `parse`.

    >>> unparse(parse("[a stretch(factor:2 [c#5])]"))
    '[a4 stretch(factor:2.0 [c#5])]\\n'
    """
    from midiflow.formats.oz.printer import print_score

    return print_score(as_nodes(music))


@stack_room()
def mix(p2t: PartitionToTimedList, music: Written, **sound: Any) -> NDArray[np.float64]:
    """The samples of a music, not clamped. `p2t` gives each partition's timed list.

    >>> from midiflow.compile.timed import partition_to_timed_list
    >>> mix(partition_to_timed_list, parse("[partition([a b])]")).shape
    (88200,)
    """
    return samples_of(music_signal(music, Sound(**checked_options(sound, Sound)), p2t))


def read_midi(source: Readable, *, strict: bool = False, encoding: str | None = None) -> Song:
    """The song in a MIDI file, with a warning for each repair.

    >>> from io import BytesIO
    >>> write_midi([(60, 0, 450, 120, 0)], file := BytesIO())
    >>> read_midi(file.getvalue())
    <Song: 1 notes, 1 tracks, 0.45 s>
    """
    return load(source, "midi", strict=strict, encoding=encoding).song()


def write_midi(events: Events | Piece, target: Writable, *, smf: str | int = "auto") -> None:
    """Write events, a song or a piece as a MIDI file.

    >>> from io import BytesIO
    >>> write_midi([(60, 0, 450, 120, 0)], file := BytesIO())
    >>> file.getvalue()[:4]
    b'MThd'
    """
    data = encode_midi(to_song(events), smf)
    with whole_output(target) as file:
        file.write(data)


def info(source: Readable | Events | Piece) -> dict[str, Any]:
    """What `midiflow info --json` says of a file, a piece, a song or events.

    >>> info(b"[a b]")["seconds"]
    2.0
    """
    return as_piece(source).summary()


def diff(old: Readable | Events | Piece, new: Readable | Events | Piece) -> list[str]:
    """What changed musically, a line for each change. What cannot be compared gets a notice.

    >>> diff(b"song([c d e f])", b"song([c d g f])")
    ['track 1, bar 1 beat 3: e4 -> g4']
    """
    from midiflow.piece.describing import compare_pieces

    differences, not_compared = compare_pieces(as_piece(old), as_piece(new))
    for line in not_compared:
        notify(line)
    return differences


def as_piece(source: Readable | Events | Piece) -> Piece:
    if isinstance(source, Piece):
        return source
    is_file = isinstance(source, str | bytes | bytearray | PathLike) or hasattr(source, "read")
    return load(cast(Readable, source)) if is_file else Piece(as_song(cast(Events, source)))


def to_song(events: Events | Piece) -> Song:
    """The song of a piece, a table or plain (note, date, duration, velocity, channel) tuples.

    >>> to_song({"note": [60, 64], "date": [0, 500], "duration": [500, 250]}).seconds
    0.75
    """
    return events.song() if isinstance(events, Piece) else as_song(events)


def timed_list_to_events(timed: Written) -> list[Event]:
    """The events of a timed list, or of any partition or music.

    >>> timed_list_to_events(parse("[a*2]"))
    [Event(note=69, date=0, duration=2000, velocity=127, channel=0)]
    """
    return Piece(timed).events()


def events_to_timed_list(events: Events | Piece) -> list[TimedItem]:
    """A timed list, and so a partition, that plays these events.

    >>> unparse(events_to_timed_list([(60, 500, 1000, 127, 0)]))
    '[silence/2 c4]\\n'
    """
    return song_to_timed_list(to_song(events))
