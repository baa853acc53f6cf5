"""The trained networks, in numpy: convolutions over near rows, then LSTMs in both directions.

One reads onsets and one reads beats. scripts/beats/train.py holds their twin and makes the weights.
"""

from functools import cache
from pathlib import Path

import numpy as np

from midiflow.analyse.beats.outputs import DILATIONS, OUTPUTS, RECURRENT_LAYERS
from midiflow.music.arrays import Floats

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
    forward, backward = (
        _lstm(weights, name, "l0", inputs),
        _lstm(weights, name, "l0_reverse", inputs[::-1]),
    )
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
