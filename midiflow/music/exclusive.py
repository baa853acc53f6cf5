"""What the System Exclusive messages of General MIDI, Roland's GS and Yamaha's XG mean."""

from functools import lru_cache
from typing import NamedTuple

from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.messages import ESCAPE, RESETS, SYSEX, Message

_UNIVERSAL, _REAL_TIME, _ROLAND, _YAMAHA, _EVERY_DEVICE = 0x7E, 0x7F, 0x41, 0x43, 0x7F
_GS_WRITE, _XG_MODEL, _DEVICE_CONTROL = b"\x42\x12", b"\x4c", b"\x04"
_GM_OFF = bytes([_UNIVERSAL, _EVERY_DEVICE, 9, 2])
# Without their second byte, which is a device number: every device is ours.
_STANDARDS = {data[:1] + data[2:]: name.split("_")[0] for name, data in RESETS.items()} | {
    bytes.fromhex("43 4c 00007f 00"): "xg",  # reset all parameters
    bytes.fromhex("41 4212 00007f 00 01"): "gs",  # the SC-88's two system modes
    bytes.fromhex("41 4212 00007f 01 00"): "gs",
    bytes.fromhex("41 4212 40007f 7f 42"): "gm",  # exit GS
}
_GM_SETTINGS = {1: "volume", 3: "fine_tuning", 4: "coarse_tuning"}
# Parameters by the last byte of their address.
_GS_SYSTEM = {0x00: "fine_tuning", 0x04: "volume", 0x05: "coarse_tuning"}
_XG_SYSTEM = {0x00: "fine_tuning", 0x04: "volume", 0x06: "coarse_tuning"}
_GS_PART = {0x15: "drums", 0x16: "key_shift", 0x19: "volume"}
_XG_PART = {0x07: "drums", 0x08: "key_shift", 0x0B: "volume"}
# The channel of each block of GS part parameters.
GS_CHANNELS = [DRUM_CHANNEL, *range(DRUM_CHANNEL), *range(DRUM_CHANNEL + 1, 16)]
_TUNING_CENTRE, _TUNING_STEPS_A_SEMITONE = 0x400, 1000


class DeviceSetting(NamedTuple):
    """Master volume is from 0 to 1, and tunings are in semitones."""

    channel: int | None  # None for the whole device
    name: str
    value: float


def _message(data: bytes) -> Message:
    return Message(SYSEX, 0, 0, data + bytes([ESCAPE]))


def _body(data: bytes) -> bytes:
    return data.removesuffix(bytes([ESCAPE]))


# The nearest that messages come to a player just switched on, which follows no one standard.
POWER_ON = (_message(bytes([_ROLAND, _EVERY_DEVICE]) + RESETS["gs_reset"][2:]), _message(_GM_OFF))


def reset_standard(data: bytes) -> str | None:
    """The standard that a reset starts: "gm", "gm2", "gs" or "xg". None for any other message.

    >>> reset_standard(bytes.fromhex("43 10 4c 00 00 7e 00 f7"))
    'xg'
    """
    return _STANDARDS.get(data[:1] + _body(data)[2:])


def leaves_standard(data: bytes) -> bool:
    """Whether the message is General MIDI's System Off."""
    return data[:1] + _body(data)[2:] == _GM_OFF[:1] + _GM_OFF[2:]


def for_every_device(data: bytes) -> bytes:
    """The message with the device number to which all answer, if its maker is one that we know."""
    if len(data) > 2 and data[0] in (_UNIVERSAL, _REAL_TIME, _ROLAND, _YAMAHA):
        return bytes([data[0], _EVERY_DEVICE]) + data[2:]
    return data


def address(data: bytes) -> bytes:
    """Two messages with one address set the same thing, so that only the later counts."""
    size = len(data).to_bytes(4)
    if _is_gs(data):
        return data[:1] + data[4:7] + size
    if _is_xg(data):
        return data[:1] + data[3:6] + size
    return data[:1] + data[2:4] if _is_device_control(data) else data


def undone(data: bytes) -> Message | None:
    """The message that puts a master volume or tuning back; None for all else."""
    found = settings(data)
    if _is_device_control(data) and found:
        return _message(data[:4] + (b"\x7f\x7f" if found[0].name == "volume" else b"\0\x40"))
    return None


@lru_cache(maxsize=256)
def settings(data: bytes) -> tuple[DeviceSetting, ...]:
    """What the message sets, of the things that midiflow follows.

    >>> settings(bytes.fromhex("41 10 42 12 40 1a 15 02 0f f7"))
    (DeviceSetting(channel=10, name='drums', value=2),)
    """
    body = bytes(byte & 127 for byte in _body(data))
    if _is_device_control(data) and (name := _GM_SETTINGS.get(body[3])):
        value = body[5] << 7 | body[4]
        scaled = {"volume": min(1, value / (127 << 7)), "fine_tuning": value / 8192 - 1}
        return (DeviceSetting(None, name, scaled.get(name, body[5] - 64)),)
    if _is_gs(data) and body[4] == 0x40:
        if body[5] >> 4 == 1:
            return _written(GS_CHANNELS[body[5] & 15], _GS_PART, body[6], body[7:-1])
        return () if body[5] else _written(None, _GS_SYSTEM, body[6], body[7:-1])
    if _is_xg(data) and body[3] == 8 and body[4] < 16:
        return _written(body[4], _XG_PART, body[5], body[6:])
    if _is_xg(data) and body[3:5] == b"\0\0":
        return _written(None, _XG_SYSTEM, body[5], body[6:])
    return ()


def _written(
    channel: int | None, names: dict[int, str], first: int, values: bytes
) -> tuple[DeviceSetting, ...]:
    """One message may fill several addresses, from `first` on."""
    found = []
    for at, byte in enumerate(values):
        name, value = names.get(first + at), float(byte)
        if name == "fine_tuning" and len(values) >= 4:
            steps = int("".join(f"{digit & 15:x}" for digit in values[:4]), 16)
            value = (steps - _TUNING_CENTRE) / _TUNING_STEPS_A_SEMITONE
        elif name in ("coarse_tuning", "key_shift"):
            value = byte - 64
        elif name == "volume" and channel is None:
            value = byte / 127
        elif name in ("volume", "drums"):
            value = byte
        else:
            continue
        found.append(DeviceSetting(channel, name, value))
    return tuple(found)


def _is_device_control(data: bytes) -> bool:
    return len(_body(data)) == 6 and data[0] == _REAL_TIME and data[2:3] == _DEVICE_CONTROL


def _is_gs(data: bytes) -> bool:
    return len(_body(data)) >= 9 and data[0] == _ROLAND and data[2:4] == _GS_WRITE


def _is_xg(data: bytes) -> bool:
    is_parameter_change = len(_body(data)) >= 7 and data[1] >> 4 == 1
    return is_parameter_change and data[0] == _YAMAHA and data[2:3] == _XG_MODEL
