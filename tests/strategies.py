"""Generated songs and scores, for property tests."""

import random
from fractions import Fraction

from hypothesis import strategies as st

import midiflow as mf
from tests.support import smf

SEVEN_BITS = st.integers(0, 127)
CHANNELS = st.sampled_from([0, 0, 0, 1, 9])


def variable_length(value):
    groups = [value >> shift & 127 for shift in (21, 14, 7) if value >> shift]
    return bytes([*(group | 128 for group in groups), value & 127])


def _channel_message(kind, *data):
    return st.tuples(CHANNELS.map(lambda channel: kind | channel), *data).map(bytes)


def _sized(head, data):
    return st.tuples(head, data).map(lambda pair: pair[0] + variable_length(len(pair[1])) + pair[1])


_KEYS = st.sampled_from([0, 36, 38, 42, 60, 60, 61, 64, 67, 127])
_NOTES = st.one_of(
    _channel_message(0x90, _KEYS, st.sampled_from([1, 80, 80, 127])),
    _channel_message(0x90, _KEYS, st.just(0)),
    _channel_message(0x80, _KEYS, st.sampled_from([0, 64, 99])),
)
_TEXT = st.one_of(st.binary(max_size=6), st.text(max_size=90).map(str.encode))
_OTHERS = st.one_of(
    _channel_message(0xB0, st.sampled_from([0, 3, 6, 7, 7, 64, 64, 100, 121]), SEVEN_BITS),
    _channel_message(0xC0, st.sampled_from([0, 1, 40])),
    _channel_message(0xD0, SEVEN_BITS),
    _channel_message(0xA0, SEVEN_BITS, SEVEN_BITS),
    _channel_message(0xE0, SEVEN_BITS, SEVEN_BITS),
    _sized(st.sampled_from([b"\xff\x01", b"\xff\x03", b"\xff\x05", b"\xff\x06"]), _TEXT),
    _sized(
        st.sampled_from([b"\xf0", b"\xf7", b"\xff\x21", b"\xff\x59", b"\xff\x60"]),
        st.binary(max_size=5),
    ),
    _sized(st.just(b"\xff\x51"), st.binary(min_size=2, max_size=4)),
    _sized(st.just(b"\xff\x58"), st.lists(st.integers(0, 7), max_size=4).map(bytes)),
)


