"""The messages that make an excerpt sound as it did, after whatever was played before it.

Where only a reset can undo what came before, it is sent in the way that FluidSynth and TiMidity
both obey.
"""

from copy import copy

import numpy as np
from attrs import evolve

from midiflow.edit.excerpt import Excerpt
from midiflow.edit.sharing import XG_DRUM_BANK, choosing_role
from midiflow.music import messages as midi
from midiflow.music.exclusive import POWER_ON, for_every_device, reset_standard
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.messages import (
    BANK,
    CHANNELS,
    CONTROL,
    KEY,
    META,
    PEDALS,
    PORT_NUMBERS,
    RESETS,
    SYSEX,
    TEMPO,
    TEXTS,
    Message,
    tempo_message,
)
from midiflow.music.pitch import Key
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.song.heard import manager_parts, on_port
from midiflow.song.order import messages_before
from midiflow.song.parts import is_control, resets
from midiflow.song.song import Song
from midiflow.song.state import BANKS, DATA_ENTRY, SELECTORS, USUAL_PARAMETERS, Device, State
from midiflow.song.tables import Messages, Notes, is_meta, message_rows
from midiflow.song.transition import changes

_GM_ON, _GM2_ON, _GS_RESET = (
    Message(SYSEX, 0, 0, RESETS[name] + b"\xf7") for name in ("gm_on", "gm2_on", "gs_reset")
)
# FluidSynth starts in GS, and ignores banks and drum set-up after a General MIDI reset.
_ANY_DEVICE_GS = _GS_RESET._replace(data=for_every_device(_GS_RESET.data))
# Of TiMidity's modes, General MIDI 2 is the nearest to its first that can follow GS or XG.
NO_STANDARD = [_GM2_ON, _ANY_DEVICE_GS]
_MAKERS = (RESETS["gs_reset"][:1], RESETS["xg_on"][:1])


def is_reset(message: Message) -> bool:
    return message.status == SYSEX and reset_standard(message.data) is not None


def uses_extensions(song: Song) -> bool:
    """Whether a song chooses banks or sends SysEx."""
    banks = song.messages["second"][is_control(song.messages, BANK)]
    return bool(banks.any() or (song.messages["status"] == SYSEX).any())


def channel_undoing(device: Device) -> list[Message]:
    """Put back all that channel messages can. In XG, bank 0 would make the drums a piano."""
    undoable, fresh = copy(device), Device()
    undoable.resets = {}
    undoable.standing = {
        (status, what): messages
        for (status, what), messages in device.standing.items()
        if status != SYSEX and (not isinstance(what, tuple) or what in USUAL_PARAMETERS)
    }
    undoable.channels = [
        evolve(channel, drums=usual.drums)
        for channel, usual in zip(device.channels, fresh.channels, strict=True)
    ]
    kit_bank = Message(CONTROL | DRUM_CHANNEL, BANK, XG_DRUM_BANK)
    return [
        kit_bank if device.standard == "xg" and message[:2] == kit_bank[:2] else message
        for message in changes(undoable, fresh)
    ]


def before_reset(device: Device) -> list[Message]:
    """Not every player obeys every reset, and TiMidity's leave drums on their channels."""
    roles = [
        message
        for number, channel in enumerate(device.channels)
        if channel.drums != (number == DRUM_CHANNEL)
        for message in choosing_role(number, not channel.drums, 0, device.standard == "xg")
    ]
    return [*channel_undoing(device), *roles]


def resets_between(device: Device, standard: str | None, song: Song) -> list[Message]:
    """The resets that a used device needs before a song, whose own is of this `standard`."""
    sent = [*device.resets.values(), *(entry[0] for entry in device.standing.values())]
    is_extended = any(message.status == SYSEX and message.data[:1] in _MAKERS for message in sent)
    if standard:
        return [_GM2_ON] if is_extended and standard == "gm" else []
    return NO_STANDARD if is_extended or uses_extensions(song) else [_GM_ON]


PortMessages = list[tuple[int, Message]]  # with the port of each
TrackMessages = list[tuple[int, Message]]  # with the track of each

_OF_THE_SONG = {TEMPO: tempo_message(DEFAULT_TEMPO), KEY: Message(META, KEY, 0, Key().data)}
_OF_A_TRACK = (
    TEXTS["instrument_name"],
    TEXTS["program_name"],
    TEXTS["device"],
    midi.CHANNEL_PREFIX,
)
# These act on, or through, what comes after them. So a later one does not make them needless.
_ACTIVE = {*BANKS, *DATA_ENTRY, *SELECTORS, *PEDALS, *range(midi.SOUND_OFF, 128)}


class Metas:
    """The tempo, key and names of instruments in force, by kind and track (-1 for the song's)."""

    def __init__(self, messages: Messages) -> None:
        self._rows: dict[tuple[int, int], TrackMessages] = {}
        self.follow(messages)

    def follow(self, messages: Messages) -> None:
        ticks: dict[tuple[int, int], int] = {}
        lasting = messages[is_meta(messages, *_OF_THE_SONG, *_OF_A_TRACK)]
        for tick, track, message in message_rows(lasting):
            slot = message.first, -1 if message.first in _OF_THE_SONG else track
            # Parts for transposing instruments each state their own key, at one tick.
            others = self._rows[slot] if message.first == KEY and ticks.get(slot) == tick else []
            track = 0 if message.first == TEMPO else track
            self._rows[slot], ticks[slot] = [*others, (track, message)], tick

    def changes_to(self, wanted: "Metas", stated: "Metas") -> TrackMessages:
        """What it takes to reach `wanted`, but for what is `stated` at that tick anyway."""
        usual = {
            (kind, -1): [(0, message)]
            for kind, message in _OF_THE_SONG.items()
            if (kind, -1) in self._rows
        }
        return [
            row
            for slot, rows in (usual | wanted._rows).items()
            if slot not in stated._rows and rows != self._rows.get(slot)
            for row in rows
        ]


