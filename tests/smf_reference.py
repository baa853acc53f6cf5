"""What a well-formed MIDI file holds, read without midiflow and without mido's refusals."""

from collections import Counter, defaultdict


def content(data):
    """The header's fields and, for each track, its notes, its other events and its end."""
    tracks, at = [], 14
    while at < len(data):
        end = at + 8 + int.from_bytes(data[at + 4 : at + 8])
        tracks.append(_track(iter(data[at + 8 : end])))
        at = end
    return data[8:14], tracks


def _number(stream):
    value = 0
    while (byte := next(stream)) > 127:
        value = (value + byte - 128) * 128
    return value + byte


def _events(stream):
    tick = running = 0
    while True:
        tick += _number(stream)
        byte = next(stream)
        if byte >= 0xF0:
            kind = next(stream) if byte == 0xFF else None
            yield tick, byte, kind, bytes(next(stream) for _ in range(_number(stream)))
        else:
            running, first = (byte, next(stream)) if byte > 127 else (running, byte)
            yield tick, running, first, None if running >> 4 in (12, 13) else next(stream)


def _track(stream):
    notes, streams, held, programs = Counter(), defaultdict(list), defaultdict(list), {}
    for tick, status, first, second in _events(stream):
        kind, channel = divmod(status, 16)
        if (status, first) == (0xFF, 0x2F):
            notes.update((*key, *on, tick, 64) for key, ons in held.items() for on in ons)
            return notes, dict(streams), tick
        if kind == 9 and second:
            held[channel, first].append((tick, second, programs.get(channel)))
        elif kind > 9:
            lane = channel if kind < 15 else ("meta", first) if status == 0xFF else "sysex"
            streams[lane].append((tick, status, first, second))
            programs |= {channel: first} if kind == 12 else {}
        elif held[channel, first]:
            release = second if kind == 8 else 64
            notes[channel, first, *held[channel, first].pop(0), tick, release] += 1
    raise AssertionError("no end of track")
