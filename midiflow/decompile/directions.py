"""What is written above and below the staves, as the signs and settings of a score."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from midiflow.decompile.outline import BarSlot, ScoreOutline
from midiflow.errors import MidiflowError
from midiflow.music.gm import KITS, PROGRAMS
from midiflow.music.numbers import ZERO
from midiflow.music.signs import AT_BAR_START, DIRECTIONS, JUMPS, KINDS, Jump
from midiflow.notation.model import Direction, Notation, Player
from midiflow.score.arrangement import Set
from midiflow.score.markings import ChordSymbol, Dynamic, Instruction
from midiflow.score.partition import Node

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
