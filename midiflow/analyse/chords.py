"""Which notes are struck as one: chords, rolled or strummed, and the grace notes before them."""

import numpy as np

from midiflow.analyse.played import Played, on_grid
from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Indices, Mask

NO_NOTE = -1
# Each limit is in seconds, and in quarter notes: both must hold.
_TOGETHER = (0.045, 0.11)  # the ear hears one attack
_ROLL_STEP, _ROLL = (0.11, 0.15), (0.35, 0.45)
_GRACE_STEP = (0.12, 0.16)
_CRUSHED = 0.18  # quarter notes
_MOST_GRACES = 3  # more are a run or a trill
_WIDEST_GRACE, _WIDEST_ENTERED_GRACE = 4, 12  # semitones
# A note that is held, or ornamented, lasts this many times as long as the step to it.
_HELD = 2.5
_LONGER = 1.5  # a main note than its grace note; else the two are a ragged, short chord


class _Timing:
    """A part's times as lists, for the few notes that lie close together."""

    def __init__(self, played: Played, timeline: Timeline) -> None:
        self.starts, self.ends = played.start_seconds.tolist(), played.end_seconds.tolist()
        self.positions = (played.starts / timeline.units).tolist()
        self.keys = played.keys.tolist()
        self.is_exact = (
            on_grid(played.starts, played.slack, timeline) & played.is_entered
        ).tolist()

    def within(self, first: int, second: int, limit: tuple[float, float]) -> bool:
        return bool(
            self.starts[second] - self.starts[first] <= limit[0]
            and self.positions[second] - self.positions[first] <= limit[1]
        )

    def are_exact(self, first: int, second: int) -> bool:
        return bool(self.is_exact[first] and self.is_exact[second])


def find_graces(played: Played, timeline: Timeline) -> Indices:
    """For each grace note, the index of the note that it leads to; for other notes, `NO_NOTE`."""
    mains = np.full(len(played.rows), NO_NOTE)
    later = np.searchsorted(played.starts, played.starts, "right")
    steps = np.append(played.starts, np.inf)[later] - played.starts
    is_suspect = steps <= _GRACE_STEP[1] * timeline.units
    is_suspect &= played.end_seconds - played.start_seconds <= 1.5 * _GRACE_STEP[0]
    if played.drums:
        return mains
    _find_crushed_notes(played, timeline, mains)
    if not is_suspect.any():
        return mains
    timing = _Timing(played, timeline)
    widest = _WIDEST_ENTERED_GRACE if played.is_entered else _WIDEST_GRACE
    followers = {
        note: _follower(note, int(later[note]), widest, timing)
        for note in np.flatnonzero(is_suspect).tolist()
    }
    followers = {note: follower for note, follower in followers.items() if follower != NO_NOTE}
    for first in sorted(followers.keys() - followers.values()):
        chain = [first]
        while chain[-1] in followers and len(chain) <= _MOST_GRACES:
            chain.append(followers[chain[-1]])
        if chain[-1] not in followers and _is_ornament(chain, timing):
            mains[chain[:-1]] = chain[-1]
    return mains


def _find_crushed_notes(played: Played, timeline: Timeline, mains: Indices) -> None:
    """A grace note may be struck with its main note, a step away, and let go at once."""
    lengths = played.ends - played.starts
    is_pair = (np.diff(played.starts) == 0) & np.isin(np.diff(played.keys), (1, 2))
    lower = np.flatnonzero(is_pair)
    for short, long in ((lower, lower + 1), (lower + 1, lower)):
        is_crushed = (lengths[short] < _CRUSHED * timeline.units) & (
            lengths[long] > 4 * lengths[short]
        )
        mains[short[is_crushed]] = long[is_crushed]


def _follower(note: int, later: int, widest: int, timing: _Timing) -> int:
    """The note nearest in pitch that takes over from a short one at once."""
    found = []
    for other in range(later, min(later + 10, len(timing.keys))):  # ten fingers
        if not timing.within(note, other, _GRACE_STEP):
            break
        step = timing.starts[other] - timing.starts[note]
        leap = abs(timing.keys[other] - timing.keys[note])
        if leap <= widest and timing.ends[note] - timing.starts[other] < step:
            found.append((leap, other))
    return min(found)[1] if found else NO_NOTE


def _is_ornament(chain: list[int], timing: _Timing) -> bool:
    *_, last, main = chain
    step = timing.starts[main] - timing.starts[last]
    lengths = [timing.ends[note] - timing.starts[note] for note in (last, main)]
    is_longer = lengths[1] >= max(_HELD * step, _LONGER * lengths[0])
    return bool(is_longer) and not all(timing.is_exact[note] for note in chain)


def find_chords(played: Played, is_main: Mask, timeline: Timeline) -> Indices:
    """A rising number for each of the main notes, which those of one chord share."""
    notes = np.flatnonzero(is_main)
    steps = np.diff(played.starts[notes], prepend=-np.inf)
    opens = steps > 0
    suspects = np.flatnonzero(opens & (steps <= _ROLL_STEP[1] * timeline.units))
    if len(suspects):
        timing = _Timing(played, timeline)
        openers = np.flatnonzero(opens)
        previous = openers[np.searchsorted(openers, suspects) - 1]
        releases = np.minimum.reduceat(played.end_seconds[notes], openers)[np.cumsum(opens) - 1]
        first, release = 0, 0.0
        for before, index in zip(previous.tolist(), suspects.tolist(), strict=True):
            if opens[before]:
                first, release = notes[before], releases[before]
            release = min(release, releases[before])
            opens[index] = not _joins(first, notes[before], notes[index], release, timing, played)
    return np.cumsum(opens) - 1


def _joins(first: int, last: int, note: int, release: float, timing: _Timing, part: Played) -> bool:
    """Whether a note belongs to the chord from `first` to `last`, held until `release`."""
    if timing.are_exact(last, note) and timing.is_exact[first]:
        return False
    start, step = timing.starts[note], timing.starts[note] - timing.starts[last]
    if part.drums:
        return timing.within(first, note, _TOGETHER) and timing.keys[last] != timing.keys[note]
    if timing.within(first, note, _TOGETHER):
        return bool(release - start > step / 2)
    is_held = min(release, timing.ends[note]) - start >= _HELD * step
    return is_held and timing.within(last, note, _ROLL_STEP) and timing.within(first, note, _ROLL)
