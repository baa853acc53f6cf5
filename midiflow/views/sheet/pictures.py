"""Pages, as the bytes of a PDF, an SVG or PNGs."""

import html
import re
import unicodedata
from collections.abc import Iterator, Sequence
from io import BytesIO

from midiflow.errors import quoted, warn
from midiflow.views.sheet.fonts import SIGN_FONT, TEXT_FONT, font_files, font_rules
from midiflow.views.sheet.pages import Page

_FOR_PNG = ("verovio", "resvg_py", "fontTools", "brotli")
LIBRARIES = {"svg": ("verovio",), "png": _FOR_PNG, "pdf": (*_FOR_PNG, "svg2pdf_py", "pypdf")}
_INCH, _POINTS_AN_INCH, _DOTS_AN_INCH = 25.4, 72, 150
_TEXT = re.compile(r">([^<>]+)</tspan>")
_SVG = '<svg xmlns="http://www.w3.org/2000/svg"'
_PAPER = '<rect width="100%" height="100%" fill="white"/>'
_NO_CHARACTER = "\U0010fffd"


def pdf(pages: Sequence[Page], title: str) -> bytes:
    import svg2pdf_py
    from pypdf import PdfWriter

    fonts, writer, file = svg2pdf_py.FontDatabase(), PdfWriter(), BytesIO()
    with font_files() as paths:
        for path in paths:
            fonts.load_font_file(path)
        if _needs_other_fonts(pages, paths):
            fonts.load_system_fonts()
        for page in pages:
            writer.append(BytesIO(svg2pdf_py.svg_to_pdf(_sized(page, _POINTS_AN_INCH), fonts)))
    writer.add_metadata(
        {"/Title": title.encode(errors="replace").decode(), "/Producer": "midiflow"}
    )
    writer.write(file)
    return file.getvalue()


def pngs(pages: Sequence[Page]) -> Iterator[bytes]:
    with font_files() as paths:
        uses_system = _needs_other_fonts(pages, paths)
        yield from (_png(_sized(page, _DOTS_AN_INCH), paths, uses_system) for page in pages)


def svg(pages: Sequence[Page]) -> str:
    """All pages, one below another, with the font of the music signs that stand in texts."""
    width, top, placed = pages[0].width, 0.0, []
    for page in pages:
        place = f'<svg y="{top:.2f}" width="{width}" height="{page.height}"'
        placed.append(page.svg.replace("<svg", place, 1))
        top += page.height
    music = "\n".join(placed)
    fonts = font_rules(SIGN_FONT) if SIGN_FONT in music else ""
    return (
        f'{_SVG} width="{width}mm" height="{top:.2f}mm" viewBox="0 0 {width} {top:.2f}">\n'
        f"<style>{fonts}</style>\n{_PAPER}\n{music}\n</svg>\n"
    )


def _sized(page: Page, units_an_inch: int) -> str:
    width, height = (length * units_an_inch / _INCH for length in (page.width, page.height))
    return page.svg.replace("<svg", f'<svg width="{width:.2f}" height="{height:.2f}"', 1)


def _png(svg: str, fonts: list[str], uses_system: bool) -> bytes:
    import resvg_py

    return bytes(
        resvg_py.svg_to_bytes(
            svg, background="white", font_files=fonts, skip_system_fonts=not uses_system
        )
    )


def _needs_other_fonts(pages: Sequence[Page], paths: list[str]) -> bool:
    """Whether Verovio's fonts lack a letter. Warns of each script that the machine's lack too."""
    from fontTools.ttLib import TTFont

    letters = set(
        html.unescape("".join(text for page in pages for text in _TEXT.findall(page.svg)))
    )
    for path in paths:
        with TTFont(path) as font:
            letters -= set(map(chr, font.getBestCmap()))
    scripts = {
        unicodedata.name(letter, "").partition(" ")[0]: letter
        for letter in sorted(letters)
        if letter.isprintable() and not letter.isspace()
    }
    box = scripts and _drawn(_NO_CHARACTER, paths)
    if missing := [letter for letter in scripts.values() if _drawn(letter, paths) == box]:
        warn(
            f"no installed font has letters such as {quoted(' '.join(missing))}, so they show as"
            " boxes; install one, such as Noto, or write an SVG"
        )
    return bool(scripts)


def _drawn(letter: str, paths: list[str]) -> bytes:
    text = f'<text y="16" font-family="{TEXT_FONT}">{html.escape(letter)}</text>'
    return _png(f'{_SVG} width="24" height="24">{text}</svg>', paths, uses_system=True)
