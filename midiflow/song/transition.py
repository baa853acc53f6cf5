"""The messages that take a player from one state to another: to restore a state, or to undo one."""

from collections.abc import Iterator

import numpy as np

from midiflow.music import exclusive
from midiflow.music import messages as midi
from midiflow.music.arrays import Table
from midiflow.music.messages import CHANNELS, CONTROL, META, PORT, PROGRAM, SYSEX, Message
from midiflow.song.parts import port_changes
from midiflow.song.song import Song
from midiflow.song.state import (
    BANKS,
    SELECTORS,
    USUAL_CONTROLS,
    USUAL_PARAMETERS,
    Device,
    Slot,
    State,
    entering,
    selecting,
)
from midiflow.song.tables import in_playing_order, message_table

_USUAL_MODES = {
    midi.MONO: (midi.POLY, 0),
    midi.OMNI_OFF: (midi.OMNI_ON, 0),
    midi.LOCAL_CONTROL: (midi.LOCAL_CONTROL, 127),
}


def sent_messages(song: Song, start: int = 0, stop: int | None = None) -> list[tuple[int, Message]]:
    """Each (port, message) from tick `start` up to, but without, `stop`."""
    ticks = song.messages["tick"]
    span = slice(ticks.searchsorted(start), None if stop is None else ticks.searchsorted(stop))
    fields = song.messages[list(Message._fields)][span].tolist()
    return list(zip(song.message_ports[span].tolist(), map(Message._make, fields), strict=True))


def state_at(song: Song, tick: int | None = None) -> State:
    """The state that the messages before `tick` leave; by default, all of them."""
    return State().follow(sent_messages(song, stop=tick))


def restoring(song: Song, tick: int) -> Table:
    """The messages that give a fresh player the song's state at `tick`, each track's port too."""
    ports = _track_ports(song, tick).items()
    opening = message_table((tick, track, _port_message(port)) for track, port in ports)
    changes = transition(song, State(), state_at(song, tick), tick)
    return in_playing_order(np.concatenate([opening, changes]))


def undoing(song: Song) -> Table:
    """The messages that leave a player as if fresh, to follow all others at the song's end."""
    return transition(song, state_at(song), State(), song.end, closing=True)


def transition(song: Song, old: State, new: State, tick: int, closing: bool = False) -> Table:
    """The messages, at a tick of the song, that turn `old` into `new`.

    A player takes a tick track by track. So each goes to the first track that uses its channel,
    ahead of what the song has at that tick; or if `closing`, to the last, behind it.
    """
    rows, ports = [], _track_ports(song, tick + closing)
    senders = _senders(song, closing)
    for port in sorted({*old, *new}):
        messages = list(changes(old[port], new[port]))
        on_port = [track for part, track in senders.items() if part // CHANNELS == port]
        shared = (max if closing else min)(on_port, default=0)
        for message in messages:
            own = message.status < SYSEX and not closing
            track = senders.get(port * CHANNELS + (message.status & 15), shared) if own else shared
            if (usual := ports.get(track, 0)) == port:
                rows.append((tick, track, message))
            else:  # the track changes port as it goes
                wrapped = _port_message(port), message, _port_message(usual)
                rows += [(tick, track, each) for each in wrapped]
    return in_playing_order(message_table(rows))


def _port_message(port: int) -> Message:
    return Message(META, PORT, 0, bytes([port]))


def _track_ports(song: Song, tick: int) -> dict[int, int]:
    """The port of each track that names one before `tick`."""
    earlier = song.messages[: song.messages["tick"].searchsorted(tick)]
    rows, ports = port_changes(earlier)
    return dict(zip(earlier["track"][rows].tolist(), ports, strict=True))


def _senders(song: Song, last: bool) -> dict[int, int]:
    """The first, or the last, track that sends to each part. SysEx counts as channel 0's."""
    messages = song.messages[song.messages["status"] != META]
    ports = song.message_ports[song.messages["status"] != META]
    channels = np.where(messages["status"] < SYSEX, messages["status"] & 15, 0)
    parts = np.append(song.parts, ports * CHANNELS + channels)
    tracks = np.append(song.notes["track"], messages["track"])
    order = np.argsort(tracks if last else -tracks, kind="stable")
    return dict(zip(parts[order].tolist(), tracks[order].tolist(), strict=True))


def changes(old: Device, new: Device) -> Iterator[Message]:
    """The messages that turn one port's state into another, in the order to send them.

    It takes a reset, which cuts off what is ringing, only if nothing less will do.
    """
    gone = [slot for slot in old.standing if slot not in new.standing]
    undone = [_undone(slot, old.standing[slot]) for slot in gone]
    if list(old.resets) != list(new.resets) or None in undone or _loses_drum_bank(old, new):
        if old.resets or old.standing:
            # Not every player's reset reaches the master volume and tuning.
            yield from (m for some in undone for m in some or () if m.status == SYSEX)
            yield from exclusive.POWER_ON
        yield from new.resets.values()
        old, undone = Device(), []
    sent = [message for some in undone for message in some or ()]
    touched = {message.status & 15 for message in sent if message.status & 0xF0 == PROGRAM}
    for slot, messages in new.standing.items():
        status, what = slot
        if what == midi.RESET_CONTROLLERS and old.standing:
            continue
        is_bank_lost = what in BANKS and status & 15 in touched
        if messages != old.standing.get(slot) or is_bank_lost:
            if status & 0xF0 == PROGRAM:
                sent += _lost_banks(old, new, status & 15)
                touched.add(status & 15)
            sent += messages
    yield from sent
    selected = {m.status for m in sent if m.status & 0xF0 == CONTROL and m.first in SELECTORS}
    for number, (before, after) in enumerate(zip(old.channels, new.channels, strict=True)):
        if CONTROL | number in selected or before.selected != after.selected:
            yield from selecting(CONTROL | number, after.selected)


def _loses_drum_bank(old: Device, new: Device) -> bool:
    """Whether a channel changes between drums and pitches with no message left to say so."""
    return any(
        before.drums != after.drums and midi.BANK not in after.controls
        for before, after in zip(old.channels, new.channels, strict=True)
        if midi.BANK in before.controls
    )


def _lost_banks(old: Device, new: Device, number: int) -> list[Message]:
    """Bank 0 for each half of the bank that the old state chose and the new program does not."""
    named = {message.first for message in new.standing.get((PROGRAM | number, None), ())[:-1]}
    chosen = old.channels[number].controls
    return [Message(CONTROL | number, n, 0) for n in BANKS if chosen.get(n) and n not in named]


def _undone(slot: Slot, messages: tuple[Message, ...]) -> list[Message] | None:
    """The messages that put one thing back as it starts. None if only a reset does."""
    status, what = slot
    if isinstance(what, bytes):
        message = exclusive.undone(messages[0].data)
        return [message] if message else None
    if isinstance(what, tuple):
        usual = USUAL_PARAMETERS.get(what)
        return None if usual is None else [*selecting(status, what), *entering(status, usual)]
    if what == midi.RESET_CONTROLLERS:
        return []
    if what is not None:
        return [Message(status, *_USUAL_MODES.get(what, (what, USUAL_CONTROLS.get(what, 0))))]
    banks = [message._replace(second=0) for message in messages[:-1] if message.second]
    return [*banks, Message(status, 0, 64 if status & 0xF0 == midi.BEND else 0)]
