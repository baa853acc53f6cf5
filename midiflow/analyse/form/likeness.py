"""Which bars of a piece are the same, and how alike the others are."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np

from midiflow.analyse.form.shapes import BarShape, shape_of
from midiflow.analyse.runs import run_starts
from midiflow.music.arrays import Floats, Integers
from midiflow.music.signs import KINDS
from midiflow.notation.model import Direction, Entry, Notation, Player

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
