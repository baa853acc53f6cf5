"""The trained network, in numpy: convolutions over near onsets, then LSTMs in both directions.

scripts/beats/train.py holds its twin and makes the weights.
"""

from functools import cache
from pathlib import Path

import numpy as np

from midiflow.analyse.beats.outputs import DILATIONS, OUTPUTS, RECURRENT_LAYERS
from midiflow.music.arrays import Floats

WEIGHTS = Path(__file__).with_name("weights.npz")
WINDOW = 384  # onsets heard at once; windows overlap by half
WINDOWS_AT_ONCE = 24  # bounds the memory


def logits(inputs: Floats) -> Floats:
    """For each row of features, a row laid out as in `outputs`."""
    length = min(WINDOW, len(inputs))
    last = len(inputs) - length
    rows = np.arange(length)[:, None] + np.array([*range(0, last, WINDOW // 2), last])
    # The middle of a window has context on both sides, so it counts the most.
    trust = np.minimum(np.arange(length), np.arange(length)[::-1])[:, None] + np.float32(1)
    sums = np.zeros((len(inputs), OUTPUTS), np.float32)
    trusts = np.zeros((len(inputs), 1), np.float32)
    for first in range(0, rows.shape[1], WINDOWS_AT_ONCE):
        windows = rows[:, first : first + WINDOWS_AT_ONCE]
        for window, said in zip(windows.T, _forward(inputs[windows]).swapaxes(0, 1), strict=True):
            sums[window] += trust * said
            trusts[window] += trust
    return sums / trusts


def read_weights(path: Path) -> dict[str, Floats]:
    """The arrays by name. A matrix is stored as bytes, with a scale for each row."""
    with np.load(path) as stored:
        return {
            name: (stored[name] * stored.get(f"{name}.scale", 1)).astype(np.float32)
            for name in stored
            if not name.endswith(".scale")
        }


@cache
def _weights() -> dict[str, Floats]:
    return {name: values.T.copy() for name, values in read_weights(WEIGHTS).items()}


def _forward(inputs: Floats) -> Floats:
    """From (onset, window, feature) to (onset, window, output)."""
    state = _linear("first", inputs)
    for layer, step in enumerate(DILATIONS):
        level = _normalised(state)
        padded = np.pad(level, ((step, step), (0, 0), (0, 0)))
        around = np.concatenate([padded[: -2 * step], level, padded[2 * step :]], axis=2)
        state += np.maximum(_linear(f"near.{layer}", around), 0)
    for layer in range(RECURRENT_LAYERS):
        state += _linear(f"mix.{layer}", _both_ways(f"far.{layer}", _normalised(state)))
    return _linear("last", _normalised(state))


def _linear(name: str, inputs: Floats, suffix: str = "") -> Floats:
    matrix, bias = (_weights()[f"{name}.{part}{suffix}"] for part in ("weight", "bias"))
    flat = inputs.reshape(-1, inputs.shape[2]) @ matrix + bias
    return np.asarray(flat.reshape(*inputs.shape[:2], -1))


def _normalised(state: Floats) -> Floats:
    centred = state - state.mean(axis=2, keepdims=True)
    return np.asarray(centred / np.sqrt((centred**2).mean(axis=2, keepdims=True) + 1e-5))


def _both_ways(name: str, inputs: Floats) -> Floats:
    forward, backward = _lstm(name, "l0", inputs), _lstm(name, "l0_reverse", inputs[::-1])
    return np.concatenate([forward, backward[::-1]], axis=2)


def _lstm(name: str, way: str, inputs: Floats) -> Floats:
    matrix, bias = (_weights()[f"{name}.{part}_hh_{way}"] for part in ("weight", "bias"))
    driven = _linear(name, inputs, f"_ih_{way}") + bias
    size = len(matrix)
    states = np.zeros((len(inputs) + 1, inputs.shape[1], size), np.float32)
    cell = states[0]
    for step, drive in enumerate(driven):
        gates = (drive + states[step] @ matrix).reshape(-1, 4, size).swapaxes(0, 1)
        admit, keep, _, show = 0.5 + 0.5 * np.tanh(0.5 * gates)  # the logistic function
        cell = keep * cell + admit * np.tanh(gates[2])
        states[step + 1] = show * np.tanh(cell)
    return states[1:]
