"""The measures of all parts, to the bars that they share: lengths, keys, repeats and jumps."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby
from xml.etree.ElementTree import Element

from midiflow.errors import quoted
from midiflow.formats.musicxml.document import ElementError, find_number
from midiflow.formats.musicxml.reading.measures import Losses, XmlMeasure
from midiflow.music.bars import bar_length
from midiflow.music.keys import Key
from midiflow.music.signs import AT_BAR_START
from midiflow.notation.model import Bar, Direction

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
