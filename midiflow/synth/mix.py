"""A music, to a signal."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from midiflow.bounds import check
from midiflow.errors import MidiflowError, located
from midiflow.perform.simplify import simplify
from midiflow.score.filters import Filter
from midiflow.score.musics import Crossfade, Merge, Partition, Recording, Samples, Wave
from midiflow.score.partition import Node, Nodes, Written
from midiflow.score.transformations import Repeat
from midiflow.synth.filters import FILTERS, crossfade
from midiflow.synth.rendering import within_limits
from midiflow.synth.resources import Resources
from midiflow.synth.signal import Mixture, Signal, Stored, in_turn, repeated
from midiflow.synth.sound import Sound
from midiflow.synth.soundfiles import file_signal, find_wave, wave_seconds
from midiflow.synth.tail import with_tail
from midiflow.synth.voicing import Voicer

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
            from midiflow.synth.timed_signal import partitions_signal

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
