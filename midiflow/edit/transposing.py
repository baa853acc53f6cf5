"""Moving a song's pitches."""

import numpy as np
from attrs import evolve

from midiflow.edit.tracks import Selection, everything
from midiflow.errors import MidiflowError, counted, notify, quoted
from midiflow.music.arrays import Integers, Mask
from midiflow.music.messages import KEY, KEY_PRESSURE, NOTE_OFF, PORTAMENTO_FROM
from midiflow.music.pitch import decode_key, key_name
from midiflow.song.heard import message_parts
from midiflow.song.parts import is_control
from midiflow.song.song import Song
from midiflow.song.tables import Messages, is_meta

_FAR = 1200  # semitones: whole octaves, and past every key


def transpose(
    song: Song, semitones: int, only: Selection | None = None, fold: bool = False
) -> Song:
    """Move every note but the drums, with the key signatures and the messages that name a key."""
    only = only or everything(song)
    notes, messages = song.notes.copy(), song.messages.copy()
    steps = semitones if abs(semitones) < _FAR else semitones % 12 + _FAR * np.sign(semitones)
    moves = only.notes(song) & ~song.drums
    keys = notes["key"] + steps * moves.astype(int)
    notes["key"] = _within_range(keys)
    if len(outside := np.flatnonzero(notes["key"] != keys)) and not fold:
        note = song.notes[outside[0]]
        raise MidiflowError(
            f"event {outside[0] + 1}, {key_name(int(note['key']))} at"
            f" {song.tempo.time_at(note['start'], 1000):.12g} ms, would become note"
            f" {quoted(int(note['key']) + semitones)}, outside 0 to 127;"
            " `fold=True` moves it by octaves"
        )
    if len(outside):
        notify(f"moved {counted(len(outside), 'note')} by octaves, to stay within 0 to 127")
    follows = _follows_notes(song, only, moves)
    for column, names_a_key in (
        ("first", np.isin(messages["status"] & 0xF0, (NOTE_OFF, KEY_PRESSURE))),
        ("second", is_control(messages, PORTAMENTO_FROM)),
    ):
        rows = names_a_key & follows
        messages[column][rows] = _within_range(messages[column][rows].astype(int) + steps)
    _move_signatures(messages, _own_signatures(song, only, moves), semitones)
    return evolve(song, notes=notes, messages=messages)


def _within_range(keys: Integers) -> Integers:
    """Each key, or the nearest octave of it from 0 to 127."""
    return np.where(keys < 0, keys % 12, np.where(keys > 127, 127 - (127 - keys) % 12, keys))


def _follows_notes(song: Song, only: Selection, moves: Mask) -> Mask:
    """The messages of the chosen tracks, and those to a channel all of whose notes move."""
    wholly_moved = np.setdiff1d(song.parts[moves], song.parts[~moves])
    is_wholly_moved = np.isin(message_parts(song), wholly_moved)
    return np.asarray((only.messages(song) | is_wholly_moved) & ~song.message_drums)


def _own_signatures(song: Song, only: Selection, moves: Mask) -> Mask:
    """All key signatures if all pitches move. Else the moved tracks' own, not the song's."""
    is_key, tracks = is_meta(song.messages, KEY), song.messages["track"]
    if (moves | song.drums).all():
        return is_key
    is_a_parts = tracks > tracks[is_key].min(initial=len(song.track_ends))
    return np.asarray(is_key & is_a_parts & only.whole_tracks(song)[tracks])


def _move_signatures(messages: Messages, which: Mask, semitones: int) -> None:
    for row in np.flatnonzero(which):
        if key := decode_key(messages["data"][row]):
            messages["data"][row] = key.transposed(semitones).data
