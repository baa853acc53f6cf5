"""The order of what one track sends to one channel within one tick.

Usually notes end, then messages come, then notes begin; a note of length 0 ends as soon as it has
begun. Three columns of a note say otherwise, each by counting within that track, channel and tick:

- `ahead`: the program changes that follow its note-on;
- `early`: the messages and other note-ons that follow its note-on;
- `late`: the messages and note-ons that precede its note-off.

SysEx and changes of port count as messages of every channel.
"""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from midiflow.music.arrays import Floats, Indices, Mask, Ticks
from midiflow.music.messages import CHANNELS, META, PORT, PROGRAM, SYSEX
from midiflow.song.tables import Messages, Notes, is_meta

Moment = tuple[int, int, int]  # track, tick and channel


class Crowd(NamedTuple):
    """What shares a moment, as indices of messages and of notes."""

    messages: list[int]
    ons: list[int]
    offs: list[int]


def crowds(notes: Notes, messages: Messages, moments: Collection[Moment]) -> dict[Moment, Crowd]:
    found = {moment: Crowd([], [], []) for moment in moments}
    ticks = np.array(sorted({tick for _, tick, _ in moments}), np.int64)
    rows = np.flatnonzero(_is_among(messages["tick"], ticks))
    rows = rows[(messages["status"][rows] != META) | is_meta(messages[rows], PORT)]
    columns = messages[["track", "tick", "status"]][rows].tolist()
    for index, (track, tick, status) in zip(rows.tolist(), columns, strict=True):
        for channel in [status & 15] if status < SYSEX else range(CHANNELS):
            if crowd := found.get((track, tick, channel)):
                crowd.messages.append(index)
    for column in ("start", "end"):
        rows = np.flatnonzero(_is_among(notes[column], ticks))
        for index, moment in zip(rows.tolist(), moments_of(notes[rows], column), strict=True):
            if crowd := found.get(moment):
                (crowd.ons if column == "start" else crowd.offs).append(index)
    return found


def moments_of(notes: Notes, column: str) -> list[Moment]:
    return list(notes[["track", column, "channel"]].tolist())


def _is_among(values: Ticks, rising: Ticks) -> Mask:
    return np.asarray(np.append(rising, -1)[rising.searchsorted(values)] == values)


def ranks(notes: Notes, messages: Messages) -> tuple[Floats, Floats]:
    """Numbers that order the note-ons and note-offs of a tick, where message n has rank n + 1.

    Notes that nothing else tells apart keep the order in which they are given.
    """
    share = (1 + np.arange(len(notes))) / (len(notes) + 1)
    ons = len(messages) + share
    is_moved = (notes["early"] > 0) | (notes["ahead"] > 0)
    moments = {*moments_of(notes[is_moved], "start"), *moments_of(notes[notes["late"] > 0], "end")}
    placed: dict[int, float] = {}
    for crowd in crowds(notes, messages, moments).values() if moments else ():
        _rank_crowd(crowd, notes, messages, ons, placed)
    offs = np.where(notes["end"] > notes["start"], share - 1, ons + 0.5 / (len(notes) + 1))
    offs[list(placed)] = list(placed.values())
    return ons, offs


def _rank_crowd(
    crowd: Crowd, notes: Notes, messages: Messages, ons: Floats, offs: dict[int, float]
) -> None:
    early, late, ahead = notes["early"], notes["late"], notes["ahead"]
    changes = [index for index in crowd.messages if messages["status"][index] & 0xF0 == PROGRAM]
    for index in crowd.ons:
        if ahead[index] and changes:
            ons[index] += changes[-ahead[index] :][0] - len(messages)
    if not early[crowd.ons].any() and not late[crowd.offs].any():
        return
    # Each row is ("message", "on" or "off", an index).
    usual = [(index + 1.0, "message", index) for index in crowd.messages]
    usual += [(ons[index], "on", index) for index in crowd.ons if not early[index]]
    rows = [(kind, index) for _, kind, index in sorted(usual)]
    for index in sorted(filter(early.__getitem__, crowd.ons), key=early.__getitem__):
        rows.insert(max(0, len(rows) - early[index]), ("on", index))
    # An off never precedes its own on, and offs at one place keep the order of their ons.
    begun = {index: count for count, (kind, index) in enumerate(rows, 1) if kind == "on"}
    following = defaultdict(list)
    for index in sorted(crowd.offs, key=lambda index: begun.get(index, 0)):
        following[min(max(late[index], begun.get(index, 0)), len(rows))].append(("off", index))
    rows = [each for count, row in enumerate(rows, 1) for each in (row, *following[count])]
    next_message = len(messages)
    for place, (kind, index) in reversed(list(enumerate(rows, 1))):
        if kind == "message":
            next_message = index
        else:
            (ons if kind == "on" else offs)[index] = next_message + place / (len(rows) + 1)


def messages_before(notes: Notes, messages: Messages) -> Indices:
    """How many of a song's messages a player has sent when each note begins."""
    tracks = 1 + max(int(notes["track"].max(initial=0)), int(messages["track"].max(initial=0)))
    sent = messages["tick"] * tracks + messages["track"]
    counts = sent.searchsorted(notes["start"] * tracks + notes["track"], "right")
    if notes["early"].any() or notes["ahead"].any():
        counts = np.minimum(counts, ranks(notes, messages)[0].astype(np.intp))
    return np.asarray(counts)
