"""Note-ons and note-offs, to notes: the first on of a key pairs with its first off."""

from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np

from midiflow.formats.midi.scan import Repairs
from midiflow.music.arrays import Table
from midiflow.music.messages import NOTE_OFF, NOTE_ON, PROGRAM
from midiflow.song.song import DEFAULT_RELEASE, new_notes


class ChannelEvents(NamedTuple):
    """Columns, in the order of the file."""

    offset: Table
    tick: Table
    track: Table
    status: Table
    first: Table
    second: Table

    def report(self, rows: Table, what: str, repairs: Repairs) -> None:
        if len(rows):
            rows = np.sort(rows)
            tracks, firsts, counts = np.unique(self.track[rows], True, False, True)
            for track, row, count in zip(
                tracks.tolist(), rows[firsts], counts.tolist(), strict=True
            ):
                repairs.add(track, int(self.offset[row]), what, count)


def pair_notes(events: ChannelEvents, ends: Table, together: bool, repairs: Repairs) -> Table:
    """The notes, in the order in which they begin. Tracks that play `together` share offs."""
    kind = events.status & 0xF0
    is_on = (kind == NOTE_ON) & (events.second > 0)
    ons = np.flatnonzero(is_on)
    offs, strays = _match(events, np.flatnonzero(kind <= NOTE_ON), is_on)
    adopts = together and len(strays) > 0 and (offs[ons] < 0).any()
    if adopts:
        strays = _adopt(events, ons[offs[ons] < 0], strays, offs, repairs)
    events.report(strays, "dropped a note-off that ends no note", repairs)
    ons = ons[np.argsort(events.tick[ons], kind="stable")]
    offs = offs[ons]
    unreleased = offs < 0
    events.report(ons[unreleased], "a note is never released; ended it with its track", repairs)
    notes = new_notes(
        len(ons),
        start=events.tick[ons],
        end=np.where(unreleased, ends[events.track[ons]], events.tick[offs]),
        track=events.track[ons],
        ahead=_ahead_of_programs(events, ons, np.flatnonzero(kind == PROGRAM)),
        key=events.first[ons],
        velocity=events.second[ons],
        release=np.where(
            (kind[offs] == NOTE_OFF) & ~unreleased, events.second[offs], DEFAULT_RELEASE
        ),
        channel=events.status[ons] & 15,
    )
    if adopts:  # an off from another track may come before the off of an earlier note
        same_key = notes["key"], notes["channel"], notes["track"]
        by_start, by_end = np.lexsort(same_key), np.lexsort((notes["end"], *same_key))
        for column in ("end", "release"):
            notes[column][by_start] = notes[column][by_end]
    return notes


def _match(events: ChannelEvents, rows: Table, is_on: Table) -> tuple[Table, Table]:
    """For each event that is an on, its off or -1; and the offs that end nothing."""
    partners = np.full(len(is_on), -1)
    if not len(rows):
        return partners, rows
    # Stable sorts of short integers take linear time, and tracks are in order already.
    keys = (events.status[rows] & 15).astype(np.uint16) << 7 | events.first[rows]
    order = np.argsort(keys, kind="stable")
    rows, keys = rows[order], keys[order]
    tracks, on = events.track[rows], is_on[rows]
    opens = np.append(True, (keys[1:] != keys[:-1]) | (tracks[1:] != tracks[:-1]))
    group, firsts = np.cumsum(opens) - 1, np.flatnonzero(opens)
    # An off is stray when it takes the balance of ons and offs to a new low. Each group starts
    # below all before it, so that one running minimum serves them all.
    step = on * 2 - 1
    balance = np.cumsum(step) - group * (len(rows) + 1)
    lowest = np.minimum.accumulate(np.minimum(balance, balance - step))
    stray = balance < np.where(opens, balance - step, np.roll(lowest, 1))
    closing = ~on & ~stray
    ons_before, offs_before = np.cumsum(on) - on, np.cumsum(closing) - closing
    shift = (ons_before - offs_before)[firsts][group]
    partners[rows[on][(offs_before + shift)[closing]]] = rows[closing]
    return partners, rows[stray]


def _adopt(
    events: ChannelEvents, unreleased: Table, strays: Table, partners: Table, repairs: Repairs
) -> Table:
    """End unreleased notes at stray offs in other tracks. Returns the offs that are left."""
    waiting: defaultdict[tuple[int, int], deque[int]] = defaultdict(deque)
    rows = np.concatenate([strays, unreleased])
    adopted, is_stray = [], set(strays.tolist())
    for row in rows[np.argsort(events.tick[rows], kind="stable")].tolist():
        queue = waiting[events.status[row] & 15, events.first[row]]
        if row not in is_stray:
            queue.append(row)
        elif queue:
            partners[queue.popleft()] = row
            adopted.append(row)
    events.report(np.array(adopted, int), "a note-off ends a note of another track", repairs)
    return np.setdiff1d(strays, adopted)


def _ahead_of_programs(events: ChannelEvents, ons: Table, changes: Table) -> Table | int:
    """How many program changes follow each on at its tick, where they alter the program."""
    if not len(changes) or not len(ons):
        return 0
    count = len(events.tick)
    moves = (np.diff(events.tick) != 0) | (np.diff(events.track) != 0)
    instant_ends = np.append(np.flatnonzero(moves) + 1, count)
    on_lanes, lanes = (events.track[r] * 16 + (events.status[r] & 15) for r in (ons, changes))
    order = np.argsort(lanes, kind="stable")
    changes, lanes = changes[order], lanes[order]
    places, programs = lanes * count + changes, events.first[changes]
    first = np.searchsorted(places, on_lanes * count + ons)
    last = np.searchsorted(
        places, on_lanes * count + instant_ends[np.append(0, moves.cumsum())[ons]]
    )
    alters = np.append(True, (programs[1:] != programs[:-1]) | (lanes[1:] != lanes[:-1]))
    altered = np.append(0, np.cumsum(alters))
    return np.where(altered[last] > altered[first], last - first, 0)
