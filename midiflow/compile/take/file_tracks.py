"""The tracks of the file that a take and its music make together."""

from itertools import accumulate

import numpy as np

from midiflow.compile.take.placing import Placed
from midiflow.music import messages as midi
from midiflow.music.arrays import Integers
from midiflow.music.messages import META, SYSEX, TEXTS
from midiflow.score.take import PlayedTrack, Role
from midiflow.song.tables import Messages, Notes, is_meta, last_ticks, message_table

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
    placed = sorted(placed, key=lambda each: (each.tick, each.turn))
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
    kept = [
        number
        for number in sorted(set(numbers))
        if number in busy or number not in gone - {*firsts}
    ]
    return np.array([next(in_turn) if number in firsts else number for number in kept], int)
