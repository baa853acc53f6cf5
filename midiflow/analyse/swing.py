"""Finding swing, and making swung pairs even.

Each onset votes by its place in the beat: for swing if it is late and has a partner, against if it
is even. Viterbi's algorithm then chooses for each bar, at a cost for each change.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from attrs import evolve

from midiflow.analyse.timeline import Played, Timeline
from midiflow.music.arrays import Floats, Mask, Ticks
from midiflow.music.search import cheapest_path
from midiflow.music.swing import Swing

_SPANS = (Fraction(1), Fraction(1, 2))  # eighths swing, or sixteenths do
_SHARES = (Fraction(3, 5), Fraction(5, 8), Fraction(2, 3), Fraction(7, 10))
# As shares of a span: where a swung note lies, between an even one and a dotted one.
_EARLIEST, _LATEST = 0.57, 0.72
_NEAR = 0.1
# A span with other notes, such as a triplet, says less against swing than an even pair does.
_WEIGHT_OF_OTHERS = 0.4
# In bars that speak clearly: what it takes to start or to stop swinging.
_COST_OF_A_CHANGE = 2.5


def find_swing(parts: Sequence[Played], timeline: Timeline) -> list[Swing | None]:
    """The swing in force in each bar."""
    choices: list[Swing | None] = [None]
    gains: list[Floats] = [np.zeros(len(timeline.meters))]
    for span in _SPANS:
        gain, phases = _evidence(parts, int(span * timeline.units), timeline)
        if len(phases) and gain.max() > 0:
            usual = float(np.median(phases))
            choices.append(Swing(min(_SHARES, key=lambda share: abs(share - usual)), span))
            gains.append(gain)
    if len(choices) == 1:
        return [None] * len(timeline.meters)
    costs = -np.array(gains).T
    costs[0, 1:] += _COST_OF_A_CHANGE / 2  # even notes are the default
    path = cheapest_path(costs, _COST_OF_A_CHANGE * (1 - np.eye(len(choices))))
    is_simple = (timeline.beats == timeline.units).tolist()
    return [choices[n] if simple else None for n, simple in zip(path, is_simple, strict=True)]


def _evidence(parts: Sequence[Played], span: int, timeline: Timeline) -> tuple[Floats, Floats]:
    """For each bar, from -1 to 1, how much it swings; and the phases of the swung notes."""
    count = len(timeline.meters)
    votes, voters = np.zeros(count), np.zeros(count)
    found: list[Floats] = [np.zeros(0)]
    for part in parts:
        starts = np.unique(part.starts)
        spans, phases = _spans(starts, span, timeline)
        is_late = (phases > _EARLIEST) & (phases < _LATEST) & ~timeline.is_compound(starts)
        is_swung = is_late & ~np.isin(spans, _literal_spans(starts, span, timeline))
        # A swung note has a partner: the note before it, or the one that it leads to.
        is_close = np.diff(starts) < span * (_LATEST + _NEAR)
        is_swung &= np.append(is_close, False) | np.append(False, is_close)
        is_even = np.abs(phases - 0.5) <= _EARLIEST - 0.5
        is_inside = (phases > _NEAR) & (phases < 1 - _NEAR)
        weights = np.select([is_swung, is_even, is_inside], [1, -1, -_WEIGHT_OF_OTHERS])
        bars = timeline.bars_of(starts)
        votes += np.bincount(bars, weights, count)
        voters += np.bincount(bars, np.abs(weights), count)
        found.append(phases[is_swung])
    return votes / np.maximum(voters, 2), np.concatenate(found)


def _spans(times: Floats, span: int, timeline: Timeline) -> tuple[Ticks, Floats]:
    """Where each time's span starts, and the share of it that has passed."""
    beats, _ = timeline.beats_of(times)
    starts = beats + ((times - beats) // span).astype(np.int64) * span
    return starts, (times - starts) / span


def _literal_spans(starts: Floats, span: int, timeline: Timeline) -> Ticks:
    """The spans that hold something other than a swung pair, and are written as they sound."""
    spans, phases = _spans(starts, span, timeline)
    near = _NEAR * timeline.units / span
    is_first = (phases < near) | (phases > 1 - _NEAR)
    is_late = (phases > _EARLIEST) & (phases < _LATEST + _NEAR / 4)
    # Three notes across two spans: the second is late in one, the third early in the next.
    is_third = (np.abs(phases[1:] - 1 / 3) < _NEAR / 2) & (np.diff(spans) == span) & is_late[:-1]
    return np.concatenate([spans[~is_first & ~is_late], spans[:-1][is_third]])


def made_even(played: Played, swings: Sequence[Swing | None], timeline: Timeline) -> Played:
    """The notes with each swung pair moved to where it is written."""
    starts, ends = played.starts, played.ends
    for swing in dict.fromkeys(filter(None, swings)):
        in_force = np.array([other == swing for other in swings])
        span = int(swing.span * timeline.units)
        literal = _literal_spans(np.unique(played.starts), span, timeline)
        starts, ends = (
            _evened(times, swing, in_force, literal, timeline) for times in (starts, ends)
        )
    return evolve(played, starts=starts, ends=np.maximum(starts, ends))


def _evened(
    times: Floats, swing: Swing, in_force: Mask, literal: Ticks, timeline: Timeline
) -> Floats:
    span = int(swing.span * timeline.units)
    spans, phases = _spans(times, span, timeline)
    even = spans + span * swing.written(phases)
    return np.where(in_force[timeline.bars_of(times)] & ~np.isin(spans, literal), even, times)
