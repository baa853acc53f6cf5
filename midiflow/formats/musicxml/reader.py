"""MusicXML, to a notation: its parts side by side, in the bars and repeats that they share."""

import gc
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from itertools import groupby, pairwise
from xml.etree.ElementTree import Element

from midiflow.bounds import check
from midiflow.errors import Source, quoted, warn
from midiflow.formats.musicxml.document import ElementError, Steps, find_number, parse_xml, words
from midiflow.formats.musicxml.elements import Losses, XmlMeasure, instruments_of
from midiflow.formats.musicxml.part import PartReader, is_about_tempo, with_ramps
from midiflow.formats.musicxml.voices import players_of
from midiflow.music.bars import bar_length
from midiflow.music.pitch import Key
from midiflow.music.signs import AT_BAR_START
from midiflow.notation.model import Bar, Direction, Notation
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


_PASS = re.compile(r"([0-9]{1,9})(?:\s*[-\u2013]\s*([0-9]{1,2})\b)?")  # '2', or '1-3'


def bars_of(parts: Sequence[Sequence[XmlMeasure]], losses: Losses) -> list[Bar]:
    """All parts have as many measures. The first that gives a key or a meter decides it."""
    columns = list(zip(*parts, strict=True))
    keyed = next((part for part in parts if any(one.key for one in part)), parts[0])
    bars: list[Bar] = []
    bar, key = Bar(Fraction(4)), Key()
    for measures, own in zip(columns, keyed, strict=True):
        meter = next((one.meter for one in measures if one.meter), bar.meter)
        (swing,) = next((one.swing for one in measures if one.swing), (bar.swing,))
        length, key = _length(measures, bar_length(*meter)), own.key or key
        section = next((one.section for one in measures if one.section), "")
        jumps = frozenset(jump for one in measures for jump in one.jumps)
        bar = Bar(length, meter, key, swing, section, _shared(measures, length), jumps=jumps)
        bars.append(bar)
        key = own.next_key or key
    _add_repeats(bars, columns, losses)
    _lengthen_endings(bars)
    _renumber_endings(bars)
    _pair_codas(bars)
    return bars


def _length(measures: Sequence[XmlMeasure], full: Fraction) -> Fraction:
    """Notes and rests decide. Empty space makes a bar no longer than its meter."""
    length = max(one.length for one in measures)
    spaced = [
        min(one.padded, full) for one in measures if one.padded and (one.length or not length)
    ]
    return max([length, *spaced]) or full


def _shared(measures: Sequence[XmlMeasure], length: Fraction) -> tuple[Direction, ...]:
    """Each part may repeat the tempo: one of a kind is kept at each place."""
    found = {
        (min(one.at, length), one.kind): one for measure in measures[::-1] for one in measure.shared
    }
    return tuple(found[at, kind]._replace(at=at) for at, kind in sorted(found))


def _add_repeats(bars: list[Bar], columns: Sequence[Sequence[XmlMeasure]], losses: Losses) -> None:
    ending: tuple[int, ...] = ()
    for index, measures in enumerate(columns):
        is_closed = False
        for sign, location in _signs(measures):
            if sign.tag == "ending" and sign.get("type") == "start":
                ending = _passes(sign)
            elif sign.tag == "ending":
                is_closed = True
                ending = ending or (() if bars[index - 1].ending else _passes(sign))
            elif sign.tag == "repeat":
                _add_repeat(bars, index, sign, location)
                if location == "middle":
                    losses.add("the places of repeat signs within a bar")
            elif sign.tag in AT_BAR_START:
                signed = min(index + (location == "right"), len(bars) - 1)
                bars[signed] = bars[signed]._replace(jumps=bars[signed].jumps | {sign.tag})
        bars[index] = bars[index]._replace(ending=ending)
        if is_closed or bars[index].passes:
            ending = ()


def _signs(measures: Sequence[XmlMeasure]) -> Iterator[tuple[Element, str]]:
    """What stands on the bar lines. Of endings, which only some parts show, one part's."""
    shown = next((m for m in measures if any(b.findall("ending") for b in m.barlines)), None)
    for measure in measures:
        for barline in measure.barlines:
            signs = (sign for sign in barline if sign.tag != "ending" or measure is shown)
            yield from ((sign, barline.get("location", "right")) for sign in signs)


def _add_repeat(bars: list[Bar], index: int, repeat: Element, location: str) -> None:
    if repeat.get("direction") == "forward":
        index += location == "right" and index + 1 < len(bars)
        bars[index] = bars[index]._replace(opens_repeat=True)
        return
    times = find_number(repeat.get("times", "2"))
    if times is None or times < 0 or times.denominator != 1:
        raise ElementError(repeat, f"expected a count of times, not {quoted(repeat.get('times'))}")
    index -= location == "left" and index > 0
    bars[index] = bars[index]._replace(passes=max(int(times), 1, bars[index].passes))


def _passes(ending: Element) -> tuple[int, ...]:
    spans = _PASS.findall(ending.get("number", "")) or _PASS.findall(ending.text or "")
    found = {n for first, last in spans for n in range(int(first), int(last or first) + 1)}
    return tuple(sorted(found - {0}))


def _lengthen_endings(bars: list[Bar]) -> None:
    """A bracket that stops before its repeat sign holds up to it, if the next ending follows."""
    last = None  # the latest bar under a bracket, if no repeat has opened or closed since
    for index, bar in enumerate(bars[:-1]):
        last = index if bar.ending else None if bar.opens_repeat else last
        if bar.passes and last is not None and bars[index + 1].ending > bars[last].ending:
            for within in range(last + 1, index + 1):
                bars[within] = bars[within]._replace(ending=bars[last].ending)
        last = None if bar.passes else last


def _renumber_endings(bars: list[Bar]) -> None:
    """A bracket that only has numbers of those before it, as '2.' after '1. 2.', is the next."""
    taken: set[int] = set()
    for numbers, run in groupby(range(len(bars)), [bar.ending for bar in bars].__getitem__):
        if not numbers or 1 in numbers:
            taken = set()
        elif taken.issuperset(numbers):
            numbers = (max(taken) + 1,)
            for index in run:
                bars[index] = bars[index]._replace(ending=numbers)
        taken.update(numbers)


def _pair_codas(bars: list[Bar]) -> None:
    """Of two coda signs without words, the first is where to leave."""
    codas = [index for index, bar in enumerate(bars) if "coda" in bar.jumps]
    if len(codas) == 2 and not any("to_coda" in bar.jumps for bar in bars):
        first = bars[codas[0]]
        bars[codas[0]] = first._replace(jumps=first.jumps - {"coda"} | {"to_coda"})
