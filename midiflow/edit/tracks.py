"""Choosing tracks by number, name, instrument or `drums`, and keeping some of them."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve, frozen

from midiflow.edit.conversions import in_beats
from midiflow.errors import MidiflowError, notify, printable, quoted
from midiflow.music.arrays import Integers, Mask
from midiflow.music.gm import PROGRAMS, find_program
from midiflow.music.messages import (
    CHANNELS,
    KEY,
    META,
    METER,
    PORT_NUMBERS,
    SEQUENCE_NUMBER,
    SMPTE_OFFSET,
    SYSEX,
    TEMPO,
    TEXTS,
)
from midiflow.music.numbers import in_range
from midiflow.song.events import is_event_list
from midiflow.song.song import Song
from midiflow.song.tables import Messages, in_playing_order, is_meta, last_ticks

if TYPE_CHECKING:
    from midiflow.notation.model import Notation

DRUMS = "drums"
_MOST_LISTED = 64


@frozen(eq=False)
class Selection:
    """Some channels of some tracks: `chosen[track, channel]`."""

    chosen: Mask

    def __invert__(self) -> "Selection":
        return Selection(~self.chosen)

    def __and__(self, other: "Selection") -> "Selection":
        return Selection(self.chosen & other.chosen)

    def notes(self, song: Song) -> Mask:
        return np.asarray(self.chosen[song.notes["track"], song.notes["channel"]])

    def messages(self, song: Song) -> Mask:
        """Those to the chosen channels."""
        status = song.messages["status"]
        return np.asarray(self.chosen[song.messages["track"], status & 15] & (status < SYSEX))

    def whole_tracks(self, song: Song) -> Mask:
        """The tracks of which something is chosen, and no note left out."""
        whole = np.asarray(self.chosen.any(axis=1))
        whole[song.notes["track"][~self.notes(song)]] = False
        return np.asarray(whole)

    def players(self, song: Song, notation: "Notation") -> list[bool] | None:
        """Those of the song's notation; None if one of them is only partly chosen."""
        kinds = Counter((player.track, player.drums) for player in notation.players)
        is_chosen, players = self.notes(song), []
        for player in notation.players:
            is_own = (song.notes["track"] == player.track) & (song.drums == player.drums)
            if kinds[player.track, player.drums] > 1 and player.channel is not None:
                is_own &= (song.zones == player.channel) & (song.ports == player.port)
            own = (
                is_chosen[is_own] if is_own.any() else self.chosen[player.track].any(keepdims=True)
            )
            if own.any() != own.all():
                return None
            players.append(bool(own.any()))
        return players


Tracks = Selection | int | str | Iterable[int | str]


def everything(song: Song) -> Selection:
    return Selection(np.ones((len(song.track_ends), CHANNELS), bool))


def select(song: Song, tracks: Tracks | None) -> Selection:
    """The tracks that a list names; by default all. An instrument picks its channels in a track."""
    if tracks is None or isinstance(tracks, Selection):
        return tracks or everything(song)
    if isinstance(tracks, str) and not _called(song, tracks.strip()).any():
        tracks = tracks.split(",")
    names = tracks if isinstance(tracks, Iterable) and not isinstance(tracks, str) else [tracks]
    chosen = ~everything(song).chosen
    for name in names:
        chosen |= _named(song, str(name).strip())
    return Selection(chosen)


def _named(song: Song, name: str) -> Mask:
    """The closest match wins: a number, a name, an instrument, then some words of one."""
    found = _numbered(song, name)
    if not found.any():
        found = _called(song, name)
        if name.casefold() == DRUMS:
            found |= _playing(song, song.drums)
    if not found.any():
        found = _with_instrument(song, {n for n, each in PROGRAMS.items() if _same(each, name)})
    if not found.any():
        programs = {n for n, each in PROGRAMS.items() if _has_words(each, name)}
        found = _with_instrument(song, {*programs, find_program(name)})
    if not found.any():
        found = _whole(song, [_has_words(each, name) for each in _part_names(song)])
    if not found.any():
        raise MidiflowError(f"no track is {quoted(name)}; the tracks are {listing(song)}")
    return found


def _numbered(song: Song, name: str) -> Mask:
    numbers = np.arange(1, len(song.track_ends) + 1)
    found = re.fullmatch(r"(\d{1,9})(?: *[-:] *(\d{1,9}))?", name, re.ASCII)
    first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
    return _whole(
        song, (numbers >= first) & (numbers <= last) & (0 < first <= last <= len(numbers))
    )


def _part_names(song: Song) -> list[str]:
    """The name of a format 0 file's one track is a title, whose words say nothing of a part."""
    return [""] if song.format == 0 else song.track_names


def _called(song: Song, name: str) -> Mask:
    names = [each.strip().casefold() for each in song.track_names]
    return _whole(song, [bool(name) and each == name.casefold() for each in names])


def _whole(song: Song, tracks: Iterable[bool]) -> Mask:
    return np.asarray(everything(song).chosen & np.array(list(tracks), bool)[:, None])


def _with_instrument(song: Song, programs: set[int] | set[int | None]) -> Mask:
    numbers = [program for program in programs if program is not None]
    return _playing(song, np.isin(song.programs, numbers) & ~song.drums)


def _playing(song: Song, notes: Mask) -> Mask:
    """The channels of these notes; and the whole of a track that has no other notes."""
    chosen = ~everything(song).chosen
    for channels in (song.notes["channel"], song.zones):
        chosen[song.notes["track"][notes], channels[notes]] = True
    chosen[Selection(chosen).whole_tracks(song)] = True
    return chosen


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())


