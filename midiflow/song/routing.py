"""Which parts a song's notes and messages reach, and from which tracks."""

import numpy as np

from midiflow.music.arrays import Integers
from midiflow.music.messages import CHANNELS, SYSEX, Message, port_message
from midiflow.song.parts import port_changes
from midiflow.song.song import Song
from midiflow.song.tables import Messages


def message_parts(song: Song) -> Integers:
    """The part of each message to a channel; -1 for SysEx and meta events."""
    status = song.messages["status"]
    return np.where(status < SYSEX, song.message_ports * CHANNELS + (status & 15), -1)


def manager_parts(song: Song) -> Integers:
    """Each note's part or, in an MPE zone, that of the zone's manager."""
    return np.asarray(song.ports * CHANNELS + song.zones)


def heard_parts(song: Song) -> list[int]:
    """The parts with notes, and the managers of their MPE zones."""
    return list(np.union1d(song.parts, manager_parts(song)).tolist())


def track_ports(messages: Messages) -> dict[int, int]:
    """The last port of each track that names one."""
    rows, ports = port_changes(messages)
    return dict(zip(messages["track"][rows].tolist(), ports, strict=True))


def senders(song: Song, parts: Integers, last: bool = False) -> dict[int, int]:
    """The first, or the `last`, track that sends to each part. `parts` are the messages', or -1."""
    tracks = np.append(song.notes["track"], song.messages["track"][parts >= 0])
    order = np.argsort(-tracks if last else tracks, kind="stable")
    found, firsts = np.unique(np.append(song.parts, parts[parts >= 0])[order], return_index=True)
    return dict(zip(found.tolist(), tracks[order][firsts].tolist(), strict=True))


def on_port(port: int, message: Message, usual_port: int) -> list[Message]:
    """What a track sends for one message to reach a port, which need not be its usual one."""
    if port == usual_port:
        return [message]
    return [port_message(port), message, port_message(usual_port)]
