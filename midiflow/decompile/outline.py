"""What a score's tracks share: its bars in the order of the text, meter, key, tempo, markers.

Repeats are kept, and jumps are written out.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count, islice, pairwise

from attrs import Factory, define

from midiflow.analyse.form import letter
from midiflow.errors import MidiflowError
from midiflow.music.gm import KITS, PROGRAMS
from midiflow.music.numbers import ZERO
from midiflow.music.signs import AT_BAR_START, DIRECTIONS, JUMPS, KINDS, LEAPS, Jump
from midiflow.notation.model import Bar, Direction, Notation, Player
from midiflow.notation.numbering import BarNumbering
from midiflow.notation.playing import tied_into
from midiflow.notation.repeats import RepeatBlock, blocks_along, playing_order, repeat_blocks
from midiflow.score.arrangement import Set
from midiflow.score.markings import ChordSymbol, Dynamic, Instruction
from midiflow.score.partition import Node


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


SettingList = list[tuple[str, object]]
SignsBySlot = dict[int, list[tuple[Fraction, Node]]]  # by slot: signs, with their places in the bar


def instrument(player: Player, program: int) -> tuple[str, object]:
    if player.drums:
        return "kit", KITS.get(program, program)
    return "instrument", PROGRAMS[program] if program else "piano"


def sign_of(direction: Direction, player: Player | None = None) -> Node | None:
    """None for what a score cannot say."""
    _, kind, value, _ = direction
    if kind == "dynamic":
        return Dynamic(str(value))
    if row := DIRECTIONS.get((kind, value)):
        return Instruction(row.word) if row.word else None
    if kind == "instrument" and player:
        return Set([instrument(player, int(value))])
    if kind == "chord":
        try:
            return ChordSymbol(str(value))
        except MidiflowError:
            return Set([("text", value)])
    if kind == "words":
        return Set([("text", value)])
    return Set([("tempo", value)]) if kind == "tempo" else None


class Conductor:
    """Meter, key, tempo and markers: in the song's heading, then in the bars of its first voice."""

    def __init__(self, notation: Notation, outline: ScoreOutline) -> None:
        self._outline, self._bars = outline, notation.bars
        self._has_keys = not all(player.drums for player in notation.players)
        self.signs: SignsBySlot = defaultdict(list)
        self.before_repeats: dict[int, list[Node]] = {}  # what only the first pass needs
        # A tempo that a repeat must restore stands within it, and only there.
        self._heads_tempo = not self._tempo_changes_by(outline.slots[0].turns[-1])
        self.heading = self._heading(notation)
        openings = {block.body.start for block in outline.blocks if block.amount > 1}
        for position, slot in enumerate(outline.slots):
            once, always = self._settings(position, position in openings)
            if once:
                self.before_repeats[position] = [Set(once)]
            if signs := [*([(ZERO, Set(always))] if always else []), *self._marks(slot)]:
                self.signs[position] = signs

    def _heading(self, notation: Notation) -> SettingList:
        first = self._outline.order[0]
        tempi = [one.value for one in self._bars[first].directions if _is_opening_tempo(one)]
        settings: SettingList = [("name", notation.title)] if notation.title else []
        credit = [f"Composer: {notation.composer}"] if notation.composer else []
        if lines := [*credit, *notation.remarks]:
            settings.append(("text", "\n".join(lines)))
        settings += [("tempo", tempo) for tempo in tempi[-1:] if self._heads_tempo]
        settings.append(("meter", self._outline.barring.meters[first]))
        return [*settings, ("key", str(self._bars[first].key))] if self._has_keys else settings

    def _settings(self, position: int, opens_repeat: bool) -> tuple[SettingList, SettingList]:
        """Those that stand before the repeat that a bar opens, and those that stand in the bar."""
        slot = self._outline.slots[position]
        bar = self._bars[slot.index]
        marker: SettingList = (
            [("marker", bar.section)] if bar.section and not bar.is_lettered else []
        )
        first, *later = [self._changes(turn) for turn in slot.turns]
        again = list(dict(change for changes in later for change in changes).items())
        once = [
            *self._jump_words(position),
            *marker,
            *(change for change in first if change not in again),
        ]
        return (once, again) if opens_repeat else ([], [*once, *again])

    def _jump_words(self, position: int) -> SettingList:
        """For the jumps at the bar line before a slot, where it is first reached."""
        before = self._jumps(position - 1) - AT_BAR_START if position else ()
        jumps = [*sorted(before), *sorted(self._jumps(position) & AT_BAR_START)]
        return [("text", "; ".join(JUMPS[jump].words for jump in jumps))] if jumps else []

    def _jumps(self, position: int) -> frozenset[Jump]:
        slot = self._outline.slots[position]
        jumps = self._bars[slot.index].jumps
        is_first = jumps and self._outline.order.index(slot.index) == slot.turns[0]
        return jumps if is_first else frozenset()

    def _changes(self, turn: int) -> SettingList:
        order, barring = self._outline.order, self._outline.barring
        changes: SettingList = (
            [("meter", barring.meters[order[turn]])] if turn in barring.stating else []
        )
        key = self._bars[order[turn]].key
        if turn and self._has_keys and key != self._bars[order[turn - 1]].key:
            changes.append(("key", str(key)))
        return changes

    def _marks(self, slot: BarSlot) -> Iterator[tuple[Fraction, Node]]:
        directions: Sequence[Direction] = self._bars[slot.index].directions
        if slot.turns[0] == 0 and self._heads_tempo:
            directions = [one for one in directions if not _is_opening_tempo(one)]
        return ((one.at, sign) for one in directions if (sign := sign_of(one)))

    def _tempo_changes_by(self, turn: int) -> bool:
        """Whether the first tempo may have given way to another before this turn."""
        marks = [
            one for index in set(self._outline.order[:turn]) for one in self._bars[index].directions
        ]
        return sum(KINDS[one.kind].is_shared for one in marks) > 1


def _is_opening_tempo(direction: Direction) -> bool:
    return direction.kind == "tempo" and direction.at == 0
