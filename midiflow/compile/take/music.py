"""The music of a song without its take, in the terms in which a take refers to it."""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from attrs import evolve

from midiflow.compile.draft import draft_of
from midiflow.music.arrays import Indices, Integers, Ticks
from midiflow.music.gm import DRUM_CHANNEL, DRUMS
from midiflow.music.messages import META, PORT, SYSEX, Message
from midiflow.music.pitch import as_spelled, pitch_near
from midiflow.music.units import PER_BEAT
from midiflow.score.arrangement import Arrangement, Track
from midiflow.score.take import UNITS, Identity
from midiflow.score.transformations import Transpose
from midiflow.song.tables import message_rows

SONG = -1  # the owner of what belongs to no one track
_OPENING_NOTES = 3
_BAR_COMMENT = re.compile(r"[^\n%]*% bar (\d{1,9})$", re.MULTILINE)


class MusicMessage(NamedTuple):
    """A message of the music, and the index of the track that it is written in, or `SONG`."""

    tick: int
    owner: int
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


def _in_take_units(times: Ticks) -> Ticks:
    step = PER_BEAT // UNITS
    return np.asarray((times + step // 2) // step, np.int64)


class Music:
    """Notes, in the order in which they are written, and cues. Owners count the music's tracks."""

    def __init__(self, arrangement: Arrangement, ticks: int) -> None:
        draft = draft_of(evolve(arrangement, ticks=ticks, format=1, frames=0))
        self.tracks, self.song, self.written = arrangement.body, draft.song, draft.written
        self.notes, self.first_bar = draft.song.notes, draft.first_bar
        self._heading, self._syllables = draft.first_track, draft.syllables
        self.owners: Integers = self.notes["track"] - draft.first_track
        self.onsets = _in_take_units(self.written["onset"])
        self.lengths = _in_take_units(self.written["length"])
        self.barring = self.barred(_in_take_units(draft.bar_starts))
        self._edges = self.owners.searchsorted(np.arange(len(self.tracks) + 1)).tolist()
        self.channels = [self._channel(owner) for owner in range(len(self.tracks))]
        self.drums = self.notes["channel"] == DRUM_CHANNEL
        # Keys as they were before the whole of their track was transposed.
        self.keys: Integers = self.notes["key"].astype(np.int64)
        self.shifts = [0] * len(self.tracks)
        for owner, track in enumerate(self.tracks):
            self.untranspose(owner, _semitones(track))

    def span(self, owner: int) -> slice:
        """The rows of a track's notes."""
        return slice(*self._edges[owner : owner + 2])

    def _channel(self, owner: int) -> int:
        named, channels = self.tracks[owner].style.channel, self.notes["channel"][self.span(owner)]
        return int(np.bincount(channels, minlength=1).argmax()) if named is None else named

    def untranspose(self, owner: int, semitones: int) -> None:
        rows = self.span(owner)
        self.keys[rows] -= semitones * ~self.drums[rows]
        self.shifts[owner] += semitones

    def barred(self, lines: Ticks) -> MusicBars:
        bars = np.searchsorted(lines[1:-1], self.onsets, "right")
        return MusicBars(lines, bars, self.onsets - lines[bars])

    @cached_property
    def places_in_beat(self) -> Ticks:
        """Where in its quarter note each note starts. An upbeat is counted from its end."""
        lines, bars, places = self.barring
        upbeat = int(lines[1]) if self.first_bar == 0 else 0
        return np.asarray(np.where(bars == 0, places - upbeat, places) % UNITS)

    def voices(self, owner: int, barring: MusicBars) -> dict[int, list[VoiceInBar]]:
        """The voices of a track that sound in each bar."""
        span = self.span(owner)
        bars, voices = barring.bars[span], self.written["voice"][span]
        order = np.lexsort((self.keys[span], barring.places[span], voices, bars))
        bars, rows = bars[order], order + span.start
        opens = np.flatnonzero(np.diff(bars, prepend=-1) | np.diff(voices[order], prepend=-1))
        numbers, places, keys = (c.tolist() for c in (rows, barring.places[rows], self.keys[rows]))
        found: dict[int, list[VoiceInBar]] = {}
        edges = pairwise([*opens.tolist(), len(rows)])
        for bar, (first, stop) in zip(bars[opens].tolist(), edges, strict=True):
            found.setdefault(bar, []).append(
                VoiceInBar(numbers[first:stop], tuple(places[first:stop]), tuple(keys[first:stop]))
            )
        return found

    def names(self, rows: Indices) -> list[str]:
        """Notes as the music spells them."""
        columns = self.keys[rows], self.written["fifths"][rows], self.drums[rows]
        notes = list(zip(*(column.tolist() for column in columns), strict=True))
        names = {note: _name(*note) for note in set(notes)}
        return [names[note] for note in notes]

    def identity(self, owner: int) -> Identity:
        span, settings = self.span(owner), dict(self.tracks[owner].settings)
        first = np.lexsort((self.keys[span], self.onsets[span]))[:_OPENING_NOTES] + span.start
        name, plays = settings.get("name"), settings.get("instrument", settings.get("kit"))
        return Identity(
            name if isinstance(name, str) else "",
            span.stop - span.start,
            tuple(self.names(first)),
            plays if isinstance(plays, str) else "",
        )

    def cues(self) -> list[MusicMessage]:
        """What the song's heading sends to a channel is the cue of each track on that channel."""
        cues = []
        for tick, track, message in message_rows(self.song.messages):
            owner = track - self._heading
            if owner == SONG and message.status < SYSEX:
                hearers = [n for n, own in enumerate(self.channels) if own == message.status & 15]
                cues += [MusicMessage(tick, hearer, message) for hearer in hearers]
            elif message[:2] != (META, PORT):  # the take has the ports
                cues.append(MusicMessage(tick, owner, message))
        return sorted(cues, key=lambda cue: cue.tick)

    def sung_notes(self) -> Iterator[tuple[int, int]]:
        """The owner and the row of each note that has a syllable."""
        for owner, own in enumerate(self._syllables[self._heading :]):
            yield from ((owner, self._edges[owner] + syllable.row) for syllable in own)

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
