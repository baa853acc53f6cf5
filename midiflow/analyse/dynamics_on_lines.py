"""Dynamics on bar lines, where they stay when a bar is deleted. The take makes up the rest."""

from fractions import Fraction
from itertools import takewhile

from attrs import evolve

from midiflow.music.numbers import ZERO
from midiflow.notation.model import Bar, Direction, Notation, Player, PlayerBar

_KINDS = ("dynamic", "hairpin")


def with_dynamics_on_bar_lines(notation: Notation) -> Notation:
    """Each dynamic and hairpin at the nearer bar line, or before its bar's first note."""
    return evolve(notation, players=tuple(_moved(one, notation.bars) for one in notation.players))


def _moved(player: Player, bars: tuple[Bar, ...]) -> Player:
    marks: list[list[Direction]] = [[] for _ in bars]
    for index, (own, bar) in enumerate(zip(player.bars, bars, strict=True)):
        for mark in own.directions:
            if mark.kind in _KINDS:
                is_late = 2 * mark.at > bar.length and mark.at > _first_onset(own)
                _add(marks[min(index + is_late, len(bars) - 1)], mark._replace(at=ZERO))
    moved = (
        own._replace(directions=(*new, *(d for d in own.directions if d.kind not in _KINDS)))
        for own, new in zip(player.bars, marks, strict=True)
    )
    return evolve(player, bars=tuple(moved))


def _add(marks: list[Direction], mark: Direction) -> None:
    """It replaces those before it on its staff, but for the dynamic that a hairpin starts from."""
    replaced = _KINDS if mark.kind == "dynamic" else ("hairpin",)
    marks[:] = [old for old in marks if old.staff != mark.staff or old.kind not in replaced]
    marks.append(mark)


def _first_onset(bar: PlayerBar) -> Fraction:
    rests = (takewhile(lambda entry: not entry.heads, voice.entries) for voice in bar.voices)
    return min((sum((rest.length for rest in own), ZERO) for own in rests), default=ZERO)
