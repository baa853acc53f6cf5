"""Voices that were written one after another, in the same bars."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

from attrs import evolve

from midiflow.bounds import check
from midiflow.formats.abc.copying import copied, unsigned
from midiflow.music.numbers import ZERO
from midiflow.notation.model import Bar, Direction, Entry, Notation, Player, PlayerBar, VoiceBar
from midiflow.notation.playing import ITEMS_A_BAR, bar_starts, playing_order


def together(voices: Sequence[Notation]) -> Notation:
    """Notations of one player each, in the bars of the longest. Each note keeps its time.

    Where their repeats differ, all are written out.
    """
    if len(voices) == 1:
        return voices[0]
    if len({_form(voice.bars) for voice in voices if voice.bars}) > 1:
        voices = [_written_out(voice) for voice in voices]
    lead = max(voices, key=lambda voice: (bar_starts(voice.bars)[-1], not voice.players[0].drums))
    keyed = _with_keys(lead.bars, voices) if lead.players[0].drums else lead.bars
    if (empty := sum(len(keyed) - len(voice.bars) for voice in voices)) > 0:
        check("notes", empty * ITEMS_A_BAR // 10)
    return Notation(bars=keyed, players=tuple(in_bars(voice, keyed) for voice in voices))


def _form(bars: Sequence[Bar]) -> tuple[object, ...]:
    """When repeats open and close, and when endings start."""
    starts, signs = bar_starts(bars), list[object]()
    for index, bar in enumerate(bars):
        if bar.opens_repeat or (bar.ending and bar.ending != bars[index - 1].ending):
            signs.append((starts[index], bar.opens_repeat, bar.ending))
        if bar.passes:
            signs.append((starts[index + 1], bar.passes))
    return tuple(signs)


def _written_out(voice: Notation) -> Notation:
    return copied(voice, [(n, unsigned(voice.bars[n])) for n in playing_order(voice.bars)])


def _with_keys(bars: Sequence[Bar], voices: Sequence[Notation]) -> tuple[Bar, ...]:
    """The bars of drums, in the keys of a voice that has any."""
    pitched = next((one.bars for one in voices if one.bars and not one.players[0].drums), bars)
    starts = bar_starts(pitched)[:-1]
    return tuple(
        bar._replace(key=pitched[bisect_right(starts, start) - 1].key)
        for bar, start in zip(bars, bar_starts(bars), strict=False)
    )


def in_bars(voice: Notation, bars: Sequence[Bar]) -> Player:
    """A notation's one player, with the bar lines of `bars`, which last at least as long."""
    player = voice.players[0]
    if all(own.length == bar.length for own, bar in zip(voice.bars, bars, strict=False)):
        return evolve(player, bars=player.bars + (PlayerBar(),) * (len(bars) - len(player.bars)))
    cutter = _Cutter(bar_starts(bars))
    for content, start in zip(player.bars, bar_starts(voice.bars), strict=False):
        for direction in content.directions:
            cutter.direct(direction, start + direction.at)
        for layer in content.voices:
            onset = start
            for entry in layer.entries:
                cutter.add(layer.voice, entry, onset)
                onset += entry.length
    return evolve(player, bars=tuple(map(cutter.finished, range(len(bars)))))


class _Cutter:
    """Puts entries into bars, with a tie where one crosses a bar line."""

    def __init__(self, starts: list[Fraction]) -> None:
        self._starts = starts
        self._entries = defaultdict[int, dict[int, list[Entry]]](dict)  # by bar and layer
        self._ends: dict[tuple[int, int], Fraction] = {}
        self._directions = defaultdict[int, list[Direction]](list)

    def _bar_at(self, time: Fraction) -> int:
        return min(bisect_right(self._starts, time), len(self._starts) - 1) - 1

    def direct(self, direction: Direction, time: Fraction) -> None:
        bar = self._bar_at(time)
        self._directions[bar].append(direction._replace(at=time - self._starts[bar]))

    def add(self, layer: int, entry: Entry, onset: Fraction) -> None:
        bar, end = self._bar_at(onset), onset + entry.length
        while end > (line := self._starts[bar + 1]):
            tied = tuple(head._replace(tied=True) for head in entry.heads)
            self._put(bar, layer, entry._replace(length=line - onset, heads=tied), onset)
            bar, onset, entry = bar + 1, line, Entry(end - line, entry.heads)
        self._put(bar, layer, entry, onset)

    def _put(self, bar: int, layer: int, entry: Entry, onset: Fraction) -> None:
        entries = self._entries[bar].setdefault(layer, [])
        if gap := onset - self._ends.get((bar, layer), self._starts[bar]):
            entries.append(Entry(gap))
        if entry.length or entry.heads:
            entries.append(entry)
        self._ends[bar, layer] = onset + entry.length

    def finished(self, bar: int) -> PlayerBar:
        for layer in self._entries[bar]:
            self._put(bar, layer, Entry(ZERO), self._starts[bar + 1])
        voices = [
            VoiceBar(layer, 1, tuple(entries))
            for layer, entries in sorted(self._entries[bar].items())
            if any(entry.heads or entry.marks for entry in entries)
        ]
        return PlayerBar(tuple(voices), tuple(self._directions[bar]))
