"""Notation with only such repeats as every ABC program plays alike."""

from midiflow.notation.model import Notation
from midiflow.notation.repeats import (
    RepeatBlock,
    blocks_along,
    playing_order,
    repeat_blocks,
    with_signs,
    without_jumps,
)
from midiflow.notation.verses import copied

_MOST_PASSES = 4  # abc2midi stops there


def with_plain_repeats(notation: Notation) -> Notation:
    """The same music. A repeat is played twice or has numbered endings; the rest is written out."""
    order, bars = playing_order(notation.bars), without_jumps(notation.bars)
    choices = {start: _plain(block) for start, block in repeat_blocks(bars).items()}
    blocks = blocks_along(order, lambda turn: choices.get(order[turn], ()))
    return copied(notation, [bar for block in blocks for bar in with_signs(bars, block)])


def _plain(block: RepeatBlock) -> list[RepeatBlock]:
    """The ways to write a repeat, or its first passes. Only endings can count beyond two."""
    if _has_plain_endings(block):
        return [block._replace(amount=max(2, sum(len(passes) for passes, _ in block.endings)))]
    once = range(block.body.start, block.lists[:2][-1].stop)
    counted = [
        RepeatBlock(
            once[:-1], amount, ((tuple(range(1, amount)), once[-1:]), ((amount,), once[-1:]))
        )
        for amount in range(_MOST_PASSES, 2, -1)
    ]
    return [*filter(_has_plain_endings, counted), RepeatBlock(once, 2)]


def _has_plain_endings(block: RepeatBlock) -> bool:
    """Whether they number all passes, and the last stands alone at the end."""
    numbers = sorted(number for passes, _ in block.endings for number in passes)
    if not block.body or not 0 < len(numbers) <= _MOST_PASSES:
        return False
    is_numbered = numbers == list(range(1, len(numbers) + 1)) and 1 in block.endings[0][0]
    return is_numbered and block.endings[-1][0] == (len(numbers),)
