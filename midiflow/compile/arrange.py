"""The `song` of a score, to a song in ticks."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import cycle
from typing import NamedTuple

import numpy as np
from attrs import evolve

from midiflow.bounds import check_length
from midiflow.compile.layout import Cue, Layout, Strike
from midiflow.edit.conversions import with_tracks_moved
from midiflow.errors import MidiflowError, Place, located, quoted, warn
from midiflow.music.bars import Bars
from midiflow.music.gm import DRUM_CHANNEL, MELODIC_CHANNELS, WAVEFORM_PROGRAMS, find_program
from midiflow.music.messages import PROGRAM, SYSEX, Message
from midiflow.music.numbers import ONE, ZERO, in_units, spell
from midiflow.music.pitch import key_name
from midiflow.score.arrangement import DEFAULT_VELOCITY, Arrangement, Track
from midiflow.score.partition import Note, notes_of
from midiflow.score.settings import SETTINGS, Dialect, encode
from midiflow.score.style import Style, sounding_ticks
from midiflow.song.song import (
    DEFAULT_RELEASE,
    Origin,
    Song,
    in_playing_order,
    last_ticks,
    message_table,
    nested_notes,
    new_notes,
)

_LAST_TICK = 1 << 52
_MOST_WARNINGS = 10


class _Row(NamedTuple):
    """A row of `NOTE`."""

    start: int
    end: int
    track: int
    ahead: int
    origin: int
    key: int
    velocity: int
    release: int
    channel: int


def midi_key(key: int, style: Style, place: Place | None) -> int:
    """A key that MIDI has: the key itself or, where the style says `fold`, its nearest octave."""
    if 0 <= key <= 127:
        return key
    if not style.fold:
        raise MidiflowError(f"{quoted(key_name(key))} is outside MIDI's notes, c-1 to g9", place)
    return key % 12 if key < 0 else 127 - (127 - key) % 12


def midi_program(instrument: str | int | None) -> int | None:
    """The General MIDI program that stands for an instrument, if one does."""
    return WAVEFORM_PROGRAMS.get(str(instrument), find_program(instrument))


def arrange(arrangement: Arrangement) -> Song:
    """The song that a score spells. The inverse of `transcribe`."""
    with located(arrangement.place):
        return _Arranger(arrangement).song()


class _Arranger:
    def __init__(self, arrangement: Arrangement) -> None:
        self._written = arrangement
        self._division, self._down = arrangement.ticks, arrangement.round == "down"
        self._dialect = Dialect(arrangement.encoding, self._down)
        self._notes: list[_Row] = []
        self._warned: set[str] = set()
        self._origins: list[Origin] = []
        self._messages: list[tuple[int, int, Message]] = []
        self._programs = defaultdict[int, list[tuple[int, Message]]](list)  # by track

    def song(self) -> Song:
        written, tracks = self._written, list(self._written.body)
        has_heading = bool(written.settings) or written.length is not None
        if has_heading:
            heading = Track((), written.settings, length=written.length, place=written.place)
            tracks.insert(0, heading)
        tracks = [_with_own_sound(track) for track in tracks]
        if has_heading:  # the song's own sound is that of its tracks
            tracks = [evolve(track, style=track.style.inside(tracks[0].style)) for track in tracks]
        layouts = [Layout(track.body, track.style) for track in tracks]
        ends, channels = [], _channels(layouts, tracks)
        for number, (track, layout) in enumerate(zip(tracks, layouts, strict=True)):
            ends.append(self._tick(layout.length if track.length is None else track.length))
            is_heading = has_heading and number == 0
            heard_on = sorted(set(channels[1:])) if is_heading else []
            self._add_opening(number, track, heard_on or [channels[number]], is_heading)
            self._add_track(number, layout, channels[number])
        columns = dict(zip(_Row._fields, zip(*self._notes, strict=True), strict=False))
        notes, messages = new_notes(len(self._notes), **columns), message_table(self._messages)
        is_single = written.format in (0, "classic")
        if is_single:
            notes["track"], messages["track"], ends = 0, 0, [max(ends, default=0)]
        song = Song(
            notes[np.lexsort((notes["end"], notes["start"]))],
            in_playing_order(messages),
            last_ticks(notes, messages, ends),
            self._checked_division(),
            0 if is_single else int(written.format),
            written.frames,
            written.format == "classic",
            tuple(self._origins),
            written.encoding,
        )
        _check_barlines(song.bars.after_pickup(written.pickup), layouts)
        if song.format == 2:
            song = with_tracks_moved(song, np.cumsum([0, *song.track_ends])[:-1])
        check_length(song.seconds)
        _check_overlaps(song)
        return song

    def _checked_division(self) -> int:
        frames = 30 if self._written.frames == 29 else self._written.frames
        if frames and (self._division % frames or self._division > 255 * frames):
            raise MidiflowError(f"with frames, ticks must be {frames} times a number up to 255")
        return self._division

    def _tick(self, beats: Fraction) -> int:
        return _checked_tick(in_units(beats, self._division, self._down))

    def _add_opening(self, number: int, track: Track, channels: list[int], of_song: bool) -> None:
        """A heading's settings. A song's go to every channel, but its instrument not to drums."""
        for name, value in track.settings:
            spared = DRUM_CHANNEL if of_song and name == "instrument" else None
            heard_on = [channel for channel in channels if channel != spared]
            is_for_all = name == "kit" or (name in SETTINGS and SETTINGS[name].status >= SYSEX)
            for channel in channels[:1] if is_for_all else heard_on:
                self._add_cue(number, Cue(ZERO, name, value, channel, track.place), channel)

    def _add_cue(self, track: int, cue: Cue, channel: int) -> None:
        if cue.name == "kit":
            channel = DRUM_CHANNEL
        elif cue.channel is not None:
            channel = cue.channel
        with located(cue.place):
            tick, sent = self._tick(cue.time), encode(cue.name, cue.value, channel, self._dialect)
        for message in sent:
            self._send(tick, track, message)

    def _send(self, tick: int, track: int, message: Message) -> None:
        self._messages.append((tick, track, message))
        if message.status & 0xF0 == PROGRAM:
            self._programs[track].append((tick, message))

    def _add_track(self, number: int, layout: Layout, channel: int) -> None:
        first = len(self._notes)
        for cue in layout.cues:
            self._add_cue(number, cue, channel)
        for strike in layout.strikes:
            for note in notes_of(strike.item):
                self._add_note(note, strike, number, channel)
        if any(midi_program(origin.instrument) is not None for origin in self._origins[first:]):
            self._add_programs(number, first)

    def _add_note(self, note: Note, strike: Strike, track: int, channel: int) -> None:
        style, at, step = strike.context.style_of(note.style), strike.start, strike.duration
        if style.velocity == 0:
            return
        start = max(0, in_units(at, self._division, self._down) + (style.offset or 0))
        length = sounding_ticks(
            style.articulation,
            at.numerator * step.denominator,
            step.numerator * at.denominator,
            at.denominator * step.denominator,
            self._division,
            self._down,
        )
        if style.channel is not None or note.drum:
            channel = DRUM_CHANNEL if style.channel is None else style.channel
        if note.drum and channel != DRUM_CHANNEL:
            self._warn_once("only channel 9 plays drums: channels count from 0", note.place)
        if style.velocity is not None and style.velocity < 1:
            self._warn_once("a velocity runs from 1 to 127: this note gets 1", note.place)
        self._notes.append(
            _Row(
                start,
                _checked_tick(start + length),
                track,
                style.ahead or 0,
                len(self._origins),
                midi_key(strike.context.key_of(note), style, note.place),
                DEFAULT_VELOCITY if style.velocity is None else max(1, in_units(style.velocity, 1)),
                DEFAULT_RELEASE if style.release is None else style.release,
                channel,
            )
        )
        self._origins.append(Origin(note.place, style.instrument, style.envelope))

    def _add_programs(self, track: int, first: int) -> None:
        """Change program for a track's notes under `instrument(...)`, and back after them."""
        changes = [
            (tick, -1, message.status & 15, message.first)
            for sender in sorted({0, track})  # the song's heading sets programs too
            for tick, message in self._programs[sender]
        ]
        onsets = [
            (note.start, index, note.channel, midi_program(self._origins[index].instrument))
            for index, note in enumerate(self._notes[first:], first)
        ]
        standing: dict[int, int | None] = {}
        playing: dict[int, int | None] = {}
        added, added_before = Counter[tuple[int, int]](), dict[int, int]()
        for tick, index, channel, program in sorted([*changes, *onsets], key=lambda row: row[:2]):
            wanted = standing.get(channel) if program is None else program
            if index < 0:
                standing[channel] = program
            else:
                if wanted != playing.get(channel):
                    self._send(tick, track, Message(PROGRAM | channel, wanted or 0))
                    added[tick, channel] += 1
                added_before[index] = added[tick, channel]
            playing[channel] = wanted
        # A note keeps its program by starting ahead of the later changes at its tick.
        for index, before in added_before.items():
            note = self._notes[index]
            if later := added[note.start, note.channel] - before:
                self._notes[index] = note._replace(ahead=note.ahead + later)

    def _warn_once(self, message: str, place: Place | None) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(message, place)


