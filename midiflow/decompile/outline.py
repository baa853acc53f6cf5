"""The bars of a notation in the order of the text: repeats are kept, and jumps written out."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count, groupby, pairwise
from typing import NamedTuple

from attrs import Factory, define

from midiflow.analyse.form.letters import letter
from midiflow.decompile.figures import tied_into
from midiflow.decompile.meters import ScoreBars
from midiflow.notation.model import Bar, Notation
from midiflow.notation.playing import playing_order
from midiflow.notation.repeats import AT_BAR_START, LEAPS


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


class BarGroup(NamedTuple):
    """Slots that are played once; or a repeat, with the passes and slots of each ending."""

    body: range
    amount: int = 1
    endings: tuple[tuple[tuple[int, ...], range], ...] = ()

    @property
    def slots(self) -> range:
        return range(self.body.start, self.lists[-1].stop)

    @property
    def lists(self) -> list[range]:
        return [self.body, *(slots for _, slots in self.endings)]

    def played(self) -> Iterator[int]:
        for number in range(1, self.amount + 1):
            yield from self.body
            yield from (one for passes, bars in self.endings if number in passes for one in bars)

    def moved(self, by: int) -> "BarGroup":
        endings = tuple((passes, range(r.start + by, r.stop + by)) for passes, r in self.endings)
        return BarGroup(range(self.body.start + by, self.body.stop + by), self.amount, endings)


class ScoreOutline:
    """What all tracks share. With `expand`, repeats are written out too."""

    def __init__(self, notation: Notation, expand: bool) -> None:
        self.bars, self.order = notation.bars, playing_order(notation.bars)
        self.barring = ScoreBars(notation, self.order)
        self.slots: list[BarSlot] = []
        self.blocks: list[BarGroup] = []
        self.lost_repeats = 0
        self._lay_out(notation, {} if expand else _repeats(notation.bars))
        self._describe_slots()
        self.odd_slots = [position for position, slot in enumerate(self.slots) if not slot.is_whole]
        lists = [slots for block in self.blocks for slots in block.lists]
        # For each slot, those that no repeat sign or section sets apart from it.
        self.passage_of = [run for slots in lists for run in self.passages(slots) for _ in run]

    def _lay_out(self, notation: Notation, repeats: dict[int, BarGroup]) -> None:
        turn, playings, so_far = 0, Counter(self.order), Counter[int]()
        while turn < len(self.order):
            index, start = self.order[turn], len(self.slots)
            if (repeat := repeats.pop(index, None)) and self._is_played(repeat, turn, notation):
                self.slots += map(BarSlot, repeat.slots)
                block = repeat.moved(start - index)
                self.blocks.append(block)
            else:
                self.lost_repeats += repeat is not None
                is_one_of_several = playings[index] > 1 or self.bars[index].ending
                self.slots.append(BarSlot(index, so_far[index] + 1 if is_one_of_several else 0))
                block = BarGroup(range(start, start + 1))
                is_joined = self.blocks and self.blocks[-1].amount == 1
                self.blocks.append(
                    BarGroup(range(self.blocks.pop().body.start, start + 1)) if is_joined else block
                )
            for position in block.played():
                self.slots[position].turns.append(turn)
                so_far[self.order[turn]] += 1
                turn += 1

    def _is_played(self, repeat: BarGroup, turn: int, notation: Notation) -> bool:
        """Whether a repeat is played from this turn, with the same ties into each of its passes."""
        played = list[int]()
        for index in repeat.played():
            if self.order[turn + len(played) : turn + len(played) + 1] != [index]:
                return False
            played.append(index)
        ties: dict[int, object] = {}
        joints = {bars.start for bars in repeat.lists}
        for before, index in set(pairwise([self.order[turn - 1] if turn else -1, *played])):
            if index in joints:
                tied = [
                    (before >= 0 and tied_into(p.bars[before], p.bars[index])) or set()
                    for p in notation.players
                ]
                if ties.setdefault(index, tied) != tied:
                    return False
        return set(played) == set(repeat.slots)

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


def _repeats(bars: Sequence[Bar]) -> dict[int, BarGroup]:
    """What the signs say, by the bar that opens each repeat."""
    repeats, opening, index = {}, 0, 0
    while index < len(bars):
        opening = index if bars[index].opens_repeat else opening
        if bars[index].ending:
            endings = _endings(bars, index)
            stop = endings[-1][1].stop
            amount = max(max(bar.passes, *bar.ending) for bar in bars[index:stop])
            repeats[opening] = BarGroup(range(opening, index), amount, endings)
            opening = index = stop
        elif bars[index].passes:
            repeats[opening] = BarGroup(range(opening, index + 1), bars[index].passes)
            opening = index = index + 1
        else:
            index += 1
    return {index: repeat for index, repeat in repeats.items() if repeat.amount > 1}


def _endings(bars: Sequence[Bar], start: int) -> tuple[tuple[tuple[int, ...], range], ...]:
    stop = start + 1
    while stop < len(bars) and bars[stop].ending and not bars[stop].opens_repeat:
        stop += 1
    runs = [
        (passes, list(run)) for passes, run in groupby(range(start, stop), lambda n: bars[n].ending)
    ]
    return tuple((passes, range(run[0], run[-1] + 1)) for passes, run in runs)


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
