"""The messages that take a player from one state to another: to restore a state, or to undo one."""

from collections.abc import Iterator

import numpy as np

from midiflow.music import exclusive
from midiflow.music import messages as midi
from midiflow.music.messages import CHANNELS, CONTROL, META, PROGRAM, SYSEX, Message, port_message
from midiflow.song.heard import message_parts, on_port, senders, track_ports
from midiflow.song.song import Song
from midiflow.song.state import (
    BANKS,
    DATA_ENTRY,
    USUAL_CONTROLS,
    USUAL_PARAMETERS,
    Device,
    Settable,
    State,
    entering,
    selecting,
)
from midiflow.song.tables import Messages, in_playing_order, message_table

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


def restoring(song: Song, tick: int) -> Messages:
    """The messages that give a fresh player the song's state at `tick`, each track's port too."""
    ports = _ports_before(song, tick).items()
    opening = message_table((tick, track, port_message(port)) for track, port in ports)
    changes = transition(song, State(), state_at(song, tick), tick)
    return in_playing_order(np.concatenate([opening, changes]))


def undoing(song: Song) -> Messages:
    """The messages that leave a player as if fresh, to follow all others at the song's end."""
    return transition(song, state_at(song), State(), song.end, closing=True)


def transition(song: Song, old: State, new: State, tick: int, closing: bool = False) -> Messages:
    """The messages, at a tick of the song, that turn `old` into `new`.

    A player takes a tick track by track. So each goes to the first track that uses its channel,
    ahead of what the song has at that tick; or if `closing`, to the last, behind it.
    """
    rows, ports = [], _ports_before(song, tick + closing)
    status, parts = song.messages["status"], message_parts(song)
    is_exclusive = (status >= SYSEX) & (status != META)  # these count as channel 0's
    tracks = senders(song, np.where(is_exclusive, song.message_ports * CHANNELS, parts), closing)
    for port in sorted({*old, *new}):
        own_tracks = [track for part, track in tracks.items() if part // CHANNELS == port]
        shared = (max if closing else min)(own_tracks, default=0)
        for message in changes(old[port], new[port]):
            own = message.status < SYSEX and not closing
            track = tracks.get(port * CHANNELS + (message.status & 15), shared) if own else shared
            rows += [(tick, track, each) for each in on_port(port, message, ports.get(track, 0))]
    return in_playing_order(message_table(rows))


def _ports_before(song: Song, tick: int) -> dict[int, int]:
    return track_ports(song.messages[: song.messages["tick"].searchsorted(tick)])


def changes(old: Device, new: Device) -> Iterator[Message]:
    """The messages that turn one port's state into another, in the order to send them.

    It sends a reset, which cuts off what is ringing, only if nothing less will do.
    """
    undone = [
        _undone(slot, sent) for slot, sent in old.standing.items() if slot not in new.standing
    ]
    if list(old.resets) != list(new.resets) or None in undone or _loses_drum_bank(old, new):
        if old.resets or old.standing:
            # Not every player's reset reaches the master volume and tuning.
            yield from (entry[0] for entry in undone if entry and entry[0].status == SYSEX)
            yield from exclusive.POWER_ON
        yield from new.resets.values()
        old, undone = Device(), []
    entries = [entry for entry in undone if entry] + [
        entry
        for slot, entry in new.standing.items()
        if entry != old.standing.get(slot)
        and not (slot[1] == midi.RESET_CONTROLLERS and old.standing)
    ]
    yield from _with_banks(entries, old, new)
    selected = {entry[0].status for entry in entries if entry[-1].first in DATA_ENTRY}
    for number, (before, after) in enumerate(zip(old.channels, new.channels, strict=True)):
        if CONTROL | number in selected or before.selected != after.selected:
            yield from selecting(CONTROL | number, after.selected)


def _with_banks(entries: list[tuple[Message, ...]], old: Device, new: Device) -> Iterator[Message]:
    """A program takes whichever bank was chosen last, so a bank that it does not name must be 0."""
    banks = _banks(old)
    for entry in entries:
        if entry[-1].status & 0xF0 == PROGRAM:
            status, named = CONTROL | entry[-1].status & 15, [each.first for each in entry[:-1]]
            stale = [half for half in BANKS if banks[status, half] and half not in named]
            entry = (*(Message(status, half, 0) for half in stale), *entry)
        banks.update({each[:2]: each.second for each in entry if each[:2] in banks})
        yield from entry
    yield from (Message(*half, bank) for half, bank in _banks(new).items() if bank != banks[half])


def _banks(device: Device) -> dict[tuple[int, int], int]:
    channels = enumerate(device.channels)
    return {(CONTROL | n, half): channel.control(half) for n, channel in channels for half in BANKS}


def _loses_drum_bank(old: Device, new: Device) -> bool:
    """Whether a bank has told drums from pitches on a channel where no bank is left to."""
    for number, (before, after) in enumerate(zip(old.channels, new.channels, strict=True)):
        program = new.standing.get((PROGRAM | number, None), ())
        is_named = any(message[:2] == (CONTROL | number, midi.BANK) for message in program)
        is_doubtful = (before.drums or after.drums) and midi.BANK in before.controls
        is_changed = program != old.standing.get((PROGRAM | number, None), ())
        if old.standard in ("xg", "gm2") and is_doubtful and is_changed and not is_named:
            return True
    return False


def _undone(slot: Settable, messages: tuple[Message, ...]) -> tuple[Message, ...] | None:
    """The messages that put one thing back as it starts. None if only a reset does."""
    status, what = slot
    if isinstance(what, bytes):
        message = exclusive.undone(messages[0].data)
        return (message,) if message else None
    if isinstance(what, tuple):
        usual = USUAL_PARAMETERS.get(what)
        return None if usual is None else (*selecting(status, what), *entering(status, usual))
    if what in (*BANKS, midi.RESET_CONTROLLERS):
        return ()
    if what is not None:
        return (Message(status, *_USUAL_MODES.get(what, (what, USUAL_CONTROLS.get(what, 0)))),)
    return (Message(status, 0, 64 if status & 0xF0 == midi.BEND else 0),)
