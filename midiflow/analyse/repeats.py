"""Which bars are the same, and the repeat signs that spare the most reading.

Equal bars get one number, and similar ones are compared by MinHash. Each common distance between
equal bars suggests repeats of that period. Dynamic programming then picks those that do not overlap
and spare the most bars.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from midiflow.music.arrays import Floats, Integers, Mask, run_starts
from midiflow.music.signs import KINDS
from midiflow.notation.entries import BarShape, shape_of
from midiflow.notation.model import Direction, Entry, Notation, Player
from midiflow.notation.repeats import RepeatBlock

_SAMPLES = 32  # notes drawn from each bar; the share that two bars agree on is their likeness
_MOST_LAGS = 96  # so that the search takes linear time
_STEPS = 24  # of a quarter note, in which onsets are compared
_NOTHING = np.iinfo(np.int64).max


class BarLikeness:
    """`numbers` are equal where bars could be written as one. Phrases count from `first_phrase`."""

    def __init__(self, notation: Notation) -> None:
        self._shapes: dict[BarShape, int] = {}
        self._sounding: list[tuple[int, int]] = []  # a bar, and the number of a shape in it
        self._has_pitches = not all(player.drums for player in notation.players)
        contents: list[list[object]] = [
            [bar.length, bar.meter, bar.key, bar.swing, *_essential(bar.directions)]
            for bar in notation.bars
        ]
        self.is_silent = np.ones(len(contents), bool)
        for number, player in enumerate(notation.players):
            for index, content in self._contents(player):
                contents[index].append((number, content))
        known: dict[object, int] = {}
        self.numbers = np.array([known.setdefault(tuple(one), len(known)) for one in contents])
        self.vamps, self._samples = _vamp_lengths(self.numbers.tolist()), self._sampled()
        first = int(self.is_silent.argmin())
        self.first_phrase = first + (_is_lead_in(notation, first) and first + 1 < len(contents))

    def _contents(self, player: Player) -> Iterator[tuple[int, object]]:
        program, before, shapes = player.program, None, self._shapes
        has_verses = cache(lambda: any(bar.has_verses for bar in player.bars))
        counts = not (player.drums and self._has_pitches)  # drums are alike throughout
        for index, bar in enumerate(player.bars):
            if not (bar.voices or bar.directions):
                before = None
                continue
            content: list[object] = [before]
            for one in bar.directions:
                if one.kind == "instrument" and not one.at:
                    program = int(one.value)
                elif not KINDS[one.kind].is_nuance:
                    content.append(one)
            for voice, staff, entries in bar.voices:
                shape = shapes.setdefault(shape_of(entries), len(shapes))
                # Words that differ can become verses, unless there are verses already.
                words = tuple([entry.syllables for entry in entries])
                content.append((voice, staff, shape, any(words) and (not has_verses() or words)))
                self._sounding += [(index, shape)] if counts else []
                self.is_silent[index] = False
            if content[1:]:
                yield index, (program, *content)
            program = next(
                (int(d.value) for d in bar.directions[::-1] if d.kind == "instrument"), program
            )
            before = (
                tuple([(one.voice, key) for one in bar.voices for key in _tied(one.entries)])
                or None
            )

    def _sampled(self) -> Integers:
        """For each bar, its least note by each of several random orders (a MinHash)."""
        notes = np.array(
            [(n, note) for shape, n in self._shapes.items() for note in _notes(shape)], np.int64
        )
        samples = np.full((len(self.numbers), _SAMPLES), _NOTHING)
        if not (len(notes) and self._sounding):
            return samples
        kinds, kind_of = np.unique(notes[:, 1], return_inverse=True)
        ranks = np.random.RandomState(0).randint(1 << 30, size=(len(kinds), _SAMPLES))
        of_shapes = np.full((len(self._shapes), _SAMPLES), _NOTHING)
        _least(of_shapes, notes[:, 0], ranks[kind_of])
        bars, shapes = np.array(sorted(self._sounding)).T
        _least(samples, bars, of_shapes[shapes])
        return samples

    def between(self, first: int, second: int, length: int) -> Floats:
        """The share of notes that bars have in common, for `length` bars from each of two."""
        ours, theirs = self._samples[first:][:length], self._samples[second:][:length]
        return np.asarray(((ours == theirs) & (ours != _NOTHING)).mean(axis=1))

    def exact_lags(self) -> list[int]:
        """The commonest distances at which bars come again."""
        return _common_lags([self.numbers.tolist()])

    def loose_lags(self) -> list[int]:
        """The commonest distances at which similar bars come."""
        return _common_lags(
            zip(*self._samples[:, n : n + 2].T.tolist(), strict=True) for n in range(0, 8, 2)
        )


def _essential(directions: Sequence[Direction]) -> list[Direction]:
    return [one for one in directions if not KINDS[one.kind].is_nuance]


def _vamp_lengths(numbers: Sequence[int]) -> Integers:
    """From each bar, how many are of two kinds only. Each player can count such a vamp alone."""
    lengths, nexts = [], dict[int, int]()  # the next bar of each of the three nearest kinds
    for index in reversed(range(len(numbers))):
        nexts[numbers[index]] = index
        if len(nexts) > 3:
            del nexts[max(nexts, key=nexts.__getitem__)]
        lengths.append((max(nexts.values()) if len(nexts) == 3 else len(numbers)) - index)
    return np.array(lengths[::-1])


def _is_lead_in(notation: Notation, index: int) -> bool:
    """Whether a bar is an upbeat, or a full bar in which nobody plays before the middle."""
    if index == 0 and notation.upbeat:
        return True
    firsts = [
        voice.entries[0] for player in notation.players for voice in player.bars[index].voices
    ]
    return all(not one.heads and 2 * one.length >= notation.bars[index].length for one in firsts)


def _least(table: Integers, rows: Integers, values: Integers) -> None:
    """In place: the least of the values of each row. The rows are in order."""
    starts = run_starts(rows)
    table[rows[starts]] = np.minimum.reduceat(values, starts)


def _common_lags(sequences: Iterable[Iterable[object]]) -> list[int]:
    """Each bar votes for its distance from the first like it, and from the last three."""
    votes = Counter[int]()
    for sequence in sequences:
        seen: dict[object, list[int]] = {}
        for index, bar in enumerate(sequence):
            earlier = seen.setdefault(bar, [])
            votes.update({index - other for other in (*earlier[:1], *earlier[-3:])})
            earlier.append(index)
    return sorted(lag for lag, _ in votes.most_common(_MOST_LAGS))


def _notes(shape: BarShape) -> Iterator[int]:
    """A number for each note, made of its onset and its key."""
    onset = 0.0
    for (numerator, denominator), heads, _ in shape:
        for pitch, _ in heads:
            yield round(onset * _STEPS) << 8 | pitch.key & 255
        onset += numerator / denominator


def _tied(entries: Sequence[Entry]) -> list[int]:
    return [head.pitch.key for head in entries[-1].heads if head.tied] if entries else []


_FEWEST_BARS = 4  # of a pass
_LONGEST_ENDING, _BODY_TO_ENDING = 4, 3  # in bars; and how many times as long the rest must be
PHRASE_BARS = 4
# In bars spared. The signs cost a reader something; and where a repeat could open on several
# bars, one that opens a phrase or has a marker is the one that the composer meant.
_SIGNS_COST, _ENDINGS_COST, _ON_A_PHRASE, _ON_A_MARKER = 3.0, 0.25, 0.5, 2.0
# In a tune of up to so many bars, four with endings are a strain; in a longer piece, a detail.
_TUNE, _SIGNS_COST_IN_A_TUNE = 48, 2.5


class Repeated(NamedTuple):
    """Every `period` bars from `start`, a pass begins. All share their first `common` bars."""

    start: int
    period: int
    common: int
    passes: int
    stop: int  # after the last ending

    @property
    def last_ending(self) -> range:
        return range(self.start + (self.passes - 1) * self.period + self.common, self.stop)

    def block(self) -> RepeatBlock:
        """In the bars that are kept: those of the first pass, and the last ending."""
        body, first = range(self.start, self.start + self.common), tuple(range(1, self.passes))
        fork = range(body.stop, self.start + self.period)
        endings = ((first, fork), ((self.passes,), self.last_ending))
        return RepeatBlock(body, self.passes, endings if fork else ())

    def starts(self) -> range:
        return range(self.start, self.start + self.passes * self.period, self.period)


def find_repeats(likeness: BarLikeness, is_marked: Mask) -> list[Repeated]:
    """In order. `is_marked` tells the bars with a marker."""
    count = len(likeness.numbers)
    opens_phrase = (np.arange(count) - likeness.first_phrase) % PHRASE_BARS == 0
    bonus = _ON_A_MARKER * is_marked + _ON_A_PHRASE * opens_phrase
    choices: list[list[tuple[float, Repeated]]] = [[] for _ in range(count)]
    reach = np.zeros(count, np.int64)  # from each bar, that of the repeats with shorter periods
    for period in likeness.exact_lags():
        for gain, repeated in _candidates(likeness, period, bonus, reach):
            choices[repeated.start].append((gain, repeated))
            reach[repeated.start] = repeated.stop
    return _with_full_endings(_best(choices), count)


def run_lengths(holds: Mask) -> Integers:
    """For each place, for how many places from there something holds."""
    places = np.arange(len(holds))
    return np.minimum.accumulate(np.where(holds, len(holds), places)[::-1])[::-1] - places


def _candidates(
    likeness: BarLikeness, period: int, bonus: Floats, reach: Integers
) -> Iterator[tuple[float, Repeated]]:
    numbers = likeness.numbers
    runs = run_lengths(numbers[:-period] == numbers[period:])
    starts = np.arange(len(runs))
    whole, rest = np.divmod(runs, period)
    ending = period - rest
    has_endings = (ending <= _LONGEST_ENDING) & (rest >= _BODY_TO_ENDING * ending)
    has_endings &= starts + period + runs < len(numbers)
    spared = np.where(has_endings, runs, whole * period)
    sounding = np.cumsum(np.append(0, ~likeness.is_silent))
    cost = _SIGNS_COST if len(numbers) > _TUNE else _SIGNS_COST_IN_A_TUNE
    gains = sounding[starts + spared] - sounding[starts] - cost - _ENDINGS_COST * has_endings
    stops = starts + period + spared + has_endings
    is_worth = (gains > 0) & (period >= _FEWEST_BARS)
    is_worth &= ~likeness.is_silent[starts] & (likeness.vamps[starts] < period)
    for start in np.flatnonzero(is_worth & (stops > reach[starts])).tolist():
        common = int(rest[start]) if has_endings[start] else period
        passes = int(whole[start] + 1 + has_endings[start])
        yield (
            float(gains[start] + bonus[start]),
            Repeated(start, period, common, passes, int(stops[start])),
        )


def _best(choices: Sequence[Sequence[tuple[float, Repeated]]]) -> list[Repeated]:
    """The repeats that do not overlap and gain the most. Of equal ones, the earlier is taken."""
    gains, taken = [0.0] * (len(choices) + 1), dict[int, Repeated]()
    for start in reversed(range(len(choices))):
        gains[start] = gains[start + 1]
        for gain, repeated in reversed(choices[start]):
            total = gain + gains[repeated.stop]
            if total >= gains[start]:
                gains[start], taken[start] = total, repeated
    found, start = [], 0
    while start < len(choices):
        found += [taken[start]] if start in taken else []
        start = taken[start].stop if start in taken else start + 1
    return found


def _with_full_endings(repeats: Sequence[Repeated], count: int) -> list[Repeated]:
    """A last ending is as long as the first, if there is room."""
    limits = [*(repeated.start for repeated in repeats[1:]), count]
    return [
        repeated._replace(stop=min(limit, repeated.starts().stop))
        for repeated, limit in zip(repeats, limits, strict=False)
    ]