def _checked_tick(tick: int) -> int:
    if tick > _LAST_TICK:
        check_length(tick)
        raise MidiflowError("this song has too many ticks")
    return tick


def _with_own_sound(track: Track) -> Track:
    """An instrument that General MIDI lacks is no message: it belongs to the track's notes."""
    for name, value in track.settings:
        if name == "instrument" and isinstance(value, str) and find_program(value) is None:
            settings = [setting for setting in track.settings if setting != (name, value)]
            return evolve(
                track, settings=settings, style=Style(instrument=value).inside(track.style)
            )
    return track


def _channels(layouts: Sequence[Layout], tracks: Sequence[Track]) -> list[int]:
    """Each track's own channel; else 9 for drums, else the next one that no track names."""
    taken = {track.style.channel for track in tracks}
    free = cycle([channel for channel in MELODIC_CHANNELS if channel not in taken] or [0])
    channels = []
    for track, layout in zip(tracks, layouts, strict=True):
        channel = track.style.channel
        if channel is None:
            drums = {note.drum for strike in layout.strikes for note in notes_of(strike.item)}
            is_drums = drums == {True} or "kit" in dict(track.settings)
            channel = DRUM_CHANNEL if is_drums else next(free) if drums else 0
        channels.append(channel)
    return channels


def _check_barlines(bars: Bars, layouts: Sequence[Layout]) -> None:
    """Warn of each bar line that is off, but not of those that only follow from it."""
    position, warned = cache(bars.position), set[Place | None]()
    for layout in layouts:
        before = ONE
        for time, place in layout.barlines:
            bar, beat = position(time)
            if beat not in (ONE, before) and place not in warned and len(warned) < _MOST_WARNINGS:
                warned.add(place)
                warn(f"this bar line falls on beat {spell(beat)} of bar {bar}", place)
            before = beat


def _check_overlaps(song: Song) -> None:
    for note in nested_notes(song.notes)[:1]:
        warn(
            f"this {key_name(int(note['key']))} lies inside a longer one; in MIDI they trade"
            " ends unless one has another channel",
            song.origins[note["origin"]].place,
        )
