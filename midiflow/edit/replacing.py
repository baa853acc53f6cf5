"""Replacing some of a song's messages, while its notes keep their places within each tick."""

import numpy as np
from attrs import evolve

from midiflow.music.arrays import Integers
from midiflow.song.collisions import note_order
from midiflow.song.song import Song
from midiflow.song.stream import Places, played_rows
from midiflow.song.tables import Messages, Notes, last_ticks

_STRIKE = ["key", "channel", "track", "start"]


def with_rows(
    song: Song, notes: Notes, messages: Messages, sources: Integers, ends: list[int] | None = None
) -> Song:
    """The song with its notes changed, and with messages that each stand where another stood.

    `sources` has that other's row, or -1 for a place before all. `ends` are those of new tracks.
    """
    order = np.lexsort((sources, messages["track"], messages["tick"]))
    notes, messages = notes.copy(), messages[order]
    if notes["early"].any() or notes["late"].any() or notes["ahead"].any():
        old, room = played_rows(song)[1], len(messages) + 1
        ons, offs = ((each.astype(np.int64) + 1) * room for each in (old.ons, old.offs))
        sent = (np.append(old.messages, -1)[sources[order]] + 1) * room + np.arange(len(messages))
        _note_places(notes, messages, Places(ons, offs, sent))
    track_ends = last_ticks(notes, messages, ends or song.track_ends)
    return evolve(song, notes=notes, messages=messages, track_ends=track_ends)


def with_double_strikes_noted(song: Song) -> Song:
    """The song with the order of a key's strikes in one tick on its notes, as if read from a file.

    Events and edits leave that order to the rows of the table, which a score does not keep.
    """
    usual = song.notes[song.notes["early"] == 0]
    usual = usual[np.lexsort([usual[name] for name in _STRIKE])]
    if not ((usual[_STRIKE][1:] == usual[_STRIKE][:-1]) & (np.diff(usual["velocity"]) != 0)).any():
        return song
    notes = song.notes.copy()
    _note_places(notes, song.messages, played_rows(song)[1])
    return evolve(song, notes=notes)


def _note_places(notes: Notes, messages: Messages, places: Places) -> None:
    """As `note_order`, for notes in any order."""
    turn = np.argsort(places.ons)
    in_turn = notes[turn]
    note_order(in_turn, messages, Places(places.ons[turn], places.offs[turn], places.messages))
    notes[turn] = in_turn
