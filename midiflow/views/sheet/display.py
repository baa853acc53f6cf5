"""Sheet music in a notebook."""

from base64 import b64encode
from collections.abc import Iterator
from itertools import islice

from midiflow.views.sheet.pages import Page
from midiflow.views.sheet.pictures import svg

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
