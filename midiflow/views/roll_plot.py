"""A piano roll as a picture."""

from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from midiflow.views.axes import (
    BAR_LINE_GAP,
    BAR_NUMBER_GAP,
)
from midiflow.views.figure import picture, time_axis
from midiflow.views.roll import FAINT, LINE, SHADE, Roll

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
