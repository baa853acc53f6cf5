"""Notations that are played at once, in the same bars."""

from bisect import bisect_right
from collections.abc import Sequence

from midiflow.bounds import check
from midiflow.notation.entries import rebarred
from midiflow.notation.model import Bar, Notation
from midiflow.notation.playing import bar_starts
from midiflow.notation.repeats import ITEMS_A_BAR, playing_order
from midiflow.notation.verses import copied


def in_shared_bars(parts: Sequence[Notation]) -> Notation:
    """All their players, in the bars of the longest. Each note keeps its time.

    Where their repeats differ, all are written out.
    """
    if len(parts) == 1:
        return parts[0]
    if len({_form(part.bars) for part in parts if part.bars}) > 1:
        parts = [_written_out(part) for part in parts]
    lead = max(parts, key=lambda part: (bar_starts(part.bars)[-1], _has_pitches(part)))
    keyed = lead.bars if _has_pitches(lead) else _with_keys(lead.bars, parts)
    if (empty := sum(len(keyed) - len(part.bars) for part in parts)) > 0:
        check("notes", empty * ITEMS_A_BAR // 10)
    players = (rebarred(player, part.bars, keyed) for part in parts for player in part.players)
    return Notation(bars=keyed, players=tuple(players))


def _form(bars: Sequence[Bar]) -> tuple[object, ...]:
    """When repeats open and close, and when endings start."""
    starts, signs = bar_starts(bars), list[object]()
    for index, bar in enumerate(bars):
        if bar.opens_repeat or (bar.ending and bar.ending != bars[index - 1].ending):
            signs.append((starts[index], bar.opens_repeat, bar.ending))
        if bar.passes:
            signs.append((starts[index + 1], bar.passes))
    return tuple(signs)


def _written_out(part: Notation) -> Notation:
    return copied(part, [(n, part.bars[n].without_signs()) for n in playing_order(part.bars)])


def _with_keys(bars: Sequence[Bar], parts: Sequence[Notation]) -> tuple[Bar, ...]:
    """The bars of drums, in the keys of a part that has any."""
    pitched = next((one.bars for one in parts if one.bars and _has_pitches(one)), bars)
    starts = bar_starts(pitched)[:-1]
    return tuple(
        bar._replace(key=pitched[bisect_right(starts, start) - 1].key)
        for bar, start in zip(bars, bar_starts(bars), strict=False)
    )


def _has_pitches(notation: Notation) -> bool:
    return not all(player.drums for player in notation.players)
