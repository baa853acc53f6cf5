"""The one follower of channel state: what a player's ports know after some messages."""

from collections.abc import Iterable
from typing import Self

from attrs import Factory, define

from midiflow.music import exclusive
from midiflow.music import messages as midi
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.messages import CHANNELS, CONTROL, SYSEX, Message

# A parameter is its selecting controller, RPN or NRPN, and the two halves of its number.
Parameter = tuple[int, int, int]
BEND_RANGE, FINE_TUNING, COARSE_TUNING, MPE_ZONE = ((midi.RPN, 0, n) for n in (0, 1, 2, 6))
NO_PARAMETER = (midi.RPN, 127, 127)
USUAL_PARAMETERS = {BEND_RANGE: 2 << 7, FINE_TUNING: 64 << 7, COARSE_TUNING: 64 << 7, MPE_ZONE: 0}
_BALANCE, _PAN, _REVERB = 8, 10, 91
_SOUND, _EFFECTS, _MODES = range(70, 80), range(_REVERB, 96), range(midi.SOUND_OFF, 128)
# The controllers that do not start at 0.
USUAL_CONTROLS = {midi.VOLUME: 100, midi.EXPRESSION: 127, _REVERB: 40}
USUAL_CONTROLS |= dict.fromkeys([_BALANCE, _PAN, *_SOUND], 64)
SELECTORS = (midi.NRPN_FINE, midi.NRPN, midi.RPN_FINE, midi.RPN)
DATA_ENTRY = (midi.DATA, midi.DATA_FINE, midi.DATA_UP, midi.DATA_DOWN)
BANKS = (midi.BANK, midi.BANK_FINE)

_MIX = [n + half for n in (midi.VOLUME, _BALANCE, _PAN) for half in (0, 32)]  # coarse and fine
# What "reset all controllers" leaves alone.
_OUTLAST_RESET = {*BANKS, *_MIX, *_SOUND, *_EFFECTS, *_MODES}
_MOMENTARY = (midi.SOUND_OFF, midi.NOTES_OFF, midi.PORTAMENTO_FROM)
_OPPOSITES = {midi.POLY: midi.MONO, midi.OMNI_ON: midi.OMNI_OFF}
_XG_DRUM_BANKS, _GM2_DRUM_BANK, _GM2_MELODY_BANK = (126, 127), 120, 121
_MPE_BEND_RANGE, _UPPER_MANAGER = 48 << 7, 15

# One thing that can be set: a status and a controller or parameter; or SYSEX and an address.
Settable = tuple[int, int | Parameter | bytes | None]


@define
class Channel:
    drums: bool
    manager: int | None = None  # the channel that leads the MPE zone of which this is a member
    program: int | None = None
    bend: int = 0
    key_shift: float = 0
    selected: Parameter = NO_PARAMETER
    controls: dict[int, int] = Factory(dict)
    parameters: dict[Parameter, int] = Factory(USUAL_PARAMETERS.copy)

    def control(self, number: int) -> int:
        return self.controls.get(number, USUAL_CONTROLS.get(number, 0))

    @property
    def tuning(self) -> float:
        return self.parameters[FINE_TUNING] / 8192 - 1 + (self.parameters[COARSE_TUNING] >> 7) - 64

    @property
    def gain(self) -> float:
        return (self.control(midi.VOLUME) / 100 * self.control(midi.EXPRESSION) / 127) ** 2

    @property
    def bent_semitones(self) -> float:
        whole, cents = divmod(self.parameters[BEND_RANGE], 128)
        return self.bend / midi.BEND_CENTRE * (whole + cents / 100)


