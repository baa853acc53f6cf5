"""A song's notes and messages as one stream of MIDI messages."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from midiflow.music.arrays import Indices, Integers, Ticks
from midiflow.music.messages import END_OF_TRACK, META, NOTE_OFF, NOTE_ON, PEDALS, Message
from midiflow.song.marks import Marks, picked
from midiflow.song.order import ranks
from midiflow.song.parts import is_control, port_changes
from midiflow.song.song import Song
from midiflow.song.tables import DEFAULT_RELEASE

_BATCH = 65_536


class StreamRows(NamedTuple):
    """Every message of a song, with note-ons, note-offs and ends of track."""

    track: Integers
    tick: Ticks
    status: Integers
    first: Integers
    second: Integers
    message: Integers  # the index in `Song.messages`, or -1


class Places(NamedTuple):
    """The row of each note's on and off, and of each message."""

    ons: Integers
    offs: Integers
    messages: Integers


def file_rows(song: Song) -> StreamRows:
    """Track after track, as a file holds them."""
    return _ordered(song, together=False)[0]


def played_rows(song: Song) -> tuple[StreamRows, Places]:
    """As a player sends them: tick after tick, and within a tick track after track."""
    return _ordered(song, together=True)


def _ordered(song: Song, together: bool) -> tuple[StreamRows, Places]:
    notes, messages, tracks = song.notes, song.messages, len(song.track_ends)
    turn = np.arange(len(notes))
    if not song.classic:  # so that first on and first off belong to the same note
        turn = np.lexsort((notes["end"], -notes["early"], -notes["ahead"], notes["start"]))
        notes = notes.take(turn)
    plain = notes["release"] == DEFAULT_RELEASE
    off_status = np.where(plain, NOTE_ON, NOTE_OFF).astype(np.uint8) | notes["channel"]
    none, byte = np.full(len(notes), -1, np.int32), np.zeros(tracks, np.uint8)
    indices = np.arange(len(messages), dtype=np.int32)
    track, key = notes["track"], notes["key"]
    ons = StreamRows(
        track, notes["start"], NOTE_ON | notes["channel"], key, notes["velocity"], none
    )
    offs = StreamRows(track, notes["end"], off_status, key, notes["release"] * ~plain, none)
    others = StreamRows._make([*(messages[name] for name in StreamRows._fields[:5]), indices])
    ends = StreamRows(
        np.arange(tracks, dtype=np.int32), np.array(song.track_ends, np.int64), byte + META,
        byte + END_OF_TRACK, byte, np.full(tracks, -1, np.int32),
    )  # fmt: skip
    rows = StreamRows._make(map(np.concatenate, zip(ons, offs, others, ends, strict=True)))
    rank = np.concatenate([*ranks(notes, messages), indices + 1.0, np.full(tracks, np.inf)])
    order = np.lexsort((rank, rows.track, rows.tick) if together else (rank, rows.tick, rows.track))
    places, back, count = _inverse(order), _inverse(turn), len(notes)
    return (
        StreamRows._make(column[order] for column in rows),
        Places(places[back], places[count + back], places[2 * count :][: len(messages)]),
    )


def _inverse(order: Indices) -> Indices:
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places


def row_ports(song: Song, rows: StreamRows, places: Places) -> Integers:
    changes, ports = port_changes(song.messages)
    if not any(ports):
        return np.zeros(len(rows.tick), np.int64)
    marks = Marks(song.messages["track"][changes], places.messages[changes])
    return picked(ports, marks.before(rows.track, np.arange(len(rows.tick))), 0)


def played_messages(song: Song, per_second: int) -> Iterator[tuple[int, int, Message]]:
    """When a player sends what to which port. At the end, every pedal that was used goes up."""
    rows, places = played_rows(song)
    ports, sent = row_ports(song, rows, places), np.flatnonzero(rows.status != META)
    for first in range(0, len(sent), _BATCH):
        some = sent[first : first + _BATCH]
        times = song.tempo.rounded(rows.tick[some], per_second)
        columns = (column[some].tolist() for column in (ports, *rows[2:]))
        for time, port, status, one, two, index in zip(times.tolist(), *columns, strict=True):
            data = song.messages["data"][index] if index >= 0 else b""
            yield time, port, Message(status, one, two, data)
    end = int(song.tempo.rounded(song.end, per_second))
    pedals = is_control(song.messages, *PEDALS)
    used = song.messages[["status", "first"]][pedals].tolist()
    for port, pedal in sorted(set(zip(song.message_ports[pedals].tolist(), used, strict=True))):
        yield end, port, Message(*pedal)
