"""A MIDI file, to a song."""

import numpy as np
from attrs import evolve

from midiflow.bounds import check, check_length
from midiflow.formats.midi.pairing import ChannelEvents, pair_notes
from midiflow.formats.midi.scan import DATA_SIZES, Scan
from midiflow.music.arrays import Table
from midiflow.music.messages import KEY_PRESSURE
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.song.events import CLASSIC_DIVISION
from midiflow.song.song import (
    DEFAULT_RELEASE,
    MESSAGE,
    Song,
    last_ticks,
    message_rows,
    message_table,
    tempo_message,
)


def decode_midi(data: bytes, encoding: str | None = None) -> Song:
    """Open whatever a player opens, and warn of each repair. The inverse of `encode_midi`."""
    scan = Scan(data)
    form, division, frames = scan.header
    ends = np.array(scan.ends, np.int64)
    starts = np.cumsum(ends) - ends if form == 2 else np.zeros_like(ends)
    events = _channel_events(scan, starts)
    notes = pair_notes(events, starts + ends, form != 2, scan.repairs)
    messages = _messages(scan, events, starts)
    track_ends = last_ticks(notes, messages, starts + ends)
    song = Song(notes, messages, track_ends, division, form, frames, declared_encoding=encoding)
    check("notes", len(song))
    check_length(song.seconds)
    scan.repairs.report()
    return evolve(song, classic=True) if _is_classic(song) else song


def _channel_events(scan: Scan, starts: Table) -> ChannelEvents:
    spots, data = np.frombuffer(scan.spots, np.int64), np.frombuffer(scan.data + b"\0", np.uint8)
    offset, status = spots >> 8, spots.astype(np.uint8)
    track = np.repeat(np.arange(len(starts)), scan.counts)
    tick = np.frombuffer(scan.ticks, np.int64) + starts[track]
    first = data[offset]
    second = data[offset + 1] * (np.frombuffer(DATA_SIZES, np.uint8)[status] == 2)
    events = ChannelEvents(offset, tick, track, status, first.clip(0, 127), second.clip(0, 127))
    events.report(np.flatnonzero(first | second > 127), "clamped a data byte to 127", scan.repairs)
    return events


def _messages(scan: Scan, events: ChannelEvents, starts: Table) -> Table:
    rows = np.flatnonzero(events.status >= KEY_PRESSURE)
    channel_messages = np.zeros(len(rows), MESSAGE)
    for column in ("tick", "track", "status", "first", "second"):
        channel_messages[column] = getattr(events, column)[rows]
    channel_messages["data"] = b""
    others = message_table(other[1:] for other in scan.others)
    others["tick"] += starts[others["track"]]
    messages = np.concatenate([channel_messages, others])
    offsets = np.append(events.offset[rows], [other[0] for other in scan.others])
    return messages[np.lexsort((offsets, messages["tick"]))]


def _is_classic(song: Song) -> bool:
    """Whether the classic layout holds all of this song, tick for tick."""
    return (
        (song.format, song.division, song.frames, len(song.messages)) == (0, CLASSIC_DIVISION, 0, 1)
        and message_rows(song.messages) == [(0, 0, tempo_message(DEFAULT_TEMPO))]
        and song.ends_with_a_note
        and bool((song.notes["release"] == DEFAULT_RELEASE).all())
    )
