"""A song whose messages reach only its own channels, so that another can play beside it.

A reset, a master volume and a master tuning act on a whole port. Each has its like for a channel.
"""

from collections.abc import Iterator

import numpy as np

from midiflow.edit.seams import channel_undoing
from midiflow.edit.ticks import with_rows
from midiflow.music import exclusive
from midiflow.music import messages as midi
from midiflow.music.arrays import Mask
from midiflow.music.messages import CHANNELS, CONTROL, META, SYSEX, Message
from midiflow.song.heard import heard_parts
from midiflow.song.order import messages_before
from midiflow.song.parts import resets
from midiflow.song.song import Song
from midiflow.song.state import COARSE_TUNING, FINE_TUNING, Device, State, entering, selecting
from midiflow.song.tables import message_rows, message_table

_SEMITONE = {COARSE_TUNING: 1 << 7, FINE_TUNING: 1 << 13}
_HIGHEST_VALUE = (1 << 14) - 1


def _is_master(message: Message) -> bool:
    settings = exclusive.settings(message.data) if message.status == SYSEX else ()
    return any(setting.channel is None for setting in settings)


def confined(song: Song) -> Song:
    """The song without resets, master volume or master tuning, and sounding the same."""
    if not (song.messages["status"] == SYSEX).any():
        return song
    rows, sources, state, parts = [], [], State(), heard_parts(song)
    ports, is_wiped = song.message_ports.tolist(), _is_wiped(song).tolist()
    for row, (tick, track, message) in enumerate(message_rows(song.messages)):
        channels = [part % CHANNELS for part in parts if part // CHANNELS == ports[row]]
        sent = _replaced(message, state[ports[row]], channels)
        if not is_wiped[row]:
            rows += [(tick, track, each) for each in sent]
            sources += [row] * len(sent)
    return with_rows(song, song.notes, message_table(rows), np.array(sources, np.intp))


def _is_wiped(song: Song) -> Mask:
    """A reset before the first note only wipes what comes before it."""
    is_wiped, ports = np.zeros(len(song.messages), bool), song.message_ports
    sent = messages_before(song.notes, song.messages)
    for row in resets(song.messages).tolist():
        if row < sent[song.ports == ports[row]].min(initial=row + 1):
            is_wiped[: row + 1] |= ports[: row + 1] == ports[row]
    return np.asarray(is_wiped & (song.messages["status"] != META))


def _replaced(message: Message, device: Device, channels: list[int]) -> list[Message]:
    """What to send in place of a message, which the device then follows."""
    status, is_exclusive = message.status, message.status == SYSEX
    if is_exclusive and exclusive.reset_standard(message.data):
        sent = list(_reset(device, channels))
        device.follow(message)
        return sent
    if is_exclusive and exclusive.leaves_standard(message.data):
        return []
    volume, tuning = device.master["volume"], _tuning(device)
    device.follow(message)
    if _is_master(message):
        sent = [_volume(device, n) for n in channels if device.master["volume"] != volume]
        return sent + [m for n in channels if _tuning(device) != tuning for m in _tuned(device, n)]
    if status & 0xF0 == CONTROL and message.first == midi.VOLUME:
        return [_volume(device, status & 15)]
    is_entry = status & 0xF0 == CONTROL and message.first in (midi.DATA, midi.DATA_FINE)
    if is_entry and tuning and device.channels[status & 15].selected in _SEMITONE:
        return list(_tuned(device, status & 15))
    return [message]


def _tuning(device: Device) -> float:
    return device.master["coarse_tuning"] + device.master["fine_tuning"]


def _volume(device: Device, channel: int) -> Message:
    level = device.channels[channel].control(midi.VOLUME) * device.master["volume"]
    return Message(CONTROL | channel, midi.VOLUME, round(level))


def _tuned(device: Device, number: int) -> Iterator[Message]:
    """The channel's own tuning with the master's added, which leaves drums alone."""
    channel, status = device.channels[number], CONTROL | number
    for parameter, name in ((COARSE_TUNING, "coarse_tuning"), (FINE_TUNING, "fine_tuning")):
        added = 0 if channel.drums else round(device.master[name] * _SEMITONE[parameter])
        yield from selecting(status, parameter)
        yield from entering(
            status, min(max(0, channel.parameters[parameter] + added), _HIGHEST_VALUE)
        )
    yield from selecting(status, channel.selected)


def _reset(device: Device, channels: list[int]) -> Iterator[Message]:
    """What a reset does to these channels, as far as their own messages can."""
    yield from (Message(CONTROL | number, midi.SOUND_OFF, 0) for number in channels)
    yield from channel_undoing(device)
    fresh = Device()
    for number in channels:
        if device.master["volume"] != fresh.master["volume"]:
            yield _volume(fresh, number)
        if _tuning(device):
            yield from _tuned(fresh, number)
