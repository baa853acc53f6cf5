"""The bars of a notation in the order of the text: repeats are kept, and jumps written out."""

from collections import Counter
from collections.abc import Sequence
from itertools import count, islice, pairwise

from attrs import Factory, define

from midiflow.analyse.sections import letter
from midiflow.music.signs import AT_BAR_START, LEAPS
from midiflow.notation.model import Bar, Notation
from midiflow.notation.numbering import BarNumbering
from midiflow.notation.playing import tied_into
from midiflow.notation.repeats import RepeatBlock, blocks_along, playing_order, repeat_blocks


@define
class BarSlot:
    """A bar of the text. A turn is a place in the order of playing."""

    index: int  # in the notation's bars
    verse: int = 0  # the one that is sung, if the bar is written out once for each playing
    turns: list[int] = Factory(list)
    number: int = 0  # at its first playing
    befores: tuple[int, ...] = ()  # the bars that lead to it
    closes: bool = True  # it ends on a bar line
    is_whole: bool = True  # it is one full bar between two bar lines
    is_last: bool = False  # of a repeat, an ending or the piece
    section: str = ""


class ScoreOutline:
    """What all tracks share. With `expand`, repeats are written out too."""

    def __init__(self, notation: Notation, expand: bool) -> None:
        self.bars, self.order = notation.bars, playing_order(notation.bars)
        self.barring = BarNumbering(notation, self.order)
        self.slots: list[BarSlot] = []
        self.blocks: list[RepeatBlock] = []
        self.lost_repeats = 0
        self._lay_out(notation, {} if expand else repeat_blocks(notation.bars))
        self._describe_slots()
        self.odd_slots = [position for position, slot in enumerate(self.slots) if not slot.is_whole]
        lists = [slots for block in self.blocks for slots in block.lists]
        # For each slot, those that no repeat sign or section sets apart from it.
        self.passage_of = [run for slots in lists for run in self.passages(slots) for _ in run]

    def _lay_out(self, notation: Notation, repeats: dict[int, RepeatBlock]) -> None:
        def choices(turn: int) -> list[RepeatBlock]:
            """A repeat is kept only where it is first reached."""
            repeat = repeats.pop(self.order[turn], None)
            self.lost_repeats += repeat is not None
            return [repeat] if repeat and self._has_same_ties(repeat, turn, notation) else []

        turn, playings, so_far = 0, Counter(self.order), Counter[int]()
        for written in blocks_along(self.order, choices):
            index, start = written.body.start, len(self.slots)
            block = written.moved(start - index)
            if block.amount > 1:
                self.lost_repeats -= 1
                self.slots += map(BarSlot, written.bars)
            else:
                is_one_of_several = playings[index] > 1 or self.bars[index].ending
                self.slots.append(BarSlot(index, so_far[index] + 1 if is_one_of_several else 0))
            if block.amount == 1 and self.blocks and self.blocks[-1].amount == 1:
                self.blocks[-1] = RepeatBlock(range(self.blocks[-1].body.start, start + 1))
            else:
                self.blocks.append(block)
            for position in block.played():
                self.slots[position].turns.append(turn)
                so_far[self.order[turn]] += 1
                turn += 1

    def _has_same_ties(self, repeat: RepeatBlock, turn: int, notation: Notation) -> bool:
        """Whether the same notes are tied into each pass, if a repeat is played from this turn."""
        ties: dict[int, object] = {}
        joints = {bars.start for bars in repeat.lists}
        played = islice(repeat.played(), len(self.order))
        for before, index in set(pairwise([self.order[turn - 1] if turn else -1, *played])):
            if index in joints:
                tied = [
                    (before >= 0 and tied_into(p.bars[before], p.bars[index])) or set()
                    for p in notation.players
                ]
                if ties.setdefault(index, tied) != tied:
                    return False
        return True

    def _describe_slots(self) -> None:
        barring, sections = self.barring, _sections(self.bars)
        for slot in self.slots:
            slot.number, slot.section = barring.numbers[slot.turns[0]], sections[slot.index]
            slot.befores = tuple(dict.fromkeys(self.order[turn - 1] for turn in slot.turns if turn))
            slot.closes = barring.open_ended.isdisjoint(slot.turns)
            slot.is_whole = barring.is_full[slot.index] and slot.closes
        for slot, after in pairwise(self.slots):
            after.is_whole &= slot.closes
        for block in self.blocks:
            if block.amount > 1 or block is self.blocks[-1]:
                for slots in block.lists[1:] or block.lists:
                    self.slots[slots[-1]].is_last = True

    def passages(self, slots: range) -> list[range]:
        """Slots, divided where a section starts."""
        starts = [position for position in slots[1:] if self.slots[position].section]
        return [range(*ends) for ends in pairwise([slots.start, *starts, slots.stop]) if slots]


def _sections(bars: Sequence[Bar]) -> list[str]:
    """The name of the section that each bar starts. Where jumps lead, there is always one."""
    names = [bar.section for bar in bars]
    if not any(bar.jumps & LEAPS for bar in bars):
        return names
    taken = set(names)
    letters = (name for name in map(letter, count()) if name not in taken)
    for index, bar in enumerate(bars):
        before = bars[index - 1]
        is_left = before.jumps - AT_BAR_START or (
            not bar.ending and (before.passes or before.ending)
        )
        if not bar.section and "coda" in bar.jumps:
            names[index] = "Coda"
        elif not bar.section and (not index or is_left or bar.opens_repeat or "segno" in bar.jumps):
            names[index] = next(letters)
    return names
