"""Keeping some tracks or channels of a song."""

from collections.abc import Iterable

import numpy as np
from attrs import evolve

from midiflow.edit.selection import Selection
from midiflow.edit.ticks import in_beats
from midiflow.errors import notify
from midiflow.music.arrays import Integers, Mask
from midiflow.music.messages import (
    CHANNELS,
    KEY,
    META,
    METER,
    PORT_NUMBERS,
    SEQUENCE_NUMBER,
    SMPTE_OFFSET,
    SYSEX,
    TEMPO,
    TEXTS,
)
from midiflow.music.numbers import in_range
from midiflow.song.events import is_event_list
from midiflow.song.song import Song
from midiflow.song.tables import Messages, in_playing_order, is_meta, last_ticks

_OF_THE_SONG = (SEQUENCE_NUMBER, SMPTE_OFFSET, TEMPO, METER, TEXTS["copyright"], TEXTS["marker"])


def remaining_tracks(song: Song, kept: Selection) -> Mask:
    """A first track without notes conducts, and stays. So does one track of a song left empty."""
    has_notes, remains = np.zeros((2, len(song.track_ends)), bool)
    has_notes[song.notes["track"]] = True
    remains[song.notes["track"][kept.notes(song)]] = True
    remains |= ~has_notes & kept.chosen.all(axis=1)
    remains[:1] |= ~has_notes[:1] | ~remains.any()
    return np.asarray(remains)


def keep_tracks(song: Song, kept: Selection) -> Song:
    """Only these tracks, at the song's full length, with all that they need from the others."""
    song = in_beats(song) if song.format == 2 else song
    remains, is_kept = remaining_tracks(song, kept), kept.notes(song)
    if len(song) and not is_kept.any():
        notify("no note is left")
    notes, messages = song.notes[is_kept], song.messages.copy()
    messages["track"] = _homes(song, kept, remains)
    messages = messages[messages["track"] >= 0]
    numbers = np.cumsum(remains) - 1
    notes["track"], messages["track"] = numbers[notes["track"]], numbers[messages["track"]]
    ends = np.array(song.track_ends)[remains].tolist()
    if song.end not in ends:
        ends[0] = song.end
    ends = last_ticks(notes, messages, ends)
    return evolve(song, notes=notes, messages=in_playing_order(messages), track_ends=ends)


def _homes(song: Song, kept: Selection, remains: Mask) -> Integers:
    """The track that each message stays in or moves to; -1 for one that goes."""
    messages, is_kept = song.messages, kept.notes(song)
    status, tracks = messages["status"], messages["track"]
    homes = np.where(remains[tracks], tracks, -1)
    first = int(remains.argmax())
    homes[(homes < 0) & (is_meta(messages, *_OF_THE_SONG) | _is_last_key(messages, homes))] = first

    # One track may set up, or pedal, the channel of another.
    players = np.full((PORT_NUMBERS, CHANNELS), len(remains))
    for channels in (song.notes["channel"], song.zones):
        where = song.ports[is_kept], channels[is_kept]
        np.minimum.at(players, where, song.notes["track"][is_kept])
    is_own, is_exclusive = status < SYSEX, (status >= SYSEX) & (status != META)
    needed_by = np.where(
        is_own, players[song.message_ports, status & 15], players.min(axis=1)[song.message_ports]
    )
    is_needed = needed_by < len(remains)
    homes[is_own & ~is_needed & ~kept.messages(song)] = -1
    moves = (is_own | is_exclusive) & is_needed & ~remains[tracks]
    homes[moves] = needed_by[moves]
    return homes


def _is_last_key(messages: Messages, homes: Integers) -> Mask:
    """The key signatures, if none would be left."""
    is_key = is_meta(messages, KEY)
    first = messages["track"][is_key].min(initial=np.iinfo(np.int32).max)
    return np.asarray(is_key & (messages["track"] == first) & ~(homes[is_key] >= 0).any())


def keep_channels(song: Song, channels: Iterable[int]) -> Song:
    """Only the notes and messages of some channels, of every port."""
    kept = list(channels)
    for channel in kept:
        in_range("a channel", channel, 0, 15)
    status, is_kept = song.messages["status"], np.isin(song.notes["channel"], kept)
    needed = np.union1d(kept, song.zones[is_kept])
    messages = song.messages[(status >= SYSEX) | np.isin(status & 15, needed)]
    notes = song.notes[is_kept]
    if len(song) and not len(notes):
        used = ", ".join(map(str, np.unique(song.notes["channel"])))
        notify(f"no note is left: channels count from 0, and the piece uses {used}")
    ends = (int(notes["end"].max(initial=0)),) if is_event_list(song) else song.track_ends
    return evolve(song, notes=notes, messages=messages, track_ends=ends)
