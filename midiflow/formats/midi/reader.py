"""A MIDI file, to a song: its bytes to raw events, and those to notes and messages.

The first note-on of a key pairs with its first note-off. Each kind of repair is said once.
"""

import re
import struct
from array import array
from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np
from attrs import define, evolve

from midiflow.bounds import check, check_length
from midiflow.errors import MidiflowError, counted, notify, printable, warn
from midiflow.music import messages as midi
from midiflow.music.arrays import Indices, Integers, Mask, Ticks
from midiflow.music.messages import META, NOTE_ON, Message
from midiflow.music.tempo import DEFAULT_TEMPO, frames_a_second
from midiflow.song import tables
from midiflow.song.events import CLASSIC_DIVISION
from midiflow.song.parts import port_changes
from midiflow.song.song import Song
from midiflow.song.stream import Places, note_order
from midiflow.song.tables import Marks, Messages


@define
class _Repair:
    track: int | None
    byte: int
    detail: str
    times: int = 0


class Repairs:
    """One warning for each kind of repair in a file, at its first byte."""

    def __init__(self) -> None:
        self._found: dict[str, _Repair] = {}

    def add(
        self, track: int | None, byte: int, what: str, times: int = 1, detail: str = ""
    ) -> None:
        """`detail` is told only of a repair that happens once."""
        self._found.setdefault(what, _Repair(track, byte, detail)).times += times

    def report(self) -> None:
        for what, first in sorted(self._found.items(), key=lambda item: item[1].byte):
            track = "" if first.track is None else f"track {first.track + 1}, "
            more = f" ({first.times:,} times)" if first.times > 1 else first.detail
            warn(f"{track}byte {first.byte}: {what}{more}")


# Bytes after the status, for each status. 0 means that there is no running status yet.
DATA_SIZES = bytes(1 if 0xC0 <= status < 0xE0 else 2 * (status > 127) for status in range(256))
_SYSTEM_SIZES = {0xF1: 1, 0xF2: 2, 0xF3: 1}
# Events with two data bytes, from the data of the first: enough of them to be worth numpy's while.
_RUN = re.compile(
    rb"[\0-\x7f]{2}(?:[\x80-\xff]{0,3}+[\0-\x7f][\x80-\xbf\xe0-\xef]?+[\0-\x7f][\0-\x7f]){150,}+"
)
_CHUNK_NAME = re.compile(rb"[ -~]{4}")


class Header(NamedTuple):
    format: int
    division: int
    frames: int


