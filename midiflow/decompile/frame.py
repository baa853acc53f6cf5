"""What every voice of a song shares: its units, rounding, bars and spelling."""

from bisect import bisect_right
from fractions import Fraction
from functools import cache

import numpy as np

from midiflow.analyse.pickup import find_pickup
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.messages import KEY, MICROSECONDS_A_MINUTE
from midiflow.music.numbers import ZERO, divide
from midiflow.music.subdivision import on_plain_grid, units_per_beat
from midiflow.score.style import Articulation, sounding_ticks
from midiflow.song.song import Song

# Where each black key's flat name lies on the line of fifths, with C at 0.
_FLAT_FIFTHS = {10: -2, 3: -3, 8: -4, 1: -5, 6: -6}
_MAJOR_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])


class Frame:
    """Positions are whole `units`, so many to the beat that ticks and tuplets are both exact."""

    def __init__(self, song: Song) -> None:
        self.division, self.units = song.division, units_per_beat(song.division)
        self.down = _rounds_down(song)
        self.pickup = ZERO if song.format == 2 else find_pickup(song)
        self._bars = song.bars.after_pickup(self.pickup)
        self._key_ticks, self._flattest = _keys(song)
        self.bar_start = cache(self._bar_start)
        self.beats = cache(self._beats)
        self._recent_bar = self._bars.bar_at(ZERO)

    def _beats(self, units: int) -> Fraction:
        return Fraction(units, self.units)

    def _bar_start(self, bar: int) -> int:
        return max(0, int(self._bars.start_of(bar) * self.units))

    def bar_at(self, position: int) -> int:
        for bar in (self._recent_bar, self._recent_bar + 1):  # nearly always one of these
            if self.bar_start(bar) <= position < self.bar_start(bar + 1):
                break
        else:
            bar = self._bars.bar_at(Fraction(position, self.units))
        self._recent_bar = bar
        return bar

    def tick(self, position: int) -> int:
        return divide(position * self.division, self.units, self.down)

    def position(self, tick: int) -> int:
        return tick * (self.units // self.division)

    def sounding(self, articulation: Articulation, position: int, step: int) -> int:
        return sounding_ticks(articulation, position, step, self.units, self.division, self.down)

    def is_flat(self, key: int, bar: int) -> bool:
        """Whether a musician would name a black key of this bar with a flat."""
        span = bisect_right(self._key_ticks, self.tick(self.bar_start(bar))) - 1
        return _FLAT_FIFTHS.get(key % 12, -99) >= self._flattest[span]


def _rounds_down(song: Song) -> bool:
    """Many programs drop the fraction of a triplet's tick, or of a tempo's microsecond."""

    def plain_values(down: bool) -> int:
        tempi = (int(tempo) for tempo in song.tempo.tempi)
        whole_tempi = sum(
            divide(MICROSECONDS_A_MINUTE, max(1, divide(MICROSECONDS_A_MINUTE, tempo)), down)
            == tempo
            for tempo in tempi
        )
        return whole_tempi + int(on_plain_grid(song.notes["start"], song.division, down).sum())

    return plain_values(True) > plain_values(False)


def _keys(song: Song) -> tuple[list[int], list[int]]:
    """When the key changes, and the flattest name that each key uses."""
    stated = {
        tick: (int.from_bytes(message.data[:1], signed=True), message.data[1:2] == b"\1")
        for tick, _, message in song.metas(KEY)
    }
    if set(stated.values()) <= {(0, False)}:  # C major is also what a program writes unasked
        pitched = song.notes["key"][song.notes["channel"] != DRUM_CHANNEL]
        counts = np.bincount(pitched % 12, minlength=12)
        sharps = max(
            range(-5, 7), key=lambda n: (counts[(_MAJOR_SCALE + 7 * n) % 12].sum(), -abs(n))
        )
        stated = {0: (sharps, False)}
    stated = {0: next(iter(stated.values()))} | stated
    return list(stated), [sharps - 3 + minor for sharps, minor in stated.values()]
