"""The size of the paper and of the staves, as Verovio's options."""

from fractions import Fraction
from typing import Any, NamedTuple

from attrs import field, frozen
from attrs.converters import optional

from midiflow.errors import MidiflowError, quoted
from midiflow.music.numbers import exact, whole, within


class Paper(NamedTuple):
    """In millimetres."""

    width: float
    height: float
    margin: float = 14


PAPERS = {"a4": Paper(210, 297), "letter": Paper(215.9, 279.4), "a3": Paper(297, 420)}
# Narrow, so that the staves are large in a pane or a notebook's cell.
SCREEN = Paper(170, 240, margin=5)
_VEROVIO_STAFF = 7.2  # millimetres, where its unit of length is a tenth of one
# In millimetres, as engravers choose them: a part or a keyboard, a choir or a song, a full score.
_STAFF_SIZES = {2: 6.8, 3: 6.2, 5: 5.8, 8: 5.0, 11: 4.4}
# With more staves, one system fills a page: this many millimetres of staves, within these sizes.
_STAVES_A_PAGE, _FULL_SCORE_SIZES = 72, (3.2, 5.0)
_STYLE = {
    "font": "Leland",
    "header": "encoded",
    "footer": "none",
    "systemDivider": "none",
    "breaksNoWidow": True,
    "shrinkToFit": True,  # or a system taller than the page would be cut off
    "minLastJustification": 0.5,
    "multiRestStyle": "block",
    "lyricVerseCollapse": True,
    "lyricTopMinMargin": 3,
    "lyricWordSpace": 2,
    "bottomMarginHeader": 6,
    "spacingNonLinear": 0.56,
    "spacingLinear": 0.3,
    "svgViewBox": True,
    "svgFormatRaw": True,
    "svgRemoveXlink": True,
    "smuflTextFont": "none",
}


def _as_paper(name: object) -> str:
    if str(name).lower() not in PAPERS:
        raise MidiflowError(f"paper must be one of {', '.join(PAPERS)}, not {quoted(name)}")
    return str(name).lower()


@frozen(kw_only=True)
class PageLayout:
    """What the writers of sheet music may be told. `staff_size` is in millimetres."""

    paper: str = field(default="a4", converter=_as_paper)
    staff_size: Fraction | None = field(
        default=None, converter=optional(exact), validator=within(2, 20)
    )
    first_bar: int | None = field(default=None, converter=optional(whole), validator=within(0))


def staff_size(staves: int) -> float:
    """In millimetres, for a score of so many staves.

    >>> staff_size(2) > staff_size(4) > staff_size(30)
    True
    """
    least, most = _FULL_SCORE_SIZES
    filling = min(max(_STAVES_A_PAGE / max(staves, 1), least), most)
    return next((size for count, size in _STAFF_SIZES.items() if staves <= count), filling)


def verovio_options(paper: Paper, size: float, staves: int, is_cropped: bool) -> dict[str, Any]:
    """Verovio's staff has one size, so a smaller one is had by a larger page."""
    width, height, margin = (round(10 * length * _VEROVIO_STAFF / size) for length in paper)
    margins = {f"pageMargin{side}": min(margin, 500) for side in ("Top", "Bottom", "Left", "Right")}
    return {
        **_STYLE,
        **margins,
        "pageWidth": width,
        "pageHeight": height,
        "adjustPageHeight": is_cropped,
        "justifyVertically": not is_cropped,
        "condense": "encoded" if staves > 2 else "none",  # a duet's staves have no names to go by
        "spacingStaff": 10,
        "spacingSystem": 6 if staves == 1 else 10,
    }
