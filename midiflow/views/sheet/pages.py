"""A notation, to pages of SVG."""

import json
import os
import pickle
import re
import subprocess
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from midiflow.errors import MidiflowError
from midiflow.formats.musicxml.writer import musicxml_text
from midiflow.notation.model import Notation
from midiflow.notation.parts import printed_parts
from midiflow.views.sheet.engraver import Order
from midiflow.views.sheet.fonts import SIGN_FONT, TEXT_FONT, need
from midiflow.views.sheet.layout import PAPERS, PageLayout, Paper, staff_size, verovio_options
from midiflow.views.sheet.names import heading_of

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
    """Each page as it is ready. A cropped one ends where its music does."""
    need("verovio")
    paper = paper or PAPERS[layout.paper]
    staves = sum(len(part.staves) for part in printed_parts(notation.players))
    size = float(layout.staff_size or staff_size(staves))
    options, musicxml = verovio_options(paper, size, staves, is_cropped), musicxml_text(notation)
    sung = set("".join(_SYLLABLE.findall(musicxml)))
    if any(unicodedata.east_asian_width(letter) == "W" for letter in sung):
        options["lyricWordSpace"] = _WIDE_WORD_SPACE
    heading = heading_of(notation, title, layout.first_bar, paper in PAPERS.values())
    for svg in _engraved(Order(musicxml, heading, options)):
        yield _page(svg, paper, is_cropped)


def _page(svg: str, paper: Paper, is_cropped: bool) -> Page:
    root = _ROOT.search(svg)
    assert root
    height = paper.width * int(root[3]) / int(root[2]) if is_cropped else paper.height
    svg = _UNSEEN.sub("", svg[root.start() :])
    for given, wanted in _FONTS.items():
        svg = svg.replace(f'font-family="{given}"', f'font-family="{wanted}"')
    return Page(svg, paper.width, round(height, 2))


def _engraved(order: Order) -> Iterator[str]:
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "midiflow.views.sheet.engraver"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
    ) as process:
        assert process.stdin and process.stdout
        try:
            with suppress(OSError), process.stdin:  # its exit code tells of an early end
                process.stdin.write(pickle.dumps(order))
            yield from (json.loads(line) for line in process.stdout if line.endswith(b"\n"))
            code = process.wait()
        finally:
            process.kill()
    if code:
        raise MidiflowError(
            f"Verovio could not engrave this piece (code {code}); fewer bars or tracks may work,"
            " or export it as MusicXML for another program"
        )
