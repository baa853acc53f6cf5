"""A MIDI file, to a song. The first note-on of a key pairs with its first note-off."""

from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np
from attrs import evolve

from midiflow.bounds import check, check_length
from midiflow.errors import notify, warn
from midiflow.formats.midi.scan import DATA_SIZES, Repairs, Scan
from midiflow.music.arrays import Indices, Integers, Mask, Ticks
from midiflow.music.messages import KEY_PRESSURE, NOTE_OFF, NOTE_ON, tempo_message
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.song.events import CLASSIC_DIVISION
from midiflow.song.parts import port_changes
from midiflow.song.song import Song
from midiflow.song.stream import Places, note_order
from midiflow.song.tables import (
    DEFAULT_RELEASE,
    MESSAGE,
    NEVER,
    Marks,
    Messages,
    Notes,
    message_rows,
    message_table,
    new_notes,
    picked,
)

_KEYS_A_PORT = 16 * 128
_IN_OTHER_TRACK = "a note-off ends a note of another track"
_SURPLUS = "a note is never released; ended it at the next note-off of its key"


class ChannelEvents(NamedTuple):
    """Columns, in the order of the file."""

    offset: Integers
    tick: Ticks
    track: Integers
    status: Integers
    first: Integers
    second: Integers

    def report(self, rows: Indices, what: str, repairs: Repairs) -> None:
        if len(rows):
            first = rows.min()
            repairs.add(int(self.track[first]), int(self.offset[first]), what, len(rows))

    def keys(self, rows: Indices) -> Integers:
        """One number for each key of each channel."""
        return np.asarray((self.status[rows] & 15).astype(np.uint16) << 7 | self.first[rows])


class Paired(NamedTuple):
    notes: Notes  # in the order in which they begin
    track_ends: Ticks
    ons: Integers  # where in the file each begins and ends
    offs: Integers
    heard_offs: Indices  # the events that end no note of their track, but cut another track's short
    keys_collide: bool  # whether a note-on is followed, in its tick, by anything of its key


def pair_notes(
    events: ChannelEvents, ends: Ticks, ports: Integers | None, repairs: Repairs
) -> Paired:
    """`ends` are those of the tracks. `ports` has each event's, unless the tracks play in turn."""
    kind = events.status & 0xF0
    is_on = (kind == NOTE_ON) & (events.second > 0)
    ons, (rows, opens) = np.flatnonzero(is_on), _by_key(events, np.flatnonzero(kind <= NOTE_ON))
    offs, surplus, strays = _match(rows, opens, is_on)
    ticks = events.tick[rows]
    keys_collide = bool(((ticks[1:] == ticks[:-1]) & ~opens[1:] & is_on[rows[:-1]]).any())
    heard_offs = strays[:0]
    if ports is not None and len(strays):
        keys = ports * _KEYS_A_PORT + events.keys(np.arange(len(ports)))
        adopted = _adopt(events, keys, surplus, strays, offs)
        surplus = surplus[~np.isin(offs[surplus], adopted, kind="table")]
        strays = strays[~np.isin(strays, adopted, kind="table")]
        is_heard = _follows_on(events, keys, rows, is_on)[strays]
        heard_offs, strays = strays[is_heard], strays[~is_heard]
        owners = ons[np.isin(offs[ons], adopted, kind="table")]
        ends = ends.copy()  # a track lasts until its notes end
        np.maximum.at(ends, events.track[owners], events.tick[offs[owners]])
        events.report(np.append(adopted, heard_offs), _IN_OTHER_TRACK, repairs)
    events.report(strays, "dropped a note-off that ends no note", repairs)
    events.report(surplus[offs[surplus] >= 0], _SURPLUS, repairs)
    ons = ons[np.argsort(events.tick[ons], kind="stable")]
    offs = offs[ons]
    unreleased = offs < 0
    events.report(ons[unreleased], "a note is never released; ended it with its track", repairs)
    is_stated = (kind[offs] == NOTE_OFF) & ~unreleased
    notes = new_notes(
        len(ons),
        start=events.tick[ons],
        end=np.where(unreleased, ends[events.track[ons]], events.tick[offs]),
        track=events.track[ons],
        key=events.first[ons],
        velocity=events.second[ons],
        release=np.where(is_stated, events.second[offs], DEFAULT_RELEASE),
        channel=events.status[ons] & 15,
    )
    off_places = np.where(unreleased, NEVER, events.offset[offs])
    return Paired(notes, ends, events.offset[ons], off_places, heard_offs, keys_collide)


