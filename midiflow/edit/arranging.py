"""A song's bars in another order, by a list such as `1:4,+2,9:`."""

import re
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from attrs import evolve

from midiflow.bounds import check_length
from midiflow.edit.conversions import in_beats
from midiflow.edit.excerpt import Excerpt, Restruck
from midiflow.edit.splice import has_found_bars, spliced
from midiflow.errors import MidiflowError, quoted
from midiflow.music.bars import Bars, bar_length
from midiflow.music.messages import METER, meter_message, tempo_message
from midiflow.song.grid import Grid
from midiflow.song.overview import bar_numbers
from midiflow.song.song import Song
from midiflow.song.tables import message_table

_ITEM = re.compile(r"\+(?P<empty>\d{1,9})|(?P<first>\d{0,9}) *(?P<colon>:?) *(?P<last>\d{0,9})")


class BarSpan(NamedTuple):
    """Bars `first` to `last`, both included. None is the song's own first or last."""

    first: int | None
    last: int | None


class EmptyBars(NamedTuple):
    amount: int


BarList = list[BarSpan | EmptyBars]
TypedBars = str | int | Iterable[object]


def as_bar_list(bars: TypedBars) -> BarList:
    """Read a text, or a list of texts, numbers, ranges and (first, last) pairs.

    >>> as_bar_list("1:4,+2,9:")
    [BarSpan(first=1, last=4), EmptyBars(amount=2), BarSpan(first=9, last=None)]
    """
    is_list = isinstance(bars, Iterable) and not isinstance(bars, str | range)
    text = ",".join(map(_as_text, bars)) if is_list else _as_text(bars)  # type: ignore[arg-type]
    return [_item(item.strip(), text) for item in text.split(",")]


def _as_text(item: object) -> str:
    match item:
        case EmptyBars():
            return f"+{item.amount}"
        case range():
            return f"{item.start}:{item.stop - 1}" if item.step == 1 else ",".join(map(str, item))
        case (first, last):
            return ":".join("" if end is None else str(end) for end in (first, last))
    return str(item)


def _item(item: str, text: str) -> BarSpan | EmptyBars:
    typed = quoted(item) if item == text.strip() else f"{quoted(item)} in {quoted(text)}"
    found = _ITEM.fullmatch(item)
    if not item or not found or (found["last"] and not found["colon"]):
        raise MidiflowError(f"expected bars such as 5, 1:4, 9: or +2 (two empty ones), not {typed}")
    if found["empty"]:
        return EmptyBars(int(found["empty"]))
    first, last = (int(end) if end else None for end in found.group("first", "last"))
    if first is not None and last is not None and last < first:
        raise MidiflowError(f"the span {typed} ends before it starts")
    return BarSpan(first, last if found["colon"] else first)


def arrange_bars(song: Song, bars: BarList) -> Song:
    """These bars in this order, on the same tracks."""
    song = in_beats(song)
    excerpts = bar_excerpts(song, bars)
    if all(excerpt.is_gap for excerpt in excerpts):  # the tracks keep their names all the same
        excerpts.append(Excerpt(song, 0, 0))
    return spliced(excerpts)


def bar_excerpts(song: Song, bars: BarList) -> list[Excerpt]:
    items = _merged(
        [item if isinstance(item, EmptyBars) else _numbers(song, item) for item in bars]
    )
    spans = [item for item in items if isinstance(item, range)]
    excerpts, neighbour = [], spans[0].start if spans else 1
    for index, item in enumerate(items):
        if isinstance(item, EmptyBars):
            excerpts.append(_gap(song, max(1, neighbour), item.amount))
        else:
            following = items[index + 1] if index + 1 < len(items) else None
            excerpts.append(_excerpt(song, item, index == 0, following))
            neighbour = item[-1]
    check_length(sum(np.ptp(each.song.tempo.time_at([each.start, each.end])) for each in excerpts))
    return excerpts


def bar_ticks(song: Song, first: int | None, last: int | None) -> tuple[int, int]:
    """Where bar `first` starts and bar `last` ends."""
    excerpt = _excerpt(song, _numbers(song, BarSpan(first, last)), True, None)
    return excerpt.start, excerpt.end


def _numbers(song: Song, span: BarSpan) -> range:
    """A span may reach past the end, so that one list suits a batch; but it cannot start there."""
    numbers = bar_numbers(song)
    first = numbers.start if span.first is None else span.first
    if first > numbers[-1]:
        raise MidiflowError(f"there is no bar {first}: the last is {numbers[-1]}")
    if span.last is not None and span.last < numbers.start:
        raise MidiflowError("there is no bar 0: the piece has no upbeat")
    last = numbers[-1] if span.last is None else min(span.last, numbers[-1])
    return range(max(first, numbers.start), last + 1)


def _merged(items: list[range | EmptyBars]) -> list[range | EmptyBars]:
    """Spans that follow on make one, so that there is no seam between them."""
    merged: list[range | EmptyBars] = []
    for item in items:
        before = merged[-1] if merged else None
        if isinstance(item, range) and isinstance(before, range) and before.stop == item.start:
            merged[-1] = range(before.start, item.stop)
        else:
            merged.append(item)
    return merged


def _excerpt(song: Song, bars: range, opens: bool, following: range | EmptyBars | None) -> Excerpt:
    """A short last bar is filled up if more follows; but for the room that an upbeat takes."""
    start, end = song.grid.bar_starts([bars.start, bars.stop]).tolist()
    if bars.start == song.bars.first:  # found beats may begin after a silence, or after a note
        start = 0 if opens else int(song.notes["start"].min(initial=start))
    is_to_the_end = bars.stop == bar_numbers(song).stop
    if is_to_the_end and following is None:
        end = song.end
    elif is_to_the_end and isinstance(following, range) and following.start == 0:
        short = int(song.grid.ticks(float(song.bars.start_of(bars.stop) - song.bars.upbeat)))
        end = short if song.end <= short + Excerpt(song, 0, 0).slack else end
    return Excerpt(
        song, start, end, closed=is_to_the_end and end >= song.end, restruck=Restruck.HELD_KEYS
    )


def _gap(song: Song, like: int, amount: int) -> Excerpt:
    """Empty bars, with the meter of bar `like` and the tempo at its start."""
    meter, start = song.bars.meter_of(like), int(song.grid.bar_starts(like))
    quarters, anchors = bar_length(*meter), None
    ticks = quarters * song.division
    if song.grid.anchors is not None:
        ticks = Fraction(int(song.grid.bar_starts(like + 1)) - start)
        anchors = np.array([0, ticks], float), np.array([0, quarters], float)
    barring = Grid(Bars([(Fraction(0), *meter)]), song.division, anchors)
    tempo = int(song.tempo.tempi[song.tempo.ticks.searchsorted(start, "right") - 1])
    check_length(amount * ticks * tempo / song.division / 1_000_000)
    rows = [(0, 0, tempo_message(tempo))]
    if has_found_bars(song):
        rows += [(0, 0, stated) for tick, _, stated in song.metas(METER) if tick <= start][-1:]
    elif song.metas(METER):
        rows.append((0, 0, meter_message(meter)))
    empty = evolve(
        song, notes=song.notes[:0], messages=message_table(rows), track_ends=(0,), barring=barring
    )
    return Excerpt(empty, 0, round(amount * ticks), is_gap=True)
