"""The songs that a SoundFont is given: its share of the notes, under the render's options."""

from collections.abc import Iterable, Sequence

from attrs import evolve

from midiflow.compile.perform import perform
from midiflow.edit.conversions import with_messages
from midiflow.errors import unheard
from midiflow.music.gm import DRUM_CHANNEL, MELODIC_CHANNELS, find_program
from midiflow.music.messages import PROGRAM, Message
from midiflow.music.numbers import ZERO
from midiflow.score.musics import Partition
from midiflow.score.partition import Chord, Note, Silence, TimedItem, notes_of
from midiflow.song.song import Song, message_table
from midiflow.synth.sound import Sound


def timed_song(timed: Sequence[TimedItem], chosen: Iterable[bool], sound: Sound) -> Song:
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


def with_program(song: Song, instrument: str | int | None) -> Song:
    """The song with all but its drums on one instrument, if General MIDI has it."""
    if (program := find_program(instrument)) is None:
        return song
    messages = song.messages.copy()
    status = messages["status"]
    messages["first"][(status & 0xF0 == PROGRAM) & (status & 15 != DRUM_CHANNEL)] = program
    opening = message_table((0, 0, Message(PROGRAM | c, program)) for c in MELODIC_CHANNELS)
    return with_messages(evolve(song, messages=messages), opening)
