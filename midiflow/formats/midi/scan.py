"""The bytes of a MIDI file, to raw events. Each kind of repair on the way is said once."""

import re
import struct
from array import array
from typing import NamedTuple

import numpy as np
from attrs import define

from midiflow.bounds import check
from midiflow.errors import MidiflowError, counted, printable, warn
from midiflow.music.messages import END_OF_TRACK, ESCAPE, META, NOTE_ON, SYSEX, Message
from midiflow.music.tempo import frames_a_second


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
        data, mark = self.data, bytes([META, END_OF_TRACK, 0])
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
                if byte >= SYSEX:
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
        if status not in (META, SYSEX, ESCAPE):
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