def lift_pedals(state: State) -> PortMessages:
    """Let every pedal up, so that nothing rings on into other music."""
    lifts = [
        (port, Message(CONTROL | number, pedal, 0))
        for port, device in state.items()
        for number, channel in enumerate(device.channels)
        for pedal in PEDALS
        if channel.control(pedal) >= midi.SWITCH_ON
    ]
    state.follow(lifts)
    return lifts


def state_changes(old: State, new: State, excerpt: Excerpt, first_row: int) -> PortMessages:
    """From one state to another, without what the excerpt itself sets before it is heard."""
    lifts, needless = lift_pedals(old), _set_unheard(excerpt, first_row)
    sent = []
    for port in sorted({*old, *new}):
        messages = list(changes(old[port], new[port]))
        if POWER_ON[0] in messages:
            at = messages.index(POWER_ON[0])
            standard = _standard(new[port], excerpt, first_row, port)
            messages[at : at + len(POWER_ON)] = resets_between(old[port], standard, excerpt.song)
            messages = [*before_reset(old[port]), *messages]
        elif old[port].standing:
            messages = [message for message in messages if not _is_so(old[port], message)]
        sent += [(port, each) for each in messages if (port, *_subject(each)) not in needless]
    return lifts + [row for row in sent if row not in lifts]


def _is_so(device: Device, message: Message) -> bool:
    """Whether a bend or a plain controller is where this message would put it."""
    kind, channel = message.status & 0xF0, device.channels[message.status & 15]
    if kind == midi.BEND:
        return channel.bend == (message.second << 7 | message.first) - midi.BEND_CENTRE
    is_plain = kind == CONTROL and message.first not in _ACTIVE
    return is_plain and channel.controls.get(message.first) == message.second


def _standard(new: Device, excerpt: Excerpt, first_row: int, port: int) -> str | None:
    """That of the reset which the excerpt's music follows, restored or its own."""
    song, rows = excerpt.song, resets(excerpt.song.messages)
    heard = song.notes["start"][excerpt.rows()].min(initial=excerpt.end)
    is_own = (rows >= first_row) & (song.messages["tick"][rows] <= heard)
    own = song.messages["data"][rows[is_own & (song.message_ports[rows] == port)]]
    return reset_standard(own[-1]) if len(own) else new.standard


def _subject(message: Message) -> tuple[int, int]:
    return message.status, message.first if message.status & 0xF0 == CONTROL else 0


def _set_unheard(excerpt: Excerpt, first_row: int) -> set[tuple[int, int, int]]:
    """Each (port, status, controller) that an excerpt sets before that channel's first note."""
    song, rows = excerpt.song, excerpt.rows()
    stop = int(song.messages["tick"].searchsorted(excerpt.end))
    heard_from = np.full(PORT_NUMBERS * CHANNELS, stop)
    sent = messages_before(song.notes, song.messages)[rows]
    np.minimum.at(heard_from, song.parts[rows], sent)
    # A zone's manager has no notes of its own, and is heard through its members.
    np.minimum.at(heard_from, manager_parts(song)[rows], sent)
    own = np.arange(first_row, stop)
    messages, ports = song.messages[own], song.message_ports[own]
    is_unheard = own < heard_from[ports * CHANNELS + (messages["status"] & 15)]
    is_unheard &= messages["status"] < SYSEX
    found = {
        (port, *_subject(message))
        for port, (_, _, message) in zip(
            ports[is_unheard].tolist(), message_rows(messages[is_unheard]), strict=True
        )
    }
    return {row for row in found if row[1] & 0xF0 != CONTROL or row[2] not in _ACTIVE}


def on_tracks(sent: PortMessages, senders: dict[int, int], ports: dict[int, int]) -> TrackMessages:
    """A player takes a tick track by track, so each goes to the first track of its channel.

    `ports` has the port of each track that names one.
    """
    rows: TrackMessages = []
    last_resets = {port: index for index, (port, message) in enumerate(sent) if is_reset(message)}
    for index, (port, message) in enumerate(sent):
        first = min((t for part, t in senders.items() if part // CHANNELS == port), default=0)
        if message.status < SYSEX and index > last_resets.get(port, -1):
            track = senders.get(port * CHANNELS + (message.status & 15), first)
        else:
            track = next((t for t in range(first) if ports.get(t, 0) == port), first)
        rows += [(track, each) for each in on_port(port, message, ports.get(track, 0))]
    return rows


def end_notes_before(notes: Notes, messages: Messages, tick: int) -> None:
    """End a tick sooner, in place, each note whose off would come too late at a seam.

    An earlier track may by then have pressed the pedal again, or struck the same key.
    """
    here = messages[messages["tick"] == tick]
    presses = here[(here["status"] & 0xF0 == CONTROL) & np.isin(here["first"], PEDALS)]
    presses = presses[presses["second"] >= midi.SWITCH_ON]
    struck = notes[notes["start"] == tick]
    for row in np.flatnonzero((notes["end"] == tick) & (notes["start"] < tick)).tolist():
        track, channel, key = notes[["track", "channel", "key"]][row].tolist()
        earlier = np.append(
            presses["track"][presses["status"] & 15 == channel],
            struck["track"][(struck["channel"] == channel) & (struck["key"] == key)],
        )
        notes["end"][row] -= (earlier < track).any()
