"""What a join and an overlay share: several songs on one list of tracks."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from midiflow.edit.headers import is_first_song_only, is_header
from midiflow.music.messages import METER, TEMPO, TEXTS, TRACK_NAME
from midiflow.song.song import Song
from midiflow.song.tables import in_playing_order, is_meta


def on_shared_tracks(songs: Sequence[Song], numbers: Sequence[Sequence[int]]) -> list[Song]:
    """The songs with each track under its new number, and with one list of origins."""
    count = 1 + max(number for some in numbers for number in some)
    origins = tuple(origin for song in songs for origin in song.origins)
    shared, earlier_origins = [], 0
    for index, (song, tracks) in enumerate(zip(_in_one_encoding(songs), numbers, strict=True)):
        notes, new = song.notes.copy(), np.array(tracks)
        messages = song.messages[~is_first_song_only(song.messages) | (index == 0)]
        notes["track"], messages["track"] = new[notes["track"]], new[messages["track"]]
        messages["track"][is_meta(messages, TEMPO, METER)] = 0  # where sequencers look for them
        notes["origin"][notes["origin"] >= 0] += earlier_origins
        earlier_origins += len(song.origins)
        ends = np.zeros(count, np.int64)
        np.maximum.at(ends, new, song.track_ends)
        shared.append(
            evolve(
                song,
                notes=notes,
                messages=in_playing_order(messages),
                track_ends=tuple(ends.tolist()),
                origins=origins,
                format=0 if song.classic else 1,
            )
        )
    return shared


def without_repeated_headers(songs: list[Song]) -> list[Song]:
    """A track has one name, at tick 0. A later song's title marks where that song starts."""
    said, named, result = set[tuple[int, int, bytes]](), set[int](), []
    for song in songs:
        messages, is_kept = song.messages.copy(), np.ones(len(song.messages), bool)
        rows = np.flatnonzero(is_header(messages))
        own = messages[["track", "first", "data"]][rows].tolist()
        for row, (track, kind, data) in zip(rows, own, strict=True):
            is_kept[row] = (track, kind, data) not in said
            if kind == TRACK_NAME and track in named:
                messages["first"][row] = TEXTS["marker"]
        said |= set(own)
        named |= set(np.flatnonzero(song.track_ends).tolist())
        named |= {track for track, kind, _ in own if kind == TRACK_NAME}
        result.append(evolve(song, messages=messages[is_kept]))
    return result


def _in_one_encoding(songs: Sequence[Song]) -> list[Song]:
    """A file's text has one encoding: theirs if they agree, else UTF-8."""
    encodings = {song.encoding for song in songs if not _is_ascii(song)}
    if len(encodings) > 1:
        return [_in_utf8(song) for song in songs]
    return [evolve(song, declared_encoding=min(encodings, default=None)) for song in songs]


def _is_ascii(song: Song) -> bool:
    return all(map(bytes.isascii, song.messages["data"][is_meta(song.messages, *TEXTS.values())]))


def _in_utf8(song: Song) -> Song:
    messages = song.messages.copy()
    for row in np.flatnonzero(is_meta(messages, *TEXTS.values())):
        messages["data"][row] = messages["data"][row].decode(song.encoding, "replace").encode()
    return evolve(song, messages=messages, declared_encoding="utf-8")
