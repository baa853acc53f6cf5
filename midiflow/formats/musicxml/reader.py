"""MusicXML, to a notation."""

import gc
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from xml.etree.ElementTree import Element

from midiflow.bounds import check
from midiflow.errors import Source, quoted, warn
from midiflow.formats.musicxml.document import ElementError, parse_xml, words
from midiflow.formats.musicxml.reading.bars import bars_of
from midiflow.formats.musicxml.reading.instruments import instruments_of
from midiflow.formats.musicxml.reading.measures import Losses, XmlMeasure
from midiflow.formats.musicxml.reading.part import PartReader
from midiflow.formats.musicxml.reading.players import players_of
from midiflow.formats.musicxml.reading.ramps import is_about_tempo, with_ramps
from midiflow.formats.musicxml.reading.steps import Steps
from midiflow.notation.model import Bar, Notation
from midiflow.notation.repeats import check_repeats, playing_order


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The search for cycles, of which elements have none, would take a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collecting()
def read_score(source: Source) -> Notation:
    root, losses = parse_xml(source), Losses()
    try:
        notation = _notation(root, losses)
    except ElementError as error:
        raise error.located(root, source) from None
    if losses:
        warn(f"left out {'; '.join(sorted(losses))}")
    return notation


def _notation(root: Element, losses: Losses) -> Notation:
    steps = Steps(root)
    parts = _read_parts(root, steps, losses)
    bars = _bars(parts, losses)
    counts = [sum(len(part.measures[n].notes) + 1 for part in parts) for n in range(len(bars))]
    check_repeats(bars, counts)
    order, following = playing_order(bars), defaultdict[int, set[int]](set)
    for before, after in pairwise(order):
        following[before].add(after)
    if len(set(order)) < len(bars):
        losses.add("the playing of bars that no repeat or jump leads to")
    lengths = [bar.length for bar in bars]
    titles = [title for title in _titles(root) if title]
    composers = [words(one) for one in root.iterfind("identification/creator[@type='composer']")]
    return Notation(
        bars=tuple(bars),
        players=tuple(
            one for part in parts for one in players_of(part, lengths, following, steps, losses)
        ),
        title=titles[0] if titles else "",
        composer=", ".join(filter(None, composers)) or _credit(root, "composer"),
        remarks=tuple(_remarks(root, titles)),
    )


def _read_parts(root: Element, steps: Steps, losses: Losses) -> list[PartReader]:
    """In the order of the list of parts, each with as many measures as the longest."""
    listed = {one.get("id"): one for one in root.findall("part-list/score-part")}
    places = {name: place for place, name in enumerate(listed)}
    found = _measures_by_part(root)
    if not found:
        raise ElementError(root, "the score has no <part>")
    count = max(len(measures) for _, measures in found)
    check("notes", count * len(found))
    parts = []
    for name, measures in sorted(found, key=lambda part: places.get(part[0], len(places))):
        only = next(iter(listed.values())) if len(listed) == len(found) == 1 else None
        part = PartReader(instruments_of(listed.get(name, only)), steps, losses)
        for measure in measures:
            part.read(measure)
        part.measures += [XmlMeasure() for _ in range(count - len(measures))]
        parts.append(part)
    return parts


def _measures_by_part(root: Element) -> list[tuple[str | None, list[Element]]]:
    if root.tag == "score-partwise":
        return [(part.get("id"), part.findall("measure")) for part in root.findall("part")]
    if root.tag != "score-timewise":
        raise ElementError(root, f"expected a MusicXML score, not {quoted(f'<{root.tag}>')}")
    columns = [
        {one.get("id"): one for one in bar.findall("part")} for bar in root.findall("measure")
    ]
    names, silence = dict.fromkeys(name for column in columns for name in column), Element("part")
    check("notes", len(names) * len(columns))
    return [(name, [column.get(name, silence) for column in columns]) for name in names]


def _bars(parts: Sequence[PartReader], losses: Losses) -> list[Bar]:
    """Words about the tempo hold for all. A part that does not transpose tells the key."""
    for measure in (measure for part in parts for measure in part.measures if measure.directions):
        measure.shared += filter(is_about_tempo, measure.directions)
        measure.directions = [one for one in measure.directions if not is_about_tempo(one)]
    ranked = sorted(parts, key=lambda part: not part.transposition or bool(part.transposition[1]))
    bars = bars_of([part.measures for part in ranked], losses)
    directions = with_ramps([bar.directions for bar in bars], "tempo", losses)
    return [bar._replace(directions=own) for bar, own in zip(bars, directions, strict=True)]


def _titles(root: Element) -> list[str]:
    titles = words(root, "movement-title"), words(root, "work/work-title")
    return list(dict.fromkeys(titles)) if any(titles) else [_credit(root, "title")]


def _credit(root: Element, kind: str) -> str:
    credits = (one for one in root.findall("credit") if words(one, "credit-type") == kind)
    return words(next(credits, None), "credit-words")


def _remarks(root: Element, titles: Sequence[str]) -> Iterator[str]:
    yield from (f"Work: {title}" for title in titles[1:])
    for one in root.findall("identification/*"):
        role = one.get("type", one.tag) if one.tag == "creator" else one.tag
        if one.tag in ("creator", "rights") and role != "composer" and words(one):
            yield f"{role.capitalize()}: {words(one)}"
    fields = root.iterfind("identification/miscellaneous/miscellaneous-field[@name='remark']")
    yield from filter(None, map(words, fields))
