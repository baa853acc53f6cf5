"""Which bars of a voice get a name: a section that returns, a riff, a drum pattern."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from midiflow.decompile.cells import Cell, MainVoice
from midiflow.decompile.figures import Item
from midiflow.decompile.items import sizes_of
from midiflow.decompile.outline import Outline
from midiflow.music.gm import PROGRAMS
from midiflow.notation.model import Player

_RIFF_BARS = (1, 2, 4, 8, 16)
_LONGEST_RIFF, _SHORTEST_SECTION = 4, 4  # bars; a longer riff is called a theme
# A name sends the reader elsewhere. It must spare them about two lines, and there must be few.
_WORTH_A_NAME, _MOST_RIFFS = 150, 3
_USE_SIZE, _SAME_SIZE = 16, 4  # characters, about
_LONGEST_WORD = 12
_NAMELESS = -1


class Phrase(NamedTuple):
    """Bars that come several times, from each of `starts`."""

    starts: Sequence[int]
    length: int
    section: str = ""


class Namer:
    """Finds the phrases of a song's voices, and gives each a name of its own."""

    def __init__(self, outline: Outline) -> None:
        self._slots, self._taken = outline.slots, set[str]()
        lists = [slots for b in outline.blocks for slots in (b.body, *(r for _, r in b.endings))]
        # No phrase crosses a repeat sign or the start of a section.
        self._stops = {
            p: run.stop for slots in lists for run in outline.passages(slots) for p in run
        }

    def named(self, main: MainVoice, prefix: str, is_drums: bool) -> dict[str, Phrase]:
        names = {}
        for phrase in sorted(self._phrases(main), key=lambda phrase: phrase.starts[0]):
            kind = "Beat" if is_drums else "Riff" if phrase.length <= _LONGEST_RIFF else "Theme"
            section = as_word(phrase.section)
            names[self._free(prefix + (section or kind))] = phrase
        return names

    def _free(self, name: str) -> str:
        name = name if name[0].isalpha() else f"Part{name}"
        free, number = name, 1
        while free in self._taken:
            number += 1
            free = f"{name}{'_' if name[-1].isdigit() else ''}{number}"
        self._taken.add(free)
        return free

    def _phrases(self, main: MainVoice) -> Iterator[Phrase]:
        """Sections first, then the riffs that save the most. None lies within another."""
        search, riffs = _Search(main, self._stops, [slot.is_whole for slot in self._slots]), 0
        sections = [(p, self._slots[p].section) for p in main.playing if self._slots[p].section]
        for phrase in search.sections(sections):
            if taken := search.take(phrase):
                yield taken
        for phrase in search.riffs():
            if riffs < _MOST_RIFFS and (taken := search.take(phrase)):
                riffs += 1
                yield taken


