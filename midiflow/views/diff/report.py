"""Two pieces compared: their differences, and what could not be compared."""

from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from attrs import evolve

from midiflow.errors import printable
from midiflow.song.tables import DEFAULT_RELEASE
from midiflow.views.diff.bars import bar_changes
from midiflow.views.diff.messages import is_default, message_changes, order_changes, statements_of
from midiflow.views.diff.notes import NoteChanges, track_changes
from midiflow.views.diff.pairing import Pairing, pair_notes
from midiflow.views.diff.sound import timbres_of, trait_changes, traits_of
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
