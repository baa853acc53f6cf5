"""Swing: where written time is played, and where played time is written."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from midiflow.music.arrays import Floats
from midiflow.music.numbers import ONE


class Swing(NamedTuple):
    """In each `span` of quarter notes, the first half takes `share` of the time.

    >>> Swing().delay(30, 60), Swing().written(np.array([2 / 3]))
    (10, array([0.5]))
    """

    share: Fraction = Fraction(2, 3)
    span: Fraction = ONE

    def delay(self, position: int | Fraction, span: int) -> int:
        """How late a time is played that lies so far into a span, in whole units of both."""
        share, whole = self.share.as_integer_ratio()
        return min(position, span - position) * (2 * share - whole) // whole

    def written(self, phases: Floats) -> Floats:
        """The inverse, for times that are shares of their span."""
        return np.asarray(np.interp(phases, [0, float(self.share), 1], [0, 0.5, 1]))