class _Search:
    """Over the bars of one voice, as numbers that are equal where the bars are."""

    def __init__(self, main: MainVoice, stops: dict[int, int], is_whole: Sequence[bool]) -> None:
        self._main, self._stops, self._used = main, stops, set[int]()
        numbers: dict[object, int] = {(): 0, ((), ()): 0}
        # Signs at the start of a phrase stand before its name, so they do not count there.
        self._as_first, self._as_later = [0] * len(is_whole), [0] * len(is_whole)
        self._sizes = {0: _SAME_SIZE}
        for position in main.playing:
            signs, figures, syllables = main.cells[position]
            first = numbers.setdefault(figures, len(numbers))
            later = numbers.setdefault((signs, figures), len(numbers)) if signs else first
            if syllables:
                first = later = _NAMELESS - position
            self._as_first[position], self._as_later[position] = first, later
            if later not in self._sizes or first not in self._sizes:
                self._sizes[first] = self._sizes[later] = sum([min(sizes_of(f)) for f in figures])
        for position, whole in enumerate(is_whole):
            if not whole and not main.cells[position].figures:
                self._as_first[position] = self._as_later[position] = _NAMELESS - position

    def _bars(self, start: int, length: int) -> tuple[int, ...]:
        return self._as_first[start], *self._as_later[start + 1 : start + length]

    def sections(self, sections: Sequence[tuple[int, str]]) -> list[Phrase]:
        """For sections that open alike, the opening that saves the most."""
        alike = defaultdict[tuple[int, ...], list[int]](list)
        for start, _ in sections:
            if start + _SHORTEST_SECTION <= self._stops[start]:
                alike[self._bars(start, _SHORTEST_SECTION)].append(start)
        names, found = dict(sections), []
        for first, *others in alike.values():
            shared = {start: self._shared(first, start) for start in others}
            choices = [
                Phrase([first, *(s for s in others if shared[s] >= length)], length, names[first])
                for length in sorted(set(shared.values()))
                if 2 * length > self._stops[first] - first
            ]
            found += [max(choices, key=self._saving)] if choices else []
        return found

    def _shared(self, first: int, other: int) -> int:
        most = min(self._stops[first] - first, self._stops[other] - other)
        ours, theirs = self._bars(first, most), self._bars(other, most)
        return next((n for n in range(most) if ours[n] != theirs[n]), most)

    def riffs(self) -> list[Phrase]:
        """The best first. One that opens with a tie is no riff of its own."""
        found = defaultdict[tuple[int, ...], list[int]](list)
        starts = [p for p in self._main.playing if _opens_a_riff(self._main.cells[p])]
        for length in _RIFF_BARS:
            keyed = [(self._bars(p, length), p) for p in starts if p + length <= self._stops[p]]
            for bars, start in keyed:
                found[bars].append(start)
            starts = [start for bars, start in keyed if len(found[bars]) > 1]
        phrases = [
            Phrase(starts, len(bars)) for bars, starts in found.items() if starts[1:] and bars[-1]
        ]
        ranked = [(self._saving(self._still_free(phrase)), phrase) for phrase in phrases]
        ranked.sort(key=lambda pair: -pair[0])
        return [phrase for saving, phrase in ranked if saving >= _WORTH_A_NAME]

    def take(self, phrase: Phrase) -> Phrase | None:
        """The phrase where its bars have no name yet, if that is still worth one."""
        phrase = self._still_free(phrase)
        if self._saving(phrase) < _WORTH_A_NAME:
            return None
        self._used.update(p for start in phrase.starts for p in range(start, start + phrase.length))
        return phrase

    def _still_free(self, phrase: Phrase) -> Phrase:
        starts, free_from = [], 0
        for start in phrase.starts:
            if start >= free_from and self._used.isdisjoint(range(start, start + phrase.length)):
                starts.append(start)
                free_from = start + phrase.length
        return phrase._replace(starts=starts)

    def _saving(self, phrase: Phrase) -> int:
        """In characters. Playings side by side are one use, since `x4` would say as much."""
        starts, length, section = phrase
        uses = len(starts) - sum([b - a == length for a, b in pairwise(starts)])
        if uses < (2 if section or length > _LONGEST_RIFF else 3):
            return 0
        bars = self._bars(starts[0], length)
        if not section and length > 1 and bars[: length // 2] == bars[length // 2 :]:
            return 0
        sizes = [
            _SAME_SIZE if n and bar == bars[n - 1] else self._sizes.get(bar, 0)
            for n, bar in enumerate(bars)
        ]
        return (uses - 1) * sum(sizes) - uses * _USE_SIZE


def _opens_a_riff(cell: Cell) -> bool:
    items = cell.figures[0].items if cell.figures and not cell.syllables else ()
    first = next((item for item in items if isinstance(item, Item)), None)
    return first is not None and not first.tied


def as_word(text: str) -> str:
    """The first words of a text, as part of a name.

    >>> as_word("flûte 2 (solo, with mute)")
    'Flute2Solo'
    """
    word = ""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    for part in re.findall(r"[A-Za-z0-9]+", plain):
        if word and len(word + part) > _LONGEST_WORD:
            break
        word += part[0].upper() + (part[1:].lower() if part.isupper() else part[1:])
    return word[:_LONGEST_WORD]


def player_word(player: Player) -> str:
    """What a player's phrases are named after: the track, or else the instrument."""
    word = as_word(player.name).lstrip("0123456789")
    if word and not word.lower().startswith(("track", "staff", "untitled")):
        return word[0].upper() + word[1:]
    words = [word for word in PROGRAMS[player.program or 0].split("_") if not word.isdigit()]
    families = [word for word in words if word in ("guitar", "bass", "lead", "pad", "string")]
    return "Drum" if player.drums else (families or words[::-1])[0].capitalize()
