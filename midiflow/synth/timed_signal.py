"""A timed list, to a signal."""

from collections.abc import Iterable, Sequence

import numpy as np
from attrs import evolve

from midiflow.bounds import check
from midiflow.compile.perform import perform
from midiflow.errors import unheard
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.numbers import ZERO, in_units
from midiflow.score.musics import Partition
from midiflow.score.partition import Chord, Note, Silence, TimedItem, notes_of
from midiflow.score.style import sounding_span
from midiflow.song.song import Origin, Song
from midiflow.synth.notes import VOICED, Notes
from midiflow.synth.signal import Signal
from midiflow.synth.sound import Sound
from midiflow.synth.voicing import DRUMS, NO_ENVELOPE, Voicer


def timed_signal(timed: Sequence[TimedItem], voicer: Voicer) -> Signal:
    """Each item starts where the rounded lengths before it end."""
    rows, now, rate, is_mean = [], 0, voicer.rate, voicer.sound.chords == "mean"
    for item in timed:
        shares = len(item.notes) if is_mean and isinstance(item, Chord) else 1
        for note in notes_of(item):
            style = note.style
            start, length = sounding_span(style, now, note.duration, rate)
            check("hours", (start + length) // rate / 3600, note.place)
            level = 1.0 if style.velocity is None else float(style.velocity) / 127
            is_drum = note.drum if style.channel is None else style.channel == DRUM_CHANNEL
            origin = Origin(note.place, style.instrument, style.envelope)
            patch = DRUMS if is_drum else voicer.patch(origin, NO_ENVELOPE)
            rows.append((start, start + length, level / shares, patch, note.key, 0, 0, 1))
        now += in_units(item.duration, rate)
    notes = np.array(rows, VOICED)
    voicer.ring_drums(notes)
    by_font = voicer.by_font(notes)
    own = Notes(notes[~by_font], voicer.patches, now, rate)
    if not by_font.any():
        return own
    song = _timed_song(timed, by_font.tolist(), voicer.sound)
    return voicer.with_font(song, None if by_font.all() else own, now)


def _timed_song(timed: Sequence[TimedItem], chosen: Iterable[bool], sound: Sound) -> Song:
    """The song of the `chosen` notes of a timed list."""
    picks = iter(chosen)
    items: list[TimedItem] = []
    for item in timed:
        shares = len(item.notes) if sound.chords == "mean" and isinstance(item, Chord) else 1
        notes = [_played(note, shares, sound.instrument) for note in notes_of(item) if next(picks)]
        items.append(Chord(notes) if notes else Silence(item.duration))
    with unheard():  # its warnings are about a MIDI file that nobody asked for
        return perform([Partition(items)], lambda _: ZERO)


def _played(note: Note, shares: int, instrument: str | int | None) -> Note:
    style = note.style
    if style.instrument is None and not note.drum:
        style = evolve(style, instrument=instrument)
    if shares > 1:  # in a SoundFont, the level is the square of the velocity
        velocity = 127 if style.velocity is None else style.velocity
        style = evolve(style, velocity=round(velocity / shares**0.5))
    return evolve(note, style=style)
