"""The process that runs Verovio, whose native code may print or crash, and what it adds to the MEI.

It takes a pickled `Order` on standard input, and gives each page as a line of JSON. Rests of many
bars are joined in the MEI, since in MusicXML Verovio drops the signs of their first bar.
"""

import json
import os
import pickle
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

_SETUP = re.compile(r"<scoreDef\b.*?</scoreDef>", re.DOTALL)
_BAR_NUMBER = re.compile(r'(<measure\b[^<>]* n=")(\d+)')


class Label(NamedTuple):
    """A part's name on the first system and on the others."""

    full: str
    short: str


class Heading(NamedTuple):
    title: Sequence[str]  # its lines
    composer: str
    part: str  # who plays, where the page has one player
    labels: Sequence[Label]
    remarks: Sequence[str]
    skipped_bars: int  # added to each bar's number
    numbers_pages: bool


def with_heading(mei: str, heading: Heading) -> str:
    """Only the opening definitions are parsed, since the rest may be many megabytes."""
    found = _SETUP.search(mei)
    assert found
    setup, music = fromstring(found[0]), mei[found.end() :]
    setup.set("optimize", "true")  # hides the staves that are silent for a whole system
    _name_parts(setup, heading.labels)
    setup[:0] = _page_heads(heading)
    if heading.skipped_bars:
        music = _BAR_NUMBER.sub(lambda bar: f"{bar[1]}{int(bar[2]) + heading.skipped_bars}", music)
    if heading.remarks:
        before, end, after = music.rpartition("</section>")
        music = before + tostring(_remarks(heading.remarks), "unicode") + end + after
    return mei[: found.start()] + tostring(setup, "unicode") + music


def _name_parts(setup: Element, labels: Sequence[Label]) -> None:
    group = setup.find("staffGrp")
    assert group is not None
    for holder in setup.iter():
        for label in holder.findall("label"):
            holder.remove(label)
    parts = [one for one in group if one.tag in ("staffDef", "staffGrp")]
    if len(labels) < 2 or len(parts) != len(labels):
        return
    for part, (full, short) in zip(parts, labels, strict=True):
        part[:0] = [
            _text(tag, name) for tag, name in (("label", full), ("labelAbbr", short)) if name
        ]
    if all(part.tag == "staffDef" for part in parts):
        group.insert(0, Element("grpSym", symbol="bracket"))


def _page_heads(heading: Heading) -> list[Element]:
    first, later = Element("pgHead", func="first"), Element("pgHead", func="all")
    for line in heading.title:
        first.append(_text("rend", line, halign="center", valign="top", fontsize="xx-large"))
    for side, text in (("left", heading.part), ("right", heading.composer)):
        if text:
            first.append(_text("rend", text, halign=side, valign="bottom"))
    if heading.numbers_pages:
        running = " · ".join(filter(None, [*heading.title[:1], heading.part]))
        later.append(_text("rend", running, halign="left", valign="top", fontstyle="italic"))
        number = SubElement(later, "rend", halign="right", valign="top")
        number.append(_text("num", "#", label="page"))
    return [head for head in (first, later) if len(head)]


def _remarks(lines: Sequence[str]) -> Element:
    block = Element("div")
    text = SubElement(block, "rend", halign="left", valign="top")
    for line in lines:
        SubElement(text, "lb").tail = line or "\N{NO-BREAK SPACE}"
    return block


def _text(tag: str, text: str, **attributes: str) -> Element:
    element = Element(tag, attributes)
    element.text = text
    return element


_MARK = re.compile(r"<measure-style><multiple-rest>(\d+)</multiple-rest></measure-style>")
_MEASURE = re.compile(r"(<measure\b[^<>]*[^/]>.*?</measure>)", re.DOTALL)
_CLOSING_LINE = re.compile(r' right="[^"]*"')


def without_long_rests(musicxml: str) -> tuple[str, dict[int, int]]:
    """The text without their marks, and the length of each by the index of its first bar."""
    measures = musicxml.partition("</part>")[0].split("<measure ")[1:]
    marks = enumerate(map(_MARK.search, measures))
    return _MARK.sub("", musicxml), {index: int(mark[1]) for index, mark in marks if mark}


def with_long_rests(mei: str, lengths: dict[int, int]) -> str:
    if not lengths:
        return mei
    pieces = _MEASURE.split(mei)
    measures = pieces[1::2]
    for first, length in lengths.items():
        closing = _CLOSING_LINE.search(measures[first + length - 1].partition(">")[0])
        joined = measures[first].replace("<mRest ", f'<multiRest num="{length}" ')
        joined = joined.replace("<measure", f"<measure{closing[0]}", 1) if closing else joined
        measures[first : first + length] = [joined, *[""] * (length - 1)]
    pieces[1::2] = measures
    return "".join(pieces)


class Order(NamedTuple):
    musicxml: str
    heading: Heading
    options: dict[str, Any]


def _pages(orders: IO[bytes]) -> Iterator[str]:
    """By way of MEI, since MusicXML cannot tell Verovio to hide staves or to number pages."""
    import verovio

    toolkit, order = verovio.toolkit(), pickle.load(orders)
    toolkit.setOptions({"inputFrom": "musicxml", "breaks": "none", "xmlIdSeed": 1})
    musicxml, rests = without_long_rests(order.musicxml)
    if not toolkit.loadData(musicxml):
        sys.exit(1)
    mei = with_heading(with_long_rests(toolkit.getMEI(), rests), order.heading)
    toolkit.setOptions({"inputFrom": "mei", "breaks": "auto", **order.options})
    if not toolkit.loadData(mei):
        sys.exit(1)
    for number in range(1, toolkit.getPageCount() + 1):
        yield toolkit.renderToSVG(number)


def main() -> None:
    with os.fdopen(os.dup(1), "w") as output:
        os.dup2(2, 1)  # what Verovio prints must not pass for a page
        with suppress(ImportError, OSError):  # a larger pipe lets it work ahead, on Linux
            from fcntl import F_SETPIPE_SZ, fcntl

            fcntl(output, F_SETPIPE_SZ, 1 << 20)
        for page in _pages(sys.stdin.buffer):
            print(json.dumps(page), file=output, flush=True)


if __name__ == "__main__":
    main()
