"""What the parts of one render share."""

from fractions import Fraction

from midiflow.music.numbers import in_units
from midiflow.synth.cache import Cache
from midiflow.synth.spool import Spool


class Resources:
    """The rate, and storage whose size does not grow with the number of parts."""

    def __init__(self, rate: int) -> None:
        self.rate = rate
        self.waves, self.frames, self.spool = Cache(), Cache(), Spool()

    def samples(self, seconds: Fraction) -> int:
        """The nearest whole number of samples; ties go to the even one."""
        return in_units(seconds, self.rate)
