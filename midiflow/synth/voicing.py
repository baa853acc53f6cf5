"""A song, to a signal: the timbre, envelope and time of each note. It loads nothing of scores."""

from functools import partial

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from midiflow.bounds import check
from midiflow.errors import Place, warn
from midiflow.music.arrays import Integers, Mask, Table
from midiflow.music.envelope import Shape, as_shape
from midiflow.music.gm import find_program
from midiflow.music.numbers import ZERO
from midiflow.song.heard import sounding_ends
from midiflow.song.song import Origin, Song
from midiflow.synth.controls import part_curves
from midiflow.synth.finishing import measured, with_tail
from midiflow.synth.notes import VOICED, NoteSignal, Patch, contour
from midiflow.synth.resources import Resources
from midiflow.synth.signal import Mixture, Signal
from midiflow.synth.sound import Sound
from midiflow.synth.soundfont import FluidPort, find_soundfont, soundfont_signal
from midiflow.synth.timbres import InstrumentFinder, Timbre, drum_lengths

NO_ENVELOPE, _AGAINST_CLICKS = as_shape("none"), as_shape("trapezoid:0.005,0.005")
# The numbers of two patches. A SoundFont, if there is one, plays both.
DRUM_PATCH, _FONT_PATCH = 0, 1
_PLAYING_ORDER = ("velocity", "end", "key", "channel", "start")


class Voicer:
    def __init__(self, sound: Sound, resources: Resources) -> None:
        self.sound, self._resources, self.rate = sound, resources, resources.rate
        self._font = None if sound.soundfont is None else find_soundfont(sound.soundfont)
        self._instruments = InstrumentFinder(resources, sound.wave_dir, self._font is not None)
        self._usual = self._instruments.find(sound.instrument, None)
        flat = contour(NO_ENVELOPE, self.rate)
        self.patches = [Patch(self._instruments.drums, flat), Patch(self._instruments.sine, flat)]
        self._numbers: dict[tuple[Timbre, Shape], int] = {}
        self._warned = set[str]()

    def song(self, song: Song) -> Signal:
        """Each note runs from the sample nearest its start to the sample nearest its end."""
        check("hours", song.seconds / 3600)
        rate, source = self.rate, song.notes
        end, curves = int(song.tempo.rounded(song.end, rate)), part_curves(song, rate)
        notes = np.zeros(len(song), VOICED)
        notes["start"] = song.tempo.rounded(source["start"], rate)
        notes["stop"] = song.tempo.rounded(sounding_ends(song), rate)
        notes["level"], notes["gain"] = source["velocity"] / 127, 1
        notes["key"], notes["part"] = source["key"], song.parts
        notes["patch"] = self._song_patches(song)
        self.ring_drums(notes)
        for number, part in curves.items():
            rows = np.flatnonzero(song.parts == number)
            spans = notes["start"][rows], notes["stop"][rows]
            notes["gain"][rows] = part.gain.constant_over(*spans)
            notes["semitones"][rows] = part.semitones.constant_over(*spans)
        notes["semitones"][song.drums] = 0
        # Sums depend on their order, and a song must sound exactly like its import.
        order = np.lexsort([song.ports, *(source[name] for name in _PLAYING_ORDER)])
        by_font = self.by_font(notes)[order]
        # Single precision is faster. Without an envelope, notes must equal a partition's exactly.
        dtype = np.float64 if self.sound.envelope == NO_ENVELOPE else np.float32
        own = NoteSignal(notes.take(order[~by_font]), self.patches, end, rate, curves, dtype)
        if self._font is None:
            return own
        played = evolve(song, notes=source.take(order[by_font]))
        program = find_program(self.sound.instrument)
        return self.with_font(played, None if by_font.all() else own, end, program)

    def _song_patches(self, song: Song) -> Integers:
        patches, is_pitched = np.full(len(song), DRUM_PATCH), ~song.drums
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
            if shape is not None and shape.values:
                place = note.place if note else None
                self._warn_once("envelopes do not apply to the notes that a SoundFont plays", place)
            return _FONT_PATCH
        key = timbre or self._instruments.sine, shape or usual_shape
        if key not in self._numbers:
            self._numbers[key] = len(self.patches)
            self.patches.append(Patch(key[0], contour(key[1], self.rate)))
        return self._numbers[key]

    def ring_drums(self, notes: Table) -> None:
        """A drum rings for its own time, however short its note."""
        drums = notes["patch"] == DRUM_PATCH
        keys = notes["key"][drums] = notes["key"][drums].clip(0, 127)
        notes["stop"][drums] = notes["start"][drums] + drum_lengths(self.rate)[keys]

    def by_font(self, notes: Table) -> Mask:
        return np.asarray((notes["patch"] <= _FONT_PATCH) & (self._font is not None))

    def _warn_once(self, message: str, place: Place | None = None) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(message, place)

    def with_font(
        self, song: Song, own: Signal | None, step: int, program: int | None = None
    ) -> Signal:
        """The song through the SoundFont, with all but its drums on `program` if that is given."""
        assert self._font is not None
        new_port = partial(FluidPort, self._font, self.rate, program, self._warn_once)
        tail = self._resources.samples(self.sound.tail or ZERO)
        played = soundfont_signal(song, new_port, self._resources, step, tail)
        return played if own is None else Mixture([(0, 1.0, played), (0, 1.0, own)])


def song_signal(song: Song, sound: Sound) -> Signal:
    signal = Voicer(sound, Resources(sound.rate)).song(song)
    return with_tail(within_limits(signal, sound), sound)


def within_limits(signal: Signal, sound: Sound) -> Signal:
    check("hours", signal.step / sound.rate / 3600)
    check("work", signal.work / sound.rate / 3600)
    return signal


def samples_of(signal: Signal) -> NDArray[np.float64]:
    """All of a signal: a flat array for mono, else a column for each channel."""
    samples = np.empty((signal.length, signal.channels))
    for start, block, _ in measured(signal):
        samples[start : start + block.shape[1]] = block.T
    return samples[:, 0] if signal.channels == 1 else samples
