"""A D.C. or D.S. that a score has written out, as the jump that it was."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate

from attrs import evolve

from midiflow.compile.engrave.directions import TimedDirection
from midiflow.music.numbers import ZERO
from midiflow.music.signs import AT_BAR_START, JUMPS, LEAPS, Jump
from midiflow.music.units import Time
from midiflow.notation.model import Bar, Direction, Notation, PlayerBar
from midiflow.notation.playing import bar_starts, written_notes
from midiflow.notation.repeats import playing_order

_JUMPS = {row.words: row.name for row in JUMPS.values()}
JumpMarks = list[tuple[Time, Jump]]


def jump_marks(signs: Iterable[TimedDirection]) -> JumpMarks:
    """Those that a score's words name, if one of them goes back."""
    marks = [(one.time, jump) for one in signs for jump in _named(one)]
    return marks if any(jump in LEAPS for _, jump in marks) else []


def with_marks(played: Notation, lines: Sequence[Time], marks: JumpMarks) -> Notation:
    """A notation whose bars lie between `lines`, with jumps in place of their words."""
    bars = [bar._replace(directions=_others(bar)) for bar in played.bars]
    for time, jump in marks:
        index = lines.index(time) - (jump not in AT_BAR_START) if time in lines else -1
        if 0 <= index < len(bars):
            bars[index] = bars[index]._replace(jumps=bars[index].jumps | {jump})
    players = (
        evolve(player, bars=tuple(bar._replace(directions=_others(bar)) for bar in player.bars))
        for player in played.players
    )
    return evolve(played, bars=tuple(bars), players=tuple(players))


def _others(bar: Bar | PlayerBar) -> tuple[Direction, ...]:
    return tuple(one for one in bar.directions if not _named(one))


def _named(sign: TimedDirection | Direction) -> list[Jump]:
    texts = str(sign.value).split("; ") if sign.kind == "words" else []
    return [_JUMPS[text] for text in texts] if all(text in _JUMPS for text in texts) else []


def written_out(bars: Sequence[Bar]) -> tuple[Fraction, Fraction, int] | None:
    """When the first jump is taken, when new music comes again, and the bar that has the jump."""
    last = next((index for index, bar in enumerate(bars) if bar.jumps & LEAPS), None)
    if last is None:
        return None
    plain = [*bars[:last], bars[last]._replace(jumps=bars[last].jumps - LEAPS)]
    coda = Bar(ZERO, jumps=frozenset({"coda"}))
    return _length(plain), _length([*bars[: last + 1], coda]), last


def _length(bars: Sequence[Bar]) -> Fraction:
    return sum((bars[index].length for index in playing_order(bars)), ZERO)


def without_replay(marked: Notation, played: Notation) -> Notation | None:
    """Without the bars that the jump plays again, unless that would change what is `played`."""
    if not (found := written_out(marked.bars)):
        return None
    start, end, last = found
    starts = accumulate((bar.length for bar in marked.bars[last + 1 :]), initial=start)
    resumed = last + 1 + sum(time < end for time in starts)

    players = (
        evolve(one, bars=one.bars[: last + 1] + one.bars[resumed:]) for one in marked.players
    )
    bars = marked.bars[: last + 1] + marked.bars[resumed:]
    short = evolve(marked, bars=bars, players=tuple(players))
    return short if _heard(short) == _heard(played) else None


def _heard(notation: Notation) -> tuple[object, ...]:
    order = playing_order(notation.bars)
    starts = bar_starts([notation.bars[index] for index in order])
    signs = {
        (number, start + one.at, one.value)
        for index, start in zip(order, starts, strict=False)
        for number, player in enumerate(notation.players)
        for one in player.bars[index].directions
        if one.kind in ("dynamic", "chord")
    }
    return sorted(note[:4] for note in written_notes(notation)), signs
