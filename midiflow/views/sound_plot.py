"""A waveform above a spectrogram, as a picture."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from midiflow.music.pitch import A4, frequency, key_name
from midiflow.views.axes import (
    moment,
)
from midiflow.views.figure import picture, time_axis
from midiflow.views.spectrum import Analysis

_SIZE = (1200, 680)
_LOWEST_KEY = 21  # a0, 27.5 Hz
_BANDS_A_SEMITONE = 5
_DECIBELS = 70
_HERTZ = (50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000)


def sound_picture(sound: Analysis, title: str, form: str) -> bytes:
    """A PNG or SVG of a sound."""
    peak = max(sound.highs.max(), -sound.lows.min())
    details = [
        f"{moment(round(sound.start, 3))} to {moment(round(sound.end, 3))}",
        f"{sound.rate:,} Hz",
        {1: "mono", 2: "stereo"}.get(sound.channels, f"{sound.channels} channels"),
        f"peak {peak:.3g}",
    ]
    return picture(partial(_draw_sound, sound, peak), form, _SIZE, title, ", ".join(details))


def _draw_sound(sound: Analysis, peak: float, figure: Figure) -> None:
    above, below = figure.subplots(2, sharex=True, height_ratios=(1, 3))
    _draw_waveform(above, sound, peak)
    _draw_spectrogram(below, sound, figure)
    time_axis(below, sound.start, sound.end)


def _draw_waveform(axes: Axes, sound: Analysis, peak: float) -> None:
    times = np.linspace(sound.start, sound.end, len(sound.lows))
    # The edge keeps a line in sight where a column holds a single sample.
    axes.fill_between(times, sound.lows, sound.highs, color="#7fa9e6", linewidth=0.6)
    body = np.clip([-sound.rms, sound.rms], sound.lows, sound.highs)
    axes.fill_between(times, *body, color="#2f6fd0", linewidth=0)
    axes.set(ylim=(-1.05 * max(1, peak), 1.05 * max(1, peak)), ylabel="peak and RMS")


def _key_at(hertz: float) -> float:
    return float(A4 + 12 * np.log2(hertz / frequency(A4)))


def _draw_spectrogram(axes: Axes, sound: Analysis, figure: Figure) -> None:
    """Pitch runs evenly upwards, as on a roll."""
    highest = _key_at(sound.rate / 2)
    lowest = min(_LOWEST_KEY, highest - 24)
    edges = np.linspace(lowest, highest, round((highest - lowest) * _BANDS_A_SEMITONE) + 1)
    last_bin = sound.power.shape[1] - 1
    bins = np.array([frequency(key) for key in edges[:-1]]) * last_bin / (sound.rate / 2)
    # High up, a band takes the strongest of its many bins; low down, it lies between two.
    between = np.array([np.interp(bins, np.arange(last_bin + 1), each) for each in sound.power])
    strongest = np.maximum.reduceat(sound.power, np.rint(bins).astype(int), 1)
    bands = np.where(np.gradient(bins) < 1, between, strongest)
    decibels = 10 * np.log10(np.maximum(bands.T, 1e-20))
    loudest = max(decibels.max(), -_DECIBELS)
    image = axes.imshow(
        decibels,
        "magma",
        aspect="auto",
        origin="lower",
        extent=(sound.start, sound.end, lowest, highest),
        vmin=loudest - _DECIBELS,
        vmax=loudest,
    )
    figure.colorbar(image, ax=axes, label="dB", pad=0.01, aspect=40)
    marks = [hertz for hertz in _HERTZ if hertz <= sound.rate / 2]
    axes.set_yticks(list(map(_key_at, marks)), [f"{hertz:,}" for hertz in marks])
    axes.set_ylabel("Hz")
    octaves = range(24, int(min(highest, 127)) + 1, 12)
    axes.secondary_yaxis("right").set_yticks(octaves, list(map(key_name, octaves)))
