"""The names and values of MIDI messages other than notes. One table, read both ways."""

import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from midiflow.errors import MidiflowError, quoted, suggestion
from midiflow.music import gm
from midiflow.music import messages as midi
from midiflow.music.bars import MOST_BEATS
from midiflow.music.messages import (
    BEND_CENTRE,
    CONTROL,
    META,
    MICROSECONDS_A_MINUTE,
    SYSEX,
    Message,
)
from midiflow.music.numbers import divide, exact, in_range, whole
from midiflow.music.pitch import as_key, decode_key, key_name, key_named
from midiflow.music.text import decode_text, encode_text
from midiflow.music.typography import plain_signs

Value = Fraction | str | bytes | tuple["Value", ...]
_TEMPO_TEXT = re.compile(r" *([0-9]+\.?[0-9]*|\.[0-9]+) *(?i:bpm)? *")
_METER_SIGNS = {"c": "4/4", "common": "4/4", "c|": "2/2", "cut": "2/2"}


class Dialect(NamedTuple):
    """What a song says about how its values become bytes."""

    encoding: str = "utf-8"
    round_down: bool = False


class Codec(NamedTuple):
    """One kind of message. `first` is its controller or meta type, if it has one."""

    status: int
    first: int | None
    encode: Callable[[Value, Dialect], bytes]
    decode: Callable[[bytes, Dialect], object]


def as_value(value: object) -> Value:
    if isinstance(value, str | bytes):
        return value
    if isinstance(value, Iterable):
        return tuple(map(as_value, value))
    return exact(value)  # type: ignore[arg-type]


def _number(value: Value, low: int, high: int) -> int:
    if not isinstance(value, Fraction):
        raise MidiflowError(f"expected a number from {low} to {high}")
    in_range("the value", value, low, high)
    return whole(value)


def _data_byte(value: Value, _: Dialect) -> bytes:
    switch = {"on": 127, "off": 0}.get(value) if isinstance(value, str) else None
    return bytes([_number(value, 0, 127) if switch is None else switch])


def _bytes(value: Value, _: Dialect) -> bytes:
    if isinstance(value, bytes):
        return value
    return bytes(_number(byte, 0, 255) for byte in (value if isinstance(value, tuple) else [value]))


def _text(value: Value, dialect: Dialect) -> bytes:
    if not isinstance(value, str):
        raise MidiflowError("expected text in quotes")
    return encode_text(value, dialect.encoding)


def tempo_number(value: Value) -> Value:
    """A tempo in text, such as '90 bpm', as its number; any other value as it is."""
    found = _TEMPO_TEXT.fullmatch(value) if isinstance(value, str) else None
    return exact(found[1]) if found else value


def _tempo(value: Value, dialect: Dialect) -> bytes:
    value = tempo_number(value)
    if not isinstance(value, Fraction) or value <= 0:
        raise MidiflowError("expected a positive number of beats a minute")
    micros = divide(MICROSECONDS_A_MINUTE * value.denominator, value.numerator, dialect.round_down)
    if not 0 < micros <= midi.SLOWEST_TEMPO:
        raise MidiflowError("MIDI's tempi run from 3.58 to 60,000,000 beats a minute")
    return micros.to_bytes(3)


def _beats_a_minute(data: bytes, dialect: Dialect) -> Fraction:
    """The shortest decimal that gives these microseconds a beat."""
    micros = int.from_bytes(data[:3])
    for places in count():
        below = MICROSECONDS_A_MINUTE * 10**places // micros
        for digits in (below, below + 1):
            if divide(MICROSECONDS_A_MINUTE * 10**places, digits, dialect.round_down) == micros:
                return Fraction(digits, 10**places)
    raise AssertionError  # `count` never ends


def _meter(value: Value, _: Dialect) -> bytes:
    if isinstance(value, str):
        text = plain_signs(value).replace(" ", "")
        found = re.fullmatch(r"([0-9]{1,3})[/#:]([0-9]{1,3})", _METER_SIGNS.get(text.lower(), text))
        value = as_value(map(int, found.groups())) if found else value
    if not isinstance(value, tuple) or len(value) not in (2, 4):
        raise MidiflowError("expected a meter such as 3#4")
    beats, unit = _number(value[0], 1, MOST_BEATS), _number(value[1], 1, 256)
    if unit.bit_count() != 1:
        raise MidiflowError(f"a meter's unit must be a power of two, not {unit}")
    clicks = bytes(_number(part, 0, 255) for part in value[2:]) or midi.USUAL_CLICKS
    return bytes([beats, unit.bit_length() - 1, *clicks])


