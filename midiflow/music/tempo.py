"""Ticks to seconds and back."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from midiflow.errors import MidiflowError, Place

DEFAULT_TEMPO = 500_000  # microseconds a beat
_DROP_FRAME = 29  # MIDI's name for 29.97 frames a second


class TempoMap:
    """Changes of tempo, as (tick, microseconds a beat). The last one at a tick holds.

    >>> TempoMap(480, [(480, 1_000_000)]).time_at([480, 960]).tolist()
    [0.5, 1.5]
    """

    def __init__(self, division: int, changes: Iterable[tuple[int, int]] = ()) -> None:
        tempi = {0: DEFAULT_TEMPO, **dict(changes)}
        self.division = division
        self.ticks = np.array(list(tempi), np.int64)
        self.tempi = np.array(list(tempi.values()), np.float64)
        # In microseconds times the division: whole numbers, so that nothing drifts.
        self._elapsed = np.append(0, np.cumsum(np.diff(self.ticks) * self.tempi[:-1]))

    def time_at(self, ticks: ArrayLike, per_second: int = 1) -> NDArray[np.float64]:
        """The time of ticks, in units of which there are `per_second`."""
        span = np.searchsorted(self.ticks, ticks, "right") - 1 if len(self.ticks) > 1 else 0
        elapsed = self._elapsed[span] + (np.asarray(ticks) - self.ticks[span]) * self.tempi[span]
        scale = Fraction(per_second, self.division * 1_000_000)
        return np.asarray(elapsed * scale.numerator / scale.denominator)

    def rounded(self, ticks: ArrayLike, per_second: int) -> NDArray[np.int64]:
        """`time_at`, to the nearest unit."""
        return np.rint(self.time_at(ticks, per_second)).astype(np.int64)

    def tick_at(self, times: ArrayLike, per_second: int = 1) -> NDArray[np.float64]:
        """The inverse of `time_at`."""
        scale = Fraction(self.division * 1_000_000, per_second)
        elapsed = np.asarray(times, np.float64) * scale.numerator / scale.denominator
        span = np.maximum(np.searchsorted(self._elapsed, elapsed, "right") - 1, 0)
        return np.asarray(self.ticks[span] + (elapsed - self._elapsed[span]) / self.tempi[span])


def frames_a_second(frames: int) -> int:
    """How many frames of an SMPTE rate make one of its seconds."""
    return 30 if frames == _DROP_FRAME else frames


def frame_second(frames: int) -> int:
    """How many microseconds such a second lasts."""
    return 1_001_000 if frames == _DROP_FRAME else 1_000_000


def check_frame_ticks(frames: int, ticks: int, place: Place | None = None) -> None:
    """Refuse ticks a second that a MIDI header cannot hold."""
    rate = frames_a_second(frames)
    if rate and (ticks % rate or ticks > 255 * rate):
        raise MidiflowError(f"with frames, ticks must be {rate} times a number up to 255", place)