def _same(one: str, other: str) -> bool:
    return _words(one) == _words(other)


def _has_words(name: str, wanted: str) -> bool:
    words = set(_words(wanted))
    return not all(map(str.isdigit, words)) and words <= set(_words(name))


def instruments_of(song: Song) -> list[list[str]]:
    """For each track, what its notes are played on, in order of appearance."""
    found: list[dict[str, None]] = [{} for _ in song.track_ends]
    codes = song.notes["track"].astype(np.int64) * 256 + np.where(song.drums, 128, song.programs)
    codes = codes[np.argsort(song.notes["start"], kind="stable")]
    for code in codes[np.sort(np.unique(codes, return_index=True)[1])].tolist():
        found[code // 256][PROGRAMS.get(code % 256, DRUMS)] = None
    return [list(names) for names in found]


def listing(song: Song) -> str:
    """Such as "1 'Waltz' (no notes), 2 'Tune' (flute), 3 (drums)"."""
    rows = [
        f"{number}{f' {quoted(name)}' if name else ''} ({', '.join(instruments) or 'no notes'})"
        for number, (name, instruments) in enumerate(
            zip(song.track_names, instruments_of(song), strict=True), 1
        )
    ]
    more = f" and {len(rows) - _MOST_LISTED} more" if len(rows) > _MOST_LISTED else ""
    return printable(", ".join(rows[:_MOST_LISTED])) + more


_OF_THE_SONG = (SEQUENCE_NUMBER, SMPTE_OFFSET, TEMPO, METER, TEXTS["copyright"], TEXTS["marker"])


def remaining_tracks(song: Song, kept: Selection) -> Mask:
    """A first track without notes conducts, and stays. So does one track of a song left empty."""
    has_notes, remains = np.zeros((2, len(song.track_ends)), bool)
    has_notes[song.notes["track"]] = True
    remains[song.notes["track"][kept.notes(song)]] = True
    remains |= ~has_notes & kept.chosen.all(axis=1)
    remains[:1] |= ~has_notes[:1] | ~remains.any()
    return np.asarray(remains)


def keep_tracks(song: Song, kept: Selection) -> Song:
    """Only these tracks, at the song's full length, with all that they need from the others."""
    song = in_beats(song) if song.format == 2 else song
    remains, is_kept = remaining_tracks(song, kept), kept.notes(song)
    if len(song) and not is_kept.any():
        notify("no note is left")
    notes, messages = song.notes[is_kept], song.messages.copy()
    messages["track"] = _homes(song, kept, remains)
    messages = messages[messages["track"] >= 0]
    numbers = np.cumsum(remains) - 1
    notes["track"], messages["track"] = numbers[notes["track"]], numbers[messages["track"]]
    ends = np.array(song.track_ends)[remains].tolist()
    if song.end not in ends:
        ends[0] = song.end
    ends = last_ticks(notes, messages, ends)
    return evolve(song, notes=notes, messages=in_playing_order(messages), track_ends=ends)


def _homes(song: Song, kept: Selection, remains: Mask) -> Integers:
    """The track that each message stays in or moves to; -1 for one that goes."""
    messages, is_kept = song.messages, kept.notes(song)
    status, tracks = messages["status"], messages["track"]
    homes = np.where(remains[tracks], tracks, -1)
    first = int(remains.argmax())
    homes[(homes < 0) & (is_meta(messages, *_OF_THE_SONG) | _is_last_key(messages, homes))] = first

    # One track may set up, or pedal, the channel of another.
    players = np.full((PORT_NUMBERS, CHANNELS), len(remains))
    for channels in (song.notes["channel"], song.zones):
        where = song.ports[is_kept], channels[is_kept]
        np.minimum.at(players, where, song.notes["track"][is_kept])
    is_own, is_exclusive = status < SYSEX, (status >= SYSEX) & (status != META)
    needed_by = np.where(
        is_own, players[song.message_ports, status & 15], players.min(axis=1)[song.message_ports]
    )
    is_needed = needed_by < len(remains)
    homes[is_own & ~is_needed & ~kept.messages(song)] = -1
    moves = (is_own | is_exclusive) & is_needed & ~remains[tracks]
    homes[moves] = needed_by[moves]
    return homes


def _is_last_key(messages: Messages, homes: Integers) -> Mask:
    """The key signatures, if none would be left."""
    is_key = is_meta(messages, KEY)
    first = messages["track"][is_key].min(initial=np.iinfo(np.int32).max)
    return np.asarray(is_key & (messages["track"] == first) & ~(homes[is_key] >= 0).any())


def keep_channels(song: Song, channels: Iterable[int]) -> Song:
    """Only the notes and messages of some channels, of every port."""
    kept = list(channels)
    for channel in kept:
        in_range("a channel", channel, 0, 15)
    status, is_kept = song.messages["status"], np.isin(song.notes["channel"], kept)
    needed = np.union1d(kept, song.zones[is_kept])
    messages = song.messages[(status >= SYSEX) | np.isin(status & 15, needed)]
    notes = song.notes[is_kept]
    if len(song) and not len(notes):
        used = ", ".join(map(str, np.unique(song.notes["channel"])))
        notify(f"no note is left: channels count from 0, and the piece uses {used}")
    ends = (int(notes["end"].max(initial=0)),) if is_event_list(song) else song.track_ends
    return evolve(song, notes=notes, messages=messages, track_ends=ends)