class Scan:
    """Where the events of a file are. numpy decodes channel events later, all at once."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.repairs = Repairs()
        self.ticks = array("q")
        self.spots = array("q")  # the offset of an event's data, times 256, plus its status
        self.counts: list[int] = []  # channel events in each track
        self.ends: list[int] = []
        self.others: list[tuple[int, int, int, Message]] = []  # offset, tick, track, message
        self.header = self._file()

    def _file(self) -> Header:
        data, start = self.data, self.data.find(b"MThd")
        if start < 0:
            raise MidiflowError("not a MIDI file: " + ("no MThd header" if data else "it is empty"))
        if len(data) < start + 14:
            raise MidiflowError(f"byte {len(data)}: the file ends inside its MIDI header")
        stop = len(data)
        if data.startswith(b"RIFF") and data[max(0, start - 8) : start - 4] == b"data":
            wrapped = start + int.from_bytes(data[start - 4 : start], "little")
            stop = stop if data.find(b"MTrk", wrapped) >= 0 else min(stop, max(wrapped, start + 14))
        elif start:
            self.repairs.add(None, 0, f"skipped {counted(start, 'byte')} before the header")
        size, form, promised, division = struct.unpack_from(">IHHH", data, start + 4)
        self._chunks(start + 8 + (size if 6 <= size <= stop - start - 8 else 6), stop)
        found = len(self.ends)
        if promised and not found:
            raise MidiflowError(f"byte {start + 14}: the MIDI header is followed by no track")
        if found != promised:
            what = f"the header counts {counted(promised, 'track')}; read the {found} in the file"
            self.repairs.add(None, start + 10, what)
        if form > 2 or (form == 0 and found != 1):
            what = f"format {form} with {counted(found, 'track')}; read as format 1"
            self.repairs.add(None, start + 8, what)
            form = 1
        frames = 256 - (division >> 8) if division >> 15 else 0
        ticks = frames_a_second(frames) * (division & 255) if frames else division
        if not ticks:
            raise MidiflowError(f"byte {start + 12}: a division of 0 ticks gives no time")
        return Header(form, ticks, frames)

    def _chunks(self, at: int, stop: int) -> None:
        data = self.data
        while at < stop:
            end = at + 8 + int.from_bytes(data[at + 4 : at + 8])
            if data.startswith(b"MTrk", at) and at + 8 <= stop:
                at = self._track_chunk(at + 8, end, stop)
            elif end <= stop and _CHUNK_NAME.match(data, at):
                name = printable(data[at : at + 4].decode())
                self.repairs.add(None, at, "skipped a foreign chunk", detail=f", '{name}'")
                at = end
            else:
                following = data.find(b"MTrk", at + 1, stop)
                following = stop if following < 0 else following
                self.repairs.add(None, at, "skipped bytes outside any track")
                at = following

    def _track_chunk(self, start: int, end: int, stop: int) -> int:
        """Scan a track, and return where the next chunk begins."""
        data, track = self.data, len(self.ends)
        trusted = end == stop or data.startswith(b"MTrk", end)
        if not trusted and (following := self._true_end(start, end, stop)) != end:
            self.repairs.add(track, start - 4, "the track's length is wrong; read what is there")
            end = following
        end = min(end, stop)
        before = len(self.ticks)
        if (after := self._track(start, end)) < end:
            self.repairs.add(track, after, "skipped bytes after the end of the track")
        self.counts.append(len(self.ticks) - before)
        check("notes", max(len(self.ticks) // 2, len(self.others)))
        return end

    def _true_end(self, start: int, end: int, stop: int) -> int:
        """Where a track ends whose declared `end` is not followed by another."""
        data, mark = self.data, bytes([META, midi.END_OF_TRACK, 0])
        if end <= stop and data.endswith(mark, start, end):
            return end
        if (found := data.find(mark + b"MTrk", start, stop)) >= 0:
            return found + len(mark)
        return stop if data.endswith(mark, start, stop) else end

    def _track(self, at: int, end: int) -> int:
        """Scan event by event, or a run at once. Returns where scanning stopped."""
        data, track, first = self.data[at:end], len(self.ends), len(self.ticks)
        add_tick, add_spot, sizes = self.ticks.append, self.spots.append, DATA_SIZES
        base, size, at = at, len(data), 0
        tick = status = width = 0
        interrupted = ended = False
        problem = "the track ends inside an event"
        try:
            while at < size:
                delta = data[at]
                if delta < 128:
                    at += 1
                elif data[at + 1] < 128:
                    delta = (delta - 128 << 7) + data[at + 1]
                    at += 2
                else:
                    delta, at = _variable_length(data, at)
                tick += delta
                byte = data[at]
                if byte >= midi.SYSEX:
                    if data.startswith(b"\xff\x2f", at):
                        ended = True
                        break
                    at = self._other(data, at, base, tick)
                    interrupted = True
                    continue
                if byte > 127:
                    opens_run = (interrupted or width != 2) and sizes[byte] == 2
                    status, width, interrupted = byte, sizes[byte], False
                    at += 1
                    if opens_run and (run := _RUN.match(data, at)):
                        at, tick, status = self._run(run, base, tick, status)
                        continue
                elif interrupted or not width:
                    interrupted = False
                    if not width:
                        self.repairs.add(track, base + at, "skipped data that has no status")
                        at += 2
                        continue
                    self.repairs.add(track, base + at, "running status after a meta or SysEx event")
                add_tick(tick)
                add_spot(base + at << 8 | status)
                at += width
            if at == size and not ended:
                self.repairs.add(track, end, "no end of track; ended it at its last event")
        except IndexError:
            at = size + 1
        except OverflowError:
            at, end, problem = size + 1, base + at, "a number runs past four bytes"
        if at > size:
            if len(self.ticks) > first and (self.spots[-1] >> 8) + width > base + size:
                del self.ticks[-1], self.spots[-1]
            notes = sum(
                spot & 0xF0 == NOTE_ON and self.data[(spot >> 8) + 1] > 0
                for spot in self.spots[first:]
            )
            kept = f"; kept the {counted(notes, 'note')} before it"
            self.repairs.add(track, end, problem, detail=kept)
        elif ended and at + 3 > size:
            self.repairs.add(track, end, "the end of track is cut short")
        self.ends.append(tick)
        return base + (at + 3 if ended else size)

    def _run(self, run: re.Match[bytes], base: int, tick: int, status: int) -> tuple[int, int, int]:
        """Scan a run of events, and return the place, tick and status after it."""
        data = np.frombuffer(bytes([0, status]) + run[0], np.uint8)
        # Three bytes of each event are below 128: the last of its delta, and its data.
        low = np.flatnonzero(data < 128)
        delta_end, first, second = low[: len(low) // 3 * 3].reshape(-1, 3).T
        deltas = data[delta_end].astype(np.int64)
        leading = delta_end - np.append(0, second[:-1] + 1)
        for count in range(1, leading.max() + 1):
            deltas += (data[delta_end - count] & 127) * (leading >= count) * np.int64(128**count)
        statuses = data[np.maximum.accumulate((first - 1) * (first - delta_end == 2))]
        ticks, origin = tick + deltas.cumsum(), run.start() - 2
        self.ticks.frombytes(ticks.tobytes())
        self.spots.frombytes(((first.astype(np.int64) + (base + origin)) << 8 | statuses).tobytes())
        return origin + int(second[-1]) + 1, int(ticks[-1]), int(statuses[-1])

    def _other(self, data: bytes, at: int, base: int, tick: int) -> int:
        """Scan a meta, SysEx or system event, and return where the next one begins."""
        status, track = data[at], len(self.ends)
        if status not in (META, midi.SYSEX, midi.ESCAPE):
            self.repairs.add(track, base + at, "skipped a system message, which no file may hold")
            return at + 1 + _SYSTEM_SIZES.get(status, 0)
        kind = data[at + 1] if status == META else 0
        size, start = _variable_length(data, at + 1 + (status == META))
        if start + size > len(data):
            raise IndexError
        message = Message(status, kind, 0, data[start : start + size])
        self.others.append((base + at, tick, track, message))
        return start + size


def _variable_length(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for offset in range(at, at + 4):
        value = value << 7 | data[offset] & 127
        if data[offset] < 128:
            return value, offset + 1
    raise OverflowError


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
    notes: tables.Notes  # in the order in which they begin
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
    is_stated = (kind[offs] == midi.NOTE_OFF) & ~unreleased
    notes = tables.new_notes(
        len(ons),
        start=events.tick[ons],
        end=np.where(unreleased, ends[events.track[ons]], events.tick[offs]),
        track=events.track[ons],
        key=events.first[ons],
        velocity=events.second[ons],
        release=np.where(is_stated, events.second[offs], tables.DEFAULT_RELEASE),
        channel=events.status[ons] & 15,
    )
    off_places = np.where(unreleased, tables.NEVER, events.offset[offs])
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
        partners[rows[surplus]] = tables.picked(rows[closing], following, -1)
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
    others = tables.message_table(other[1:] for other in scan.others)
    others["tick"] += starts[others["track"]]
    return others, np.array([other[0] for other in scan.others], np.int64)


def _ports(events: ChannelEvents, others: Messages, offsets: Integers) -> Integers:
    rows, ports = port_changes(others)
    if not any(ports):
        return np.zeros(len(events.tick), np.int64)
    changes = Marks(others["track"][rows], offsets[rows])
    return tables.picked(ports, changes.before(events.track, events.offset), 0)


def _all_messages(
    events: ChannelEvents, heard_offs: Indices, others: Messages, offsets: Integers
) -> tuple[Messages, Integers]:
    """The messages in playing order, and their offsets."""
    rows = np.append(np.flatnonzero(events.status >= midi.KEY_PRESSURE), heard_offs)
    offsets = np.append(events.offset[rows], offsets)
    order = np.lexsort((offsets, np.append(events.tick[rows], others["tick"])))
    # Column by column, since numpy copies rows that hold objects very slowly.
    messages = np.zeros(len(order), tables.MESSAGE)
    for column in ("tick", "track", "status", "first", "second"):
        messages[column] = np.append(getattr(events, column)[rows], others[column])[order]
    messages["data"] = np.append(np.full(len(rows), b"", object), others["data"])[order]
    is_off = messages["status"] & 0xF0 == NOTE_ON
    messages["status"][is_off] ^= NOTE_ON ^ midi.NOTE_OFF
    messages["second"][is_off] = tables.DEFAULT_RELEASE
    return messages, offsets[order]


def _is_classic(song: Song) -> bool:
    """Whether the classic layout holds all of this song, tick for tick."""
    return (
        (song.format, song.division, song.frames, len(song.messages)) == (0, CLASSIC_DIVISION, 0, 1)
        and tables.message_rows(song.messages) == [(0, 0, midi.tempo_message(DEFAULT_TEMPO))]
        and song.ends_with_a_note
        and bool((song.notes["release"] == tables.DEFAULT_RELEASE).all())
    )
