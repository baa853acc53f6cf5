"""Songs in turn, and how several songs come to share one list of tracks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from midiflow.bounds import check, check_length
from midiflow.edit.conversions import (
    FALLBACK_DIVISION,
    coarsest,
    every_tick,
    finer_division,
    in_beats,
    in_microseconds,
    with_division,
)
from midiflow.edit.excerpt import Excerpt, is_first_song_only, is_header
from midiflow.edit.splice import spliced
from midiflow.edit.tracks import instruments_of
from midiflow.music.arrays import Mask
from midiflow.music.messages import CHANNELS, METER, SYSEX, TEMPO, TEXTS, TRACK_NAME
from midiflow.song.events import as_song
from midiflow.song.song import MOST_TICKS_A_BEAT, Song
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


class _Identity(NamedTuple):
    """What tells a track from another."""

    name: str
    instruments: list[str]

    def goes_on_as(self, later: "_Identity") -> bool:
        """A track without notes, as in a few bars of a song, is known by its name alone."""
        if self.instruments and later.instruments:
            return self.name == later.name and later.instruments[0] in self.instruments
        return self.name == later.name and (
            bool(self.name) or self.instruments == later.instruments
        )


def concatenate(songs: Sequence[Song]) -> Song:
    """Each song after the end of all before it, sounding as it does alone."""
    if len(songs) < 2:
        return songs[0] if songs else as_song([])
    check_length(sum(song.seconds for song in songs))
    check("notes", sum(map(len, songs)))
    if all(song.classic for song in songs):
        timed = on_shared_tracks([in_microseconds(song) for song in songs], [[0]] * len(songs))
        return coarsest(_in_turn(timed))
    songs = _in_one_division([evolve(in_beats(song), classic=False) for song in songs])
    return _in_turn(without_repeated_headers(on_shared_tracks(songs, joined_tracks(songs))))


def _in_turn(songs: list[Song]) -> Song:
    return spliced([Excerpt(song, 0, song.end, closed=True) for song in songs])


def _in_one_division(songs: list[Song]) -> list[Song]:
    usable = [song for song in songs if song.division <= MOST_TICKS_A_BEAT]
    finest = max(usable, key=lambda song: song.division, default=None)
    finest = finest or with_division(songs[0], FALLBACK_DIVISION)
    scales = [finest.division / song.division for song in songs]
    ticks = [every_tick(song) * scale for song, scale in zip(songs, scales, strict=True)]
    length = sum(song.end * scale for song, scale in zip(songs, scales, strict=True))
    division = finer_division(finest, np.concatenate(ticks), length)
    return [with_division(song, division) for song in songs]


def joined_tracks(songs: list[Song]) -> list[list[int]]:
    """A track goes on in one of its name and instrument; a conductor's, in the first."""
    known: list[_Identity] = []
    numbers = []
    for song in songs:
        tracks = list(map(_Identity, song.track_names, instruments_of(song)))
        own, free, meets = list[int](), set(range(len(known))), _meetings(song)
        for index, track in enumerate(tracks):
            # Tracks that share a channel keep their order, in which a player takes each tick.
            least = max((own[other] for other in np.flatnonzero(meets[index, :index])), default=0)
            fitting = [n for n in sorted(free) if n >= least and known[n].goes_on_as(track)]
            if index == 0 and known and not track.instruments and not song.message_ports.any():
                own.append(0)
                free -= set() if known[0].instruments else {0}
            elif fitting:  # the same place in the list settles a doubt
                own.append(number := index if index in fitting else fitting[0])
                known[number].instruments.extend(track.instruments)
                free.remove(number)
            else:
                own.append(len(known))
                known.append(track)
        numbers.append(own)
    return numbers


def _meetings(song: Song) -> Mask:
    """Which two tracks send to one channel. SysEx goes to them all."""
    sends = np.zeros((len(song.track_ends), CHANNELS), bool)
    status, tracks = song.messages["status"], song.messages["track"]
    sends[song.notes["track"], song.notes["channel"]] = True
    sends[tracks[status < SYSEX], status[status < SYSEX] & 15] = True
    sends[tracks[status == SYSEX]] = True
    return np.asarray(sends @ sends.T)
