"""Whose each note and message is: its port, its channel, and whether that plays drums."""

from functools import cached_property

import numpy as np

from midiflow.music import messages as midi
from midiflow.music.arrays import Indices, Integers, Mask, Table
from midiflow.music.exclusive import reset_standard
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.messages import CHANNELS, CONTROL, PORT, PROGRAM, SYSEX, Message
from midiflow.song.order import messages_before
from midiflow.song.state import MPE_ZONE, SELECTORS, State
from midiflow.song.tables import Marks, Messages, Notes, is_meta, is_one_of, picked


def port_changes(messages: Messages) -> tuple[Indices, list[int]]:
    """The messages that send the rest of their track to a port, and those ports."""
    rows = [row for row in np.flatnonzero(is_meta(messages, PORT)) if messages["data"][row]]
    return np.array(rows, np.intp), [data[0] for data in messages["data"][rows]]


def resets(messages: Messages) -> Indices:
    """The messages that reset a whole port."""
    rows = np.flatnonzero(messages["status"] == SYSEX)
    return rows[[reset_standard(data) is not None for data in messages["data"][rows]]]


def is_control(messages: Messages, *numbers: int) -> Mask:
    return np.asarray(
        (messages["status"] & 0xF0 == CONTROL) & is_one_of(messages["first"], numbers)
    )


def addressed(messages: Messages, ports: Integers, rows: Indices) -> tuple[Integers, Indices]:
    """The parts that some messages go to, and the message for each. SysEx goes to 16 of them."""
    is_shared = messages["status"][rows] >= SYSEX
    own, shared = rows[~is_shared], rows[is_shared]
    channels = np.append(messages["status"][own] & 15, np.tile(np.arange(CHANNELS), len(shared)))
    rows = np.append(own, shared.repeat(CHANNELS))
    return ports[rows] * CHANNELS + channels, rows


class Parts:
    """The arrays behind `Song.ports`, `Song.drums` and their like, each made when first needed."""

    def __init__(self, notes: Notes, messages: Messages) -> None:
        self._notes, self._messages = notes, messages

    @cached_property
    def _sent(self) -> Indices:
        return messages_before(self._notes, self._messages)

    @cached_property
    def message_ports(self) -> Integers:
        return self._ports_at(self._messages["track"], np.arange(len(self._messages)) + 1)

    @cached_property
    def ports(self) -> Integers:
        if not self.message_ports.any():
            return _fixed(np.zeros(len(self._notes), np.int64))
        return self._ports_at(self._notes["track"], self._sent)

    def _ports_at(self, tracks: Integers, sent: Indices) -> Integers:
        rows, ports = port_changes(self._messages)
        if not any(ports):
            return _fixed(np.zeros(len(tracks), np.int64))
        changes = Marks(self._messages["track"][rows], rows)
        return _fixed(picked(ports, changes.before(tracks, sent), 0))

    @cached_property
    def numbers(self) -> Integers:
        return _fixed(self.ports * CHANNELS + self._notes["channel"])

    @cached_property
    def programs(self) -> Integers:
        messages = self._messages
        rows = np.append(np.flatnonzero(messages["status"] & 0xF0 == PROGRAM), resets(messages))
        parts, rows = addressed(messages, self.message_ports, rows)
        found = Marks(parts, rows).before(self.numbers, self._sent)
        return _fixed(picked(messages["first"][rows], found, 0))

    @cached_property
    def drums(self) -> Mask:
        if not len(self._set_up):
            return _fixed(self._notes["channel"] == DRUM_CHANNEL)
        return _fixed(self._roles(self.numbers, self._sent)[0] > 0)

    @cached_property
    def zones(self) -> Integers:
        if not len(self._set_up):
            return self._notes["channel"]
        return _fixed(self._roles(self.numbers, self._sent)[1])

    @cached_property
    def message_drums(self) -> Mask:
        status = self._messages["status"]
        parts = self.message_ports * CHANNELS + (status & 15)
        return _fixed((self._roles(parts, np.arange(len(status)) + 1)[0] > 0) & (status < SYSEX))

    def _roles(self, parts: Integers, sent: Indices) -> tuple[Integers, Integers]:
        """Whether each part plays drums, and its zone, once so many messages have been sent."""
        changed, rows, drums, zones = self._set_up.T
        found, channels = Marks(changed, rows).before(parts, sent), parts % CHANNELS
        return (
            np.where(found < 0, channels == DRUM_CHANNEL, picked(drums, found, 0)),
            np.where(found < 0, channels, picked(zones, found, 0)),
        )

    @cached_property
    def _set_up(self) -> Integers:
        """A row of (part, message, drums, zone) for each change in what a channel is."""
        state, changes, roles = State(), [], dict[int, tuple[bool, int]]()
        rows = np.flatnonzero(self._may_set_up())
        fields = self._messages[list(Message._fields)][rows].tolist()
        ports = self.message_ports[rows].tolist() if len(rows) else []
        for row, port, message in zip(rows.tolist(), ports, fields, strict=True):
            state[port].follow(Message(*message))
            for number, channel in enumerate(state[port].channels):
                role = channel.drums, number if channel.manager is None else channel.manager
                if role != roles.get(part := port * CHANNELS + number, _USUAL_ROLES[number]):
                    roles[part] = role
                    changes.append((part, row, *role))
        return np.array(changes, np.int64).reshape(-1, 4)

    def _may_set_up(self) -> Mask:
        """Most songs have no such message, and need no following."""
        messages = self._messages
        wanted = np.asarray(messages["status"] == SYSEX)
        if any(reset_standard(data) in ("xg", "gm2") for data in messages["data"][wanted]):
            wanted |= is_control(messages, midi.BANK) | (messages["status"] & 0xF0 == PROGRAM)
        if (messages["second"][is_control(messages, midi.RPN_FINE)] == MPE_ZONE[2]).any():
            wanted |= is_control(messages, *SELECTORS, midi.DATA, midi.RESET_CONTROLLERS)
        return wanted


_USUAL_ROLES = [(number == DRUM_CHANNEL, number) for number in range(CHANNELS)]


def _fixed(array: Table) -> Table:
    array.flags.writeable = False
    return array
