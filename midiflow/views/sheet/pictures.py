"""Pages, as the bytes of a PDF, an SVG or PNGs, and in a notebook."""

import html
import re
from base64 import b64encode
from collections.abc import Iterator, Sequence
from io import BytesIO
from itertools import islice

from midiflow.views.sheet.fonts import (
    PACKED_TEXT_FONT,
    SIGN_FONT,
    TEXT_FONT,
    font_files,
    font_rule,
    lacking,
    other_fonts,
)
from midiflow.views.sheet.pages import Page

_FOR_FONTS = ("verovio", "fontTools", "brotli")
LIBRARIES = {
    "svg": ("verovio",),
    "png": (*_FOR_FONTS, "resvg_py"),
    "pdf": (*_FOR_FONTS, "svg2pdf_py", "pypdf"),
}
_INCH, _POINTS_AN_INCH, _DOTS_AN_INCH = 25.4, 72, 150
_TEXT = re.compile(r">([^<>]+)</tspan>")
_SVG = '<svg xmlns="http://www.w3.org/2000/svg"'
_PAPER = '<rect width="100%" height="100%" fill="white"/>'


def pdf(pages: Iterator[Page], title: str) -> bytes:
    """The fonts are unpacked while Verovio works, and each page is converted as it comes."""
    import svg2pdf_py
    from pypdf import PdfWriter

    fonts, writer, file = svg2pdf_py.FontDatabase(), PdfWriter(), BytesIO()
    with font_files() as paths:
        for path in paths:
            fonts.load_font_file(path)
        for page in pages:
            batch = [page]
            if lacking(_text(batch), paths):  # other fonts are looked for once, for all the rest
                batch += pages
                for path in other_fonts(_text(batch), paths):
                    fonts.load_font_file(path)
            for one in batch:
                writer.append(BytesIO(svg2pdf_py.svg_to_pdf(_sized(one, _POINTS_AN_INCH), fonts)))
    writer.add_metadata(
        {"/Title": title.encode(errors="replace").decode(), "/Producer": "midiflow"}
    )
    writer.write(file)
    return file.getvalue()


def pngs(pages: Sequence[Page]) -> Iterator[bytes]:
    from resvg_py import svg_to_bytes

    with font_files() as paths:
        fonts = [*paths, *other_fonts(_text(pages), paths)]
        for page in pages:
            sized = _sized(page, _DOTS_AN_INCH)
            yield svg_to_bytes(sized, background="white", font_files=fonts, skip_system_fonts=True)


def svg(pages: Sequence[Page]) -> str:
    """All pages, one below another, with the fonts that a viewer may lack."""
    width, top, placed = pages[0].width, 0.0, []
    for page in pages:
        place = f'<svg y="{top:.2f}" width="{width}" height="{page.height}"'
        placed.append(page.svg.replace("<svg", place, 1))
        top += page.height
    music = "\n".join(placed)
    fonts = font_rule(SIGN_FONT, SIGN_FONT) if SIGN_FONT in music else ""
    if 'class="syl"' in music:  # in a wider font, syllables would run together
        fonts += font_rule(TEXT_FONT, PACKED_TEXT_FONT)
    return (
        f'{_SVG} width="{width}mm" height="{top:.2f}mm" viewBox="0 0 {width} {top:.2f}">\n'
        f"<style>{fonts}</style>\n{_PAPER}\n{music}\n</svg>\n"
    )


def _text(pages: Sequence[Page]) -> str:
    return html.unescape("".join(text for page in pages for text in _TEXT.findall(page.svg)))


def _sized(page: Page, units_an_inch: int) -> str:
    width, height = (length * units_an_inch / _INCH for length in (page.width, page.height))
    return page.svg.replace("<svg", f'<svg width="{width:.2f}" height="{height:.2f}"', 1)


MOST_PAGES = 6  # a notebook keeps its outputs, so each must stay small


class SheetMusic:
    """The first pages of a piece, which a notebook shows."""

    def __init__(self, pages: Iterator[Page]) -> None:
        self._pages = list(islice(pages, MOST_PAGES + 1))

    def __repr__(self) -> str:
        return "<sheet music>"

    def _repr_html_(self) -> str:
        """As an image, whose styles and ids cannot meet those of another cell."""
        data = b64encode(svg(self._pages[:MOST_PAGES]).encode()).decode()
        source = f"data:image/svg+xml;base64,{data}"
        image = f'<img alt="Sheet music" style="width:100%;max-width:760px" src="{source}">'
        if len(self._pages) <= MOST_PAGES:
            return image
        return f"{image}<div>These are the first {MOST_PAGES} pages; a PDF has them all.</div>"
