"""How far to trust a count: whether there is a pulse, and which other readings are likely."""

from collections import Counter

import numpy as np

from midiflow.analyse.beats.counting import Count
from midiflow.analyse.beats.evidence import Evidence
from midiflow.analyse.beats.hint import FASTEST, SLOWEST, Hint, beats_a_bar
from midiflow.analyse.beats.level import FASTEST_DRUMMED, SLOWEST_STRICT
from midiflow.analyse.beats.outputs import PERIODS, PLACES
from midiflow.analyse.beats.tracker import Tracker
from midiflow.music.arrays import Floats
from midiflow.music.bars import Meter, is_compound

OTHER_SPEEDS = (1 / 3, 1 / 2, 2 / 3, 3 / 2, 2, 3)
SAME_SPEED = 0.14  # as the logarithm of a ratio
CAUTION = 1.5  # the network is surer of real playing than it should be
LIKELY_SPEED, LIKELY_METER = 0.15, 0.3  # shares of the network's belief
SAMPLE = slice(384)  # onsets from which the meter of another speed is guessed
MOST_READINGS = 3
ALIKE, UNEVENNESS = 0.15, 0.02  # gaps within this fraction, or these seconds, are equal
FEWEST_ALIKE = 0.23  # random gaps give 0.1 to 0.2, and the freest playing 0.3
LONGEST_RHYTHM = 8  # onsets


def reading_of(count: Count) -> Hint:
    """The count's usual tempo and meter."""
    bpm = 60 / float(np.median(np.diff(count.seconds)))
    return Hint(bpm, Counter(count.meters).most_common(1)[0][0])


def has_pulse(times: Floats) -> bool:
    """Whether many gaps between onsets equal the next gap, or the one a short rhythm later."""
    gaps = np.diff(times)
    leeway = np.maximum(ALIKE * gaps, UNEVENNESS)
    lags = range(1, min(LONGEST_RHYTHM, len(gaps) // 2) + 1)
    shares = ((np.abs(gaps[lag:] - gaps[:-lag]) < leeway[lag:]).mean() for lag in lags)
    return any(share >= FEWEST_ALIKE for share in shares)


def other_readings(tracker: Tracker, evidence: Evidence, count: Count, hint: Hint) -> list[Hint]:
    """The likely tempi and meters besides the count's own, the likeliest first."""
    found = reading_of(count)
    assert found.bpm and found.meter
    beliefs: dict[Hint, float] = {}
    if not hint.meter:
        for meter, belief in _meter_beliefs(evidence).items():
            if meter != found.meter and belief >= LIKELY_METER:
                beliefs[found._replace(meter=meter)] = belief
    periods = _softened(evidence.period).mean(axis=0)
    for speed in () if hint.bpm else OTHER_SPEEDS:
        is_near = np.abs(np.log(PERIODS * found.bpm * speed / 60)) < SAME_SPEED
        belief = float(periods[is_near].sum())
        if (speed == 2 and found.bpm < SLOWEST_STRICT and not is_compound(found.meter)) or (
            speed == 1 / 2 and found.bpm > FASTEST_DRUMMED
        ):
            belief = max(belief, LIKELY_SPEED)  # few would count so slowly or so fast
        if belief >= LIKELY_SPEED and SLOWEST <= found.bpm * speed <= FASTEST:
            other = Hint(found.bpm * speed, hint.meter)
            meters = _meter_beliefs(tracker.listener.impression(other, SAMPLE))
            beliefs[other._replace(meter=hint.meter or max(meters, key=meters.__getitem__))] = (
                belief
            )
    return sorted(beliefs, key=beliefs.__getitem__, reverse=True)[:MOST_READINGS]


def _softened(logarithms: Floats) -> Floats:
    shares = np.exp(logarithms / CAUTION)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def _meter_beliefs(evidence: Evidence) -> dict[Meter, float]:
    compound = np.exp(-np.logaddexp(0, -evidence.compound / CAUTION))
    beliefs = {}
    for meter in ((2, 4), (3, 4), (4, 4), (6, 8), (9, 8), (12, 8)):
        columns = [index for index, (beats, _) in enumerate(PLACES) if beats == beats_a_bar(meter)]
        division = compound if is_compound(meter) else 1 - compound
        beliefs[meter] = float(
            (_softened(evidence.place)[:, columns].sum(axis=1) * division).mean()
        )
    return beliefs
