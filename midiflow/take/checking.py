"""Whether an import is exact, and what it loses without its take."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from midiflow.errors import counted
from midiflow.music import messages as midi
from midiflow.music.arrays import Floats, Integers, Table
from midiflow.music.messages import CHANNELS, MESSAGE_KINDS, META, PORT, SYSEX, Message
from midiflow.song.heard import heard, sounding_ends
from midiflow.song.parts import is_control
from midiflow.song.song import Song
from midiflow.song.tables import NOTE, Messages
from midiflow.take.model import NO_NUANCE, Habits, Item, Role, Take

_NOTE_COLUMNS = [name for name in NOTE.names if name != "origin"]
_SAME_SECONDS = 0.002
_META_STREAMS = 256  # the number of the first; those of the channels come before


def difference(song: Song, other: Song) -> str | None:
    """The first way in which two songs would not make the same file, or sound alike."""
    if _frame(song) != _frame(other):
        return "its format, division or ends of tracks differ"
    if not _same_rows(song.notes[_NOTE_COLUMNS], other.notes[_NOTE_COLUMNS]):
        return "its notes differ"
    if not all(map(np.array_equal, _streams(song), _streams(other))):
        return "its messages differ"
    if not _same_rows(heard(song), heard(other)):
        return "it sounds otherwise"
    return None


def _frame(song: Song) -> tuple[object, ...]:
    form = song.format or int(len(song.track_ends) > 1)  # format 0 has one track
    return form, song.classic, song.division, song.frames, song.track_ends


def _same_rows(one: Table, other: Table) -> bool:
    return bool(np.array_equal(_sorted(one), _sorted(other)))


def _sorted(table: Table) -> Table:
    return np.asarray(table[np.lexsort([table[name] for name in table.dtype.names or ()])])


def _streams(song: Song) -> tuple[Integers, Messages]:
    """Messages in the order that counts: by track, and by channel or type of meta event."""
    status, first = song.messages["status"], song.messages["first"].astype(int)
    is_for_all = (status >= SYSEX) & ((status != META) | (first == PORT))
    rows = np.repeat(np.arange(len(status)), np.where(is_for_all, CHANNELS, 1))
    streams = np.where(status < SYSEX, status & 15, _META_STREAMS + first)[rows]
    streams[is_for_all[rows]] = np.tile(np.arange(CHANNELS), is_for_all.sum())
    order = np.lexsort((streams, song.messages["track"][rows]))
    return streams[order], song.messages[rows[order]]


def left_out(take: Take) -> list[str]:
    """What a take has that its music has not, in words."""
    rows = [row for track in take.tracks for _, row in track.rows.bars]
    is_played = any(track.habits != Habits() for track in take.tracks) or any(
        row.voices or row.nuance != NO_NUANCE for row in rows
    )
    kinds = Counter(_kind(item.message) for item in _items(take) if item.role is Role.SENT)
    kinds["note"] = sum(item.role is Role.NOTE for item in _items(take))
    timing = {
        "the timing of the beats": any(row.beats for _, row in take.rows.bars),
        "the exact timing, length and velocity of notes": is_played,
    }
    return [
        *(what for what, is_lost in timing.items() if is_lost),
        *(counted(count, kind) for kind, count in kinds.items() if count),
        "the file's division, tracks and channels",
    ]


def _items(take: Take) -> Iterator[Item]:
    for track in take.tracks:
        yield from track.rows.start + track.rows.after
        yield from (item for _, row in track.rows.bars for item in row.items)
        yield from track.habits.each_note * (track.identity.notes if track.identity else 0)


def _kind(message: Message) -> str:
    if message[:2] == (META, midi.TEMPO):
        return "tempo change"
    return MESSAGE_KINDS[message.status & 0xF0] if message.status < SYSEX else "other event"


def sounds_alike(song: Song, other: Song) -> bool:
    """Whether `other` plays a song's notes at their times, and the song says nothing further."""
    status = song.messages["status"]
    is_said = (
        (status & 0xF0 == midi.PROGRAM) | (status == META) | is_control(song.messages, midi.SUSTAIN)
    )
    if len(song) != len(other) or not is_said.all():
        return False
    (sounds, times), (same_sounds, same_times) = map(_timed_sounds, (song, other))
    return np.array_equal(sounds, same_sounds) and np.allclose(times, same_times, 0, _SAME_SECONDS)


def _timed_sounds(song: Song) -> tuple[Integers, Floats]:
    notes = song.notes
    sounds = np.array([notes["key"], notes["velocity"], song.drums, song.programs], np.int64)
    times = np.array([song.tempo.time_at(one) for one in (sounding_ends(song), notes["start"])])
    order = np.lexsort((*times, *sounds))
    return sounds[:, order], np.append(times[:, order], song.seconds)
