"""Note-ons and note-offs, to notes: the first on of a key pairs with its first off."""

from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np

from midiflow.formats.midi.repairs import Repairs
from midiflow.music.arrays import Indices, Integers, Mask, Ticks
from midiflow.music.messages import NOTE_OFF, NOTE_ON
from midiflow.song.marks import NEVER, Marks, picked
from midiflow.song.tables import DEFAULT_RELEASE, Notes, new_notes

_KEYS_A_PORT = 16 * 128
_IN_OTHER_TRACK = "a note-off ends a note of another track"
_SURPLUS = "a note is never released; ended it at the next note-off of its key"


class ChannelEvents(NamedTuple):
    """Columns, in the order of the file."""

    offset: Integers
    tick: Ticks
    track: Integers
    status: Integers
    first: Integers
    second: Integers

    def report(self, rows: Indices, what: str, repairs: Repairs) -> None:
        if len(rows):
            first = rows.min()
            repairs.add(int(self.track[first]), int(self.offset[first]), what, len(rows))

    def keys(self, rows: Indices) -> Integers:
        """One number for each key of each channel."""
        return np.asarray((self.status[rows] & 15).astype(np.uint16) << 7 | self.first[rows])


class Paired(NamedTuple):
    notes: Notes  # in the order in which they begin
    track_ends: Ticks
    ons: Integers  # where in the file each begins and ends
    offs: Integers
    heard_offs: Indices  # the events that end no note of their track, but cut another track's short
    keys_collide: bool  # whether a note-on is followed, in its tick, by anything of its key


def pair_notes(
    events: ChannelEvents, ends: Ticks, ports: Integers | None, repairs: Repairs
) -> Paired:
    """`ends` are those of the tracks. `ports` has each event's, unless the tracks play in turn."""
    kind = events.status & 0xF0
    is_on = (kind == NOTE_ON) & (events.second > 0)
    ons, (rows, opens) = np.flatnonzero(is_on), _by_key(events, np.flatnonzero(kind <= NOTE_ON))
    offs, surplus, strays = _match(rows, opens, is_on)
    ticks = events.tick[rows]
    keys_collide = bool(((ticks[1:] == ticks[:-1]) & ~opens[1:] & is_on[rows[:-1]]).any())
    heard_offs = strays[:0]
    if ports is not None and len(strays):
        keys = ports * _KEYS_A_PORT + events.keys(np.arange(len(ports)))
        adopted = _adopt(events, keys, surplus, strays, offs)
        surplus = surplus[~np.isin(offs[surplus], adopted, kind="table")]
        strays = strays[~np.isin(strays, adopted, kind="table")]
        is_heard = _follows_on(events, keys, rows, is_on)[strays]
        heard_offs, strays = strays[is_heard], strays[~is_heard]
        owners = ons[np.isin(offs[ons], adopted, kind="table")]
        ends = ends.copy()  # a track lasts until its notes end
        np.maximum.at(ends, events.track[owners], events.tick[offs[owners]])
        events.report(np.append(adopted, heard_offs), _IN_OTHER_TRACK, repairs)
    events.report(strays, "dropped a note-off that ends no note", repairs)
    events.report(surplus[offs[surplus] >= 0], _SURPLUS, repairs)
    ons = ons[np.argsort(events.tick[ons], kind="stable")]
    offs = offs[ons]
    unreleased = offs < 0
    events.report(ons[unreleased], "a note is never released; ended it with its track", repairs)
    is_stated = (kind[offs] == NOTE_OFF) & ~unreleased
    notes = new_notes(
        len(ons),
        start=events.tick[ons],
        end=np.where(unreleased, ends[events.track[ons]], events.tick[offs]),
        track=events.track[ons],
        key=events.first[ons],
        velocity=events.second[ons],
        release=np.where(is_stated, events.second[offs], DEFAULT_RELEASE),
        channel=events.status[ons] & 15,
    )
    off_places = np.where(unreleased, NEVER, events.offset[offs])
    return Paired(notes, ends, events.offset[ons], off_places, heard_offs, keys_collide)


