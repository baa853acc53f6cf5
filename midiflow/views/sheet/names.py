"""The words around the music, cut to fit the page."""

import re
import textwrap

from midiflow.notation.model import Notation
from midiflow.notation.parts import printed_parts
from midiflow.views.sheet.heading import Heading, Label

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
