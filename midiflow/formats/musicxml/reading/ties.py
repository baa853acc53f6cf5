"""Which notes a tie joins: in one voice or across two, over bar lines and into each ending."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from operator import attrgetter

from attrs import evolve

from midiflow.formats.musicxml.reading.measures import Losses, XmlNote

_Place = tuple[int, int]  # a bar, and how far into it
_ONSET = attrgetter("at")


class TieFinder:
    """`following` has, for each bar, those that are played next."""

    def __init__(
        self, notes: Sequence[XmlNote], lengths: Sequence[int], following: Mapping[int, set[int]]
    ) -> None:
        self._notes, self._lengths, self._following = notes, lengths, following
        self._by_key = defaultdict[tuple[int, int], list[XmlNote]](list)  # and by bar, first
        bars = {bar for note in notes if note.stops_tie for bar in (note.bar - 1, note.bar)}
        for note in sorted((note for note in notes if note.bar in bars), key=_ONSET):
            if note.pitch and note.length:
                self._by_key[note.bar, note.pitch.key].append(note)
        self._reached: set[tuple[XmlNote, int]] = set()  # each with the bar that its tie comes from
        self._chains: dict[XmlNote, list[XmlNote]] = {}

    def chains(self, losses: Losses) -> dict[XmlNote, list[XmlNote]]:
        """For each tied note, all that are tied together. A tie needs both its ends."""
        starts = [note for note in self._notes if note.starts_tie and note.pitch]
        wanted = [(note, place) for note in starts for place in self._places_after(note)]
        wanted += self._before_later_endings()
        loose = [(note, place) for note, place in wanted if not self._join(note, place, note.voice)]
        unjoined = {(note, place) for note, place in loose if not self._join(note, place, None)}
        joined = {note for note, place in wanted if (note, place) not in unjoined}
        for note in starts:
            if note not in joined and not self._bridge(note):
                note.starts_tie = False
                losses.add("ties with only one end")
        for note in joined:
            note.starts_tie = True
        return self._chains

    def _places_after(self, note: XmlNote) -> list[_Place]:
        end = note.at + note.length
        if end < self._lengths[note.bar]:
            return [(note.bar, end)]
        return [(bar, 0) for bar in self._following.get(note.bar, ())]

    def _before_later_endings(self) -> list[tuple[XmlNote, _Place]]:
        """Many programs cannot start a tie that leads into a second ending; they only stop it."""
        leaps = {bar for bar, after in self._following.items() if max(after) > bar + 1}
        notes = (note for note in self._notes if note.bar in leaps and not note.starts_tie)
        return [
            (note, place)
            for note in notes
            for place in self._places_after(note)
            if place[0] > note.bar + 1
        ]

    def _next_alike(self, note: XmlNote, bar: int, at: int) -> list[XmlNote]:
        """The first notes of the same key from a place in a bar: one, or a unison."""
        others = self._by_key.get((bar, note.pitch.key), []) if note.pitch and note.length else []
        first = bisect_left(others, at, key=_ONSET)
        last = bisect_right(others, others[first].at, key=_ONSET) if first < len(others) else 0
        return [one for one in others[first:last] if (one, note.bar) not in self._reached]

    def _join(self, note: XmlNote, place: _Place, voice: str | None) -> bool:
        for other in self._next_alike(note, *place):
            if other.stops_tie and other.at == place[1] and voice in (None, other.voice):
                self._link(note, other)
                return True
        return False

    def _bridge(self, note: XmlNote) -> bool:
        """A tie may pass over other notes, as from a broken chord to the whole one."""
        end = note.at + note.length
        later = self._next_alike(note, note.bar, end) or self._next_alike(note, note.bar + 1, 0)
        other = next((one for one in later if one.stops_tie), None)
        if other is None or (other, other.bar) in self._reached:
            return False
        gaps = [(note.bar, end, other.at)]
        if other.bar != note.bar:
            if other.bar not in self._following.get(note.bar, ()):
                return False
            gaps = [(note.bar, end, self._lengths[note.bar]), (other.bar, 0, other.at)]
        for bar, start, stop in gaps:
            if start < stop:
                held = evolve(note, bar=bar, at=start, length=stop - start)
                held.marks, held.syllables = frozenset(), ()
                self._link(note, held)
        self._link(note, other)
        return True

    def _link(self, note: XmlNote, other: XmlNote) -> None:
        self._reached.add((other, note.bar))
        chain = self._chains.setdefault(note, [note])
        if (rest := self._chains.get(other, [other])) is not chain:
            chain += rest
            self._chains |= dict.fromkeys(rest, chain)