def _by_key(events: ChannelEvents, rows: Indices) -> tuple[Indices, Mask]:
    """The rows in groups, one for each key of each channel and track; and which opens a group."""
    # Stable sorts of short integers take linear time, and tracks are in order already.
    keys = events.keys(rows)
    order = np.argsort(keys, kind="stable")
    rows, keys = rows[order], keys[order]
    tracks, opens = events.track[rows], np.ones(len(rows), bool)
    opens[1:] = (keys[1:] != keys[:-1]) | (tracks[1:] != tracks[:-1])
    return rows, opens


def _match(rows: Indices, opens: Mask, is_on: Mask) -> tuple[Indices, Indices, Indices]:
    """For each event that is an on, its off or -1; the surplus ons; and the offs that end nothing.

    A surplus on takes no part in the pairing, or every later note of its key would get the off of
    the next. It shares the off that comes after it.
    """
    partners, on = np.full(len(is_on), -1), is_on[rows]
    down = np.cumsum(on * 2 - 1)
    if down.min(initial=0) >= 0 and not down[:-1][opens[1:]].any() and not down[-1:].any():
        partners[rows[on]] = rows[~on]  # in most songs every on has its off
        return partners, rows[:0], rows[:0]
    group = np.cumsum(opens, dtype=np.int64)
    stray = _is_stray(on, opens, group)
    closing = ~on & ~stray
    surplus = np.zeros_like(on)
    if np.count_nonzero(on) > np.count_nonzero(closing):
        # An on is surplus if the count of keys that are down never again falls below its own.
        down = np.cumsum(on.astype(int) - closing)
        surplus = on & (down == np.minimum.accumulate(down[::-1])[::-1])
        following = Marks(group[closing], rows[closing]).after(group[surplus], rows[surplus])
        partners[rows[surplus]] = picked(rows[closing], following, -1)
    partners[rows[on & ~surplus]] = rows[closing]
    return partners, rows[surplus], rows[stray]


def _is_stray(on: Mask, opens: Mask, group: Integers) -> Mask:
    """An off is stray when it takes its group's balance of ons and offs to a new low."""
    step = on * 2 - 1
    # Each group starts below all before it, so that one running minimum serves them all.
    balance = np.cumsum(step) - group * (len(on) + 1)
    lowest = np.minimum.accumulate(np.minimum(balance, balance - step))
    return np.asarray(balance < np.where(opens, balance - step, np.roll(lowest, 1)))


def _adopt(
    events: ChannelEvents, keys: Integers, surplus: Indices, strays: Indices, partners: Indices
) -> Indices:
    """End surplus ons at stray offs in other tracks, where those come first. Returns the offs."""
    if not len(surplus):
        return surplus
    waiting: defaultdict[int, deque[int]] = defaultdict(deque)
    rows, adopted, ticks = np.append(strays, surplus), [], events.tick
    is_stray = set(strays.tolist())
    for row in rows[np.lexsort((rows, ticks[rows]))].tolist():
        queue = waiting[int(keys[row])]
        if row not in is_stray:
            queue.append(row)
            continue
        while queue and partners[queue[0]] >= 0 and ticks[partners[queue[0]]] <= ticks[row]:
            queue.popleft()
        if queue:
            partners[queue.popleft()] = row
            adopted.append(row)
    return np.array(adopted, np.intp)


def _follows_on(events: ChannelEvents, keys: Integers, rows: Indices, is_on: Mask) -> Mask:
    """For each event, whether the last that a player had of its key was an on."""
    rows = rows[np.lexsort((events.tick[rows], keys[rows]))]
    follows = np.zeros(len(is_on), bool)
    follows[rows[1:]] = is_on[rows[:-1]] & (np.diff(keys[rows]) == 0)
    return follows
