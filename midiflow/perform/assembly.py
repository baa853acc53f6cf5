"""A finished passage, to a song: channels that do not clash, programs, velocities and ticks."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from midiflow.edit.conversions import as_ordinary, guess_beat
from midiflow.edit.ticks import retimed, with_messages
from midiflow.music.arrays import Table
from midiflow.music.bars import COMMON_TIME
from midiflow.music.gm import DRUM_CHANNEL, MELODIC_CHANNELS, PROGRAMS
from midiflow.music.messages import (
    META,
    METER,
    PROGRAM,
    SYSEX,
    TEMPO,
    TRACK_NAME,
    Message,
    meter_message,
    port_message,
    tempo_message,
)
from midiflow.music.tempo import DEFAULT_TEMPO, TempoMap
from midiflow.perform.passage import (
    FLICKS,
    NEXT_PORT,
    NO_PROGRAM,
    SET_BY_SONG,
    Passage,
    used_channels,
)
from midiflow.song.events import CLASSIC_DIVISION, classic_song
from midiflow.song.parts import port_changes
from midiflow.song.song import Origin, Song
from midiflow.song.tables import (
    NOTE,
    Messages,
    in_playing_order,
    is_meta,
    last_ticks,
    message_table,
)

_FINE_TICKS = 960


def assemble(
    passage: Passage, songs: Sequence[Song], origins: tuple[Origin, ...], lost: set[str]
) -> Song:
    """The song of a passage that was made from `songs` and partitions. Adds to what is `lost`."""
    notes = passage.notes[passage.notes["level"] > 0]
    notes = notes[np.argsort(notes["start"], kind="stable")]
    # A level is a product of floats: the first rounding keeps a true half a half.
    notes["velocity"] = np.rint(np.round(notes["level"].clip(1, 127), 9))
    is_closing = (passage.messages["tick"] >= passage.length) & (passage.messages["status"] != META)
    messages, tracks = passage.messages[~is_closing], sum(len(song.track_ends) for song in songs)
    ports = np.flatnonzero(np.bincount(np.append(notes["track"], messages["track"]) // NEXT_PORT))
    has_ports, is_written = bool(ports.any()), notes["program"] >= NO_PROGRAM
    sent = [message_table()]
    for port in ports.tolist():
        own = notes[rows := notes["track"] // NEXT_PORT == port]
        sent.append(_separate(own, messages[messages["track"] // NEXT_PORT == port], lost))
        # Partitions follow the songs' tracks: in one track, or with ports in one for each channel.
        spread = 1 + own["channel"].astype(int) if has_ports else 0
        own["track"] = np.where(is_written[rows], port * NEXT_PORT + tracks + spread, own["track"])
        sent.append(_program_changes(own[is_written[rows]]))
        notes[rows] = own
    notes, messages = notes[list(NOTE.names or ())].astype(NOTE), np.concatenate(sent)
    messages["track"][is_meta(messages, TEMPO, METER)] = 0
    tracks += bool(is_written.any() or not songs)
    if has_ports:
        messages, tracks = _with_ports(notes, messages)
    ends = last_ticks(notes, messages, [passage.length] * tracks)
    timed = Song(notes, in_playing_order(messages), ends, origins=origins)
    if songs:
        return _in_bars(timed, songs[0].division * -(-_FINE_TICKS // songs[0].division))
    if has_ports:
        return _with_names(_on_a_beat(timed))
    if len(messages):
        return _with_names(as_ordinary(evolve(_on_a_beat(timed), format=0), 1))
    in_milliseconds = retimed(timed, lambda time: time / (FLICKS // 1000))
    song = classic_song(in_milliseconds.notes, CLASSIC_DIVISION, in_milliseconds.end)
    return evolve(song, origins=origins)


def _with_ports(notes: Table, messages: Messages) -> tuple[Messages, int]:
    """Number the tracks in place. Returns the messages with each track's port, and the count."""
    numbers = np.unique(np.concatenate([[0], notes["track"], messages["track"]]))
    for row, port in zip(*port_changes(messages), strict=True):
        messages["data"][row] = bytes([port + messages["track"][row] // NEXT_PORT])
    for table in (notes, messages):
        table["track"] = np.searchsorted(numbers, table["track"])
    opening = message_table(
        (0, track, port_message(port)) for track, port in enumerate((numbers // NEXT_PORT).tolist())
    )
    return np.concatenate([opening, messages]), len(numbers)


def _separate(notes: Table, messages: Messages, lost: set[str]) -> Messages:
    """Move notes, in place, off a channel where their key sounds or another program starts."""
    movable = np.flatnonzero((notes["program"] != SET_BY_SONG) & (notes["channel"] != DRUM_CHANNEL))
    if not len(movable):
        return messages
    used = used_channels(notes, messages)
    free = [channel for channel in MELODIC_CHANNELS if channel not in used]
    choices = {channel: [channel] for channel in used}
    sounding: dict[tuple[int, int], tuple[int, int]] = {}  # by channel and key: start and end
    struck: dict[int, tuple[int, int]] = {}  # by channel: the last start and its program
    channels = []

    def is_clear(channel: int, start: int, end: int, key: int, program: int) -> bool:
        span, (time, playing) = sounding.get((channel, key), (0, 0)), struck.get(channel, (-1, 0))
        is_key_free = span[1] <= start or span == (start, end)
        return is_key_free and (time < start or playing == program)

    columns = notes[["start", "end", "key", "channel", "program"]]
    for start, end, key, own, program in columns.tolist():
        channel = own
        if program != SET_BY_SONG and own != DRUM_CHANNEL:
            for channel in choices[own]:
                if is_clear(channel, start, end, key, program):
                    break
            else:
                channel = free.pop(0) if free else own
                if channel == own:
                    lost.add("so many notes of one key at once (some are cut short)")
                else:
                    choices[own].append(channel)
        sounding[channel, key] = start, max(end, sounding.get((channel, key), (0, 0))[1])
        struck[channel] = start, program
        channels.append(channel)
    notes["channel"] = channels
    clones = [messages]
    for own, spares in choices.items():
        for spare in spares[1:]:
            clones.append(messages[(messages["status"] < SYSEX) & (messages["status"] & 15 == own)])
            clones[-1]["status"] = clones[-1]["status"] & 0xF0 | spare
    return np.concatenate(clones)


def _program_changes(notes: Table) -> Messages:
    notes = notes[np.argsort(notes["channel"], kind="stable")]
    opens = np.diff(notes["channel"].astype(int), prepend=-1) != 0
    before = np.where(opens, NO_PROGRAM, np.roll(notes["program"], 1))
    changes = notes[notes["program"] != before][["start", "track", "channel", "program"]].tolist()
    return message_table(
        (start, track, Message(PROGRAM | channel, max(program, 0)))
        for start, track, channel, program in changes
    )


def _on_a_beat(timed: Song) -> Song:
    """Ticks at the tempo that the notes suggest. A tick is a millisecond wherever that fits."""
    beat = guess_beat(timed.notes["start"], FLICKS) / FLICKS
    tempo = round(beat * 1e6)
    division = tempo // 1000 if tempo % 1000 == 0 else _FINE_TICKS
    in_ticks = retimed(timed, lambda time: TempoMap(division, [(0, tempo)]).tick_at(time, FLICKS))
    opening = message_table([(0, 0, tempo_message(tempo)), (0, 0, meter_message(COMMON_TIME))])
    return with_messages(evolve(in_ticks, division=division), opening)


def _with_names(song: Song) -> Song:
    """Name each track after its first instrument."""
    changes = song.messages[song.messages["status"] & 0xF0 == PROGRAM][::-1]
    names = {track: PROGRAMS[program] for track, program in changes[["track", "first"]].tolist()}
    titles = [
        (0, track, Message(META, TRACK_NAME, 0, name.replace("_", " ").capitalize().encode()))
        for track, name in names.items()
    ]
    return with_messages(song, message_table(titles))


def _in_bars(timed: Song, division: int) -> Song:
    """Ticks under the tempo messages that the passage's songs brought along."""
    changes, elapsed = [(0, DEFAULT_TEMPO)], 0.0
    for time, tempo in zip(timed.tempo.ticks.tolist(), timed.tempo.tempi.tolist(), strict=True):
        tick, before = changes[-1]
        steps = round((time / FLICKS - elapsed) * 1e6 * division / before)
        elapsed += steps * before / division / 1e6
        changes.append((tick + max(0, steps), int(tempo)))
    tempo_map = TempoMap(division, changes)
    song = evolve(retimed(timed, lambda time: tempo_map.tick_at(time, FLICKS)), division=division)
    renames = is_meta(song.messages, TRACK_NAME)
    _, firsts = np.unique(song.messages["track"][renames], return_index=True)
    renames[np.flatnonzero(renames)[firsts]] = False
    tempi = message_table((tick, 0, tempo_message(tempo)) for tick, tempo in dict(changes).items())
    return with_messages(song, tempi, dropped=renames | is_meta(song.messages, TEMPO))
