"""Several songs as one: in turn, or at once."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from attrs import evolve

from midiflow.bounds import check, check_length
from midiflow.edit.channels import controlled_channels, move_channels, used_channels
from midiflow.edit.conversions import COMMON_TIME, in_beats, retimed, with_division, with_messages
from midiflow.edit.sequencer import coarsest, in_microseconds
from midiflow.edit.state import undoing
from midiflow.errors import warn
from midiflow.music.messages import METER, TEMPO
from midiflow.song.events import as_song
from midiflow.song.song import (
    MOST_TICKS_A_BEAT,
    Origin,
    Song,
    in_playing_order,
    is_meta,
    last_ticks,
    message_table,
    tempo_message,
)


def concatenate(songs: Sequence[Song]) -> Song:
    """Each song after the end of all before it, starting from default tempo and controllers."""
    if len(songs) < 2:
        return songs[0] if songs else as_song([])
    check_length(sum(song.seconds for song in songs))
    placed, now, classic = [], 0, all(song.classic for song in songs)
    for index, song in enumerate(_on_one_grid(songs, finest=False), 1):
        if not classic:
            song = self_contained(song, undone=index < len(songs))
        elif index > 1:
            song = evolve(song, messages=song.messages[:0])
        placed.append(retimed(song, partial(np.add, now)))
        now += song.end
    return _united(placed)


def overlay(songs: Sequence[Song]) -> Song:
    """All songs from 0, in the bars of the first. Each keeps its own timing and instruments."""
    if len(songs) < 2:
        return songs[0] if songs else as_song([])
    share_tempo = all(
        len(song.tempo.tempi) == 1 and song.tempo.tempi[0] == songs[0].tempo.tempi[0]
        for song in songs
    )
    first, *others = _on_one_grid(songs, finest=not share_tempo)
    placed = [first]
    used, controlled = (
        used_channels(first.notes, first.messages),
        controlled_channels(first.messages),
    )
    for song in others:
        song = _conducted(song, first)
        own = used_channels(song.notes, song.messages)
        clashing = own & used & (controlled | controlled_channels(song.messages))
        notes, messages = song.notes.copy(), song.messages.copy()
        if not move_channels(notes, messages, clashing, used):
            warn("too few channels: some are shared, with their instruments and controllers")
        song = evolve(song, notes=notes, messages=messages)
        used |= used_channels(song.notes, song.messages)
        controlled |= controlled_channels(song.messages)
        placed.append(song)
    return _united(placed)


def _conducted(song: Song, leader: Song) -> Song:
    """A copy of the song that sounds the same under the leader's tempo and meter."""
    moved = retimed(song, lambda ticks: leader.tempo.tick_at(song.tempo.time_at(ticks)))
    return with_messages(moved, dropped=is_meta(moved.messages, TEMPO, METER))


def self_contained(song: Song, undone: bool) -> Song:
    """The song with its opening tempo and meter stated. If `undone`, it ends on the defaults."""
    opening = song.messages[song.messages["tick"] == 0]
    defaults = {TEMPO: tempo_message(int(song.tempo.tempi[0])), METER: COMMON_TIME}
    missing = [(0, 0, m) for kind, m in defaults.items() if not is_meta(opening, kind).any()]
    closing = undoing(song.messages if undone else song.messages[:0], song.end)
    messages = np.concatenate([message_table(missing), song.messages, closing])
    return evolve(song, messages=in_playing_order(messages))


def _on_one_grid(songs: Sequence[Song], finest: bool) -> list[Song]:
    check("notes", sum(map(len, songs)))
    if all(song.classic for song in songs):
        return [in_microseconds(song) for song in songs]
    division = math.lcm(*(song.division for song in songs))
    if division > MOST_TICKS_A_BEAT:
        division, finest = min(songs[0].division, 25_000), True
    if finest:
        division *= MOST_TICKS_A_BEAT // division
    return [with_division(in_beats(song), division) for song in songs]


def _united(songs: Sequence[Song]) -> Song:
    """Songs in the same ticks, as one. Each keeps its tracks, unless all are classic."""
    classic = all(song.classic for song in songs)
    all_notes, all_messages = [], []
    ends, origins = list[int](), list[Origin]()
    for song in songs:
        notes, messages = song.notes.copy(), song.messages.copy()
        notes["origin"] += len(origins) * (notes["origin"] >= 0)
        if not classic:
            notes["track"] += len(ends)
            messages["track"] += len(ends)
        all_notes.append(notes)
        all_messages.append(messages)
        ends += song.track_ends
        origins += song.origins
    notes, messages = np.concatenate(all_notes), np.concatenate(all_messages)
    messages["track"][is_meta(messages, TEMPO, METER)] = 0  # where sequencers look for them
    united = Song(
        notes,
        in_playing_order(messages),
        last_ticks(notes, messages, [max(ends)] if classic else ends),
        songs[0].division,
        format=0 if classic else 1,
        classic=classic,
        origins=tuple(origins),
    )
    return coarsest(united) if classic else united
