"""Two pieces compared, in their songs and in what only a score holds, such as filters."""

import hashlib
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from attrs import evolve, fields

from midiflow.errors import counted, printable
from midiflow.music.arrays import Integers
from midiflow.music.gm import find_program
from midiflow.music.numbers import ZERO, spell
from midiflow.music.pitch import key_name
from midiflow.score import musics
from midiflow.score.partition import Node, Nodes, Repeat
from midiflow.score.size import Measurer
from midiflow.song.song import Origin
from midiflow.song.tables import DEFAULT_RELEASE
from midiflow.synth.soundfiles import file_seconds
from midiflow.views.diff.bars import bar_changes
from midiflow.views.diff.messages import is_default, message_changes, order_changes, statements_of
from midiflow.views.diff.notes import NoteChanges, track_changes
from midiflow.views.diff.pairing import Pairing, pair_notes
from midiflow.views.diff.timeline import (
    ALL_TRACKS,
    NEW,
    OLD,
    Change,
    DiffTimeline,
    Version,
    decimal,
    timelines,
)

# Programs end a track a tick or so after its last note, each in its own way.
_LEAST_SILENCE = 0.02
_ASPECTS = {"velocity": "velocities", "channel": "channels", "release": "release velocities"}
_USUAL = {"velocity": 127, "channel": 0, "release": DEFAULT_RELEASE}


class Comparison(NamedTuple):
    differences: list[str]
    not_compared: list[str]


def compare(old: Version, new: Version) -> Comparison:
    lines, changes, lone = list[str](), list[Change](), (set[int](), set[int]())
    if old.has_bars and new.has_bars and old.is_song and new.is_song:
        changes, songs, lone = track_changes(old.song, new.song)
        lines, before, after = bar_changes(*songs)
        old, new = evolve(old, song=before), evolve(new, song=after)
    comparer = _Comparer(old, new, lone)
    changes = sorted([*changes, *comparer.changes()], key=attrgetter("track", "time"))
    return Comparison(
        lines + [printable(change.text) for change in changes],
        [f"not compared, since {why}: {', '.join(what)}" for why, what in comparer.left.items()],
    )


class _Comparer:
    def __init__(self, old: Version, new: Version, lone: tuple[set[int], set[int]]) -> None:
        self._versions, self._lone = (old, new), lone
        self._sides = (old, new), (new, old)
        self._both_sound = old.is_score and old.format == new.format
        self.left: dict[str, dict[str, None]] = {}

    def _leave(self, what: str, lacking: Version | None) -> None:
        why = (
            f"{lacking.name} cannot hold them" if lacking else "the tracks are laid out differently"
        )
        self.left.setdefault(why, {})[what] = None

    def changes(self) -> Iterator[Change]:
        names = {"plain": 0}
        timbres = timbres_of(self._versions[OLD], names), timbres_of(self._versions[NEW], names)
        ignored = set(self._ignored_aspects())
        pairings = []
        for timeline in timelines(*self._versions):
            pairings.append(pair_notes(timeline, timbres, ignored))
            if not pairings[-1].cost:
                break
        pairing = min(pairings, key=attrgetter("cost"))
        yield from NoteChanges(pairing, list(names), ignored)
        yield from self._messages(pairing)
        if all(own.holds("messages", other) for own, other in self._sides):
            yield from order_changes(pairing.timeline)
        traits = [traits_of(own, other) for own, other in self._sides]
        if self._both_sound:
            yield from trait_changes(*traits)
        for side, (_, other) in enumerate(self._sides if not self._both_sound else ()):
            for trait in traits[side]:
                self._leave(trait.word, other)
            if timbres[side].any():
                self._leave("envelopes and instruments outside General MIDI", other)
        yield from self._closing_silence(pairing.timeline)

    def _ignored_aspects(self) -> Iterator[str]:
        if not self._both_sound:
            yield "timbre"
        for own, other in self._sides:
            for aspect, plural in _ASPECTS.items():
                if not own.holds(aspect, other):
                    yield aspect
                    if (other.song.notes[aspect] != _USUAL[aspect]).any():
                        self._leave(plural, own)

    def _messages(self, pairing: Pairing) -> Iterator[Change]:
        timeline, (old, new) = pairing.timeline, self._versions
        statements = [statements_of(timeline, side) for side in (OLD, NEW)]
        left_out = set()
        for side, (own, other) in enumerate(self._sides):
            for statement in statements[side]:
                if statement.kind == "tempo":
                    lacks = not (other.has_bars or timeline.in_beats)
                else:
                    lacks = not other.holds("messages", own)
                is_renamed = statement.kind == "track names" and not any(self._lone)
                if lacks or (is_renamed and old.layout != new.layout):
                    left_out.add(statement.kind)
                    if (own.has_bars or statement.kind != "tempo") and not is_default(statement):
                        self._leave(statement.kind, other if lacks else None)
        kept = [
            [statement for statement in some if statement.kind not in left_out]
            for some in statements
        ]
        return message_changes(pairing, kept[OLD], kept[NEW], self._lone)

    def _closing_silence(self, timeline: DiffTimeline) -> Iterator[Change]:
        """An event list ends with its last note, and so does the classic layout."""
        old, new = self._versions
        if any(self._lone) or not (self._both_sound or (old.has_bars and new.has_bars)):
            return
        least = 0 if self._both_sound else _LEAST_SILENCE
        lengths, seconds = [], []
        for side, version in enumerate(self._versions):
            ends = [version.song.notes["end"].max(initial=0), version.song.end]
            lengths.append(float(np.ptp(timeline.times(side, ends))))
            seconds.append(float(np.ptp(version.song.tempo.time_at(ends))))
        if abs(lengths[NEW] - lengths[OLD]) > timeline.tolerance and np.ptp(seconds) >= least:
            before, after = map(decimal, seconds)
            yield Change(ALL_TRACKS, np.inf, f"time after the last note {before} s -> {after} s")


# An export imitates these with its notes. It has no trace of the other filters.
_IMITATED = (
    musics.Echo,
    musics.Fade,
    musics.Reverse,
    musics.Gain,
    musics.Normalize,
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
            case musics.Cut() | musics.Loop():  # these do to notes exactly what they do to sound
                start = -part.start if isinstance(part, musics.Cut) else ZERO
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
            case musics.Filter():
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
