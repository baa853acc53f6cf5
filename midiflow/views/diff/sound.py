"""The changes to what a score holds and MIDI cannot: filters, waves, envelopes and the like."""

import hashlib
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from attrs import fields

from midiflow.errors import counted
from midiflow.music.arrays import Integers
from midiflow.music.gm import find_program
from midiflow.music.numbers import ZERO, spell
from midiflow.music.pitch import key_name
from midiflow.score import musics
from midiflow.score import musics as filters
from midiflow.score.partition import Node, Nodes, Repeat
from midiflow.score.size import Measurer
from midiflow.song.song import Origin
from midiflow.synth.soundfiles import file_seconds
from midiflow.views.diff.timeline import ALL_TRACKS, Change, Version, decimal

# An export imitates these with its notes. It has no trace of the other filters.
_IMITATED = (
    filters.Echo,
    filters.Fade,
    filters.Reverse,
    filters.Gain,
    filters.Normalize,
    musics.Merge,
    musics.Crossfade,
)
_LONGEST_LISTED = 5


class Trait(NamedTuple):
    """A filter or a sound, and where it is heard."""

    word: str
    settings: str
    start: Fraction
    length: Fraction
    within: tuple[str, ...]  # what encloses it, from the outside in
    is_imitated: bool


def timbres_of(version: Version, names: dict[str, int]) -> Integers:
    """For each note, the number in `names` of what MIDI does not say about its sound."""
    numbers = [names.setdefault(_timbre(note), len(names)) for note in version.song.origins]
    return np.asarray(np.array([*numbers, 0])[version.song.notes["origin"]])


def _timbre(note: Origin) -> str:
    details = []
    if note.instrument not in (None, "none", "sine") and find_program(note.instrument) is None:
        details.append(f"'{note.instrument}'")
    if note.envelope:
        details.append(f"envelope {note.envelope}")
    if note.unfolded_key is not None:
        details.append(f"at {key_name(note.unfolded_key)}")
    return " ".join(details) or "plain"


class _Walker:
    def __init__(self, version: Version) -> None:
        self._version = version
        self._measurer = Measurer(self._seconds)
        self._known: dict[int, list[Trait]] = {}

    def _seconds(self, node: Node) -> Fraction:
        if isinstance(node, musics.Wave):
            return file_seconds(self._version.find_wave(node))
        assert isinstance(node, musics.Recording)
        return Fraction(node.song.seconds)

    def _length(self, music: Nodes) -> Fraction:
        return self._measurer.size(music).length

    def music(self, music: Nodes, start: Fraction = ZERO, *within: str) -> list[Trait]:
        traits = []
        for part in music:
            if id(part) not in self._known:
                self._known[id(part)] = self._part(part)
            traits += [
                trait._replace(start=start + trait.start, within=within + trait.within)
                for trait in self._known[id(part)]
            ]
            start += self._length((part,))
        return traits

    def _part(self, part: Node) -> list[Trait]:
        word, length = type(part).__name__.lower(), self._length((part,))
        settings, inner = _numbers(part), []
        match part:
            case musics.Partition() | musics.Recording():
                return []
            case Repeat():
                return self.music(part.body * part.amount) if self.music(part.body) else []
            case filters.Cut() | filters.Loop():  # these do to notes exactly what they do to sound
                start = -part.start if isinstance(part, filters.Cut) else ZERO
                return self.music(part.body, start, f"{word}({settings})")
            case musics.Wave():
                with self._version.find_wave(part).open("rb") as file:
                    digest = hashlib.file_digest(file, "sha256").hexdigest()
                settings = f"'{part.path}' #{digest[:8]}"
            case musics.Samples():
                digest = hashlib.sha256(repr(part.values).encode()).hexdigest()
                settings = f"{counted(len(part.values), 'value')} #{digest[:8]}"
            case musics.Merge():
                settings = " ".join(spell(level) for level, _ in part.layers)
                for number, (_, music) in enumerate(part.layers, 1):
                    inner += self.music(music, ZERO, f"layer {number} of a merge")
            case musics.Crossfade():
                inner = self.music(part.first, ZERO, word)
                inner += self.music(part.second, length - self._length(part.second), word)
            case filters.Filter():
                inner = self.music(part.music, ZERO, word)
        return [Trait(word, settings, ZERO, length, (), isinstance(part, _IMITATED)), *inner]


def _numbers(part: Node) -> str:
    values = {field.name: getattr(part, field.name) for field in fields(type(part))}
    return " ".join(
        f"{name}:{spell(value)}"
        for name, value in values.items()
        if isinstance(value, Fraction) or type(value) is int
    )


def traits_of(version: Version, other: Version) -> list[Trait]:
    """Against what may be its own export or import, what notes imitate is left to the notes."""
    traits = _Walker(version).music(version.music)
    if not other.is_score or (other.is_song and not version.has_bars):
        return [trait for trait in traits if not trait.is_imitated]
    return traits


def trait_changes(old: list[Trait], new: list[Trait]) -> Iterator[Change]:
    removed, added = Counter(old) - Counter(new), Counter(new) - Counter(old)
    gone, come = list(removed.elements()), list(added.elements())
    lines: dict[str, list[Trait]] = defaultdict(list)
    nested = _taken(gone, come, "word", "settings", "start", "length")
    for a, b in _taken(gone, come, "word", "settings"):
        shift = b.start - a.start
        way = "later" if shift > 0 else "earlier"
        details = [f"{way} by {_seconds(abs(shift))}"] if shift else []
        if a.length != b.length:
            details.append(f"length {_seconds(a.length)} -> {_seconds(b.length)}")
        lines[f"{_call(a)} {', '.join(details)}"].append(a)
    for a, b in _taken(gone, come, "word", "start"):
        lines[f"{_call(a)} -> {_call(b)}"].append(a)
    for traits, verb in ((gone, "removed"), (come, "added")):
        for trait in traits:
            lines[f"{_call(trait)} {verb}"].append(trait)
    for a, b in [] if lines else nested:  # else it follows from a filter that came or went
        lines[f"{_call(a)} was {_nesting(a)}, is now {_nesting(b)}"].append(a)
    for text, traits in lines.items():
        if len(traits) > _LONGEST_LISTED:
            start, end = min(t.start for t in traits), max(t.start + t.length for t in traits)
            text += f", {len(traits):,} times"
            traits = [traits[0]._replace(start=start, length=end - start)]
        for trait in traits:
            yield Change(ALL_TRACKS, float(trait.start) * 1e6, f"{_span(trait)}: {text}")


def _taken(gone: list[Trait], come: list[Trait], *names: str) -> list[tuple[Trait, Trait]]:
    """Take out of both lists the pairs that agree in these fields."""
    key, waiting = attrgetter(*names), defaultdict[object, deque[Trait]](deque)
    for trait in come:
        waiting[key(trait)].append(trait)
    pairs, single = [], []
    for trait in gone:
        if waiting[key(trait)]:
            pairs.append((trait, waiting[key(trait)].popleft()))
        else:
            single.append(trait)
    gone[:], come[:] = single, [trait for some in waiting.values() for trait in some]
    return pairs


def _call(trait: Trait) -> str:
    return f"{trait.word}({trait.settings})" if trait.settings else trait.word


def _span(trait: Trait) -> str:
    return f"{decimal(float(trait.start))} to {_seconds(trait.start + trait.length)}"


def _seconds(time: Fraction) -> str:
    return f"{decimal(float(time))} s"


def _nesting(trait: Trait) -> str:
    return " ".join(f"in {outer}" for outer in reversed(trait.within)) or "outermost"