def _spelt_meter(data: bytes, _: Dialect) -> tuple[int, ...]:
    return (data[0], 1 << data[1], *(() if data[2:] == midi.USUAL_CLICKS else data[2:]))


def _choice(value: Value, choices: dict[str, bytes]) -> bytes:
    if not isinstance(value, str) or value not in choices:
        advice = suggestion(value, choices, 3) if isinstance(value, str) else ""
        example = quoted(next(iter(choices)))
        raise MidiflowError(f"unknown value {quoted(value)}{advice or f' (try {example})'}")
    return choices[value]


def _program(value: Value, dialect: Dialect) -> bytes:
    if not isinstance(value, str):
        return _data_byte(value, dialect)
    program = gm.find_program(value)
    if program is None:
        advice = suggestion(value, gm.PROGRAM_NUMBERS, 3)
        raise MidiflowError(f"{quoted(value)} is not a General MIDI instrument{advice}")
    return bytes([program])


def _kit(value: Value, dialect: Dialect) -> bytes:
    if isinstance(value, str):
        return _choice(value, {name: bytes([number]) for number, name in gm.KITS.items()})
    return _data_byte(value, dialect)


def _bend(value: Value, _: Dialect) -> bytes:
    high, low = divmod(_number(value, -BEND_CENTRE, BEND_CENTRE - 1) + BEND_CENTRE, 128)
    return bytes([low, high])


def _key_and_value(value: Value, dialect: Dialect) -> bytes:
    if not isinstance(value, tuple) or len(value) != 2:
        raise MidiflowError("expected a note and a value, such as c4#90")
    key = Fraction(as_key(value[0])) if isinstance(value[0], str) else value[0]
    return _data_byte(key, dialect) + _data_byte(value[1], dialect)


def _named_key_and_value(data: bytes, _: Dialect) -> tuple[str, int]:
    return key_name(data[0]), data[1]


def _sysex(value: Value, dialect: Dialect) -> bytes:
    data = _choice(value, midi.RESETS) if isinstance(value, str) else _bytes(value, dialect)
    return data + bytes([midi.ESCAPE])


def _name_of(data: bytes, names: dict[str, bytes]) -> str | bytes:
    return next((name for name, known in names.items() if known == data), data)


def _first_byte(data: bytes, _: Dialect) -> int:
    return data[0]


def _as_is(data: bytes, _: Dialect) -> bytes:
    return data


def _meta(value: Value, dialect: Dialect) -> bytes:
    data = _bytes(value, dialect)
    if not data or data[0] == midi.END_OF_TRACK:
        raise MidiflowError("expected a meta type other than 47, then its bytes")
    return data


