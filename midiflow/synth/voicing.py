"""A song, to a signal: which timbre and envelope each note gets, and when."""

import numpy as np
from attrs import evolve

from midiflow.bounds import check
from midiflow.errors import warn
from midiflow.music.envelope import Shape, as_shape
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.song.song import Origin, Song
from midiflow.synth.controls import follow_channels, sounding_stops
from midiflow.synth.drums import drum_lengths
from midiflow.synth.envelopes import contour
from midiflow.synth.general_midi import with_program
from midiflow.synth.instruments import Instruments
from midiflow.synth.notes import VOICED, Notes, Patch
from midiflow.synth.resources import Resources
from midiflow.synth.signal import Block, Mixture, Signal
from midiflow.synth.sound import Sound
from midiflow.synth.soundfont import find_soundfont, soundfont_signal
from midiflow.synth.timbres import Timbre

NO_ENVELOPE, _AGAINST_CLICKS = as_shape("none"), as_shape("trapezoid:0.005,0.005")
# The numbers of two patches. A SoundFont, if there is one, plays both.
DRUMS, _BY_FONT = 0, 1
_PLAYING_ORDER = ("velocity", "end", "key", "channel", "start")


class Voicer:
    def __init__(self, sound: Sound, resources: Resources) -> None:
        self.sound, self._resources, self.rate = sound, resources, resources.rate
        self._font = None if sound.soundfont is None else find_soundfont(sound.soundfont)
        self._instruments = Instruments(resources, sound.wave_dir, self._font is not None)
        self._usual = self._instruments.find(sound.instrument, None)
        flat = contour(NO_ENVELOPE, self.rate)
        self.patches = [Patch(self._instruments.drums, flat), Patch(self._instruments.sine, flat)]
        self._numbers: dict[tuple[Timbre, Shape], int] = {}
        self._has_warned = False

    def song(self, song: Song) -> Signal:
        """Each note runs from the sample nearest its start to the sample nearest its end."""
        check("hours", song.seconds / 3600)
        # Sums depend on their order, and a song must sound exactly like its import.
        order = np.lexsort([song.notes[name] for name in _PLAYING_ORDER])
        song = evolve(song, notes=song.notes[order])
        rate, source = self.rate, song.notes
        end, channels = int(song.tempo.rounded(song.end, rate)), follow_channels(song, rate)
        notes = np.zeros(len(song), VOICED)
        notes["start"], stops = (song.tempo.rounded(source[c], rate) for c in ("start", "end"))
        notes["stop"] = sounding_stops(source, notes["start"], stops, channels, end)
        notes["level"] = source["velocity"] / 127
        notes["key"], notes["channel"] = source["key"], source["channel"]
        notes["patch"] = self._song_patches(song)
        self.ring_drums(notes)
        for number, channel in enumerate(channels):
            rows = np.flatnonzero(notes["channel"] == number)
            spans = notes["start"][rows], notes["stop"][rows]
            notes["gain"][rows] = channel.gain.constant_over(*spans)
            if number != DRUM_CHANNEL:
                notes["semitones"][rows] = channel.semitones.constant_over(*spans)
        by_font = self.by_font(notes)
        # Single precision is faster. Without an envelope, notes must equal a partition's exactly.
        dtype = np.float64 if self.sound.envelope == NO_ENVELOPE else np.float32
        own = Notes(notes[~by_font], self.patches, end, rate, channels, dtype)
        if self._font is None:
            return own
        played = with_program(evolve(song, notes=source[by_font]), self.sound.instrument)
        return self.with_font(played, None if by_font.all() else own, end)

    def _song_patches(self, song: Song) -> Block:
        patches, is_pitched = np.full(len(song), DRUMS), song.notes["channel"] != DRUM_CHANNEL
        origins = song.notes["origin"][is_pitched]
        known = np.zeros(len(song.origins) + 1, int)  # the last is for notes with no origin
        for index in set(origins.tolist()):
            known[index] = self.patch(song.origins[index] if index >= 0 else None, _AGAINST_CLICKS)
        patches[is_pitched] = known[origins]
        return patches

    def patch(self, note: Origin | None, usual_shape: Shape) -> int:
        timbre, shape = self._usual, self.sound.envelope
        if note is not None:
            shape = note.envelope or shape
            if note.instrument is not None:
                timbre = self._instruments.find(note.instrument, note.place)
        if timbre is None and self._font is not None:
            if shape is not None and shape.values and not self._has_warned:
                self._has_warned = True
                place = note.place if note else None
                warn("envelopes do not apply to the notes that a SoundFont plays", place)
            return _BY_FONT
        key = timbre or self._instruments.sine, shape or usual_shape
        if key not in self._numbers:
            self._numbers[key] = len(self.patches)
            self.patches.append(Patch(key[0], contour(key[1], self.rate)))
        return self._numbers[key]

    def ring_drums(self, notes: Block) -> None:
        """A drum rings for its own time, however short its note."""
        drums = notes["patch"] == DRUMS
        keys = notes["key"][drums] = notes["key"][drums].clip(0, 127)
        notes["stop"][drums] = notes["start"][drums] + drum_lengths(self.rate)[keys]

    def by_font(self, notes: Block) -> Block:
        return np.asarray((notes["patch"] <= _BY_FONT) & (self._font is not None))

    def with_font(self, song: Song, own: Signal | None, step: int) -> Signal:
        assert self._font is not None
        played = soundfont_signal(song, self._font, self._resources, step)
        return played if own is None else Mixture([(0, 1.0, played), (0, 1.0, own)])
