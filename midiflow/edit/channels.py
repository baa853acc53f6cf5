"""Sharing out MIDI's sixteen channels."""

import numpy as np

from midiflow.music.arrays import Table
from midiflow.music.gm import DRUM_CHANNEL, MELODIC_CHANNELS
from midiflow.music.messages import SYSEX


def controlled_channels(messages: Table) -> set[int]:
    status = messages["status"]
    return set(np.unique(status[status < SYSEX] & 15).tolist())


def used_channels(notes: Table, messages: Table) -> set[int]:
    return set(np.unique(notes["channel"]).tolist()) | controlled_channels(messages)


def move_channels(notes: Table, messages: Table, moving: set[int], taken: set[int]) -> bool:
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
