"""What the plots share: a matplotlib figure in our style, and its bytes."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from io import BytesIO

from matplotlib import font_manager, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

from midiflow.views.axes import (
    moment,
    round_times,
)
from midiflow.views.roll import FAINT, INK, LINE
from midiflow.views.roll_rows import shortened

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
