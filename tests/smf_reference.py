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


def _in_playing_order(data):
    """(tick, port, status, first, second) for each event of a file in format 0 or 1."""
    rows, at = [], 14
    while at < len(data):
        end, port = at + 8 + int.from_bytes(data[at + 4 : at + 8]), 0
        for tick, status, first, second in _events(iter(data[at + 8 : end])):
            port = second[0] if (status, first) == (0xFF, 0x21) and second else port
            rows.append((tick, port, status, first, second))
            if (status, first) == (0xFF, 0x2F):
                break
        at = end
    return sorted(rows, key=lambda row: row[0])


class _Keyboard:
    """One channel of a player, in which each key has a single voice."""

    def __init__(self, finished):
        self.finished, self.voices = finished, {}
        self.power_on()

    def power_on(self):
        self.fingers, self.latched, self.switches = set(), set(), set()
        self.bank, self.sound = 0, (0, -1)

    def take(self, tick, kind, first, second):
        if kind == 9 and second:
            self.end(tick, [first])
            is_slurred = bool(self.fingers - {first} and self.switches & {68, 126})
            self.voices[first] = tick, second, *self.sound, is_slurred
            self.fingers.add(first)
        elif kind in (8, 9):
            self.fingers.discard(first)
        elif kind == 12:
            self.sound = self.bank, first
        elif kind == 11:
            self.control(tick, first, second)
        if 64 not in self.switches:
            self.end(tick, self.voices.keys() - self.fingers - self.latched)

    def control(self, tick, number, value):
        if number == 0:
            self.bank = value
        elif number in (64, 66, 68) and value < 64:
            self.switches.discard(number)
        elif number == 66 and 66 not in self.switches:
            self.latched = set(self.fingers)
        if (number in (64, 66, 68) and value >= 64) or number == 126:
            self.switches.add(number)
        self.switches -= {121: {64, 66, 68}, 127: {126}}.get(number, set())
        if 66 not in self.switches:
            self.latched = set()
        if number == 120:
            self.end(tick, self.voices)
        if number == 120 or number >= 123:
            self.fingers = set()

    def end(self, tick, keys):
        for key in self.voices.keys() & keys:
            start, *how = self.voices.pop(key)
            self.finished.append((start, tick, key, *how))


RESETS = {"7e7f0901f7", "7e7f0903f7", "4110421240007f0041f7", "43104c00007e00f7"}


def sounded(data):
    """What a player sounds, message by message.

    Sorted rows of (start, end, port, channel, key, velocity, bank, program or -1, slurred).
    """
    keyboards, tick = defaultdict(lambda: _Keyboard([])), 0
    for tick, port, status, first, second in _in_playing_order(data):
        if status < 0xF0:
            keyboards[port, status & 15].take(tick, status >> 4, first, second)
        elif status == 0xF0 and second.hex() in RESETS:
            for keyboard in [each for part, each in keyboards.items() if part[0] == port]:
                keyboard.end(tick, keyboard.voices)
                keyboard.power_on()
    for keyboard in keyboards.values():
        keyboard.end(tick, keyboard.voices)
    return sorted(
        (start, end, *part, *how)
        for part, keyboard in keyboards.items()
        for start, end, *how in keyboard.finished
    )
