"""Songs at once, each with messages that reach only its own channels.

A reset, a master volume and a master tuning act on a whole port. Each has its like for a channel.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve

from midiflow.bounds import check
from midiflow.edit import seams
from midiflow.edit.conversions import (
    FALLBACK_DIVISION,
    coarsest,
    every_tick,
    finer_division,
    in_beats,
    in_microseconds,
    retimed,
    with_division,
    with_messages,
    with_rows,
)
from midiflow.edit.excerpt import is_header
from midiflow.edit.joining import on_shared_tracks, without_repeated_headers
from midiflow.edit.seams import NO_STANDARD, channel_undoing, uses_extensions
from midiflow.edit.sharing import XG_DRUM_BANK, Moves, on_new_parts, share_out, with_drums
from midiflow.errors import counted, notify, warn
from midiflow.music import exclusive
from midiflow.music import messages as midi
from midiflow.music.arrays import Mask
from midiflow.music.messages import CHANNELS, CONTROL, Message
from midiflow.song.events import as_song
from midiflow.song.heard import heard_parts
from midiflow.song.order import messages_before
from midiflow.song.parts import is_control, resets
from midiflow.song.song import MOST_TICKS_A_BEAT, Song
from midiflow.song.state import COARSE_TUNING, FINE_TUNING, Device, State, entering, selecting
from midiflow.song.tables import in_playing_order, is_meta, last_ticks, message_rows, message_table
from midiflow.song.transition import state_at

# Each plays the files of those before it, more or less.
_STANDARDS = (None, "gm", "gm2", "gs", "xg")


def overlay(songs: Sequence[Song]) -> Song:
    """All songs from 0, in the bars of the first, each sounding as it does alone."""
    if len(songs) < 2:
        return songs[0] if songs else as_song([])
    check("notes", sum(map(len, songs)))
    if all(song.classic for song in songs):  # an event's channel is its user's choice
        timed = on_shared_tracks([in_microseconds(song) for song in songs], [[0]] * len(songs))
        return coarsest(evolve(_together(timed), messages=timed[0].messages))
    songs = _under_one_tempo([evolve(in_beats(song), classic=False) for song in songs])
    states = [state_at(song) for song in songs]
    standard = max(map(_standard, states), key=_STANDARDS.index)
    songs = [_in_standard(song, state, standard) for song, state in zip(songs, states, strict=True)]
    plain = [confined(song) for song in songs]
    moves = share_out(plain, [song.drums for song in songs])
    taken = {part for some in moves for part in some.values()}
    placed = [on_new_parts(song, some, taken) for song, some in zip(plain, moves, strict=True)]
    united = _together(without_repeated_headers(on_shared_tracks(placed, overlaid_tracks(placed))))
    _warn_of_ports(moves)
    drums = np.concatenate([song.drums for song in songs])
    opening = _resets(states, standard)
    if standard in (None, "gm") and (united.drums != drums).any():
        opening = [
            (port, reset) for port in np.unique(united.ports).tolist() for reset in NO_STANDARD
        ]
    elif standard == "gm" and any(
        uses_extensions(song) and not _standard(state)
        for song, state in zip(songs, states, strict=True)
    ):
        opening = []  # after it, FluidSynth would ignore that song's banks and GS set-up
    united = _with_opening(united, opening)
    if channels := np.unique(united.notes["channel"][drums & ~united.drums]).tolist():
        listed = ", ".join(map(str, channels))
        notify(f"drums that clash with others are on channel {listed}, as GS and XG players allow")
    return with_drums(united, drums)


def overlaid_tracks(songs: list[Song]) -> list[list[int]]:
    """Each track stays one of its own, but a later song's conductor joins the first track."""
    numbers, count = [], 0
    for song in songs:
        shared = [0] if count and _has_conductor(song) else []
        first, count = count, count + len(song.track_ends) - len(shared)
        numbers.append([*shared, *range(first, count)])
    return numbers


def _has_conductor(song: Song) -> bool:
    """Whether its first track sends nothing to a player."""
    own = song.messages[song.messages["track"] == 0]
    sends = (own["status"] != midi.META) | is_meta(own, midi.PORT)
    return bool(song.notes["track"].all() and not sends.any())


def _under_one_tempo(songs: list[Song]) -> list[Song]:
    """Each song sounding the same under the tempo and meter of the first."""
    leader, *others = songs
    if leader.division > MOST_TICKS_A_BEAT:
        leader = with_division(leader, FALLBACK_DIVISION)
    ticks = np.concatenate([leader.tempo.tick_at(s.tempo.time_at(every_tick(s))) for s in others])
    leader = with_division(leader, finer_division(leader, ticks, ticks.max(initial=0)))
    return [leader, *(_conducted(song, leader) for song in others)]


def _conducted(song: Song, leader: Song) -> Song:
    timed = retimed(song, lambda ticks: leader.tempo.tick_at(song.tempo.time_at(ticks)))
    conducts = is_meta(timed.messages, midi.TEMPO, midi.METER, *([midi.KEY] if leader.keys else []))
    return with_messages(timed, dropped=conducts)


def _standard(state: State) -> str | None:
    return max((device.standard for device in state.values()), key=_STANDARDS.index, default=None)


def _in_standard(song: Song, state: State, standard: str | None) -> Song:
    """In XG a bank alone tells drums from pitches, so another standard's banks must give way."""
    if standard != "xg" or _standard(state) == "xg":
        return song
    messages, is_bank = song.messages.copy(), is_control(song.messages, midi.BANK)
    if messages["second"][is_bank & ~song.message_drums].any():
        warn("one song is for XG, and another chooses banks of GS: it gets the plain instruments")
    messages["second"][is_bank] = XG_DRUM_BANK * song.message_drums[is_bank]
    return evolve(song, messages=messages)