class Device:
    """One port: its 16 channels, and what holds for them all.

    `standing` holds, oldest first, the messages that still count. Each entry can be sent alone:
    a program comes with its bank, and data with the parameter that it is for.

    >>> device = Device()
    >>> for message in Message(0xB0, 11, 30), Message(0xB0, 7, 90), Message(0xB0, 121):
    ...     device.follow(message)
    >>> device.channels[0].control(7), device.channels[0].control(11)
    (90, 127)
    """

    def __init__(self) -> None:
        self.resets: dict[str, Message] = {}  # the last of each standard, oldest first
        self._clear()

    def _clear(self) -> None:
        self.channels = [Channel(number == DRUM_CHANNEL) for number in range(CHANNELS)]
        self.master = {"volume": 1.0, "fine_tuning": 0.0, "coarse_tuning": 0.0}
        self.standing: dict[Settable, tuple[Message, ...]] = {}

    @property
    def standard(self) -> str | None:
        return next(reversed(self.resets), None)

    def semitones(self, number: int) -> float:
        """How far bends and tunings move a channel's notes."""
        channel = self.channels[number]
        master = self.master["fine_tuning"] + self.master["coarse_tuning"] + channel.key_shift
        zone = 0 if channel.manager is None else self.channels[channel.manager].bent_semitones
        return channel.bent_semitones + channel.tuning + master + zone

    def gain(self, number: int) -> float:
        """A channel's level, which is 1 at the start. Each volume counts squared."""
        channel = self.channels[number]
        zone = 1 if channel.manager is None else self.channels[channel.manager].gain
        return channel.gain * self.master["volume"] ** 2 * zone

    def reached_by(self, message: Message) -> Iterable[int]:
        """The channels whose pitch, level or drums a message may change."""
        number = message.status & 15
        is_manager = (CONTROL | number, MPE_ZONE) in self.standing
        is_zone_wide = is_manager or (
            self.channels[number].manager is not None and message.first in DATA_ENTRY
        )
        return range(CHANNELS) if message.status == SYSEX or is_zone_wide else (number,)

    def follow(self, message: Message) -> None:
        status, first, second, data = message
        kind, channel = status & 0xF0, self.channels[status & 15]
        if kind == CONTROL:
            self._control(channel, message)
        elif kind == midi.BEND:
            channel.bend = (second << 7 | first) - midi.BEND_CENTRE
            self._keep((status, None), message)
        elif kind == midi.PRESSURE:
            self._keep((status, None), message)
        elif kind == midi.PROGRAM:
            self._program(channel, message)
        elif status == SYSEX:
            self._exclusive(message)
        elif status == midi.ESCAPE and (slot := self._unfinished_exclusive()):
            self.standing[SYSEX, slot[1] + data] = (*self.standing.pop(slot), message)

    def _keep(self, slot: Settable, *messages: Message) -> None:
        self.standing.pop(slot, None)
        self.standing[slot] = messages

    def _control(self, channel: Channel, message: Message) -> None:
        status, number, value, _ = message
        if number in SELECTORS:
            kind, coarse, fine = number | 1, *channel.selected[1:]
            channel.selected = (kind, value, fine) if number == kind else (kind, coarse, value)
        elif number in DATA_ENTRY:
            self._enter_data(channel, message)
        elif number not in _MOMENTARY:
            if number == midi.RESET_CONTROLLERS:
                self._reset_controllers(channel, status & 15)
            channel.controls[number] = value
            self._keep((status, _OPPOSITES.get(number, number)), message)

    def _reset_controllers(self, channel: Channel, number: int) -> None:
        channel.bend, channel.selected = 0, NO_PARAMETER
        for control in channel.controls.keys() - _OUTLAST_RESET:
            del channel.controls[control]
            self.standing.pop((CONTROL | number, control), None)
        for kind in (midi.BEND, midi.PRESSURE):
            self.standing.pop((kind | number, None), None)

    def _enter_data(self, channel: Channel, message: Message) -> None:
        status, number, value, _ = message
        if (parameter := channel.selected)[1:] == NO_PARAMETER[1:]:
            return
        old = channel.parameters.get(parameter, 0)
        step = 1 << 7 if parameter == COARSE_TUNING else 1
        new = {
            midi.DATA: value << 7,
            midi.DATA_FINE: old & ~127 | value,
            midi.DATA_UP: min(old + step, 0x3FFF),
            midi.DATA_DOWN: max(old - step, 0),
        }[number]
        channel.parameters[parameter] = new
        # Players differ on whether the coarse half clears the fine, so their order is kept.
        earlier = self.standing.get((status, parameter), ())[2:]
        entries = [*(entry for entry in earlier if entry.first != number), message]
        if number in (midi.DATA_UP, midi.DATA_DOWN):
            entries = entering(status, new)
        self._keep((status, parameter), *selecting(status, parameter), *entries)
        if parameter == MPE_ZONE and number == midi.DATA and status & 15 in (0, _UPPER_MANAGER):
            self._set_zone(status & 15, min(value, CHANNELS - 1))
        elif parameter == BEND_RANGE and channel.manager is not None:
            for member in self.members(channel.manager):
                self.channels[member].parameters[BEND_RANGE] = new

    def members(self, manager: int) -> list[int]:
        return [n for n, channel in enumerate(self.channels) if channel.manager == manager]

    def _set_zone(self, manager: int, size: int) -> None:
        """The lower zone's members go up from channel 1, the upper's down from 14."""
        for number, channel in enumerate(self.channels):
            if 0 < abs(number - manager) <= size:
                channel.manager, channel.drums = manager, False
                channel.parameters[BEND_RANGE] = _MPE_BEND_RANGE
            elif channel.manager == manager or (size and number == manager):
                channel.manager, channel.drums = None, number == DRUM_CHANNEL
                channel.parameters[BEND_RANGE] = USUAL_PARAMETERS[BEND_RANGE]

    def _program(self, channel: Channel, message: Message) -> None:
        """A bank takes effect here. In XG and General MIDI 2 it also tells drums from pitches."""
        channel.program, bank = message.first, channel.controls.get(midi.BANK)
        if self.standard == "xg" and bank is not None:
            channel.drums = bank in _XG_DRUM_BANKS
        elif self.standard == "gm2" and bank in (_GM2_DRUM_BANK, _GM2_MELODY_BANK):
            channel.drums = bank == _GM2_DRUM_BANK
        status = CONTROL | message.status & 15
        banks = [Message(status, n, channel.controls[n]) for n in BANKS if n in channel.controls]
        for number in BANKS:
            self.standing.pop((status, number), None)
        self._keep((message.status, None), *banks, message)

    def _exclusive(self, message: Message) -> None:
        if standard := exclusive.reset_standard(message.data):
            self.resets.pop(standard, None)
            self.resets[standard] = message
            self._clear()
        elif exclusive.leaves_standard(message.data):
            self.resets.clear()
        else:
            self._keep((SYSEX, exclusive.address(message.data)), message)
            for setting in exclusive.settings(message.data):
                self._apply(*setting)

    def _apply(self, number: int | None, name: str, value: float) -> None:
        if number is None:
            self.master[name] = value
        elif name == "key_shift":
            self.channels[number].key_shift = value
        elif name == "volume":
            self.channels[number].controls[midi.VOLUME] = int(value)
            self.standing.pop((CONTROL | number, midi.VOLUME), None)
        else:
            self.channels[number].drums = bool(value)

    def _unfinished_exclusive(self) -> tuple[int, bytes] | None:
        """The slot of the message before, if that is SysEx which goes on in further packets."""
        status, address = slot = next(reversed(self.standing), (0, None))
        if isinstance(address, bytes) and self.standing[slot][-1].data[-1:] != b"\xf7":
            return status, address
        return None


class State(dict[int, Device]):
    """A `Device` for each port, fresh until it is sent something."""

    def __missing__(self, port: int) -> Device:
        return self.setdefault(port, Device())

    def follow(self, rows: Iterable[tuple[int, Message]]) -> Self:
        """Follow (port, message) rows in turn."""
        for port, message in rows:
            self[port].follow(message)
        return self


def selecting(status: int, parameter: Parameter) -> list[Message]:
    kind, coarse, fine = parameter
    return [Message(status, kind, coarse), Message(status, kind - 1, fine)]


def entering(status: int, value: int) -> list[Message]:
    return [Message(status, midi.DATA, value >> 7), Message(status, midi.DATA_FINE, value & 127)]
