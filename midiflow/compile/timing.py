"""Where swing and grace notes move written time."""

from collections import defaultdict
from itertools import pairwise

from midiflow.compile.in_force import TimedValues
from midiflow.compile.layout import Layout
from midiflow.music.bars import Bars, bar_length
from midiflow.music.swing import Swing
from midiflow.music.units import PER_BEAT, Time, as_time

_GRACE = PER_BEAT // 8
# A time that is no multiple of this share of a swung span belongs to a tuplet.
_FINEST_SWUNG = 64


class Swinger:
    """Moves times within spans, which start afresh at each bar line."""

    def __init__(self, bars: Bars) -> None:
        self._sections = TimedValues[tuple[Time, Time]]((0, 0))
        for start, meter in zip(bars.starts, bars.meters, strict=True):
            time, length = as_time(start * PER_BEAT), as_time(bar_length(*meter) * PER_BEAT)
            self._sections.set(max(0, time), (time, length))

    def within(self, time: Time, swing: Swing) -> tuple[Time, int]:
        """How far a time lies into its span, and the span's length."""
        start, length = self._sections.at(time)
        span = max(1, swing.span.numerator * PER_BEAT // swing.span.denominator)
        return (time - start) % length % span, span

    def is_tuplet(self, time: Time, swing: Swing) -> bool:
        position, span = self.within(time, swing)
        return bool(position * _FINEST_SWUNG % span)

    def moved(self, time: Time, swing: Swing) -> Time:
        if self.is_tuplet(time, swing):
            return time
        return time + swing.delay(*self.within(time, swing))


def played_spans(layout: Layout, bars: Bars | None = None) -> tuple[list[Time], list[Time]]:
    """When each note's step begins and ends. Only a song has `bars`."""
    starts = list(layout.onsets)
    ends = [onset + length for onset, length in zip(starts, layout.lengths, strict=True)]
    if any(note_style.style.swing for note_style in layout.note_styles):
        _swing(layout, Swinger(bars or Bars()), starts, ends)
    if layout.graces:
        _lead_with_graces(layout, starts, ends)
    return starts, ends


def _swing(layout: Layout, swinger: Swinger, starts: list[Time], ends: list[Time]) -> None:
    """In place. A voice plays a span straight if it has a tuplet there."""
    swings = [layout.note_styles[note_style].style.swing for note_style in layout.style_index]
    edges = [
        (
            times,
            row,
            swing,
            (layout.voice_of[row], times[row] - swinger.within(times[row], swing)[0]),
        )
        for times in (starts, ends)
        for row, swing in enumerate(swings)
        if swing
    ]
    straight = {span for times, row, swing, span in edges if swinger.is_tuplet(times[row], swing)}
    for times, row, swing, span in edges:
        if span not in straight:
            times[row] = swinger.moved(times[row], swing)


def _lead_with_graces(layout: Layout, starts: list[Time], ends: list[Time]) -> None:
    """In place. Graces come before their note; at the very start, it waits for them."""
    groups = defaultdict[tuple[int, Time], list[int]](list)
    for row in layout.graces:
        groups[layout.voice_of[row], starts[row]].append(row)
    counts = {key: max(layout.graces[row] for row in rows) for key, rows in groups.items()}
    # After a short note they are quicker, so that they never start before it.
    moments = sorted(set(zip(layout.voice_of, starts, strict=True)))
    steps = dict.fromkeys(groups, _GRACE)
    for before, key in pairwise(moments):
        if key in steps and before[0] == key[0] and key[1] - before[1] <= _GRACE * counts[key]:
            steps[key] = max(1, (key[1] - before[1]) // (counts[key] + 1))
    leads = {key: steps[key] * count for key, count in counts.items()}
    for row, voice in enumerate(layout.voice_of):
        start, end = starts[row], ends[row]
        waits_until = max(start, leads.get((voice, start), 0))
        if row in layout.graces:
            starts[row] = waits_until - steps[voice, start] * layout.graces[row]
            ends[row] = starts[row] + steps[voice, start]
            continue
        starts[row] = waits_until if waits_until < end else start
        graces = groups.get((voice, end), ())
        if any(layout.notes[grace].key == layout.notes[row].key for grace in graces):
            ends[row] = max(starts[row], end - leads[voice, end])  # to be struck again
