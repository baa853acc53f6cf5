"""A piano roll, or a waveform above a spectrogram, as a picture by matplotlib."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from io import BytesIO

import numpy as np
from matplotlib import font_manager, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from midiflow.music.pitch import A4, frequency, key_name
from midiflow.views.roll import (
    BAR_LINE_GAP,
    BAR_NUMBER_GAP,
    FAINT,
    INK,
    LINE,
    SHADE,
    Roll,
    moment,
    round_times,
    shortened,
)
from midiflow.views.spectrum import Analysis

# Sizes are in the pixels of a web page. A PNG has `_SHARPNESS` dots for each.
_PIXELS_AN_INCH, _SHARPNESS = 96, 1.5
_FONT = "DejaVu Sans"
_LONGEST_TITLE = 60
_STYLE = {
    "font.size": 8,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": LINE,
    "axes.labelcolor": FAINT,
    "xtick.color": LINE,
    "ytick.color": LINE,
    "xtick.labelcolor": FAINT,
    "ytick.labelcolor": FAINT,
    "svg.fonttype": "none",  # text stays text, in the reader's own fonts
    "svg.hashsalt": "midiflow",  # the same piece gives the same file
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.12,
}


def picture(
    draw: Callable[[Figure], None],
    form: str,
    size: tuple[float, float],
    title: str,
    caption: str,
    names: Iterable[str] = (),
) -> bytes:
    """A PNG or SVG of what `draw` puts in a figure. Fonts are found for `title` and `names`."""
    title = shortened(title, _LONGEST_TITLE)
    fonts = [_FONT, *_fallback_fonts(title + "".join(names)), "sans-serif"]
    # "default" sets the user's matplotlibrc aside, which may hand all text to TeX.
    with style.context(["default", {**_STYLE, "font.family": fonts}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((size[0] / _PIXELS_AN_INCH, size[1] / _PIXELS_AN_INCH))
        draw(figure)
        figure.axes[0].set_title(title, loc="left", fontsize=11, pad=10)
        figure.axes[0].set_title(caption, loc="right", fontsize=9, color=FAINT, pad=10)
        file = BytesIO()
        figure.savefig(file, format=form, dpi=_PIXELS_AN_INCH * _SHARPNESS, metadata={"Date": None})
    return file.getvalue()


def time_axis(axes: Axes, start: float, end: float) -> None:
    times = round_times(start, end, 16)
    axes.set_xticks(times, list(map(moment, times)))
    axes.set_xlim(start, end)


def _fallback_fonts(text: str) -> list[str]:
    """Installed fonts with the characters that matplotlib's own lacks."""
    missing, found = {ord(c) for c in text if not c.isascii()}, []
    plain = (f for f in font_manager.fontManager.ttflist if (f.style, f.weight) == ("normal", 400))
    for font in sorted(plain, key=lambda font: (font.name != _FONT, font.name)):
        if not missing:
            break
        # "Last Resort" has a placeholder for everything, and the "cm" fonts are not Unicode.
        if font.name.startswith(("Last Resort", "cm")):
            continue
        with suppress(OSError, RuntimeError):  # removed or damaged since matplotlib listed it
            if covered := missing & FT2Font(font.fname).get_charmap().keys():
                missing -= covered
                found.append(font.name)
    return found


# In pixels.
_NARROWEST, _WIDEST, _WIDTH_A_SECOND, _WIDTH_A_NOTE = 960, 1600, 12, 2
_MARGINS, _LEGEND_LINE, _LETTER = 110, 18, 7
# Past this, an SVG holds the notes as an image, or it would be too heavy to open.
_MOST_SHAPES = 20_000
_SHAPES_A_PATH = 2000


def roll_picture(roll: Roll, title: str, form: str) -> bytes:
    """A PNG or SVG of a roll."""
    wanted = max((roll.end - roll.start) * _WIDTH_A_SECOND, len(roll.boxes) * _WIDTH_A_NOTE)
    width = min(max(wanted, _NARROWEST), _WIDEST)
    names = [part.name for part in roll.legend]
    columns = max(1, int(width // (_LETTER * max(map(len, names), default=0) + 60)))
    height = max(roll.height, 40) + _MARGINS + _LEGEND_LINE * -(-len(names) // columns)
    draw = partial(_draw_roll, roll, width - _MARGINS, columns)
    return picture(draw, form, (width, height), title, roll.caption, names)


def _draw_roll(roll: Roll, width: float, legend_columns: int, figure: Figure) -> None:
    axes = figure.add_subplot()
    _draw_rows(axes, roll)
    _draw_bars(axes, roll, width)
    _draw_notes(axes, roll, (roll.end - roll.start) / width)
    time_axis(axes, roll.start, roll.end)
    axes.set_ylim(roll.height, 0)
    if roll.parts:
        figure.legend(
            [Patch(color=colour.replace("transparent", "none")) for _, colour in roll.legend],
            [name for name, _ in roll.legend],
            loc="outside lower center",
            ncols=legend_columns,
            frameon=False,
            handlelength=1.2,
        )
    else:
        axes.text(0.5, 0.5, "no notes", transform=axes.transAxes, ha="center", color=FAINT, size=12)


def _draw_rows(axes: Axes, roll: Roll) -> None:
    named = [row for row in roll.rows if row.named]
    axes.set_yticks([row.top + row.height / 2 for row in named], [row.name for row in named])
    axes.tick_params("y", length=2, labelsize=7.5)
    for row in roll.rows:
        if row.shaded:
            axes.axhspan(row.top, row.top + row.height, color=SHADE, linewidth=0, zorder=0)
        if row.underlined:
            axes.axhline(row.top + row.height, color=LINE, linewidth=0.5, zorder=1)


def _draw_bars(axes: Axes, roll: Roll, width: float) -> None:
    lines = [time for _, time in roll.spaced_bars(width / BAR_LINE_GAP)]
    axes.vlines(lines, 0, roll.height, LINE, linewidth=0.6, zorder=1)
    beats = roll.spaced_beats(width / BAR_LINE_GAP)
    axes.vlines(beats, 0, roll.height, LINE, linewidth=0.3, linestyles="dotted", zorder=1)
    numbered = roll.spaced_bars(width / BAR_NUMBER_GAP)
    top = axes.secondary_xaxis("top")
    top.set_xticks([time for _, time in numbered], [str(n) for n, _ in numbered], ha="left")
    top.tick_params(length=4, pad=1)
    axes.annotate(
        "bar",
        (0, 1),
        (-6, 5),
        "axes fraction",
        "offset points",
        color=FAINT,
        ha="right",
        va="bottom",
    )


def _draw_notes(axes: Axes, roll: Roll, pixel: float) -> None:
    """`pixel` is in seconds."""
    for part, boxes in roll.layers():
        corners = roll.edges(boxes, pixel)[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 4, 2)
        for first in range(0, len(corners), _SHAPES_A_PATH):
            patch = PathPatch(
                Path.make_compound_path_from_polys(corners[first : first + _SHAPES_A_PATH]),
                facecolor=part.colour,
                linewidth=0,
                snap=False,
                zorder=2,
                rasterized=len(roll.boxes) > _MOST_SHAPES,
                in_layout=False,
            )
            axes.add_artist(patch)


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
