"""The music of a song without its take, in the terms in which a take refers to it."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from attrs import evolve

from midiflow.compile.draft import draft_of
from midiflow.music.arrays import Indices, Integers, Ticks, records
from midiflow.music.gm import DRUM_CHANNEL, DRUMS
from midiflow.music.messages import META, PORT, SYSEX, Message
from midiflow.music.pitch import as_spelled, pitch_near
from midiflow.music.units import PER_BEAT
from midiflow.score.arrangement import Arrangement, Track
from midiflow.score.partition import Transpose
from midiflow.song.tables import message_rows
from midiflow.take.model import UNITS, Identity

SONG = -1  # the track of what stands in the heading, or holds for all
_OPENING_NOTES = 3
_BAR_COMMENT = re.compile(r"[^\n%]*% bar (\d{1,9})$", re.MULTILINE)


class MusicMessage(NamedTuple):
    """A message of the music, and the index of the track that it is written in, or `SONG`."""

    tick: int
    music_track: int
    message: Message


class MusicBars(NamedTuple):
    """The music in bars. A note's place counts units from the start of its bar."""

    lines: Ticks  # where each bar starts, and the last one ends
    bars: Indices
    places: Ticks


class VoiceInBar(NamedTuple):
    """The notes of one voice in one bar, by onset and key."""

    rows: list[int]
    onsets: tuple[int, ...]
    keys: tuple[int, ...]
    voice: int  # the same in all bars of its track


