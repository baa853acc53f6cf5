"""What the parts of one render share, within a bound on the samples that are kept."""

from collections import OrderedDict
from collections.abc import Callable
from fractions import Fraction
from weakref import ref

from midiflow.music.numbers import in_units
from midiflow.synth.signal import Block
from midiflow.synth.spool import Spool

_MOST_BYTES = 32 << 20
# Enough for one filter, however long its frames are.
_FEWEST_ENTRIES = 3


class Cache:
    """Arrays by owner and key. The least recently used go when they outgrow the bound."""

    def __init__(self) -> None:
        self._arrays: OrderedDict[object, Block] = OrderedDict()
        self._bytes = self._making = 0

    def get(self, owner: object, key: object, make: Callable[[], Block], length: int = 0) -> Block:
        """The cached array if it has `length` samples, else a new one. Do not change it."""
        key = ref(owner), key  # an owner holds its cache, and a cycle would outlive the render
        array = self._arrays.get(key)
        if array is not None and len(array) >= length:
            self._arrays.move_to_end(key)
            return array
        self._making += 1
        try:
            array = make()
        finally:
            self._making -= 1
        if key in self._arrays:
            self._bytes -= self._arrays.pop(key).nbytes
        self._arrays[key] = array
        self._bytes += array.nbytes
        # Dropping what an outer filter still needs would make nesting cost exponential time.
        while (
            not self._making and self._bytes > _MOST_BYTES and len(self._arrays) > _FEWEST_ENTRIES
        ):
            self._bytes -= self._arrays.popitem(last=False)[1].nbytes
        return array


class Resources:
    """The rate, and storage whose size does not grow with the number of parts."""

    def __init__(self, rate: int) -> None:
        self.rate = rate
        self.waves, self.frames, self.spool = Cache(), Cache(), Spool()

    def samples(self, seconds: Fraction) -> int:
        """The nearest whole number of samples; ties go to the even one."""
        return in_units(seconds, self.rate)
