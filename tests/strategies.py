"""Generated songs and scores, for property tests."""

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
