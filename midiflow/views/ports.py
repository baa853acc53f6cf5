"""Playing a song on a MIDI port."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain, cycle
from typing import Any, NamedTuple

import mido
import numpy as np
from attrs import evolve

from midiflow.errors import MidiflowError, import_extra, quoted, warn
from midiflow.formats.midi.writer import on_one_port
from midiflow.music.gm import CONTROLLER_NUMBERS
from midiflow.music.messages import ESCAPE, META, PRESSURE, PROGRAM, SYSEX, Message
from midiflow.song.song import Song
from midiflow.song.stream import played_messages
from midiflow.song.tables import message_rows
from midiflow.song.transition import undoing

_NANOSECONDS = 10**9
# Later than this, the process was suspended: go on from there instead of rushing to catch up.
_STALL_SECONDS = 1.0
_RELEASES = [CONTROLLER_NUMBERS[name] for name in ("sustain", "sostenuto", "soft", "notes_off")]
_INSTEAD = "connect an instrument or start a software synthesiser, or leave out --port"


class Timer(NamedTuple):
    now: Callable[[], float] = time.perf_counter
    sleep: Callable[[float], object] = time.sleep


REAL_TIME = Timer()


def port_names() -> list[str]:
    """The names of the ports that can be played on: at least one."""
    import_extra(mido.backend.name, "python-rtmidi", "a MIDI port")
    try:
        names = list(dict.fromkeys(mido.get_output_names()))
    except Exception as error:  # each backend has errors of its own
        raise MidiflowError(f"no MIDI ports ({str(error).rstrip('.')}); {_INSTEAD}") from None
    if not names:
        raise MidiflowError(f"no MIDI ports; {_INSTEAD}")
    return names


def find_port(wanted: str, names: list[str]) -> str:
    """The port of that name, or the only one whose name contains it.

    >>> find_port("usb", ["Midi Through 14:0", "USB Piano 20:0"])
    'USB Piano 20:0'
    """
    found = [wanted] if wanted in names else [n for n in names if wanted.lower() in n.lower()]
    if len(found) == 1:
        return found[0]
    problem = "several MIDI ports match" if found else "no MIDI port matches"
    choices = ", ".join(f"'{name}'" for name in found or names)
    raise MidiflowError(f"{problem} {quoted(wanted)}; choose from {choices}")


@contextmanager
def open_port(wanted: str) -> Iterator[Any]:
    name = find_port(wanted, port_names())
    with _port_errors(name):
        port = mido.open_output(name)
    with port:
        yield port


@contextmanager
def _port_errors(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise MidiflowError(
            f"the MIDI port {quoted(name)} failed ({error}); check that it is connected and free"
        ) from None


def play_song(song: Song, port: Any, loop: bool = False, clock: Timer = REAL_TIME) -> None:
    """Send a song to a mido port, in time. However it ends, no note or pedal is left down."""
    struck, channels = set[tuple[int, int]](), set[int]()

    def send(message: Any) -> None:
        # Ctrl-C may come between any two lines: a note is noted before it is sent.
        if message.type == "note_on" and message.velocity:
            struck.add((message.channel, message.note))
        if hasattr(message, "channel"):
            channels.add(message.channel)
        with _port_errors(port.name):
            port.send(message)

    song, origin = on_one_port(song, "an output"), None
    try:
        for due, messages in _schedule(song, loop):
            origin = clock.now() if origin is None else origin
            if (late := clock.now() - origin - due) > _STALL_SECONDS:
                origin += late
            elif late < 0:
                clock.sleep(-late)
            for message in messages:
                send(message)
    finally:
        # Every key that was used, since some instruments ignore "all notes off".
        for channel, key in sorted(struck):
            send(mido.Message("note_off", channel=channel, note=key))
        for channel in sorted(channels):
            for control in _RELEASES:
                send(mido.Message("control_change", channel=channel, control=control))
            send(mido.Message("pitchwheel", channel=channel))


def _schedule(song: Song, loop: bool) -> Iterator[tuple[float, list[Any]]]:
    """Messages, and their seconds from the very start, so that no error adds up."""
    length = int(song.tempo.rounded(song.end, _NANOSECONDS))
    loop = loop and length > 0
    undone = message_rows(undoing(song)) if loop else []
    song, exclusive = _with_whole_sysex(song)
    once = (
        (due, exclusive[message.data] if message.status >= SYSEX else [_as_mido(message)])
        for due, _, message in played_messages(song, _NANOSECONDS)
    )
    # Each pass starts from the controllers that the first one had.
    ending = [_as_mido(message) for _, _, message in undone if message.status != META]
    whole, start = chain(once, [(length, ending)]), 0
    for due, messages in cycle(whole) if loop else whole:
        yield (start + due) / _NANOSECONDS, messages
        start += length * (messages is ending)


def _as_mido(message: Message) -> Any:
    if message.status == SYSEX:
        return mido.Message.from_bytes(bytes([SYSEX]) + message.data)
    size = 2 if message.status & 0xF0 in (PROGRAM, PRESSURE) else 3
    return mido.Message.from_bytes(message[:size])


def _with_whole_sysex(song: Song) -> tuple[Song, dict[bytes, list[Any]]]:
    """A port takes SysEx only whole, so packets wait for their last. Also what each one sends."""
    messages, sent, waiting, lost = song.messages.copy(), {b"": list[Any]()}, b"", False
    for index in np.flatnonzero(np.isin(messages["status"], (SYSEX, ESCAPE))).tolist():
        opens = messages["status"][index] == SYSEX
        lost |= opens and bool(waiting)
        data = (bytes([SYSEX]) if opens else waiting) + messages["data"][index]
        is_open = data[:1] == bytes([SYSEX]) and data[-1] != ESCAPE
        waiting, data = (data, b"") if is_open else (b"", data)
        if data not in sent:
            parsed = mido.parse_all(data)
            sent[data] = parsed if b"".join(message.bin() for message in parsed) == data else []
            lost |= not sent[data]
        messages["data"][index] = data
    if lost or waiting:
        warn("a port cannot take SysEx that is unfinished or malformed; left it out")
    return evolve(song, messages=messages), sent
