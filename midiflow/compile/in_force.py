"""The meter and the chord symbol in force, which any track of a song may set for all."""

from bisect import bisect_right
from collections.abc import Iterable
from fractions import Fraction
from typing import Generic, TypeVar

from midiflow.compile.layout import Layout, TimedSetting, TimedSign
from midiflow.errors import located
from midiflow.music.bars import COMMON_TIME, Bars, bar_length
from midiflow.music.chords import Harmony
from midiflow.music.messages import meter_in
from midiflow.music.pitch import Pitch, interval_fifths
from midiflow.music.units import PER_BEAT, Time, as_time, beats
from midiflow.score.markings import ChordSymbol
from midiflow.score.settings import Dialect, encode

T = TypeVar("T")


class TimedValues(Generic[T]):
    """Values that each hold from their time on."""

    def __init__(self, opening: T) -> None:
        self.times: list[Time] = [0]
        self.values = [opening]

    def index(self, time: Time) -> int:
        return max(0, bisect_right(self.times, time) - 1)

    def at(self, time: Time) -> T:
        return self.values[self.index(time)]

    def set(self, time: Time, value: T) -> None:
        index = self.index(time)
        if self.times[index] == time:
            self.values[index] = value
        else:
            self.times.insert(index + 1, time)
            self.values.insert(index + 1, value)


class InForce:
    """The meters and chord symbols of some layouts. A walk adds those that it meets."""

    def __init__(self, layouts: Iterable[Layout] = (), upbeat: Fraction = Fraction(0)) -> None:
        self._upbeat, self._meters = upbeat, TimedValues(COMMON_TIME)
        self._symbols = TimedValues[TimedSign | None](None)
        for layout in layouts:
            for setting in layout.timed_settings:
                if setting.name == "meter":
                    self.add_meter(setting)
            for sign in layout.signs_of(ChordSymbol):
                self.add_symbol(sign)

    def add_meter(self, setting: TimedSetting) -> None:
        with located(setting.place):
            (message,) = encode("meter", setting.value, 0, Dialect())
        self._meters.set(setting.time, meter_in(message) or COMMON_TIME)

    def add_symbol(self, sign: TimedSign) -> None:
        self._symbols.set(sign.time, sign)

    def bars(self) -> Bars:
        changes = zip(self._meters.times, self._meters.values, strict=True)
        return Bars([(beats(time), *meter) for time, meter in changes], self._upbeat)

    def after_bars(self, time: Time, count: int) -> Time:
        """The time `count` bars later. An upbeat counts as a bar."""
        if time == 0 and self._upbeat:
            time, count = as_time(self._upbeat * PER_BEAT), count - 1
        times, index = self._meters.times, self._meters.index(time)
        while True:
            length = as_time(bar_length(*self._meters.values[index]) * PER_BEAT)
            index += 1
            if index == len(times) or time + count * length <= times[index]:
                return time + count * length
            time, count = times[index], count + (time - times[index]) // length

    def voicing(self, time: Time, semitones: int) -> list[Pitch] | None:
        """What `chord` plays before its own transposition, or None if no symbol has come yet."""
        if (sign := self._symbols.at(time)) is None:
            return None
        # A transposition around both the symbol and `chord` counts once.
        harmony = harmony_of(sign, 0 if semitones % 12 else sign.context.semitones)
        return harmony.pitches() if harmony else []


def harmony_of(sign: TimedSign, semitones: int) -> Harmony | None:
    harmony = sign.node.harmony if isinstance(sign.node, ChordSymbol) else None
    return harmony and harmony.transposed(interval_fifths(semitones))
