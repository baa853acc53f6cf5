"""The trained networks in numpy, and their evidence as logarithms of probabilities.

Each has convolutions over near rows, then LSTMs in both directions. One reads onsets and one reads
beats; scripts/beats/train.py holds their twin. They hear the music three times, at slightly
different speeds and pitches, and their errors partly cancel. The last time, they are told the tempo
that the first two agree on.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from midiflow.analyse.beats.features import (
    PlayedOnsets,
    beat_features,
    features,
    hint_features,
    smoothed,
)
from midiflow.analyse.beats.hint import Hint, beats_a_bar
from midiflow.music.arrays import Floats
from midiflow.music.bars import Meter, is_compound

PHASE_STEPS = 24  # holds both halves and thirds of a beat
PERIODS = np.geomspace(0.14, 4.0, 48)  # seconds a beat
# (beats a bar, beat from 0); one further class stands for any other bar.
PLACES = tuple((beats, beat) for beats in (2, 3, 4) for beat in range(beats))

IS_BEAT, IS_DOWNBEAT, IS_COMPOUND = 0, 1, 2
PHASE = slice(3, 3 + PHASE_STEPS)
PERIOD = slice(PHASE.stop, PHASE.stop + len(PERIODS))
PLACE = slice(PERIOD.stop, PERIOD.stop + len(PLACES) + 1)
OUTPUTS = PLACE.stop

DILATIONS = (1, 2, 4)
RECURRENT_LAYERS = 3


Weights = dict[str, Floats]
FOLDER = Path(__file__).with_name("weights")
WINDOWS = {"onsets": 384, "beats": 128}  # rows heard at once; windows overlap by half
WINDOWS_AT_ONCE = 24  # bounds the memory


def logits(network: str, inputs: Floats) -> Floats:
    """For each row of features, a row laid out as in `outputs`."""
    length = min(WINDOWS[network], len(inputs))
    last = len(inputs) - length
    rows = np.arange(length)[:, None] + np.array([*range(0, last, length // 2 + 1), last])
    # The middle of a window has context on both sides, so it counts the most.
    trust = np.minimum(np.arange(length), np.arange(length)[::-1])[:, None] + np.float32(1)
    sums = np.zeros((len(inputs), OUTPUTS), np.float32)
    trusts = np.zeros((len(inputs), 1), np.float32)
    for first in range(0, rows.shape[1], WINDOWS_AT_ONCE):
        windows = rows[:, first : first + WINDOWS_AT_ONCE]
        results = _forward(_weights(network), inputs[windows]).swapaxes(0, 1)
        for window, said in zip(windows.T, results, strict=True):
            sums[window] += trust * said
            trusts[window] += trust
    return sums / trusts


def _read_weights(path: Path) -> Weights:
    """The arrays by name. A matrix is stored as bytes, with a scale for each row."""
    with np.load(path) as stored:
        return {
            name: (stored[name] * stored.get(f"{name}.scale", 1)).astype(np.float32)
            for name in stored
            if not name.endswith(".scale")
        }


@cache
def _weights(name: str) -> Weights:
    return {part: values.T.copy() for part, values in _read_weights(FOLDER / f"{name}.npz").items()}


def _forward(weights: Weights, inputs: Floats) -> Floats:
    """From (row, window, feature) to (row, window, output)."""
    state = _linear(weights, "first", inputs)
    for layer, step in enumerate(DILATIONS):
        level = _normalised(state)
        padded = np.pad(level, ((step, step), (0, 0), (0, 0)))
        around = np.concatenate([padded[: -2 * step], level, padded[2 * step :]], axis=2)
        state += np.maximum(_linear(weights, f"near.{layer}", around), 0)
    for layer in range(RECURRENT_LAYERS):
        state += _linear(
            weights, f"mix.{layer}", _both_ways(weights, f"far.{layer}", _normalised(state))
        )
    return _linear(weights, "last", _normalised(state))


def _linear(weights: Weights, name: str, inputs: Floats, suffix: str = "") -> Floats:
    matrix, bias = (weights[f"{name}.{part}{suffix}"] for part in ("weight", "bias"))
    flat = inputs.reshape(-1, inputs.shape[2]) @ matrix + bias
    return np.asarray(flat.reshape(*inputs.shape[:2], -1))


def _normalised(state: Floats) -> Floats:
    centred = state - state.mean(axis=2, keepdims=True)
    return np.asarray(centred / np.sqrt((centred**2).mean(axis=2, keepdims=True) + 1e-5))


def _both_ways(weights: Weights, name: str, inputs: Floats) -> Floats:
    forward = _lstm(weights, name, "l0", inputs)
    backward = _lstm(weights, name, "l0_reverse", inputs[::-1])
    return np.concatenate([forward, backward[::-1]], axis=2)


def _lstm(weights: Weights, name: str, way: str, inputs: Floats) -> Floats:
    matrix, bias = (weights[f"{name}.{part}_hh_{way}"] for part in ("weight", "bias"))
    driven = _linear(weights, name, inputs, f"_ih_{way}") + bias
    size = len(matrix)
    states = np.zeros((len(inputs) + 1, inputs.shape[1], size), np.float32)
    cell = states[0]
    for step, drive in enumerate(driven):
        gates = (drive + states[step] @ matrix).reshape(-1, 4, size).swapaxes(0, 1)
        admit, keep, _, show = 0.5 + 0.5 * np.tanh(0.5 * gates)  # the logistic function
        cell = keep * cell + admit * np.tanh(gates[2])
        states[step + 1] = show * np.tanh(cell)
    return states[1:]


VARIATIONS = (-2, 2)  # each both in steps of `PERIODS` and in semitones
USUAL_PERIOD, USUAL_PULL = 0.55, 2.5  # in doubt, people count at about 110 bpm
PASSAGE = 250  # onsets on either side that share a tempo


class Evidence(NamedTuple):
    """One row an onset or a beat. The first three are log odds; the rest have a column a class."""

    beat: Floats
    downbeat: Floats
    compound: Floats
    phase: Floats
    period: Floats
    place: Floats


class _Hearing:
    """A performance, slower and higher by so many steps."""

    def __init__(self, onsets: PlayedOnsets, steps: int) -> None:
        self._steps, self._stretch = steps, float(PERIODS[1] / PERIODS[0]) ** steps
        self._onsets = onsets.varied(self._stretch, steps)
        self._features = features(self._onsets)

    def of_onsets(self, period: float | Floats | None, meter: Meter | None, rows: slice) -> Floats:
        period = None if period is None else period * self._stretch
        told = hint_features(self._onsets.times[rows], period, *_counted(meter))
        said = logits("onsets", np.hstack([self._features[rows], told]))
        classes = np.arange(len(PERIODS)) + self._steps
        said[:, PERIOD] = said[:, PERIOD].take(classes, axis=1, mode="clip")
        return said

    def of_beats(self, beats: Floats, meter: Meter | None) -> Floats:
        inputs = beat_features(self._onsets, self._features, beats * self._stretch)
        return logits("beats", np.hstack([inputs, hint_features(beats, None, *_counted(meter))]))


class Listener:
    """Runs the networks on one performance."""

    def __init__(self, onsets: PlayedOnsets) -> None:
        self._plain = _Hearing(onsets, 0)
        self._varied = [_Hearing(onsets, steps) for steps in VARIATIONS]

    def impression(self, hint: Hint, rows: slice = slice(None)) -> Evidence:
        """Of these onsets, from the varied hearings alone. It is open about the tempo."""
        period = 60 / hint.bpm if hint.bpm else None
        said = np.mean(
            [heard.of_onsets(period, hint.meter, rows) for heard in self._varied], axis=0
        )
        if not hint.bpm:
            said[:, PERIOD] -= USUAL_PULL * np.log(PERIODS / USUAL_PERIOD) ** 2
        return _evidence(said)

    def settled(self, impression: Evidence, hint: Hint) -> Evidence:
        """An impression of all onsets, joined with a hearing at its likeliest tempo."""
        period = 60 / hint.bpm if hint.bpm else _likeliest_periods(impression)
        said = self._plain.of_onsets(period, hint.meter, slice(None))
        return _evidence((said + np.column_stack(impression)) / 2)

    def of_beats(self, beats: Floats, hint: Hint) -> Evidence:
        hearings = (self._plain, *self._varied)
        return _evidence(np.mean([heard.of_beats(beats, hint.meter) for heard in hearings], axis=0))


def _likeliest_periods(impression: Evidence) -> Floats:
    beliefs = smoothed(np.exp(impression.period), PASSAGE)
    return np.asarray(PERIODS[smoothed(smoothed(beliefs.T, 1), 1).argmax(axis=0)])


def _counted(meter: Meter | None) -> tuple[int, bool]:
    return (beats_a_bar(meter), is_compound(meter)) if meter else (0, False)


def _evidence(said: Floats) -> Evidence:
    odds = said[:, [IS_BEAT, IS_DOWNBEAT, IS_COMPOUND]].T
    classes = (said[:, columns] for columns in (PHASE, PERIOD, PLACE))
    return Evidence(*odds, *map(_log_shares, classes))


def _log_shares(said: Floats) -> Floats:
    said = said - said.max(axis=1, keepdims=True)
    return np.asarray(said - np.log(np.exp(said).sum(axis=1, keepdims=True)))
