"""What a notation has that a score cannot say."""

from collections.abc import Iterable

from midiflow.decompile.figures import BarItem, Figure
from midiflow.decompile.outline import ScoreOutline
from midiflow.errors import counted, warn
from midiflow.notation.model import Notation, Player


def warn_of_losses(
    notation: Notation, outline: ScoreOutline, figures: Iterable[Figure], syllables: int
) -> None:
    """`syllables` counts those that found no note."""
    items = [item for figure in figures for item in figure.items]
    marks = {mark for item in items if isinstance(item, BarItem) for mark in item.marks}
    kinds = {
        one.kind for player in notation.players for bar in player.bars for one in bar.directions
    }
    repeats = outline.lost_repeats
    losses = {
        "slurs": "slur_start" in marks,
        "clefs": "clef" in kinds,
        "the ends of hairpins that lead to no dynamic": "hairpin" in kinds
        and any(map(_has_open_hairpin, notation.players)),
        "the written pitch of transposing instruments": any(
            any(player.transposition) for player in notation.players
        ),
        f"{counted(syllables, 'syllable')} on grace notes, ties or rests": syllables,
        f"the signs of {counted(repeats, 'repeat')} (written out instead)": repeats,
    }
    if lost := [what for what, is_lost in losses.items() if is_lost]:
        warn(f"the score leaves out {'; '.join(lost)}")


def _has_open_hairpin(player: Player) -> bool:
    """Whether a hairpin ends with no dynamic in that bar or the next."""
    ends = {
        n
        for n, bar in enumerate(player.bars)
        for one in bar.directions
        if one.value == "end" and one.kind == "hairpin"
    }
    goals = {
        n for n, bar in enumerate(player.bars) for one in bar.directions if one.kind == "dynamic"
    }
    return any(goals.isdisjoint((bar, bar + 1)) for bar in ends)
