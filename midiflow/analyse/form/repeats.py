"""Where all players repeat some bars at once: the repeat signs that spare the most reading."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from midiflow.analyse.form.likeness import BarLikeness
from midiflow.music.arrays import Floats, Integers, Mask
from midiflow.notation.repeats import RepeatBlock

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
