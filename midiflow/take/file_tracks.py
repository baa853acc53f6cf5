"""The tracks and channels of the file, once the music has lost, gained or changed some."""

from collections.abc import Iterable
from itertools import accumulate, count
from operator import attrgetter

import numpy as np

from midiflow.compile.messages import PartAddress
from midiflow.errors import warn
from midiflow.music import messages as midi
from midiflow.music.arrays import Integers
from midiflow.music.gm import DRUM_CHANNEL, MELODIC_CHANNELS
from midiflow.music.messages import META, PORT_NUMBERS, SYSEX, TEXTS, port_message
from midiflow.song.tables import Messages, Notes, is_meta, last_ticks, message_table
from midiflow.take.correspondence import Correspondence
from midiflow.take.model import Item, PlayedTrack, Role, Rows
from midiflow.take.placing import Placed, on_channel
from midiflow.take.settings import Histories

_LABELS = {TEXTS[name] for name in ("name", "instrument_name", "program_name", "lyric")}
_ROUTING = {midi.PORT, midi.CHANNEL_PREFIX, TEXTS["device"]}


def file_numbers(tracks: list[PlayedTrack]) -> list[int]:
    """The track of the file that each of the take's is in."""
    opens = (number > 0 and not track.joins for number, track in enumerate(tracks))
    return list(accumulate(map(int, opens)))


def without_deleted(
    placed: list[Placed], tracks: list[PlayedTrack], gone: set[int]
) -> list[Placed]:
    """A track that is `gone` keeps what others need: tempo, SysEx, or a channel that they share."""
    playing = {
        (track.port, channel)
        for number, track in enumerate(tracks)
        if track.identity and number not in gone
        for channel in (track.channel, *track.habits.channels)
    }
    elsewhere = {
        (each.tick, each.message)
        for each in placed
        if each.track not in gone and each.item.role is Role.SENT
    }

    def is_needed(each: Placed) -> bool:
        status, kind = each.message[:2]
        if each.item.role is not Role.SENT:
            return False
        if status < SYSEX:
            return (tracks[each.track].port, status & 15) in playing
        if status == META and kind not in _ROUTING:
            return kind not in _LABELS and (each.tick, each.message) not in elsewhere
        return True

    return [each for each in placed if each.track not in gone or is_needed(each)]


def in_file_tracks(
    notes: Notes,
    placed: list[Placed],
    tracks: list[PlayedTrack],
    places: list[int | None],
    last_line: int,
) -> tuple[Notes, Messages, tuple[int, ...]]:
    """Notes and messages, numbered by the take's tracks, in the file's; and where those end.

    `places` has each track's index in the music; None if it has no notes, and -1 if it is gone.
    """
    numbers = file_numbers(tracks)
    placed = sorted(placed, key=attrgetter("tick", "turn"))
    messages = message_table((each.tick, numbers[each.track], each.message) for each in placed)
    notes["track"] = np.array(numbers, int)[notes["track"]]
    ends = list(last_ticks(notes[notes["velocity"] > 0], messages, [0] * len(set(numbers))))
    for number, track in zip(numbers[::-1], tracks[::-1], strict=True):
        if not track.joins:
            ticks, after_bars = track.end
            ends[number] = max(ends[number], ticks + (last_line if after_bars else ends[number]))
    order = _order(numbers, places, messages)
    new = np.full(len(ends), -1)
    new[order] = np.arange(len(order))
    conducts = is_meta(messages, midi.TEMPO, midi.METER, midi.KEY) & (messages["track"] == 0)
    notes["track"] = new[notes["track"]]
    messages["track"] = np.where(conducts, 0, new[messages["track"]])
    return notes, messages[messages["track"] >= 0], tuple(ends[number] for number in order)


def _order(numbers: list[int], places: list[int | None], messages: Messages) -> Integers:
    """The file's tracks that are still needed. Those with notes are in the music's order."""
    firsts: dict[int, int] = {}
    for number, place in zip(numbers, places, strict=True):
        if place is not None and place >= 0:
            firsts[number] = min(place, firsts.get(number, place))
    busy = set(messages["track"][~is_meta(messages, *_ROUTING)].tolist())
    gone = {number for number, place in zip(numbers, places, strict=True) if place == -1}
    in_turn = iter(sorted(firsts, key=firsts.__getitem__))
    kept = sorted(set(numbers) - (gone - busy - {*firsts}))
    return np.array([next(in_turn) if number in firsts else number for number in kept], int)


def used_addresses(tracks: Iterable[PlayedTrack]) -> set[PartAddress]:
    used = set[PartAddress]()
    for track in tracks:
        own = [track.channel, *track.habits.channels] if track.identity else []
        rows = [track.rows.start, *(row.items for _, row in track.rows.bars)]
        statuses = {item.message.status for row in rows for item in row}
        own += [status & 15 for status in statuses if status < SYSEX]
        used.update(PartAddress(track.port, channel) for channel in own)
    return used


def _free_channel(tracks: list[PlayedTrack], port: int) -> int | None:
    """One that nothing is sent to; or else one with no notes, for some files set up all 16."""
    playing = [track._replace(rows=Rows()) for track in tracks]
    for used in map(used_addresses, (tracks, playing)):
        for channel in MELODIC_CHANNELS:
            if (port, channel) not in used:
                return channel
    return None


def added_track(match: Correspondence, music_track: int) -> PlayedTrack:
    """A track of the file for one that is new in the music."""
    music, tracks, channel = match.music, match.tracks, match.music.channels[music_track]
    habits = match.take.habits._replace(channels=(), each_note=())
    track = PlayedTrack(music.identity(music_track), channel=channel, habits=habits)
    if track.channel == DRUM_CHANNEL or music.tracks[music_track].style.channel is not None:
        return track
    port = next(port for port in count() if _free_channel(tracks, port) is not None)
    opening = (Item(0, port_message(port % PORT_NUMBERS)),) if port else ()
    return track._replace(port=port, channel=_free_channel(tracks, port) or 0, rows=Rows(opening))


def wanted_channel(match: Correspondence, number: int, settings: Histories) -> int:
    """The channel that the music names; or a free one, where a change would reach another track."""
    music, tracks, music_track = match.music, match.tracks, match.music_tracks[number]
    track, named = tracks[number], music.tracks[music_track].style.channel
    if named is not None and named != DRUM_CHANNEL:
        return named
    others = sharers(tracks, number)
    if not others or music.channels[music_track] == DRUM_CHANNEL:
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
            music.tracks[music_track].place,
        )
    return track.channel if free is None else free


def sharers(tracks: list[PlayedTrack], number: int) -> list[int]:
    """The other tracks with notes on a track's channel."""
    address = tracks[number].port, tracks[number].channel
    return [
        other
        for other, track in enumerate(tracks)
        if other != number and track.identity and (track.port, track.channel) == address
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
