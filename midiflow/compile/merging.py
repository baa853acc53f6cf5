"""Passages at once: sharing out channels and ports."""

from collections.abc import Sequence

import numpy as np

from midiflow.compile.outlets import PORTS
from midiflow.compile.passage import NEXT_PORT, Passage, together
from midiflow.music.arrays import Table
from midiflow.music.gm import DRUM_CHANNEL, MELODIC_CHANNELS
from midiflow.music.messages import METER, SYSEX, TEMPO
from midiflow.song.parts import port_changes
from midiflow.song.tables import Messages, is_meta


def merged(passages: Sequence[Passage], lost: set[str]) -> Passage:
    """Each passage on channels of its own, or on further ports. The first with a tempo conducts."""
    placed, taken, conducted, port, free_port = [], set[int](), False, 0, 0
    for passage in passages:
        conducts = is_meta(passage.messages, TEMPO, METER)
        kept, ports = ~(conducts & conducted), _port_count(passage)
        notes, messages = passage.notes.copy(), passage.messages[kept]
        if not _move_channels(notes, messages, used_channels(notes, messages) & taken, taken):
            if free_port + ports > PORTS:
                lost.add("so many musics at once (they share channels)")
            else:
                notes, messages = passage.notes.copy(), passage.messages[kept]
                port, taken = free_port, set()
        notes["track"] += port * NEXT_PORT
        messages["track"] += port * NEXT_PORT
        taken |= used_channels(notes, messages)
        conducted, free_port = conducted or bool(conducts.any()), max(free_port, port + ports)
        placed.append(Passage(notes, messages, passage.length))
    return together(placed)


def _port_count(passage: Passage) -> int:
    last_track = max(table["track"].max(initial=0) for table in (passage.notes, passage.messages))
    return 1 + int(last_track) // NEXT_PORT + max(port_changes(passage.messages)[1], default=0)


def controlled_channels(messages: Messages) -> set[int]:
    status = messages["status"]
    return set(np.unique(status[status < SYSEX] & 15).tolist())


def used_channels(notes: Table, messages: Messages) -> set[int]:
    return set(np.unique(notes["channel"]).tolist()) | controlled_channels(messages)


def _move_channels(notes: Table, messages: Messages, moving: set[int], taken: set[int]) -> bool:
    """Give each `moving` channel one that is not `taken`, in place. False if they run out."""
    taken = taken | used_channels(notes, messages)
    free = [channel for channel in MELODIC_CHANNELS if channel not in taken]
    movers = sorted(moving - {DRUM_CHANNEL})
    mapping = np.arange(16, dtype=np.uint8)
    mapping[movers[: len(free)]] = free[: len(movers)]
    notes["channel"] = mapping[notes["channel"]]
    status = messages["status"]
    messages["status"] = np.where(status < SYSEX, status & 0xF0 | mapping[status & 15], status)
    return len(movers) <= len(free)
