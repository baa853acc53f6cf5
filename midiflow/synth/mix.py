"""A music, to a signal."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate, groupby
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve

from midiflow.bounds import check
from midiflow.compile.sounding import FULL_VELOCITY, Resolution, origins, sounding
from midiflow.compile.timed import PartitionToTimedList, as_timed_list, partition_to_timed_list
from midiflow.compile.walk import lay_out
from midiflow.errors import MidiflowError, located, unheard
from midiflow.music.numbers import ZERO, in_units
from midiflow.perform.simplify import simplify
from midiflow.score.musics import Crossfade, Filter, Merge, Partition, Recording, Samples, Wave
from midiflow.score.partition import (
    Chord,
    Node,
    Nodes,
    Note,
    Repeat,
    Silence,
    TimedItem,
    Written,
    notes_of,
)
from midiflow.song.song import Song
from midiflow.synth.filters import FILTERS, crossfade
from midiflow.synth.finishing import with_tail
from midiflow.synth.notes import VOICED, NoteSignal
from midiflow.synth.resources import Resources
from midiflow.synth.signal import Mixture, Signal, Stored, in_turn, repeated
from midiflow.synth.sound import Sound
from midiflow.synth.soundfiles import file_signal, find_wave, wave_seconds
from midiflow.synth.voicing import DRUM_PATCH, NO_ENVELOPE, Voicer, within_limits

if TYPE_CHECKING:
    from midiflow.compile.timed import PartitionToTimedList


def music_signal(music: Written, sound: Sound, p2t: "PartitionToTimedList | None" = None) -> Signal:
    """The sound of a music, checked against the limits. No sample is made until one is read."""
    simple, seconds = simplify(music, partial(wave_seconds, wave_dir=sound.wave_dir))
    check("hours", seconds / 3600)
    try:
        with np.errstate(over="ignore"):  # `measured` reports it, if it reaches the samples
            return with_tail(_Mixer(sound, p2t).music(simple), sound)
    except OverflowError:
        raise MidiflowError("a number is too large to calculate samples with") from None


def _runs(music: Nodes) -> Iterator[list[Node]]:
    """Each part alone; but partitions in a row go together, since each signal has a fixed cost.

    One that comes again stays alone, to be made once.
    """
    counts = Counter(map(id, music))
    for joins, run in groupby(music, lambda p: isinstance(p, Partition) and counts[id(p)] == 1):
        parts = list(run)
        yield from [parts] if joins else ([part] for part in parts)


class _Mixer:
    def __init__(self, sound: Sound, p2t: "PartitionToTimedList | None") -> None:
        self._sound, self._p2t, self._resources = sound, p2t, Resources(sound.rate)
        self._voicer = Voicer(sound, self._resources)
        self._known: dict[tuple[int, ...], Signal] = {}
        self._waves: dict[Path, Signal] = {}

    def music(self, music: Nodes) -> Signal:
        signals = []
        for run in _runs(music):
            if (key := tuple(map(id, run))) not in self._known:
                with located(run[0].place):
                    self._known[key] = within_limits(self._run(run), self._sound)
            signals.append(self._known[key])
        return within_limits(in_turn(signals), self._sound)

    def _run(self, run: list[Node]) -> Signal:
        if partitions := [part for part in run if isinstance(part, Partition)]:
            # Imported late: a MIDI file renders without the compiler.

            return partitions_signal(partitions, self._p2t, self._voicer)
        return self._part(run[0])

    def _part(self, part: Node) -> Signal:
        match part:
            case Recording():
                return self._voicer.song(part.song)
            case Samples():
                return Stored(np.array(part.values, np.float64))
            case Wave():
                path = find_wave(part, self._sound.wave_dir)
                if path not in self._waves:
                    self._waves[path] = file_signal(path, self._resources)
                return self._waves[path]
            case Merge():
                return Mixture(
                    [(0, float(level), self.music(music)) for level, music in part.layers]
                )
            case Crossfade():
                overlap = self._resources.samples(part.seconds)
                return crossfade(self.music(part.first), self.music(part.second), overlap)
            case Repeat():
                return repeated(self.music(part.body), part.amount)
        assert isinstance(part, Filter)
        return FILTERS[type(part)](part, self.music(part.music), self._resources)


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
