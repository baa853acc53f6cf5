"""The port and channel of each track of a song."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import cycle
from typing import NamedTuple

from midiflow.compile.layout import Layout
from midiflow.errors import warn
from midiflow.music.gm import DRUM_CHANNEL, MELODIC_CHANNELS
from midiflow.score.arrangement import Track

PORTS = 128


class PartAddress(NamedTuple):
    port: int
    channel: int


def addresses(
    tracks: Sequence[Track], layouts: Sequence[Layout], has_ports: bool
) -> list[PartAddress]:
    """Each track's own channel; else 9 for drums, else the next that no track names.

    When those run out, a track gets a channel of a further port.
    """
    found = [_evident(track, layout) for track, layout in zip(tracks, layouts, strict=True)]
    named = {track.style.channel for track in tracks}
    free = [channel for channel in MELODIC_CHANNELS if channel not in named]
    waiting = [index for index, address in enumerate(found) if address is None]
    shared = cycle(free or [0])
    for index, channel in zip(waiting, free, strict=False):
        found[index] = PartAddress(named_port(tracks[index]) or 0, channel)
    taken = set(found)
    for index in waiting[len(free) :]:
        spare = _spare(named_port(tracks[index]), taken) if has_ports else None
        if spare is None:
            warn("no channel is free for this track, so it shares one", tracks[index].place)
        found[index] = spare or PartAddress(named_port(tracks[index]) or 0, next(shared))
        taken.add(found[index])
    return [address for address in found if address]


def check_kits(tracks: Sequence[Track], addresses: Sequence[PartAddress]) -> None:
    """Warn where tracks were given one channel, and ask for different kits."""
    kits: dict[PartAddress, object] = {}
    for track, address in zip(tracks, addresses, strict=True):
        kit = dict(track.settings).get("kit")
        if kit is not None and kits.setdefault(address, kit) != kit and track.style.channel is None:
            warn("drums share channel 9, so this kit replaces an earlier track's", track.place)


def named_port(track: Track) -> int | None:
    port = dict(track.settings).get("port")
    return int(port) if isinstance(port, Fraction) else None


def _evident(track: Track, layout: Layout) -> PartAddress | None:
    port, kinds = named_port(track) or 0, {note.drum for note in layout.notes}
    if track.style.channel is not None:
        return PartAddress(port, track.style.channel)
    if kinds == {True} or "kit" in dict(track.settings):
        return PartAddress(port, DRUM_CHANNEL)
    return None if kinds else PartAddress(port, 0)


def _spare(port: int | None, taken: set[PartAddress | None]) -> PartAddress | None:
    ports = range(1, PORTS) if port is None else [port]
    every = (PartAddress(port, channel) for port in ports for channel in MELODIC_CHANNELS)
    return next((address for address in every if address not in taken), None)
