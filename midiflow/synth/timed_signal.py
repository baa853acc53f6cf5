"""A partition, through its timed list, to a signal."""

from collections.abc import Iterable, Sequence
from itertools import accumulate

import numpy as np
from attrs import evolve

from midiflow.bounds import check
from midiflow.compile.laying_out import lay_out
from midiflow.compile.sounding import FULL_VELOCITY, Resolution, origins, sounding
from midiflow.compile.timed import PartitionToTimedList, as_timed_list, partition_to_timed_list
from midiflow.errors import located, unheard
from midiflow.music.numbers import ZERO, in_units
from midiflow.score.musics import Partition
from midiflow.score.partition import Chord, Note, Silence, TimedItem, notes_of
from midiflow.song.song import Song
from midiflow.synth.notes import VOICED, NoteSignal
from midiflow.synth.signal import Signal
from midiflow.synth.sound import Sound
from midiflow.synth.voicing import DRUM_PATCH, NO_ENVELOPE, Voicer


def partitions_signal(
    partitions: Iterable[Partition], p2t: PartitionToTimedList | None, voicer: Voicer
) -> Signal:
    """Each item of their timed lists starts where the rounded lengths before it end."""
    timed: list[TimedItem] = []
    for partition in partitions:
        with located(partition.place):
            timed += as_timed_list((p2t or partition_to_timed_list)(partition.body))
    layout, rate = lay_out(timed), voicer.rate
    *starts, end = accumulate((in_units(item.duration, rate) for item in timed), initial=0)
    check("hours", end // rate / 3600)
    counts = [len(notes_of(item)) for item in timed]
    played = sounding(
        layout, Resolution(rate), starts=np.repeat(np.array(starts, np.int64), counts)
    )
    if len(played):
        last = played["end"].argmax()
        check("hours", int(played["end"][last]) // rate / 3600, layout.notes[last].place)
    notes = np.zeros(len(played), VOICED)
    notes[["start", "stop", "key"]], notes["gain"] = played[["start", "end", "key"]], 1
    shares = np.repeat([_shares(item, voicer.sound) for item in timed], counts)
    notes["level"] = played["velocity"] / FULL_VELOCITY / shares
    notes["patch"] = [
        DRUM_PATCH if is_drum else voicer.patch(origin, NO_ENVELOPE)
        for origin, is_drum in zip(origins(layout), played["drum"].tolist(), strict=True)
    ]
    voicer.ring_drums(notes)
    by_font = voicer.by_font(notes)
    own = NoteSignal(notes[~by_font], voicer.patches, end, rate)
    if not by_font.any():
        return own
    song = _timed_song(timed, by_font.tolist(), voicer.sound)
    return voicer.with_font(song, None if by_font.all() else own, end)


def _shares(item: TimedItem, sound: Sound) -> int:
    return len(item.notes) if sound.chords == "mean" and isinstance(item, Chord) else 1


def _timed_song(timed: Sequence[TimedItem], chosen: Iterable[bool], sound: Sound) -> Song:
    """The song of the `chosen` notes of a timed list."""
    from midiflow.perform.perform import perform  # slow to load, and only a SoundFont needs it

    picks = iter(chosen)
    items: list[TimedItem] = []
    for item in timed:
        shares = _shares(item, sound)
        notes = [_played(note, shares, sound.instrument) for note in notes_of(item) if next(picks)]
        items.append(Chord(notes) if notes else Silence(item.duration))
    with unheard():  # its warnings are about a MIDI file that nobody asked for
        return perform([Partition(items)], lambda _: ZERO)


def _played(note: Note, shares: int, instrument: str | int | None) -> Note:
    style = note.style
    if style.instrument is None and not note.drum:
        style = evolve(style, instrument=instrument)
    if shares > 1:  # in a SoundFont, the level is the square of the velocity
        velocity = FULL_VELOCITY if style.velocity is None else style.velocity
        style = evolve(style, velocity=round(velocity / shares**0.5))
    return evolve(note, style=style)
