"""A notation, to pages of SVG: the size of paper and staves, and the words around the music."""

import json
import os
import pickle
import re
import subprocess
import sys
import textwrap
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from attrs import field, frozen
from attrs.converters import optional

from midiflow.errors import MidiflowError, quoted
from midiflow.formats.musicxml.writer import musicxml_text
from midiflow.music.numbers import exact, whole, within
from midiflow.notation.model import Notation
from midiflow.notation.parts import printed_parts
from midiflow.views.sheet.engraver import Heading, Label, Order
from midiflow.views.sheet.fonts import SIGN_FONT, TEXT_FONT, need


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


# In characters, on the narrowest page.
_TITLE_LINE, _TITLE_LINES, _REMARK_LINE, _CREDIT, _FULL_NAME, _SHORT_NAME = 42, 3, 90, 44, 20, 10
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_FIRST_SYLLABLE = re.compile(r"([^\W\d].*?[aeiouy]+[^aeiouy\W\d]+)[^\W\d]{2,}", re.IGNORECASE)


def heading_of(notation: Notation, title: str, first_bar: int | None, is_paged: bool) -> Heading:
    """`title` serves if the notation has none."""
    names = [part.name for part in printed_parts(notation.players)]
    title = _plain(notation.title) or _plain(title)
    part = _cut(names[0], _CREDIT) if len(names) == 1 and _plain(names[0]) != title else ""
    wrapped = (textwrap.wrap(_plain(line), _REMARK_LINE) or [""] for line in notation.remarks)
    return Heading(
        title=textwrap.wrap(title, _TITLE_LINE, max_lines=_TITLE_LINES, placeholder="…"),
        composer=_cut(notation.composer, _CREDIT),
        part=part,
        labels=[
            Label(_cut(name, _FULL_NAME), short_name(name) if len(names) > 2 else "")
            for name in names
        ],
        remarks=[line for lines in wrapped for line in lines],
        skipped_bars=0 if first_bar is None else first_bar - (0 if notation.upbeat else 1),
        numbers_pages=is_paged,
    )


def short_name(name: str) -> str:
    """A part's name before the later systems.

    >>> [short_name(name) for name in ("Alto Sax", "Distortion Guitar 2", "Harpsichord")]
    ['Alto Sax', 'Dist. Guit. 2', 'Harps.']
    """
    words = re.sub(r"\s\(.*\)", "", _plain(name)).split()
    if len(" ".join(words)) > _SHORT_NAME:
        words = [_shortened(word) for word in words]
    return _cut(" ".join(words), _SHORT_NAME + 4)


def _shortened(word: str) -> str:
    found = _FIRST_SYLLABLE.fullmatch(word)
    return f"{found[1]}." if found else word


def _cut(text: str, most: int) -> str:
    """From its middle, since parts often differ only by a number at the end."""
    text, tail = _plain(text), most // 3
    return text if len(text) <= most else f"{text[: most - tail - 1]}…{text[-tail:]}"


def _plain(text: str) -> str:
    return " ".join(_UNPRINTABLE.sub(" ", text).split())


_ROOT = re.compile(r'<svg ([^>]*?)viewBox="0 0 (\d+) (\d+)"')
# Verovio's notes on its own work. With a `title` in it, a text is lost from a PDF.
_UNSEEN = re.compile(r"<(title|desc)\b[^>]*>[^<]*</\1>")
_FONTS = {"Times, serif": f"{TEXT_FONT}, Times New Roman, Times, serif", "Leland": SIGN_FONT}
_SYLLABLE = re.compile(r"<text>([^<]*)</text>")
_WIDE_WORD_SPACE = 3  # Verovio takes a Chinese character to be as narrow as an o


class Page(NamedTuple):
    """Its size is in millimetres."""

    svg: str
    width: float
    height: float


def pages_of(
    notation: Notation,
    title: str,
    layout: PageLayout,
    *,
    is_cropped: bool,
    paper: Paper | None = None,
) -> Iterator[Page]:
    """Each page as it is ready; Verovio starts at once. A cropped one ends where its music does."""
    need("verovio")
    paper = paper or PAPERS[layout.paper]
    engraved = _engraved(partial(_order, notation, title, layout, is_cropped, paper))
    next(engraved)
    return (_page(svg, paper, is_cropped) for svg in engraved)


def _order(
    notation: Notation, title: str, layout: PageLayout, is_cropped: bool, paper: Paper
) -> Order:
    staves = sum(len(part.staves) for part in printed_parts(notation.players))
    size = float(layout.staff_size or staff_size(staves))
    options, musicxml = verovio_options(paper, size, staves, is_cropped), musicxml_text(notation)
    sung = set("".join(_SYLLABLE.findall(musicxml)))
    if any(unicodedata.east_asian_width(letter) == "W" for letter in sung):
        options["lyricWordSpace"] = _WIDE_WORD_SPACE
    heading = heading_of(notation, title, layout.first_bar, paper in PAPERS.values())
    return Order(musicxml, heading, options)


def _page(svg: str, paper: Paper, is_cropped: bool) -> Page:
    root = _ROOT.search(svg)
    assert root
    height = paper.width * int(root[3]) / int(root[2]) if is_cropped else paper.height
    svg = _UNSEEN.sub("", svg[root.start() :])
    for given, wanted in _FONTS.items():
        svg = svg.replace(f'font-family="{given}"', f'font-family="{wanted}"')
    return Page(svg, paper.width, round(height, 2))


def _engraved(order: Callable[[], Order]) -> Iterator[str]:
    """An empty text once the engraver has its order, which is made as it starts; then the pages."""
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "midiflow.views.sheet.engraver"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
    ) as process:
        assert process.stdin and process.stdout
        try:
            pickled = pickle.dumps(order())
            with suppress(OSError), process.stdin:  # its exit code tells of an early end
                process.stdin.write(pickled)
            yield ""
            yield from (json.loads(line) for line in process.stdout if line.endswith(b"\n"))
            code = process.wait()
        finally:
            process.kill()
    if code:
        raise MidiflowError(
            f"Verovio could not engrave this piece (code {code}); fewer bars or tracks may work,"
            " or export it as MusicXML for another program"
        )
