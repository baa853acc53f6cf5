"""The bars of excerpts in turn: each keeps its bar lines."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from attrs import evolve

from midiflow.edit.excerpt import Excerpt
from midiflow.music.bars import COMMON_TIME, Bars, Meter, bar_length
from midiflow.music.messages import METER, Message, meter_in, meter_message
from midiflow.song.grid import Grid
from midiflow.song.song import Song
from midiflow.song.tables import Messages, is_meta, message_rows, message_table


def missing_meters(excerpts: Sequence[Excerpt], messages: Messages) -> Messages:
    """The meters to add to spliced `messages`. One that is stated again starts a bar."""
    stated = {tick: each for tick, _, each in message_rows(messages[is_meta(messages, METER)])}
    wanted: dict[int, Message] = {}
    now = 0
    for excerpt in excerpts:
        wanted |= {now + tick - excerpt.start: each for tick, each in _meters_of(excerpt)}
        now += excerpt.length
    rows, start, meter = [], 0, COMMON_TIME
    is_metered = any(excerpt.song.metas(METER) for excerpt in excerpts[:1])
    for tick, message in sorted((wanted | stated).items()):
        length = bar_length(*meter) * excerpts[0].song.division
        is_on_a_line = abs(tick - start - round((tick - start) / length) * length) < 1
        is_implied = meter_in(message) == meter and is_on_a_line and (tick or not is_metered)
        if tick not in stated and not is_implied:
            rows.append((tick, 0, message))
        start, meter = tick, meter_in(message) or meter
    return message_table(rows)


def _meters_of(excerpt: Excerpt) -> Iterator[tuple[int, Message]]:
    """The meters that draw an excerpt's bar lines, by its own ticks and in its own bytes."""
    song = excerpt.song
    own = {meter_in(message): message for _, _, message in song.metas(METER)}
    if has_found_bars(song):
        grid = evolve(song, barring=None).grid
        meters = _meters(grid, excerpt)[:1]
    else:
        grid = song.grid
        meters = _meters(grid, excerpt)[: None if own or song.bars.upbeat else 1]
    for position, meter in meters:
        tick = max(excerpt.start, round(position * song.division))
        yield tick, own.get(meter) or meter_message(meter)


def _meters(grid: Grid, excerpt: Excerpt) -> list[tuple[Fraction, Meter]]:
    """The meter at the start, again at the first bar line if that comes later, and each change."""
    bars, (start, end) = grid.bars, _positions(grid, excerpt)
    bar = bars.bar_at(start)
    lines = [] if bars.start_of(bar) == start else [bars.start_of(bar + 1)]
    lines = sorted(line for line in {*lines, *bars.starts} if start < line < end)
    return [(line, bars.meter_of(bars.bar_at(line))) for line in [start, *lines]]


def _positions(grid: Grid, excerpt: Excerpt) -> tuple[Fraction, Fraction]:
    """Where an excerpt starts and ends; exactly on a bar line, if that rounds to its tick."""

    def position(tick: int) -> Fraction:
        bar = int(grid.bars_at(tick))
        is_on_the_line = tick == grid.bar_starts(bar)
        return max(Fraction(0), grid.bars.start_of(bar)) if is_on_the_line else grid.position(tick)

    return position(excerpt.start), position(excerpt.end)


def has_found_bars(song: Song) -> bool:
    """Whether the song's meters do not draw its bars. They then stay as they are."""
    if song.barring is None:
        return False
    stated = evolve(song, barring=None).bars
    return song.barring.anchors is not None or song.bars.meters != stated.meters


def found_bars(excerpts: Sequence[Excerpt]) -> Grid | None:
    """The bars of excerpts in turn, if any were found. Else the meters say it all."""
    if not any(has_found_bars(excerpt.song) for excerpt in excerpts):
        return None
    meters, anchors = [], dict[float, float]()
    now, passed = 0, Fraction(0)
    for excerpt in excerpts:
        grid = excerpt.song.grid
        start, end = _positions(grid, excerpt)
        meters += [(line - start + passed, *meter) for line, meter in _meters(grid, excerpt)]
        beats = np.arange(int(start), int(end) + 1) if grid.anchors is None else grid.anchors[1]
        beats = np.array([start, *beats[(beats > float(start)) & (beats < float(end))], end], float)
        ticks = grid.ticks(beats).clip(excerpt.start, excerpt.end) + now - excerpt.start
        anchors |= zip(np.round(beats + float(passed - start), 9), ticks, strict=True)
        now, passed = now + excerpt.length, passed + end - start
    ticks, firsts = np.unique(list(anchors.values()), return_index=True)
    if len(ticks) < 2 or all(excerpt.song.grid.anchors is None for excerpt in excerpts):
        return Grid(Bars(meters), excerpts[0].song.division)
    positions = np.array(list(anchors))[firsts]
    return Grid(Bars(meters), excerpts[0].song.division, (ticks.astype(float), positions))
