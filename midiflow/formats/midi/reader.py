"""A MIDI file, to a song."""

import numpy as np
from attrs import evolve

from midiflow.bounds import check, check_length
from midiflow.errors import notify, warn
from midiflow.formats.midi.pairing import ChannelEvents, pair_notes
from midiflow.formats.midi.scan import DATA_SIZES, Scan
from midiflow.music.arrays import Indices, Integers, Ticks
from midiflow.music.messages import KEY_PRESSURE, NOTE_OFF, NOTE_ON, tempo_message
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.song.collisions import note_order
from midiflow.song.events import CLASSIC_DIVISION
from midiflow.song.marks import Marks, picked
from midiflow.song.parts import port_changes
from midiflow.song.song import Song
from midiflow.song.stream import Places
from midiflow.song.tables import DEFAULT_RELEASE, MESSAGE, Messages, message_rows, message_table

# Closing silence is worth a word past the first, or past the second if the music is shorter.
_LONG_SILENCE, _RING_OUT = 30, 10  # seconds


def decode_midi(data: bytes, encoding: str | None = None) -> Song:
    """Open whatever a player opens, and warn of each repair. The inverse of `encode_midi`."""
    scan = Scan(data)
    form, division, frames = scan.header
    ends = np.array(scan.ends, np.int64)
    starts = np.cumsum(ends) - ends if form == 2 else np.zeros_like(ends)
    events = _channel_events(scan, starts)
    others, offsets = _other_messages(scan, starts)
    ports = None if form == 2 else _ports(events, others, offsets)
    paired = pair_notes(events, starts + ends, ports, scan.repairs)
    messages, offsets = _all_messages(events, paired.heard_offs, others, offsets)
    notes, track_ends = paired.notes, tuple(paired.track_ends.tolist())
    note_order(notes, messages, Places(paired.ons, paired.offs, offsets), paired.keys_collide)
    song = Song(notes, messages, track_ends, division, form, frames, declared_encoding=encoding)
    check("notes", len(song))
    check_length(song.seconds)
    scan.repairs.report()
    _report_far_end(song)
    if encoding is None and song.guessed_encoding.is_doubtful:
        warn(f"guessed that the text is in {song.encoding}; if it is not, `encoding=` names it")
        song = evolve(song, declared_encoding=song.encoding)  # a cut must not guess anew
    return evolve(song, classic=True) if _is_classic(song) else song


def _report_far_end(song: Song) -> None:
    last = float(song.tempo.time_at(song.notes["end"].max(initial=0)))
    if len(song) and (silence := song.seconds - last) > min(_LONG_SILENCE, max(last, _RING_OUT)):
        notify(f"the last note ends at {last:.1f} s, and {silence:.0f} s of silence follow it")


def _channel_events(scan: Scan, starts: Ticks) -> ChannelEvents:
    spots, data = np.frombuffer(scan.spots, np.int64), np.frombuffer(scan.data + b"\0", np.uint8)
    offset, status = spots >> 8, spots.astype(np.uint8)
    track = np.arange(len(starts), dtype=np.int32).repeat(scan.counts)
    tick = np.frombuffer(scan.ticks, np.int64) + (starts[track] if starts.any() else 0)
    first = data.take(offset)
    second = data[1:].take(offset) * (np.frombuffer(DATA_SIZES, np.uint8).take(status) == 2)
    clamped = np.minimum(first, 127), np.minimum(second, 127)
    events = ChannelEvents(offset, tick, track, status, *clamped)
    events.report(np.flatnonzero(first | second > 127), "clamped a data byte to 127", scan.repairs)
    return events


def _other_messages(scan: Scan, starts: Ticks) -> tuple[Messages, Integers]:
    """The meta and SysEx events, and their offsets."""
    others = message_table(other[1:] for other in scan.others)
    others["tick"] += starts[others["track"]]
    return others, np.array([other[0] for other in scan.others], np.int64)


def _ports(events: ChannelEvents, others: Messages, offsets: Integers) -> Integers:
    rows, ports = port_changes(others)
    if not any(ports):
        return np.zeros(len(events.tick), np.int64)
    changes = Marks(others["track"][rows], offsets[rows])
    return picked(ports, changes.before(events.track, events.offset), 0)


def _all_messages(
    events: ChannelEvents, heard_offs: Indices, others: Messages, offsets: Integers
) -> tuple[Messages, Integers]:
    """The messages in playing order, and their offsets."""
    rows = np.append(np.flatnonzero(events.status >= KEY_PRESSURE), heard_offs)
    offsets = np.append(events.offset[rows], offsets)
    order = np.lexsort((offsets, np.append(events.tick[rows], others["tick"])))
    # Column by column, since numpy copies rows that hold objects very slowly.
    messages = np.zeros(len(order), MESSAGE)
    for column in ("tick", "track", "status", "first", "second"):
        messages[column] = np.append(getattr(events, column)[rows], others[column])[order]
    messages["data"] = np.append(np.full(len(rows), b"", object), others["data"])[order]
    is_off = messages["status"] & 0xF0 == NOTE_ON
    messages["status"][is_off] ^= NOTE_ON ^ NOTE_OFF
    messages["second"][is_off] = DEFAULT_RELEASE
    return messages, offsets[order]


def _is_classic(song: Song) -> bool:
    """Whether the classic layout holds all of this song, tick for tick."""
    return (
        (song.format, song.division, song.frames, len(song.messages)) == (0, CLASSIC_DIVISION, 0, 1)
        and message_rows(song.messages) == [(0, 0, tempo_message(DEFAULT_TEMPO))]
        and song.ends_with_a_note
        and bool((song.notes["release"] == DEFAULT_RELEASE).all())
    )