def _by_key(events: ChannelEvents, rows: Indices) -> tuple[Indices, Mask]:
    """The rows in groups, one for each key of each channel and track; and which opens a group."""
    # Stable sorts of short integers take linear time, and tracks are in order already.
    keys = events.keys(rows)
    order = np.argsort(keys, kind="stable")
    rows, keys = rows[order], keys[order]
    tracks, opens = events.track[rows], np.ones(len(rows), bool)
    opens[1:] = (keys[1:] != keys[:-1]) | (tracks[1:] != tracks[:-1])
    return rows, opens


def _match(rows: Indices, opens: Mask, is_on: Mask) -> tuple[Indices, Indices, Indices]:
    """For each event that is an on, its off or -1; the surplus ons; and the offs that end nothing.

    A surplus on takes no part in the pairing, or every later note of its key would get the off of
    the next. It shares the off that comes after it.
    """
    partners, on = np.full(len(is_on), -1), is_on[rows]
    down = np.cumsum(on * 2 - 1)
    if down.min(initial=0) >= 0 and not down[:-1][opens[1:]].any() and not down[-1:].any():
        partners[rows[on]] = rows[~on]  # in most songs every on has its off
        return partners, rows[:0], rows[:0]
    group = np.cumsum(opens, dtype=np.int64)
    stray = _is_stray(on, opens, group)
    closing = ~on & ~stray
    surplus = np.zeros_like(on)
    if np.count_nonzero(on) > np.count_nonzero(closing):
        # An on is surplus if the count of keys that are down never again falls below its own.
        down = np.cumsum(on.astype(int) - closing)
        surplus = on & (down == np.minimum.accumulate(down[::-1])[::-1])
        following = Marks(group[closing], rows[closing]).after(group[surplus], rows[surplus])
        partners[rows[surplus]] = picked(rows[closing], following, -1)
    partners[rows[on & ~surplus]] = rows[closing]
    return partners, rows[surplus], rows[stray]


def _is_stray(on: Mask, opens: Mask, group: Integers) -> Mask:
    """An off is stray when it takes its group's balance of ons and offs to a new low."""
    step = on * 2 - 1
    # Each group starts below all before it, so that one running minimum serves them all.
    balance = np.cumsum(step) - group * (len(on) + 1)
    lowest = np.minimum.accumulate(np.minimum(balance, balance - step))
    return np.asarray(balance < np.where(opens, balance - step, np.roll(lowest, 1)))


def _adopt(
    events: ChannelEvents, keys: Integers, surplus: Indices, strays: Indices, partners: Indices
) -> Indices:
    """End surplus ons at stray offs in other tracks, where those come first. Returns the offs."""
    if not len(surplus):
        return surplus
    waiting: defaultdict[int, deque[int]] = defaultdict(deque)
    rows, adopted, ticks = np.append(strays, surplus), [], events.tick
    is_stray = set(strays.tolist())
    for row in rows[np.lexsort((rows, ticks[rows]))].tolist():
        queue = waiting[int(keys[row])]
        if row not in is_stray:
            queue.append(row)
            continue
        while queue and partners[queue[0]] >= 0 and ticks[partners[queue[0]]] <= ticks[row]:
            queue.popleft()
        if queue:
            partners[queue.popleft()] = row
            adopted.append(row)
    return np.array(adopted, np.intp)


def _follows_on(events: ChannelEvents, keys: Integers, rows: Indices, is_on: Mask) -> Mask:
    """For each event, whether the last that a player had of its key was an on."""
    rows = rows[np.lexsort((events.tick[rows], keys[rows]))]
    follows = np.zeros(len(is_on), bool)
    follows[rows[1:]] = is_on[rows[:-1]] & (np.diff(keys[rows]) == 0)
    return follows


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
