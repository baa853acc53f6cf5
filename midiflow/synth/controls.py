"""What a song's messages do to its notes: pedal, pitch and level, channel by channel."""

import numpy as np

from midiflow.music.arrays import Table
from midiflow.music.gm import CONTROLLERS
from midiflow.music.messages import BEND, BEND_CENTRE, CONTROL, RESETS, SYSEX
from midiflow.song.song import Song
from midiflow.synth.curves import Gain, Semitones

_ENDS_NOTES = ("notes_off", "omni_off", "omni_on", "mono", "poly")
_BEND_RANGE, _FINE_TUNING, _COARSE_TUNING, _NO_PARAMETER = 0, 1, 2, 0x3FFF
_MASTER_FINE, _MASTER_COARSE = bytes([4, 3]), bytes([4, 4])


class Channel:
    """One channel's state as the messages go by, and the curves that it leaves."""

    def __init__(self) -> None:
        self.semitones, self.gain = Semitones(0.0), Gain(1.0)
        self.presses: list[int] = []
        self.releases: list[int] = []
        self.notes_off: list[int] = []
        self.sound_off: list[int] = []
        self.reset(0)

    def reset(self, time: int) -> None:
        self._volume, self.master_fine, self.master_coarse = 100, 0.0, 0.0
        self._parameters = {_BEND_RANGE: 2 << 7, _FINE_TUNING: 64 << 7, _COARSE_TUNING: 64 << 7}
        self.control(time, "reset_controllers", 0)

    def bend(self, time: int, value: int) -> None:
        self._bend = value
        self.update(time)

    def control(self, time: int, name: str | None, value: int) -> None:
        if name == "reset_controllers":
            self._bend, self._expression, self._selected = 0, 127, _NO_PARAMETER
        if name in ("sustain", "reset_controllers"):
            self._pedal(time, name == "sustain" and value >= 64)
        elif name == "volume":
            self._volume = value
        elif name == "expression":
            self._expression = value
        elif name == "sound_off" or name in _ENDS_NOTES:
            (self.sound_off if name == "sound_off" else self.notes_off).append(time)
        else:
            self._parameter(name, value)
        self.update(time)

    def _pedal(self, time: int, down: bool) -> None:
        if down != (len(self.presses) > len(self.releases)):
            (self.presses if down else self.releases).append(time)

    def _parameter(self, name: str | None, value: int) -> None:
        selected = self._selected
        if name == "rpn":
            self._selected = value << 7 | selected & 127
        elif name == "rpn_fine":
            self._selected = selected & ~127 | value
        elif name in ("nrpn", "nrpn_fine"):
            self._selected = _NO_PARAMETER
        elif name == "data" and selected in self._parameters:
            self._parameters[selected] = value << 7
        elif name == "data_fine" and selected in self._parameters:
            self._parameters[selected] = self._parameters[selected] & ~127 | value

    def update(self, time: int) -> None:
        whole, cents = divmod(self._parameters[_BEND_RANGE], 128)
        fine = self._parameters[_FINE_TUNING] / 8192 - 1 + self.master_fine
        coarse = (self._parameters[_COARSE_TUNING] >> 7) - 64 + self.master_coarse
        bend = self._bend / BEND_CENTRE * (whole + cents / 100)
        self.semitones.set(time, bend + fine + coarse)
        self.gain.set(time, (self._volume / 100 * self._expression / 127) ** 2)


def follow_channels(song: Song, rate: int) -> list[Channel]:
    """The 16 channels, after all of a song's messages."""
    channels = [Channel() for _ in range(16)]
    times = song.tempo.rounded(song.messages["tick"], rate).tolist()
    rows = song.messages[["status", "first", "second", "data"]].tolist()
    for time, (status, first, second, data) in zip(times, rows, strict=True):
        if status & 0xF0 == CONTROL:
            channels[status & 15].control(time, CONTROLLERS.get(first), second)
        elif status & 0xF0 == BEND:
            channels[status & 15].bend(time, (second << 7 | first) - BEND_CENTRE)
        elif status == SYSEX:
            _system_exclusive(channels, time, data)
    return channels


def _system_exclusive(channels: list[Channel], time: int, data: bytes) -> None:
    # The second byte is a device number, and every device is ours.
    if any(data[:1] + data[2:-1] == reset[:1] + reset[2:] for reset in RESETS.values()):
        for channel in channels:
            channel.reset(time)
    elif len(data) == 7 and data[0] == 0x7F:
        low, high = data[4] & 127, data[5] & 127
        for channel in channels:
            if data[2:4] == _MASTER_FINE:
                channel.master_fine = (high << 7 | low) / 8192 - 1
            elif data[2:4] == _MASTER_COARSE:
                channel.master_coarse = high - 64
            channel.update(time)


def sounding_stops(
    notes: Table, starts: Table, stops: Table, channels: list[Channel], end: int
) -> Table:
    """When each note falls silent, given the pedal and the all-off messages. Never after `end`."""
    stops = stops.copy()
    for number, channel in enumerate(channels):
        if not (channel.presses or channel.notes_off or channel.sound_off):
            continue
        rows = np.flatnonzero(notes["channel"] == number)
        start = starts[rows]
        released = np.minimum(stops[rows], _next_after(start, channel.notes_off, end))
        # A pedal pressed at the very moment of a release comes too late to catch it.
        press = np.searchsorted(channel.presses, released) - 1
        lifted = np.array([*channel.releases, end, end])[press.clip(0)]
        held = np.minimum(lifted, _restrikes(notes["key"][rows], start, end)) * (press >= 0)
        silenced = _next_after(start, channel.sound_off, end)
        stops[rows] = np.minimum(np.maximum(released, held), silenced)
    return stops


def _next_after(times: Table, moments: list[int], end: int) -> Table:
    return np.asarray(np.array([*moments, end])[np.searchsorted(moments, times, "right")])


def _restrikes(keys: Table, starts: Table, end: int) -> Table:
    """When each note's key is next struck, which ends what the pedal holds of it."""
    order = np.lexsort((starts, keys))
    again = keys[order][1:] == keys[order][:-1]
    following = np.full(len(keys), end)
    following[order[:-1][again]] = starts[order][1:][again]
    return following