# Where two rows fit a message, the earlier one names it.
SETTINGS: dict[str, Codec] = {
    "tempo": Codec(META, midi.TEMPO, _tempo, _beats_a_minute),
    "meter": Codec(META, midi.METER, _meter, _spelt_meter),
    "key": Codec(
        META,
        midi.KEY,
        lambda value, _: key_named(value).data,
        lambda data, _: str(decode_key(data) or "") or data,
    ),
    **{
        name: Codec(META, kind, _text, lambda data, dialect: decode_text(data, dialect.encoding))
        for name, kind in midi.TEXTS.items()
    },
    "channel_prefix": Codec(META, midi.CHANNEL_PREFIX, _bytes, _first_byte),
    "port": Codec(META, midi.PORT, _bytes, _first_byte),
    "smpte_offset": Codec(META, midi.SMPTE_OFFSET, _bytes, _as_is),
    "sequencer_data": Codec(META, midi.SEQUENCER_DATA, _bytes, _as_is),
    "meta": Codec(META, None, _meta, _as_is),
    "sysex": Codec(SYSEX, None, _sysex, lambda data, _: _name_of(data[:-1], midi.RESETS)),
    "sysex_start": Codec(SYSEX, None, _bytes, _as_is),
    "escape": Codec(midi.ESCAPE, None, _bytes, _as_is),
    "instrument": Codec(midi.PROGRAM, None, _program, lambda data, _: gm.PROGRAMS[data[0]]),
    "kit": Codec(midi.PROGRAM, None, _kit, lambda data, _: gm.KITS.get(data[0], data[0])),
    "bend": Codec(midi.BEND, None, _bend, lambda data, _: data[0] + 128 * data[1] - BEND_CENTRE),
    "pressure": Codec(midi.PRESSURE, None, _data_byte, _first_byte),
    "key_pressure": Codec(midi.KEY_PRESSURE, None, _key_and_value, _named_key_and_value),
    "note_off": Codec(midi.NOTE_OFF, None, _key_and_value, _named_key_and_value),
    **{name: Codec(CONTROL, n, _data_byte, _first_byte) for n, name in gm.CONTROLLERS.items()},
    **{f"cc{n}": Codec(CONTROL, n, _data_byte, _first_byte) for n in range(128)},
}
SHORTHANDS: dict[str, tuple[tuple[str, int], ...]] = {"bend_range": (("rpn", 0), ("rpn_fine", 0))}
SETTING_NAMES = [*SETTINGS, *SHORTHANDS]
# Those whose value is never a list itself, so that a list can stand for several in a row.
LISTABLE = {"tempo", "key", *midi.TEXTS} | {
    name
    for name, codec in SETTINGS.items()
    if codec.status in (CONTROL, midi.PROGRAM, midi.BEND, midi.PRESSURE)
}

_NAMES: dict[tuple[int, int | None], list[str]] = {}
for _name, _codec in SETTINGS.items():
    _NAMES.setdefault((_codec.status, _codec.first), []).append(_name)


def check_setting(name: str) -> str:
    if name not in SETTINGS and name not in SHORTHANDS:
        raise MidiflowError(f"unknown setting {quoted(name)}{suggestion(name, SETTING_NAMES)}")
    return name


def encode(name: str, value: Value, channel: int, dialect: Dialect) -> list[Message]:
    """The messages of a setting. The inverse of `describe`."""
    if name in SHORTHANDS:
        steps = [*((step, Fraction(n)) for step, n in SHORTHANDS[name]), ("data", value)]
        return [message for step in steps for message in encode(*step, channel, dialect)]
    if name in LISTABLE and isinstance(value, tuple):
        return [message for one in value for message in encode(name, one, channel, dialect)]
    codec = SETTINGS[name]
    try:
        data = codec.encode(value, dialect)
    except MidiflowError as error:
        raise MidiflowError(f"{name}: {error.message}") from None
    if codec.first is not None:
        data = bytes([codec.first]) + data
    if codec.status == META:
        return [Message(META, data[0], 0, data[1:])]
    if codec.status >= SYSEX:
        return [Message(codec.status, 0, 0, data)]
    return [Message(codec.status | channel, data[0], data[1] if data[1:] else 0)]


def describe(message: Message, dialect: Dialect) -> tuple[str, Value]:
    """The most telling name and value that give this very message. The inverse of `encode`.

    >>> describe(Message(0xB3, 7, 100), Dialect())
    ('volume', Fraction(100, 1))
    """
    status, first, second, data = message
    kind, channel = (status & 0xF0, status & 15) if status < SYSEX else (status, 0)
    if kind < SYSEX:
        data = bytes([first, second])
    elif kind == META:
        data = bytes([first]) + data
    names = _NAMES.get((kind, first), []) + _NAMES.get((kind, None), [])
    for name in ["kit"] if status == midi.PROGRAM | gm.DRUM_CHANNEL else names:
        codec = SETTINGS[name]
        try:
            value = as_value(codec.decode(data if codec.first is None else data[1:], dialect))
            if encode(name, value, channel, dialect) == [message]:
                return name, value
        except (MidiflowError, IndexError, ZeroDivisionError):
            continue  # a malformed message: a later row spells its bytes
    raise MidiflowError(f"no MIDI file can hold the message {tuple(message)}")
