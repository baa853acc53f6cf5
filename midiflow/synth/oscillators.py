"""Waveforms of a phase counted in turns, and repeatable noise."""

from collections.abc import Callable

import numpy as np

from midiflow.synth.signal import Block

TURN = 2 * np.pi
_ROW = 256


def _quick_sine(turns: Block) -> Block:
    """Single precision is several times as fast, and only bent notes come this way."""
    whole = np.floor(turns)
    angles = np.subtract(turns, whole, out=whole).astype(np.float32)
    angles *= TURN
    return np.asarray(np.sin(angles, out=angles))


WAVEFORMS: dict[str, Callable[[Block], Block]] = {
    "sine": _quick_sine,
    "square": lambda turns: np.sign(np.sin(TURN * turns)),
    "triangle": lambda turns: np.abs(4 * ((turns - 0.25) % 1) - 2) - 1,
    "sawtooth": lambda turns: 2 * (turns - np.floor(turns + 0.5)),
}


def steady_sine(turns_a_sample: float, start: int, stop: int, dtype: type) -> Block:
    """sin(2π·f·i) for i from `start` up to `stop`, as sin(a+b) over a table of a and b."""
    rows = TURN * turns_a_sample * _ROW * np.arange(start // _ROW, -(-stop // _ROW))[:, None]
    columns = TURN * turns_a_sample * np.arange(_ROW)
    table = np.sin(rows).astype(dtype) * np.cos(columns).astype(dtype)
    table += np.cos(rows).astype(dtype) * np.sin(columns).astype(dtype)
    return np.asarray(table.ravel()[start % _ROW :][: stop - start])


def noise(samples: int, seed: int) -> Block:
    """White noise between -1 and 1. A hash of the index, so that no numpy version changes it."""
    state = (np.arange(samples, dtype=np.uint64) + np.uint64(seed << 32)) * np.uint64(
        0x9E3779B97F4A7C15
    )
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        state = (state ^ state >> np.uint64(30)) * np.uint64(multiplier)
    return state.view(np.int64) / 2.0**63
