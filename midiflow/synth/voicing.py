"""Timed lists and songs, to signals: which timbre and envelope each note gets, and when."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from midiflow.bounds import check
from midiflow.convert.perform import perform
from midiflow.convert.reshape import with_messages
from midiflow.errors import unheard
from midiflow.model.envelope import Shape, as_shape
from midiflow.model.gm import DRUM_CHANNEL, MELODIC_CHANNELS, find_program
from midiflow.model.music import Partition
from midiflow.model.numbers import ZERO, in_units
from midiflow.model.partition import Chord, Note, Silence, TimedItem, notes_of
from midiflow.model.settings import PROGRAM, Message
from midiflow.model.song import Song, message_table
from midiflow.model.style import sounding_span
from midiflow.synth.controls import follow_channels, sounding_stops
from midiflow.synth.drums import drum_lengths
from midiflow.synth.envelopes import contour
from midiflow.synth.instruments import Instruments, Timbre
from midiflow.synth.notes import VOICED, Notes, Patch
from midiflow.synth.signal import Block, Mixture, Signal
from midiflow.synth.sound import Sound
from midiflow.synth.soundfont import find_soundfont, soundfont_signal

NO_ENVELOPE, AGAINST_CLICKS = as_shape("none"), as_shape("trapezoid:0.005,0.005")
_DRUMS = 0  # the index of their patch


class Voicer:
    def __init__(self, sound: Sound) -> None:
        self._sound, self._rate = sound, sound.rate
        self._font = None if sound.soundfont is None else find_soundfont(sound.soundfont)
        self._instruments = Instruments(sound.rate, sound.wave_dir, self._font is not None)
        self._usual = self._instruments.find(sound.instrument, None)
        self._patches = [
            Patch(self._instruments.drums, contour(NO_ENVELOPE, sound.rate), bends=False)
        ]
        self._numbers: dict[tuple[Timbre | None, Shape], int] = {}
        self._general_midi = {_DRUMS}  # the patches that a SoundFont replaces

    def _patch(self, note: Note | None, envelope: Shape) -> int:
        timbre, shape = self._usual, self._sound.envelope or envelope
        if note is not None:
            shape = note.style.envelope or shape
            if note.style.instrument is not None:
                timbre = self._instruments.find(note.style.instrument, note.place)
        if (timbre, shape) not in self._numbers:
            self._numbers[timbre, shape] = len(self._patches)
            self._general_midi |= set() if timbre else {len(self._patches)}
            self._patches.append(
                Patch(timbre or self._instruments.sine, contour(shape, self._rate))
            )
        return self._numbers[timbre, shape]

    def timed_list(self, timed: Sequence[TimedItem]) -> Signal:
        """Each item starts where the rounded lengths before it end."""
        rows, now, rate = [], 0, self._rate
        for item in timed:
            shares = (
                len(item.notes) if isinstance(item, Chord) and self._sound.chords == "mean" else 1
            )
            for note in notes_of(item):
                style = note.style
                start, length = sounding_span(style, now, note.duration, rate)
                check("hours", (start + length) // rate / 3600, note.place)
                level = 1.0 if style.velocity is None else float(style.velocity) / 127
                is_drum = note.drum if style.channel is None else style.channel == DRUM_CHANNEL
                patch = _DRUMS if is_drum else self._patch(note, NO_ENVELOPE)
                rows.append((start, start + length, level / shares, patch, note.key, 0))
            now += in_units(item.duration, rate)
        notes = self._ringing(np.array(rows, VOICED))
        by_font = self._by_font(notes)
        own = Notes(notes[~by_font], self._patches, now, rate)
        return self._with_font(own, self._performed(timed, by_font)) if by_font.any() else own

    def _performed(self, timed: Sequence[TimedItem], chosen: Block) -> Song:
        """The song of the `chosen` notes of a timed list."""
        picks = iter(chosen.tolist())
        items: list[TimedItem] = []
        for item in timed:
            notes = [self._with_usual_program(note) for note in notes_of(item) if next(picks)]
            items.append(Chord(notes) if notes else Silence(item.duration))
        with unheard():
            return perform([Partition(items)], lambda _: ZERO)

    def _with_usual_program(self, note: Note) -> Note:
        if note.style.instrument is not None or note.drum:
            return note
        return evolve(note, style=evolve(note.style, instrument=self._sound.instrument))

    def song(self, song: Song) -> Signal:
        """Each note runs from the sample nearest its start to the sample nearest its end."""
        check("hours", song.seconds / 3600)
        rate, source = self._rate, song.notes
        end, channels = int(song.tempo.rounded(song.end, rate)), follow_channels(song, rate)
        notes = np.zeros(len(song), VOICED)
        notes["start"], stops = (song.tempo.rounded(source[c], rate) for c in ("start", "end"))
        notes["stop"] = sounding_stops(source, notes["start"], stops, channels, end)
        notes["level"], notes["key"], notes["channel"] = (
            source["velocity"] / 127,
            source["key"],
            source["channel"],
        )
        patches = [self._patch(origin, AGAINST_CLICKS) for origin in [*song.origins, None]]
        notes["patch"] = np.where(
            source["channel"] == DRUM_CHANNEL, _DRUMS, np.array(patches)[source["origin"]]
        )
        by_font = self._by_font(self._ringing(notes))
        own = Notes(notes[~by_font], self._patches, end, rate, channels)
        if self._font is None:
            return own
        return self._with_font(own, self._with_usual_programs(evolve(song, notes=source[by_font])))

    def _with_usual_programs(self, song: Song) -> Song:
        if (program := find_program(self._sound.instrument)) is None:
            return song
        messages = song.messages.copy()
        is_melodic = (messages["status"] & 0xF0 == PROGRAM) & (
            messages["status"] & 15 != DRUM_CHANNEL
        )
        messages["first"][is_melodic] = program
        opening = message_table((0, 0, Message(PROGRAM | c, program)) for c in MELODIC_CHANNELS)
        return with_messages(evolve(song, messages=messages), opening)

    def _ringing(self, notes: Block) -> Block:
        """A drum rings for its own time, however short its note."""
        drums = notes["patch"] == _DRUMS
        notes["key"][drums] = notes["key"][drums].clip(0, 127)
        notes["stop"][drums] = notes["start"][drums] + drum_lengths(self._rate)[notes["key"][drums]]
        return notes

    def _by_font(self, notes: Block) -> Block:
        return np.isin(notes["patch"], list(self._general_midi) if self._font else [])

    def _with_font(self, own: Notes, song: Song) -> Signal:
        assert self._font is not None
        played = soundfont_signal(song, self._font, self._rate, own.step)
        return played if own.is_silent else Mixture([(0, 1.0, played), (0, 1.0, own)])
