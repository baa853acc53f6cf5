"""The channels of a take's tracks, once the music has lost, gained or changed some."""

from collections.abc import Iterable
from itertools import count

from midiflow.compile.outlets import Outlet
from midiflow.compile.take.music import Music
from midiflow.compile.take.placing import Placed, on_channel
from midiflow.compile.take.settings import Histories
from midiflow.errors import warn
from midiflow.music.gm import DRUM_CHANNEL, MELODIC_CHANNELS
from midiflow.music.messages import PORT_NUMBERS, SYSEX, port_message
from midiflow.score.take import Item, PlayedTrack, Role, Rows, Take


def used_outlets(tracks: Iterable[PlayedTrack]) -> set[Outlet]:
    used = set[Outlet]()
    for track in tracks:
        own = [track.channel, *track.habits.channels] if track.identity else []
        rows = [track.rows.start, *(row.items for _, row in track.rows.bars)]
        statuses = {item.message.status for row in rows for item in row}
        own += [status & 15 for status in statuses if status < SYSEX]
        used.update(Outlet(track.port, channel) for channel in own)
    return used


def _free_channel(tracks: list[PlayedTrack], port: int) -> int | None:
    """One that nothing is sent to; or else one with no notes, for some files set up all 16."""
    playing = [track._replace(rows=Rows()) for track in tracks]
    for used in map(used_outlets, (tracks, playing)):
        for channel in MELODIC_CHANNELS:
            if (port, channel) not in used:
                return channel
    return None


def added_track(music: Music, owner: int, take: Take, tracks: list[PlayedTrack]) -> PlayedTrack:
    """A track of the file for one that is new in the music."""
    habits = take.habits._replace(channels=(), each_note=())
    track = PlayedTrack(music.identity(owner), channel=music.channels[owner], habits=habits)
    if track.channel == DRUM_CHANNEL or music.tracks[owner].style.channel is not None:
        return track
    port = next(port for port in count() if _free_channel(tracks, port) is not None)
    opening = (Item(0, port_message(port % PORT_NUMBERS)),) if port else ()
    return track._replace(port=port, channel=_free_channel(tracks, port) or 0, rows=Rows(opening))


def wanted_channel(
    music: Music, owner: int, number: int, tracks: list[PlayedTrack], settings: Histories
) -> int:
    """The channel that the music names; or a free one, where a change would reach another track."""
    track, named = tracks[number], music.tracks[owner].style.channel
    if named is not None and named != DRUM_CHANNEL:
        return named
    others = sharers(tracks, number)
    if not others or music.channels[owner] == DRUM_CHANNEL:
        return track.channel
    differs = any(
        history.said != (settings[other, setting].said if (other, setting) in settings else [])
        for (whose, setting), history in settings.items()
        if whose == number and history.is_changed
        for other in others
    )
    if not differs:
        return track.channel
    free = _free_channel(tracks, track.port)
    if free is None:
        warn(
            f"this track shares channel {track.channel} and none is free, so its settings reach"
            " the others there",
            music.tracks[owner].place,
        )
    return track.channel if free is None else free


def sharers(tracks: list[PlayedTrack], number: int) -> list[int]:
    """The other tracks with notes on a track's channel."""
    outlet = tracks[number].port, tracks[number].channel
    return [
        other
        for other, track in enumerate(tracks)
        if other != number and track.identity and (track.port, track.channel) == outlet
    ]


def moved_to_channel(
    placed: list[Placed], tracks: list[PlayedTrack], number: int, channel: int
) -> list[Placed]:
    """Send what a track's channel gets to another one: as well, if it is shared, or instead."""
    track, is_shared, result = tracks[number], bool(sharers(tracks, number)), []
    for each in placed:
        status, is_own = each.message.status, each.item.role is not Role.SENT
        is_heard = status < SYSEX and status & 15 == track.channel
        if is_heard and (each.track == number if is_own else tracks[each.track].port == track.port):
            result += [each] if is_shared and not is_own else []
            each = each._replace(item=each.item._replace(message=on_channel(each.message, channel)))
        result.append(each)
    return result
