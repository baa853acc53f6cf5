"""Which note of a song each note of its music stands for."""

from collections import defaultdict

import numpy as np

from midiflow.compile.take.music import Music
from midiflow.music.arrays import Indices
from midiflow.notation.model import Notation
from midiflow.notation.playing import written_notes
from midiflow.score.take import UNITS
from midiflow.song.song import Song


def find_sources(song: Song, notation: Notation, music: Music) -> Indices:
    """The song's row for each note of the music, or -1."""
    heads = defaultdict[tuple[int, int, int], list[int]](list)
    tracks = song.notes["track"].tolist()
    for player, onset, _, pitch, _, _, source in written_notes(notation):
        if source >= 0 and tracks[source] == notation.players[player].track:
            units = (2 * onset.numerator * UNITS + onset.denominator) // (2 * onset.denominator)
            heads[player, units, pitch.key].append(source)
    # Of two notes of one key at one onset, such as a grace and its note, the earlier is the first.
    spans = song.notes[["start", "end"]].tolist()
    for rows in heads.values():
        if len(rows) > 1:
            rows.sort(key=spans.__getitem__, reverse=True)
    order = np.lexsort((music.notes["end"], music.notes["start"]))
    columns = (c[order].tolist() for c in (music.owners, music.onsets, music.notes["key"]))
    sources = np.empty(len(order), np.intp)
    sources[order] = [
        heads[note].pop() if heads.get(note) else -1 for note in zip(*columns, strict=True)
    ]
    is_same = np.append(song.notes["key"], 0)[sources] == music.notes["key"]
    return np.where(is_same & (music.notes["velocity"] > 0), sources, -1)
