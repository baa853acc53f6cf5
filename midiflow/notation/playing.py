"""Notation with its repeats played out and its ties merged."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from midiflow.bounds import check
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import Pitch
from midiflow.notation.model import Bar, Notation, Player


class WrittenNote(NamedTuple):
    """A note as it is written. `onset` counts quarter notes from the start."""

    player: int
    onset: Fraction
    length: Fraction
    pitch: Pitch
    voice: int
    staff: int
    source: int


def playing_order(bars: Sequence[Bar]) -> list[int]:
    """The index of each bar as it is played. After a jump, no repeat is taken.

    >>> one = Fraction(1)
    >>> playing_order([Bar(one), Bar(one, passes=2, ending=(1,)), Bar(one, ending=(2,))])
    [0, 1, 0, 2]
    """
    order: list[int] = []
    index, opening, current_pass, has_jumped = 0, 0, 1, False
    while index < len(bars):
        bar = bars[index]
        leaves_endings = index > opening and bars[index - 1].ending and not bar.ending
        if (bar.opens_repeat and index != opening) or leaves_endings:
            opening, current_pass = index, 1
        if (
            bar.ending
            and (_last_pass(bars, index) if has_jumped else current_pass) not in bar.ending
        ):
            index += 1
            continue
        order.append(index)
        check("notes", len(order))
        if (
            bar.passes
            and not has_jumped
            and current_pass < max(bar.passes, _last_pass(bars, index))
        ):
            index, current_pass = opening, current_pass + 1
        elif has_jumped and "fine" in bar.jumps:
            break
        elif has_jumped and "to_coda" in bar.jumps:
            index = next(
                (n for n in range(index + 1, len(bars)) if "coda" in bars[n].jumps), index + 1
            )
        elif not has_jumped and bar.jumps & {"da_capo", "dal_segno"}:
            signs = [n for n in range(index + 1) if "segno" in bars[n].jumps]
            index, has_jumped = signs[-1] if signs and "dal_segno" in bar.jumps else 0, True
        else:
            index += 1
            if bar.passes and not bar.ending:
                opening, current_pass = index, 1
    return order


def _last_pass(bars: Sequence[Bar], index: int) -> int:
    """The highest number on the run of endings that goes on from a bar."""
    last = 0
    while index < len(bars) and bars[index].ending:
        last, index = max(last, *bars[index].ending), index + 1
    return last


def written_notes(notation: Notation) -> Iterator[WrittenNote]:
    """Every note in the order of playing, player by player."""
    order = playing_order(notation.bars)
    starts = list(accumulate((notation.bars[index].length for index in order), initial=ZERO))
    for number, player in enumerate(notation.players):
        yield from _notes_of(player, number, order, starts)


def _notes_of(
    player: Player, number: int, order: list[int], starts: list[Fraction]
) -> list[WrittenNote]:
    notes: list[WrittenNote] = []
    tied: dict[tuple[int, int, Fraction], int] = {}  # voice, key and end: an index in `notes`
    for index, bar_start in zip(order, starts, strict=False):
        for voice, staff, entries in player.bars[index].voices:
            end = bar_start
            for length, heads, _, _ in entries:
                onset, end = end, end + length
                for pitch, is_tied, source in heads:
                    held = tied.pop((voice, pitch.key, onset), None) if tied else None
                    if held is None:
                        held = len(notes)
                        notes.append(
                            WrittenNote(number, onset, length, pitch, voice, staff, source)
                        )
                    else:
                        notes[held] = notes[held]._replace(length=notes[held].length + length)
                    if is_tied:
                        tied[voice, pitch.key, end] = held
    return notes
