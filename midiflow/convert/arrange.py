"""The `song` of a score, to a song in ticks."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import cycle

import numpy as np
from attrs import evolve

from midiflow.bounds import check_length
from midiflow.convert.reshape import with_tracks_moved
from midiflow.errors import MidiflowError, Place, located, quoted, warn
from midiflow.model.arrangement import DEFAULT_VELOCITY, Arrangement, Track
from midiflow.model.bars import Bars
from midiflow.model.gm import DRUM_CHANNEL, MELODIC_CHANNELS, WAVEFORM_PROGRAMS, find_program
from midiflow.model.layout import Cue, Layout, Strike
from midiflow.model.numbers import ZERO, in_units, spell
from midiflow.model.partition import Note, notes_of
from midiflow.model.pitch import key_name
from midiflow.model.settings import PROGRAM, Dialect, Message, encode
from midiflow.model.song import (
    DEFAULT_RELEASE,
    NOTE,
    Song,
    in_playing_order,
    last_ticks,
    message_table,
)
from midiflow.model.style import Style, sounding_ticks

_LAST_TICK = 1 << 52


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
        self._notes: list[tuple[int, ...]] = []
        self._origins: list[Note] = []
        self._messages: list[tuple[int, int, Message]] = []

    def song(self) -> Song:
        written, tracks = self._written, list(self._written.body)
        if written.settings or written.length is not None:
            tracks.insert(
                0, Track((), written.settings, length=written.length, place=written.place)
            )
        tracks = [_with_own_sound(track) for track in tracks]
        layouts = [Layout(track.body, track.style) for track in tracks]
        ends = []
        for number, (track, layout, channel) in enumerate(
            zip(tracks, layouts, _channels(layouts, tracks), strict=True)
        ):
            ends.append(self._tick(layout.length if track.length is None else track.length))
            self._add_track(number, track, layout, channel)
        notes, messages = np.array(self._notes, NOTE), message_table(self._messages)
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

    def _add_track(self, number: int, track: Track, layout: Layout, channel: int) -> None:
        first = len(self._messages), len(self._notes)
        opening = [Cue(ZERO, *setting, None, track.place) for setting in track.settings]
        for time, name, value, own_channel, place in [*opening, *layout.cues]:
            with located(place):
                tick, sent = self._tick(time), channel if own_channel is None else own_channel
                self._messages += [
                    (tick, number, m) for m in encode(name, value, sent, self._dialect)
                ]
        for strike in layout.strikes:
            for note in notes_of(strike.item):
                self._add_note(note, strike, number, channel)
        if any(midi_program(origin.instrument) is not None for origin in self._origins[first[1] :]):
            self._add_programs(number, self._messages[first[0] :], self._notes[first[1] :])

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
        self._notes.append(
            (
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
        has_sound = style.instrument is not None or style.envelope is not None
        self._origins.append(evolve(note, style=style) if has_sound else note)

    def _add_programs(
        self, track: int, messages: list[tuple[int, int, Message]], notes: list[tuple[int, ...]]
    ) -> None:
        """Change program for notes under `instrument(...)`, and change back after them."""
        changes = [
            (t, 0, m.status & 15, m.first) for t, _, m in messages if m.status & 0xF0 == PROGRAM
        ]
        onsets = [
            (note[0], 1, note[-1], midi_program(self._origins[note[4]].instrument))
            for note in notes
        ]
        standing: dict[int, int | None] = {}
        playing: dict[int, int | None] = {}
        for tick, is_note, channel, program in sorted([*changes, *onsets], key=lambda row: row[:2]):
            wanted = standing.get(channel) if program is None else program
            if not is_note:
                standing[channel] = program
            elif wanted != playing.get(channel):
                self._messages.append((tick, track, Message(PROGRAM | channel, wanted or 0)))
            playing[channel] = wanted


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
            channel = 0 if not drums else DRUM_CHANNEL if drums == {True} else next(free)
        channels.append(channel)
    return channels


def _check_barlines(bars: Bars, layouts: Sequence[Layout]) -> None:
    checked: set[Fraction] = set()
    for layout in layouts:
        for time, place in layout.barlines:
            if time not in checked:
                bar, beat = bars.position(time)
                if beat != 1:
                    warn(f"this bar line falls on beat {spell(beat)} of bar {bar}", place)
                    break
                checked.add(time)


def _check_overlaps(song: Song) -> None:
    """MIDI pairs first on with first off, so it cannot hold a note inside another of its key."""
    notes = song.notes[
        np.lexsort([song.notes[name] for name in ("end", "start", "key", "channel", "track")])
    ]
    inside = notes["end"][1:] < notes["end"][:-1]
    for column in ("key", "channel", "track"):
        inside &= notes[column][1:] == notes[column][:-1]
    if inside.any():
        note = notes[1:][inside][0]
        warn(
            f"this {key_name(int(note['key']))} lies inside a longer one; in MIDI they trade"
            " ends unless one has another channel",
            song.origins[note["origin"]].place,
        )
