"""A song's notes and messages as one stream of MIDI messages."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from midiflow.music.arrays import Table
from midiflow.music.gm import CONTROLLER_NUMBERS
from midiflow.music.messages import CONTROL, END_OF_TRACK, META, NOTE_OFF, NOTE_ON, PROGRAM, Message
from midiflow.song.song import DEFAULT_RELEASE, Song


class Rows(NamedTuple):
    """Every message of a song, note-ons and note-offs included, in the order of the file."""

    track: Table
    tick: Table
    status: Table
    first: Table
    second: Table
    message: Table  # the index in `Song.messages`, where the row is one of them
    rank: Table  # below 0 for the end of a note that began at an earlier tick


def ordered_rows(song: Song) -> Rows:
    """At one tick: endings, then messages, then beginnings. A note of length 0 ends at once."""
    notes, messages, tracks = song.notes, song.messages, len(song.track_ends)
    if not song.classic:  # so that first on and first off belong to the same note
        notes = notes[np.lexsort((notes["end"], -notes["ahead"], notes["start"]))]
    # Ranks order the rows of a tick. Message n has rank n + 1; the notes fill the gaps.
    share = (1 + np.arange(len(notes))) / (len(notes) + 1)
    on_rank = _messages_before(notes, messages) + share
    off_rank = np.where(notes["end"] > notes["start"], share - 1, on_rank + 0.5 / (len(notes) + 1))
    plain = notes["release"] == DEFAULT_RELEASE
    off_status = np.where(plain, NOTE_ON, NOTE_OFF).astype(np.uint8) | notes["channel"]
    none, byte = np.full(len(notes), -1, np.int32), np.zeros(tracks, np.uint8)
    indices = np.arange(len(messages), dtype=np.int32)
    ons = Rows(
        notes["track"], notes["start"], NOTE_ON | notes["channel"], notes["key"], notes["velocity"],
        none, on_rank,
    )  # fmt: skip
    offs = Rows(
        notes["track"], notes["end"], off_status, notes["key"], notes["release"] * ~plain, none,
        off_rank,
    )  # fmt: skip
    others = Rows._make([*(messages[name] for name in Rows._fields[:5]), indices, indices + 1.0])
    ends = Rows(
        np.arange(tracks, dtype=np.int32), np.array(song.track_ends, np.int64), byte + META,
        byte + END_OF_TRACK, byte, np.full(tracks, -1, np.int32), np.full(tracks, np.inf),
    )  # fmt: skip
    rows = Rows(*map(np.concatenate, zip(ons, offs, others, ends, strict=True)))
    order = np.lexsort((rows.rank, rows.tick, rows.track))
    return Rows(*(column[order] for column in rows))


def _messages_before(notes: Table, messages: Table) -> Table:
    """The index of the message that each note-on precedes; past the last for nearly all."""
    before = np.full(len(notes), len(messages))
    if len(early := np.flatnonzero(notes["ahead"])):
        changes = defaultdict(list)
        for index in np.flatnonzero(messages["status"] & 0xF0 == PROGRAM).tolist():
            tick, track, status = messages[index].item()[:3]
            changes[tick, track, status & 15].append(index)
        rows = notes[["start", "track", "channel", "ahead"]][early].tolist()
        for index, (start, track, channel, ahead) in zip(early.tolist(), rows, strict=True):
            before[index] = [*changes[start, track, channel][-ahead:], len(messages)][0]
    return before


def played_messages(song: Song, per_second: int) -> Iterator[tuple[int, Message]]:
    """What a player sends, and when. At the end, every pedal that was used goes up."""
    rows = ordered_rows(song)
    # Across tracks too, a key's earlier note must end before its next begins.
    order = np.lexsort((rows.rank > 0, rows.tick))
    order = order[rows.status[order] != META]
    for first in range(0, len(order), 65_536):
        some = order[first : first + 65_536]
        columns = (rows.status, rows.first, rows.second, rows.message)
        times = song.tempo.rounded(rows.tick[some], per_second).tolist()
        for time, status, one, two, index in zip(
            times, *(c[some].tolist() for c in columns), strict=True
        ):
            yield (
                time,
                Message(status, one, two, song.messages["data"][index] if index >= 0 else b""),
            )
    end, sustain = int(song.tempo.rounded(song.end, per_second)), CONTROLLER_NUMBERS["sustain"]
    pedals = (song.messages["status"] & 0xF0 == CONTROL) & (song.messages["first"] == sustain)
    # Not np.unique, whose first call imports all of numpy.ma.
    for status in sorted(set(song.messages["status"][pedals].tolist())):
        yield end, Message(status, sustain, 0)
