"""The bars of a voice that a musician might name: a section that returns, a riff, a drum beat."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, islice, pairwise
from typing import NamedTuple

from midiflow.decompile.cells import MainVoice, StaffBar
from midiflow.decompile.figures import BarItem
from midiflow.decompile.items import sizes_of
from midiflow.decompile.outline import ScoreOutline

LONGEST_RIFF = 4  # bars; a longer one is a theme
_RIFF_BARS, _SHORTEST_SECTION = (1, 2, 4, 8, 16), 4
# A name sends the reader elsewhere, so it must spare them about two lines; or, since it shows the
# form, most of one if it is a section's.
_WORTH_A_NAME, _WORTH_A_SECTION = 150, 50
_USE_SIZE, _SAME_SIZE = 16, 4  # characters, about
# A single bar is a riff if it usually comes again at once, or if it fills most of a line.
_VAMP_PLAYINGS, _LONG_BAR = 2, 60
_MOST_RIFFS = 2  # of one voice
_LEAST_OF_VOICE, _LEAST_OF_SECTION = 1 / 8, 3 / 4  # the share of the bars that a name must cover


class Phrase(NamedTuple):
    """Bars that come several times, from each of `starts`."""

    starts: Sequence[int]
    length: int
    section: str = ""
    saving: int = 0  # characters


class PhraseSearch:
    """Over the bars of one voice, as numbers that are equal where the bars are."""

    def __init__(self, main: MainVoice, outline: ScoreOutline) -> None:
        self._main, self._slots, self._passages = main, outline.slots, outline.passage_of
        self._named = set[int]()
        # Signs at the start of a phrase stand before its name, so they do not count there.
        self._as_first, self._as_later = [0] * len(self._slots), [0] * len(self._slots)
        self._sizes = {0: _SAME_SIZE}
        numbers: dict[object, int] = {}
        for position in {*main.playing, *outline.odd_slots}:
            (signs, figures, syllables), slot = main.staff_bars[position], self._slots[position]
            bar: object = figures if slot.is_whole else (figures, slot.closes)
            if syllables or not (figures or slot.is_whole):
                bar = position  # like no other
            first = numbers.setdefault(bar, len(numbers) + 1)
            later = numbers.setdefault((signs, first), len(numbers) + 1) if signs else first
            self._as_first[position], self._as_later[position] = first, later
            if later not in self._sizes or first not in self._sizes:
                self._sizes[first] = self._sizes[later] = sum([min(sizes_of(f)) for f in figures])

    def phrases(self) -> Iterator[Phrase]:
        """Sections first, then the riffs that save the most. None lies within another."""
        yield from filter(None, map(self._claim, self._sections()))
        riffs = filter(None, map(self._claim, self._riffs()))
        yield from islice(riffs, _MOST_RIFFS)

    def _bars(self, start: int, length: int) -> tuple[int, ...]:
        return self._as_first[start], *self._as_later[start + 1 : start + length]

    def _sections(self) -> Iterator[Phrase]:
        """For sections that open alike, the opening that saves the most."""
        alike = defaultdict[tuple[int, ...], list[int]](list)
        for start in self._main.playing:
            if (
                self._slots[start].section
                and start + _SHORTEST_SECTION <= self._passages[start].stop
            ):
                alike[self._bars(start, _SHORTEST_SECTION)].append(start)
        for first, *others in alike.values():
            shared = {start: self._shared(first, start) for start in others}
            name = self._slots[first].section
            choices = [
                self._valued(
                    Phrase([first, *(s for s in others if shared[s] >= length)], length, name)
                )
                for length in sorted(set(shared.values()))
                if length >= _LEAST_OF_SECTION * (self._passages[first].stop - first)
            ]
            if choices:
                yield max(choices, key=lambda phrase: phrase.saving)

    def _shared(self, first: int, other: int) -> int:
        most = min(self._passages[first].stop - first, self._passages[other].stop - other)
        ours, theirs = self._bars(first, most), self._bars(other, most)
        return next((n for n in range(most) if ours[n] != theirs[n]), most)

    def _riffs(self) -> list[Phrase]:
        """The best first."""
        found = defaultdict[tuple[int, ...], list[int]](list)
        starts = [p for p in self._main.playing if _opens_a_riff(self._main.staff_bars[p])]
        for length in _RIFF_BARS:
            keyed = [
                (self._bars(p, length), p) for p in starts if p + length <= self._passages[p].stop
            ]
            for bars, start in keyed:
                found[bars].append(start)
            starts = [start for bars, start in keyed if len(found[bars]) > 1]
        riffs = [
            Phrase(starts, len(bars))
            for bars, starts in found.items()
            if bars[-1] and starts[1:] and self._is_counted_from(starts[0], len(bars))
        ]
        valued = [self._valued(riff) for riff in riffs if self._is_prominent(riff)]
        return sorted(
            (one for one in valued if one.saving >= _WORTH_A_NAME), key=lambda one: -one.saving
        )

    def _is_counted_from(self, start: int, length: int) -> bool:
        """Whether a riff is first heard where a musician counts its bars from."""
        opening = max(1, self._slots[self._passages[start].start].number)
        return (self._slots[start].number - opening) % min(length, LONGEST_RIFF) == 0

    def _is_prominent(self, riff: Phrase) -> bool:
        covered = len(riff.starts) * riff.length
        return len(riff.starts) > 1 and covered >= _LEAST_OF_VOICE * len(self._main.playing)

    def _claim(self, phrase: Phrase) -> Phrase | None:
        """The phrase where its bars have no name yet, if that is still worth one."""
        phrase = self._valued(phrase)
        is_riff = phrase.saving >= _WORTH_A_NAME and self._is_prominent(phrase)
        if not (phrase.saving >= _WORTH_A_SECTION if phrase.section else is_riff):
            return None
        self._named.update(
            p for start in phrase.starts for p in range(start, start + phrase.length)
        )
        return phrase

    def _valued(self, phrase: Phrase) -> Phrase:
        """Without the playings that overlap each other or a name, and with its saving."""
        starts, free_from, length = [], 0, phrase.length
        for start in phrase.starts:
            if start >= free_from and self._named.isdisjoint(range(start, start + length)):
                starts.append(start)
                free_from = start + length
        uses = sum([not self._is_in_a_loop(start, length) for start in starts])
        is_rare = uses < (2 if phrase.section or length > LONGEST_RIFF else 3)
        if is_rare or _is_a_loop(bars := self._bars(starts[0], length)):
            return phrase._replace(saving=0)
        size = sum(self._sizes[bar] + _SAME_SIZE for bar, _ in groupby(bars))
        if length == 1 and size < _LONG_BAR and _mean_run(starts) < _VAMP_PLAYINGS:
            return phrase._replace(saving=0)
        return Phrase(starts, length, phrase.section, (uses - 1) * size - uses * _USE_SIZE)

    def _is_in_a_loop(self, start: int, length: int) -> bool:
        """Whether a playing only repeats the bars before it, as `x4` would say without a name."""
        passage = self._passages[start]
        return any(
            passage.start <= start - period
            and start + period <= passage.stop
            and self._bars(start - period, period) == self._bars(start, period)
            for period in _RIFF_BARS
            if length <= period <= max(length, LONGEST_RIFF)
        )


def _mean_run(starts: Sequence[int]) -> float:
    """How many of these bars follow one another, on average."""
    return len(starts) / (1 + sum([b - a > 1 for a, b in pairwise(starts)]))


def _is_a_loop(bars: Sequence[int]) -> bool:
    """Whether bars are only a shorter riff, again and again."""
    periods = range(1, min(LONGEST_RIFF, len(bars) // 2) + 1)
    return any(bars[period:] == bars[:-period] for period in periods)


def _opens_a_riff(staff_bar: StaffBar) -> bool:
    """Whether a bar has notes, and does not open with a tie."""
    for item in staff_bar.figures[0].items if staff_bar.figures else ():
        if isinstance(item, BarItem):
            return not item.tied
    return False
