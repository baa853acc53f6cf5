"""What the axes of all pictures share: times as a listener reads them, and their spacing."""

import numpy as np

BAR_LINE_GAP, BAR_NUMBER_GAP = 12, 40  # the least, in pixels


def clock(seconds: float) -> str:
    """A length as a player shows it.

    >>> clock(196.154), clock(3725)
    ('3:16', '1:02:05')
    """
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02d}:{second:02d}" if hours else f"{minute}:{second:02d}"


def moment(seconds: float) -> str:
    """A time on an axis.

    >>> moment(75), moment(59.25)
    ('1:15', '0:59.25')
    """
    whole, part = divmod(round(seconds * 10_000), 10_000)
    return clock(whole) + f".{part:04d}".rstrip(".0")


def round_times(start: float, end: float, most: int) -> list[float]:
    """About `most` times for an axis.

    >>> round_times(10, 200, 4)
    [60.0, 120.0, 180.0]
    """
    least = (end - start) / most
    fractions = [digit / 10**places for places in (4, 3, 2, 1) for digit in (1, 2, 5)]
    clock_steps = [unit * count for unit in (1, 60) for count in (1, 2, 5, 10, 15, 30)]
    steps = [*fractions, *clock_steps, 3600 * power_of_two(least / 3600)]
    step = next(step for step in steps if step >= least)
    counts = np.arange(np.ceil(start / step - 1e-6), np.floor(end / step + 1e-6) + 1)
    return list((counts * step + 0.0).tolist())


def power_of_two(least: float) -> int:
    """The step by which to thin out marks: 1, 2, 4 and so on."""
    return 1 << max(0, int(np.ceil(least)) - 1).bit_length()
