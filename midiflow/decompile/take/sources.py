"""Which note of a song each note of its music stands for."""

from collections.abc import Sequence

import numpy as np

from midiflow.compile.take.music import Music
from midiflow.music.arrays import Indices, matches
from midiflow.notation.model import Player
from midiflow.notation.playing import WrittenNote
from midiflow.score.take import UNITS
from midiflow.song.song import Song


def find_sources(
    song: Song, music: Music, players: Sequence[Player], notes: Sequence[WrittenNote]
) -> Indices:
    """The song's row for each note of the music, or -1. Notes pair by track, onset and key."""
    written = [
        (player, (2 * onset.numerator * UNITS + onset.denominator) // (2 * onset.denominator), row)
        for player, onset, _, _, _, _, row in notes
        if row >= 0
    ]
    owners, onsets, rows = np.array(written, np.int64).reshape(-1, 3).T
    played, tracks = song.notes[rows], np.array([player.track for player in players], np.int64)
    # Of two notes of one key at one onset, such as a grace and its note, the earlier is the first.
    order = np.lexsort((-np.arange(len(rows)), played["end"], played["start"]))
    order = order[(played["track"] == tracks[owners])[order]]
    turn = np.lexsort((music.notes["end"], music.notes["start"]))
    known = np.array([owners, onsets, played["key"]])[:, order]
    found = matches(np.array([music.owners, music.onsets, music.notes["key"]])[:, turn], known)
    sources = np.empty(len(turn), np.intp)
    sources[turn] = np.append(rows[order], -1)[found]
    return np.where(music.notes["velocity"] > 0, sources, -1)
