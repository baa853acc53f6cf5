"""The `song` of a score, to a song in ticks."""

import numpy as np
from attrs import evolve

from midiflow.bounds import check_length
from midiflow.compile.draft import draft_of
from midiflow.edit.conversions import with_tracks_moved
from midiflow.errors import located, warn
from midiflow.music.pitch import key_name
from midiflow.score.arrangement import Arrangement
from midiflow.song.song import Song
from midiflow.song.tables import in_playing_order, last_ticks, nested_notes


def arrange(arrangement: Arrangement) -> Song:
    """The song that a score spells: its music, as its take plays it if it has one.

    >>> [event.date for event in arrange(Arrangement(["c", "d"], {"tempo": 60}))]
    [0, 1000]
    """
    with located(arrangement.place):
        if arrangement.take is None:
            return finished(draft_of(arrangement).song)
        from midiflow.take.applying import apply_take  # most scores never need it

        return finished(apply_take(arrangement))


def finished(draft: Song) -> Song:
    """A draft's song as it is heard, with its tracks merged or in turn if its format says so."""
    notes, messages = draft.notes[draft.notes["velocity"] > 0], in_playing_order(draft.messages)
    ends = last_ticks(notes, messages, draft.track_ends)
    if draft.format == 0:
        notes["track"], messages["track"], ends = 0, 0, (max(ends, default=0),)
    notes = notes[np.lexsort((notes["end"], notes["start"]))]
    song = evolve(draft, notes=notes, messages=messages, track_ends=ends)
    if song.format == 2:
        song = with_tracks_moved(song, np.cumsum([0, *song.track_ends])[:-1])
    check_length(song.seconds)
    _check_overlaps(song)
    return song


def _check_overlaps(song: Song) -> None:
    nested = nested_notes(song.notes)
    for key, origin in nested[["key", "origin"]][nested["origin"] >= 0][:1].tolist():
        warn(
            f"this {key_name(key)} lies inside a longer one; in MIDI they trade ends unless one"
            " has another channel",
            song.origins[origin].place,
        )