def _in_take_units(times: Ticks) -> Ticks:
    step = PER_BEAT // UNITS
    return np.asarray((times + step // 2) // step, np.int64)


class Music:
    """Notes, in the order in which they are written, and messages."""

    def __init__(self, arrangement: Arrangement, ticks: int) -> None:
        draft = draft_of(evolve(arrangement, ticks=ticks, format=1, frames=0))
        self.tracks, self.song, self.written = arrangement.body, draft.song, draft.written
        self.notes, self.first_bar = draft.song.notes, draft.first_bar
        self._heading, self._syllables = draft.first_track, draft.syllables
        self.music_tracks: Integers = self.notes["track"] - draft.first_track
        self.onsets = _in_take_units(self.written["onset"])
        self.lengths = _in_take_units(self.written["length"])
        self.barring = self.barred(_in_take_units(draft.bar_starts))
        self._edges = self.music_tracks.searchsorted(np.arange(len(self.tracks) + 1)).tolist()
        self.channels = [self._channel(music_track) for music_track in range(len(self.tracks))]
        self.drums = self.notes["channel"] == DRUM_CHANNEL
        # Keys as they were before the whole of their track was transposed.
        self.keys: Integers = self.notes["key"].astype(np.int64)
        self.shifts = [0] * len(self.tracks)
        for music_track, track in enumerate(self.tracks):
            self.untranspose(music_track, _semitones(track))

    def span(self, music_track: int) -> slice:
        """The rows of a track's notes."""
        return slice(*self._edges[music_track : music_track + 2])

    def _channel(self, music_track: int) -> int:
        named = self.tracks[music_track].style.channel
        channels = self.notes["channel"][self.span(music_track)]
        return int(np.bincount(channels, minlength=1).argmax()) if named is None else named

    def untranspose(self, music_track: int, semitones: int) -> None:
        rows = self.span(music_track)
        self.keys[rows] -= semitones * ~self.drums[rows]
        self.shifts[music_track] += semitones

    def barred(self, lines: Ticks) -> MusicBars:
        bars = np.searchsorted(lines[1:-1], self.onsets, "right")
        return MusicBars(lines, bars, self.onsets - lines[bars])

    @cached_property
    def places_in_beat(self) -> Ticks:
        """Where in its quarter note each note starts. An upbeat is counted from its end."""
        lines, bars, places = self.barring
        upbeat = int(lines[1]) if self.first_bar == 0 else 0
        return np.asarray(np.where(bars == 0, places - upbeat, places) % UNITS)

    def voices(self, music_track: int, barring: MusicBars) -> dict[int, list[VoiceInBar]]:
        """The voices of a track that sound in each bar."""
        span = self.span(music_track)
        bars, voices = barring.bars[span], self.written["voice"][span]
        order = np.lexsort((self.keys[span], barring.places[span], voices, bars))
        bars, rows = bars[order], order + span.start
        opens = np.flatnonzero(np.diff(bars, prepend=-1) | np.diff(voices[order], prepend=-1))
        spans = list(map(slice, opens.tolist(), [*opens[1:].tolist(), None]))
        notes = rows.tolist(), tuple(barring.places[rows].tolist()), tuple(self.keys[rows].tolist())
        columns = (map(column.__getitem__, spans) for column in notes)
        every = records(VoiceInBar, *columns, voices[order][opens].tolist())
        found: dict[int, list[VoiceInBar]] = {}
        for bar, voice in zip(bars[opens].tolist(), every, strict=True):
            found.setdefault(bar, []).append(voice)
        return found

    def names(self, rows: Indices) -> list[str]:
        """Notes as the music spells them."""
        columns = self.keys[rows], self.written["fifths"][rows], self.drums[rows]
        notes = list(zip(*(column.tolist() for column in columns), strict=True))
        names = {note: _name(*note) for note in set(notes)}
        return [names[note] for note in notes]

    def identity(self, music_track: int) -> Identity:
        span, settings = self.span(music_track), dict(self.tracks[music_track].settings)
        first = np.lexsort((self.keys[span], self.onsets[span]))[:_OPENING_NOTES] + span.start
        name, plays = settings.get("name"), settings.get("instrument", settings.get("kit"))
        return Identity(
            name if isinstance(name, str) else "",
            span.stop - span.start,
            tuple(self.names(first)),
            plays if isinstance(plays, str) else "",
        )

    def messages(self) -> list[MusicMessage]:
        """What the song's heading sends to a channel is a message of each track on that channel."""
        messages = []
        for tick, track, message in message_rows(self.song.messages):
            music_track = track - self._heading
            if music_track == SONG and message.status < SYSEX:
                hearers = [n for n, own in enumerate(self.channels) if own == message.status & 15]
                messages += [MusicMessage(tick, hearer, message) for hearer in hearers]
            elif message[:2] != (META, PORT):  # the take has the ports
                messages.append(MusicMessage(tick, music_track, message))
        return sorted(messages, key=lambda typed: typed.tick)

    def sung_notes(self) -> Iterator[tuple[int, int]]:
        """The track and the row of each note that has a syllable."""
        for music_track, own in enumerate(self._syllables[self._heading :]):
            yield from ((music_track, self._edges[music_track] + syllable.row) for syllable in own)

    def numbers_in_comments(self, barring: MusicBars) -> dict[int, int]:
        """For each bar whose first note is on a line that ends in `% bar N`, that number."""
        bars, rows = np.unique(barring.bars, return_index=True)
        numbers = {}
        for bar, row in zip(bars.tolist(), rows.tolist(), strict=True):
            if place := self.song.origins[self.notes["origin"][row]].place:
                line = place.source.text[place.end : place.end + 1000]
                if found := _BAR_COMMENT.match(line):
                    numbers[bar] = int(found[1])
        return numbers


def _semitones(track: Track) -> int:
    semitones, body = 0, track.body
    while len(body) == 1 and isinstance(body[0], Transpose):
        semitones, body = semitones + body[0].semitones, body[0].body
    return semitones


def _name(key: int, fifths: int, is_drum: bool) -> str:
    if is_drum and key in DRUMS:
        return DRUMS[key]
    pitch = as_spelled(key, fifths)
    return str(pitch if abs(pitch.alteration) <= 2 and pitch.octave >= 0 else pitch_near(key))