def _warn_of_ports(moves: list[Moves]) -> None:
    pairs = [pair for some in moves for pair in some.items()]
    if away := sum(old // CHANNELS != new // CHANNELS for old, new in pairs):
        warn(
            f"too few channels: {counted(away, 'part')} went to another port; a player that ignores"
            " ports, as FluidSynth does, mixes their instruments and controllers with others"
        )


def _resets(states: list[State], standard: str | None) -> seams.PortMessages:
    """Those of the first song in that standard."""
    state = next(state for state in states if _standard(state) == standard)
    return [(port, reset) for port, device in state.items() for reset in device.resets.values()]


def _together(songs: list[Song]) -> Song:
    notes = np.concatenate([song.notes for song in songs])
    messages = in_playing_order(np.concatenate([song.messages for song in songs]))
    ends = last_ticks(notes, messages, np.max([song.track_ends for song in songs], axis=0))
    return evolve(songs[0], notes=notes, messages=messages, track_ends=ends)


def _with_opening(song: Song, sent: seams.PortMessages) -> Song:
    """The song with these messages before all but its headers."""
    rows = message_table((0, 0, message) for _, message in seams.on_tracks(sent, {}, {}))
    leads = is_header(song.messages) & (song.messages["tick"] == 0)
    messages = np.concatenate([song.messages[leads], rows, song.messages[~leads]])
    sources = np.append(np.full(leads.sum() + len(rows), -1), np.flatnonzero(~leads))
    return with_rows(song, song.notes, messages, sources)


_SEMITONE = {COARSE_TUNING: 1 << 7, FINE_TUNING: 1 << 13}
_HIGHEST_VALUE = (1 << 14) - 1


def _is_master(message: Message) -> bool:
    settings = exclusive.settings(message.data) if message.status == midi.SYSEX else ()
    return any(setting.channel is None for setting in settings)


def confined(song: Song) -> Song:
    """The song without resets, master volume or master tuning, and sounding the same."""
    if not (song.messages["status"] == midi.SYSEX).any():
        return song
    rows, sources, state, parts = [], [], State(), heard_parts(song)
    ports, is_wiped = song.message_ports.tolist(), _is_wiped(song).tolist()
    for row, (tick, track, message) in enumerate(message_rows(song.messages)):
        channels = [part % CHANNELS for part in parts if part // CHANNELS == ports[row]]
        sent = _replaced(message, state[ports[row]], channels)
        if not is_wiped[row]:
            rows += [(tick, track, each) for each in sent]
            sources += [row] * len(sent)
    return with_rows(song, song.notes, message_table(rows), np.array(sources, np.intp))


def _is_wiped(song: Song) -> Mask:
    """A reset before the first note only wipes what comes before it."""
    is_wiped, ports = np.zeros(len(song.messages), bool), song.message_ports
    sent = messages_before(song.notes, song.messages)
    for row in resets(song.messages).tolist():
        if row < sent[song.ports == ports[row]].min(initial=row + 1):
            is_wiped[: row + 1] |= ports[: row + 1] == ports[row]
    return np.asarray(is_wiped & (song.messages["status"] != midi.META))


def _replaced(message: Message, device: Device, channels: list[int]) -> list[Message]:
    """What to send in place of a message, which the device then follows."""
    status, is_exclusive = message.status, message.status == midi.SYSEX
    if is_exclusive and exclusive.reset_standard(message.data):
        sent = list(_reset(device, channels))
        device.follow(message)
        return sent
    if is_exclusive and exclusive.leaves_standard(message.data):
        return []
    volume, tuning = device.master["volume"], _tuning(device)
    device.follow(message)
    if _is_master(message):
        sent = [_volume(device, n) for n in channels if device.master["volume"] != volume]
        return sent + [m for n in channels if _tuning(device) != tuning for m in _tuned(device, n)]
    if status & 0xF0 == CONTROL and message.first == midi.VOLUME:
        return [_volume(device, status & 15)]
    is_entry = status & 0xF0 == CONTROL and message.first in (midi.DATA, midi.DATA_FINE)
    if is_entry and tuning and device.channels[status & 15].selected in _SEMITONE:
        return list(_tuned(device, status & 15))
    return [message]


def _tuning(device: Device) -> float:
    return device.master["coarse_tuning"] + device.master["fine_tuning"]


def _volume(device: Device, channel: int) -> Message:
    level = device.channels[channel].control(midi.VOLUME) * device.master["volume"]
    return Message(CONTROL | channel, midi.VOLUME, round(level))


def _tuned(device: Device, number: int) -> Iterator[Message]:
    """The channel's own tuning with the master's added, which leaves drums alone."""
    channel, status = device.channels[number], CONTROL | number
    for parameter, name in ((COARSE_TUNING, "coarse_tuning"), (FINE_TUNING, "fine_tuning")):
        added = 0 if channel.drums else round(device.master[name] * _SEMITONE[parameter])
        yield from selecting(status, parameter)
        yield from entering(
            status, min(max(0, channel.parameters[parameter] + added), _HIGHEST_VALUE)
        )
    yield from selecting(status, channel.selected)


def _reset(device: Device, channels: list[int]) -> Iterator[Message]:
    """What a reset does to these channels, as far as their own messages can."""
    yield from (Message(CONTROL | number, midi.SOUND_OFF, 0) for number in channels)
    yield from channel_undoing(device)
    fresh = Device()
    for number in channels:
        if device.master["volume"] != fresh.master["volume"]:
            yield _volume(fresh, number)
        if _tuning(device):
            yield from _tuned(fresh, number)
