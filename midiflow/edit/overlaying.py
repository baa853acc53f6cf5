"""Songs at once."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from attrs import evolve

from midiflow.bounds import check
from midiflow.edit import seams
from midiflow.edit.confining import confined
from midiflow.edit.headers import is_header
from midiflow.edit.part_set_up import XG_DRUM_BANK, making_drums
from midiflow.edit.sharing import Moves, moved, share_out
from midiflow.edit.ticks import (
    coarsest,
    every_tick,
    finer_division,
    in_beats,
    in_microseconds,
    retimed,
    with_division,
    with_messages,
)
from midiflow.edit.uniting import on_shared_tracks
from midiflow.errors import counted, notify, warn
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.messages import BANK, CHANNELS, KEY, METER, SYSEX, TEMPO
from midiflow.song.events import as_song
from midiflow.song.parts import is_control
from midiflow.song.song import MOST_TICKS_A_BEAT, Song, last_ticks
from midiflow.song.state import State
from midiflow.song.tables import in_playing_order, is_meta, message_table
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
    new_drums = [part for pair in zip(songs, moves, strict=True) for part in _new_drums(*pair)]
    _say_what_it_needs(moves, new_drums)
    placed = [moved(song, some, taken) for song, some in zip(plain, moves, strict=True)]
    firsts = accumulate((len(song.track_ends) for song in placed), initial=0)
    united = _together(on_shared_tracks(placed, [range(*pair) for pair in pairwise(firsts)]))
    # After General MIDI's reset, FluidSynth would ignore the banks and GS set-up of the others.
    needs_more = new_drums or any(
        _uses_extensions(song)
        for song, state in zip(songs, states, strict=True)
        if not _standard(state)
    )
    opening = [] if standard == "gm" and needs_more else _resets(states, standard)
    for part in new_drums:
        opening += [(part // CHANNELS, m) for m in making_drums(part % CHANNELS, standard == "xg")]
    return _with_opening(united, opening)


def _under_one_tempo(songs: list[Song]) -> list[Song]:
    """Each song sounding the same under the tempo and meter of the first."""
    leader, *others = songs
    if leader.division > MOST_TICKS_A_BEAT:
        leader = with_division(leader, 25_000)
    ticks = np.concatenate([leader.tempo.tick_at(s.tempo.time_at(every_tick(s))) for s in others])
    leader = with_division(leader, finer_division(leader, ticks, ticks.max(initial=0)))
    return [leader, *(_conducted(song, leader) for song in others)]


def _conducted(song: Song, leader: Song) -> Song:
    timed = retimed(song, lambda ticks: leader.tempo.tick_at(song.tempo.time_at(ticks)))
    conducts = is_meta(timed.messages, TEMPO, METER, *([KEY] if leader.keys else []))
    return with_messages(timed, dropped=conducts)


def _standard(state: State) -> str | None:
    return max((device.standard for device in state.values()), key=_STANDARDS.index, default=None)


def _uses_extensions(song: Song) -> bool:
    banks = song.messages["second"][is_control(song.messages, BANK)]
    return bool(banks.any() or (song.messages["status"] == SYSEX).any())


def _in_standard(song: Song, state: State, standard: str | None) -> Song:
    """In XG a bank alone tells drums from pitches, so another standard's banks must give way."""
    if standard != "xg" or _standard(state) == "xg":
        return song
    messages, is_bank = song.messages.copy(), is_control(song.messages, BANK)
    if messages["second"][is_bank & ~song.message_drums].any():
        warn("one song is for XG, and another chooses banks of GS: it gets the plain instruments")
    messages["second"][is_bank] = XG_DRUM_BANK * song.message_drums[is_bank]
    return evolve(song, messages=messages)


def _new_drums(song: Song, moves: Moves) -> list[int]:
    """The parts that drums move to, and that play none by themselves."""
    parts = [part for part in set(song.parts[song.drums].tolist()) if moves[part] != part]
    return sorted(moves[part] for part in parts if moves[part] % CHANNELS != DRUM_CHANNEL)


def _say_what_it_needs(moves: list[Moves], new_drums: list[int]) -> None:
    pairs = [pair for some in moves for pair in some.items()]
    if away := sum(old // CHANNELS != new // CHANNELS for old, new in pairs):
        warn(
            f"too few channels: {counted(away, 'part')} went to another port; a player that ignores"
            " ports, as FluidSynth does, mixes their instruments and controllers with others"
        )
    for part in new_drums:
        notify(f"drums with other settings went to channel {part % CHANNELS}, as GS and XG allow")


def _resets(states: list[State], standard: str | None) -> seams.Sent:
    """Those of the first song in that standard."""
    state = next(state for state in states if _standard(state) == standard)
    return [(port, reset) for port, device in state.items() for reset in device.resets.values()]


def _together(songs: list[Song]) -> Song:
    notes = np.concatenate([song.notes for song in songs])
    messages = in_playing_order(np.concatenate([song.messages for song in songs]))
    ends = last_ticks(notes, messages, np.max([song.track_ends for song in songs], axis=0))
    return evolve(songs[0], notes=notes, messages=messages, track_ends=ends)


def _with_opening(song: Song, sent: seams.Sent) -> Song:
    """The song with these messages before all but its headers."""
    rows = message_table((0, 0, message) for _, message in seams.placed(sent, {}, {}))
    is_first = (
        is_header(song.messages) & (song.messages["track"] == 0) & (song.messages["tick"] == 0)
    )
    messages = np.concatenate([song.messages[is_first], rows, song.messages[~is_first]])
    return evolve(song, messages=messages)
