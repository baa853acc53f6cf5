"""Clefs, and the choice of those that need the fewest ledger lines.

Viterbi's algorithm picks one for each bar, from those that the instrument's players read.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from midiflow.music.gm import PROGRAM_NUMBERS
from midiflow.music.pitch import Pitch
from midiflow.music.search import cheapest_path
from midiflow.notation.model import Player
from midiflow.notation.pitches import staff_step, written_pitch


class Clef(NamedTuple):
    sign: str
    line: int  # from the bottom
    octaves: int = 0  # how far above the usual it sounds

    @property
    def middle(self) -> int:
        """The staff step of the middle line."""
        return {"G": 32, "C": 28, "F": 24}[self.sign] + 2 * (3 - self.line) + 7 * self.octaves


CLEFS = {
    "treble": Clef("G", 2),
    "bass": Clef("F", 4),
    "alto": Clef("C", 3),
    "tenor": Clef("C", 4),
    "treble_8": Clef("G", 2, -1),
    "bass_8": Clef("F", 4, -1),
    "treble_8va": Clef("G", 2, 1),
}


def _programs(first: str, last: str = "") -> range:
    return range(PROGRAM_NUMBERS[first], PROGRAM_NUMBERS[last or first] + 1)


# The clefs that an instrument's players read, the usual one first.
_READ_BY = (
    (_programs("acoustic_guitar_nylon", "guitar_harmonics"), ("treble_8", "bass_8", "treble")),
    (_programs("acoustic_bass", "synth_bass_2"), ("bass_8", "bass", "treble")),
    (_programs("contrabass"), ("bass_8", "bass", "treble")),
    (_programs("viola"), ("alto", "treble", "bass")),
    (_programs("cello"), ("bass", "tenor", "treble")),
    (_programs("bassoon"), ("bass", "tenor", "treble")),
    (_programs("trombone"), ("bass", "tenor", "treble")),
    (_programs("piccolo"), ("treble_8va", "treble", "bass")),
    (_programs("glockenspiel"), ("treble_8va", "treble", "bass")),
    (_programs("choir_aahs", "synth_choir"), ("treble", "bass", "treble_8")),
    (_programs("tenor_sax"), ("treble_8", "treble", "bass")),
)
# Costs, where a note on the second ledger line counts 1, and one on the fourth 9.
_HAND_CHANGE, _OTHER_CHANGE = 14.0, 60.0
_UNUSUAL = 0.35  # for each bar in a clef other than the staff's usual one


def clefs_of(player: Player, staff: int, hand: int = 0) -> list[str]:
    """The clef that fits each bar of a staff. `hand` is 1 or 2 on a grand staff."""
    steps = [
        [
            _written_step(head.pitch, player.transposition)
            for voice in bar.voices
            if voice.staff == staff
            for entry in voice.entries
            for head in entry.heads
        ]
        for bar in player.bars
    ]
    if hand:
        names = ("treble", "bass") if hand == 1 else ("bass", "treble")
        return _cheapest(steps, names, _HAND_CHANGE)
    return _cheapest(steps, _read_by(player), _OTHER_CHANGE)


@lru_cache(maxsize=1024)
def _written_step(pitch: Pitch, transposition: tuple[int, int]) -> int:
    return staff_step(written_pitch(pitch, transposition))


def _read_by(player: Player) -> Sequence[str]:
    if "tenor" in player.name.lower().split() and not any(player.transposition):
        return "treble_8", "treble", "bass"
    found = (names for programs, names in _READ_BY if player.program in programs)
    usual = "treble", "bass"
    return usual if any(player.transposition) else next(found, usual)


def _cheapest(bars: Sequence[list[int]], names: Sequence[str], change: float) -> list[str]:
    """A clef changes only in a bar that has notes."""
    playing = [index for index, steps in enumerate(bars) if steps]
    costs = [[_cost(bars[index], name, name == names[0]) for name in names] for index in playing]
    if not any(min(row) < row[0] for row in costs):
        return [names[0]] * len(bars)
    path = cheapest_path(np.array(costs), change * (1 - np.eye(len(names))))
    return [names[path[max(0, bisect_right(playing, index) - 1)]] for index in range(len(bars))]


def _cost(steps: list[int], name: str, is_usual: bool) -> float:
    ledgers = sum(map(_ledger_cost(name), steps))
    return ledgers + (0 if is_usual else _UNUSUAL)


@cache
def _ledger_cost(name: str) -> Callable[[int], float]:
    """What a note on each step costs under a clef."""
    middle = CLEFS[name].middle
    return cache(lambda step: max(0, abs(step - middle) / 2 - 3) ** 2)
