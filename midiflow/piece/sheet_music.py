"""A piece, to sheet music."""

import os
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from midiflow.errors import MidiflowError, notify, reporting
from midiflow.files import Writable, name_of, whole_output
from midiflow.formats.table import checked_options, stem_of
from midiflow.views.sheet import pictures
from midiflow.views.sheet.fonts import need
from midiflow.views.sheet.pages import SCREEN, Page, PageLayout, pages_of
from midiflow.views.sheet.pictures import SheetMusic

if TYPE_CHECKING:
    from midiflow.piece.piece import Piece


def checked_layout(form: str, options: dict[str, Any]) -> PageLayout:
    """Also checks that the extra is there, before any work is done."""
    need(*pictures.LIBRARIES[form])
    return PageLayout(**checked_options(options, PageLayout))


def save_sheet(piece: "Piece", target: Writable, form: str, layout: PageLayout) -> None:
    with reporting(piece.name):
        notation, title = piece.notation(), title_of(piece)
        pages = pages_of(notation, title, layout, is_cropped=form != "pdf")
        if form == "png":
            _save_pngs(list(pages), target)
        elif form == "svg":
            _write(target, pictures.svg(list(pages)).encode())
        else:
            _write(target, pictures.pdf(pages, notation.title or title))


def shown_sheet(piece: "Piece") -> SheetMusic:
    with reporting(piece.name):
        pages = pages_of(
            piece.notation(), title_of(piece), PageLayout(), is_cropped=True, paper=SCREEN
        )
        return SheetMusic(pages)


def title_of(piece: "Piece") -> str:
    """The file's name, for a piece that has no title. Streams have names such as <stdin>."""
    name = piece.name or ""
    return "" if name.startswith("<") and name.endswith(">") else stem_of(name).replace("_", " ")


def _save_pngs(pages: list[Page], target: Writable) -> None:
    is_file = isinstance(target, str | os.PathLike) and (
        Path(target).is_file() or not Path(target).exists()
    )
    if len(pages) > 1 and not is_file:
        raise MidiflowError(
            f"a PNG holds one page, and there are {len(pages)}: name a file, or write a PDF or SVG"
        )
    names = _later_pages(Path(name_of(target))) if is_file else iter(())
    later = [name for _, name in zip(pages[1:], names, strict=False)]
    for name, picture in zip([target, *later], pictures.pngs(pages), strict=True):
        _write(name, picture)
    if later:
        more = later[0].name if len(later) == 1 else f"{later[0].name} to {later[-1].name}"
        notify(f"{len(pages)} pages: {Path(name_of(target)).name} and {more}")
    if (stale := next(names, None)) and stale.exists():
        notify(f"{stale.name} is no page of this piece; it is left as it was")


def _later_pages(first: Path) -> Iterator[Path]:
    return (first.with_name(f"{first.stem}.page{n}{first.suffix}") for n in count(2))


def _write(target: Writable, data: bytes) -> None:
    with whole_output(target) as file:
        file.write(data)
