"""The SysEx with which GS and XG set up one channel."""

from midiflow.music.exclusive import GS_CHANNELS
from midiflow.music.messages import BANK, CONTROL, PROGRAM, SYSEX, Message

XG_DRUM_BANK = 127
_ROLAND, _YAMAHA, _GS_PART, _XG_PART = 0x41, 0x43, b"\x42\x12\x40", b"\x4c\x08"
# TiMidity and Roland's modules answer to the first; FluidSynth before 2.4 only to the second.
_DEVICES = (0x10, 0x7F)
_USE_FOR_DRUMS = 0x15  # 0 for none; drum map 2 leaves the usual drums their own kit


def channel_of(data: bytes) -> int | None:
    """The channel that a SysEx message sets up, if it is for just one."""
    if len(data) > 8 and data[0] == _ROLAND and data[2:5] == _GS_PART and data[5] >> 4 in (1, 2, 4):
        return int(GS_CHANNELS[data[5] & 15])
    if len(data) > 6 and data[0] == _YAMAHA and data[2:4] == _XG_PART and data[4] < 16:
        return data[4]
    return None


def for_channel(data: bytes, channel: int) -> bytes:
    """The same set-up for another channel."""
    if data[0] == _YAMAHA:
        return data[:4] + bytes([channel]) + data[5:]
    block = data[5] & 0xF0 | GS_CHANNELS.index(channel)
    return _gs_message(data[1], block, data.removesuffix(b"\xf7")[6:-1])


def _gs_message(device: int, block: int, values: bytes) -> bytes:
    checksum = -(_GS_PART[-1] + block + sum(values)) % 128
    return bytes([_ROLAND, device, *_GS_PART, block, *values, checksum, 0xF7])


def choosing_role(channel: int, drums: bool, program: int, is_xg: bool) -> list[Message]:
    """The messages that make a channel play drums, or pitches, with this program."""
    block, values = 0x10 | GS_CHANNELS.index(channel), bytes([_USE_FOR_DRUMS, 2 if drums else 0])
    devices = _DEVICES[1:] if is_xg else _DEVICES
    sent = [Message(SYSEX, 0, 0, _gs_message(device, block, values)) for device in devices]
    bank = [Message(CONTROL | channel, BANK, XG_DRUM_BANK if drums else 0)] if is_xg else []
    return [*sent, *bank, Message(PROGRAM | channel, program)]