@st.composite
def midi_files(draw):
    """The bytes of any file: overlaps, stray offs, odd ticks, odd text and odd meters included."""
    division = draw(st.sampled_from([1, 24, 96, 100, 256, 480, 32_767, 0xE728]))
    beat = division if division < 0x8000 else 1000
    waits = st.sampled_from(
        [0, 0, 0, 1, 7, beat // 3, beat // 2, beat, beat, 4 * beat, 9 * beat + 5]
    )
    events = st.tuples(waits, st.one_of(_NOTES, _NOTES, _OTHERS))
    tracks = []
    for _ in range(draw(st.integers(1, 3))):
        passages = draw(
            st.lists(st.tuples(st.lists(events, max_size=12), st.integers(1, 6)), max_size=3)
        )
        body = b"".join(
            variable_length(wait) + event
            for passage, times in passages
            for wait, event in passage * times
        )
        tracks.append((body + variable_length(draw(waits)) + b"\xff\x2f\0").hex())
    return smf(
        *tracks, form=draw(st.sampled_from([1, 2] if tracks[1:] else [0, 1, 2])), division=division
    )


_FACTORS = st.sampled_from([Fraction(1, 3), Fraction(1, 2), Fraction(7, 100), Fraction(2)])
_NAMES = st.sampled_from(["a", "c#3", "bb3", "g5"])


def _transformations(items):
    bodies = st.lists(items, max_size=3)
    return st.one_of(
        st.builds(mf.Stretch, _FACTORS, bodies),
        st.builds(mf.Duration, _FACTORS, bodies),
        st.builds(mf.Transpose, st.integers(-5, 5), bodies),
        st.builds(mf.Repeat, st.integers(0, 3), bodies),
        st.builds(mf.Line, bodies),
    )


partitions = st.lists(
    st.recursive(
        st.one_of(
            st.builds(mf.Note, _NAMES, _FACTORS),
            st.builds(mf.Silence, _FACTORS),
            st.builds(mf.Chord, st.lists(_NAMES, max_size=3, unique=True)),
            st.builds(mf.Drone, _NAMES, st.integers(0, 3)),
            st.builds(mf.Mute, st.integers(0, 2)),
        ),
        _transformations,
        max_leaves=8,
    ),
    max_size=4,
)

event_lists = st.lists(
    st.tuples(
        SEVEN_BITS,
        st.integers(0, 20_000),
        st.integers(0, 3000),
        st.integers(1, 127),
        st.integers(0, 15),
    ),
    max_size=12,
    unique_by=lambda event: (event[0], event[4]),
)


_RESETS = ["7e7f0901", "7e7f0903", "4110421240007f0041", "43104c00007e00"]
_SET_UP = ["7f7f04010050", "7f7f04040043", "4110421240121502 17", "43104c08010701"]
_SWITCHES = [64, 64, 64, 66, 68]


def _sysex(data):
    return b"\xf0" + variable_length(len(data := bytes.fromhex(data + "f7"))) + data


def _gesture(rng, channel, sysex):
    """Some messages that belong together."""

    def control(*pairs):
        return [bytes([0xB0 | channel, *pair]) for pair in pairs]

    value, switch = rng.randrange(20, 128), rng.choice([0, 127, 127])
    program = [bytes([0xC0 | channel, rng.choice([0, 19, 40, 73])])]
    number, data = rng.choice([(0, 2), (0, 12), (1, 80), (2, 62), (2, 67)])
    choices = [control((rng.choice(_SWITCHES), switch)) for _ in range(6)] + [
        control((7, value)),
        control((11, value)),
        control((10, value)),
        control((rng.choice([120, 121, 121, 123, 126, 127]), 0)),
        control((101, 0), (100, number), (6, data)),
        control((99, 1), (98, 8), (6, value)),
        control((6, rng.choice([2, 12, 64]))),
        control((0, rng.choice([0, 8, 127]))) + program * rng.randrange(2),
        program,
        [bytes([0xE0 | channel, 0, value])],
    ]
    if sysex:
        choices += [[_sysex(rng.choice(_RESETS))], [_sysex(rng.choice(_SET_UP))]]
    return rng.choice(choices)


def colliding_song(seed, *, ports=True, sysex=True, damaged=False, beats=16):
    """The bytes of a file at 96 ticks a beat, whose notes, pedals and set-up crowd onto few ticks.

    Tracks share channels and keys, and the order within each tick is random. It has pedals, mode
    messages, banks, RPNs and, unless turned off, ports, resets, master volume and drum set-up.
    A `damaged` one also has surplus note-ons and stray note-offs.
    """
    rng, tracks = random.Random(seed), []
    for _ in range(rng.randint(1, 3)):
        channels, timed = rng.sample([0, 0, 1, 9], 2), []

        def place(beat):
            return beat * 96 + rng.choice([0, 0, 0, 48]), rng.random()

        for _ in range(rng.randint(beats // 2, 2 * beats)):
            channel, key = rng.choice(channels), rng.choice([60, 60, 62, 64, 67])
            beat = rng.randrange(beats)
            start, end = sorted([place(beat), place(min(beats, beat + rng.choice([0, 1, 1, 3])))])
            on = (*start, [bytes([0x90 | channel, key, rng.choice([40, 90, 90])])])
            off = (*end, [bytes([0x80 | channel, key, rng.choice([0, 64, 64])])])
            timed += [on, off]
            if damaged and rng.random() < 0.1:
                timed.append(rng.choice([(*place(beat), off[2]), (start[0], 0, on[2])]))
        for _ in range(rng.randint(0, beats)):
            timed.append((*place(rng.randrange(beats)), _gesture(rng, rng.choice(channels), sysex)))
        if ports and rng.random() < 0.4:
            timed.append((0, -1, [b"\xff\x21\1" + bytes([rng.randrange(3)])]))
        body, now = b"", 0
        for tick, _, messages in [*sorted(timed), (beats * 96 + 96, 0, [b"\xff\x2f\0"])]:
            for message in messages:
                body, now = body + variable_length(tick - now) + message, tick
        tracks.append(body.hex())
    return smf(*tracks)
