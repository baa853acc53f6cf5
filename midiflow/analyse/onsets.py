"""Where each of a player's notes is written to start.

Notes that are struck as one become a chord, and short ones that lead to another its graces. On a
grid, each beat then gets the plainest division that explains when its chords were struck. Costs are
in nats: a cost of 1 makes a reading e times less likely.

Found beats are only roughly right, and a player who is late for one chord is late for the next. So
in free time Viterbi's algorithm reads the whole line of chords, and the steps between them count
for more than where each falls in its beat.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from midiflow.analyse.timeline import Played, Timeline, on_grid
from midiflow.music.arrays import Floats, Indices, Integers, Mask, Ticks, run_starts
from midiflow.music.search import viterbi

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


# Parts of a beat, and how seldom music uses them: in a simple beat, and in a dotted one.
_NEVER = np.inf
_RARITY = {
    1: (0, 0), 2: (0.4, 3.5), 3: (2.8, 0.4), 4: (1.5, 6), 5: (8, 10), 6: (4.5, 1.5), 7: (9, 11),
    8: (4.5, 10), 9: (12, 6), 10: (12, 13), 12: (9, 4.5), 16: (9, _NEVER), 18: (_NEVER, 9),
    24: (14, 9), 32: (14, _NEVER), 48: (_NEVER, 14),
}  # fmt: skip
PARTS = np.array(list(_RARITY))
_COSTS = np.array(list(_RARITY.values()))
# A fine division fits any chord by chance, so each chord pays for the choice that it had.
COST_OF_CHOICE = 0.45 * np.log(PARTS)
# Two chords on one step become one chord, or the first becomes a grace note.
_COST_OF_MERGING, _COST_OF_A_GRACE = 2.5, 6.0
_NEIGHBOURS = 8  # beats on each side, whose divisions a beat is likely to share
_WEIGHT_OF_CONTEXT = 2.5
# A chord with no other within so many quarter notes is late or early, sooner than on a tiny step.
_ALONE, _COST_OF_A_STRAY = 0.45, 5.0
_MOST_SAY_OF_LIKES = 4.0  # the same notes may come in another rhythm
_COST_OF_A_SPARSE_TUPLET = 1.0  # most tuplets have a note on nearly every step


class Attacks(NamedTuple):
    """Chords in order. A rolled or ornamented one may be meant at any time in a range."""

    earliest: Floats
    latest: Floats
    gives_way: Mask  # it is over when the next begins, so that the two cannot be one chord
    contents: Integers  # equal for chords of the same notes

    @property
    def middles(self) -> Floats:
        return (self.earliest + self.latest) / 2


class BeatReading(NamedTuple):
    times: Ticks  # of each chord, as written
    priors: Floats  # what each of `PARTS` costs around each chord, whatever its own timing


def divide_beats(attacks: Attacks, spread: float, timeline: Timeline) -> BeatReading:
    """Read each beat by itself. `spread` is how far the player usually misses a step."""
    times = attacks.middles
    lead = min(3 * spread, timeline.units / 9)  # so early a note belongs to the coming beat
    starts, lengths = timeline.beats_of((times + lead).clip(0))
    _, firsts, beats = np.unique(starts, return_index=True, return_inverse=True)
    steps = lengths / PARTS[:, None]
    written = starts + np.rint((times - starts) / steps) * steps
    written = written.clip(0, timeline.starts[timeline.bars_of(starts) + 1])
    costs = miss_costs(written - written.clip(attacks.earliest, attacks.latest), spread)
    costs += COST_OF_CHOICE[:, None]
    costs[:, :-1] += (np.diff(written) == 0) * crowding_costs(attacks)[:-1]
    gaps = np.diff(times, prepend=-np.inf, append=np.inf)
    is_alone = np.minimum(gaps[:-1], gaps[1:]) > _ALONE * timeline.units
    is_fine = ((written - starts) % (lengths / 4) > 0) & ((written - starts) % (lengths / 3) > 0)
    costs += _COST_OF_A_STRAY * (is_alone & is_fine & (steps < timeline.units / 4))
    costs = np.add.reduceat(costs, firsts, axis=1)
    phases = starts[firsts] - timeline.starts[timeline.bars_of(starts[firsts])]
    costs += _costs_of_likes(costs, phases + np.add.reduceat(attacks.contents, firsts))
    rarities = _COSTS[:, timeline.is_compound(starts[firsts]).astype(int)]
    is_sparse = np.diff(firsts, append=len(times)) < 0.75 * PARTS[:, None]
    is_tuplet = (lengths[firsts] // PARTS[:, None]) % timeline.plain_step > 0
    habits = rarities + _COST_OF_A_SPARSE_TUPLET * (is_sparse & is_tuplet)
    costs += habits
    choices = costs.argmin(axis=0)
    for _ in range(2):
        choices = (costs - _WEIGHT_OF_CONTEXT * _support(choices)).argmin(axis=0)
    best = np.rint(written[choices[beats], np.arange(len(times))]).astype(np.int64)
    return BeatReading(best, (habits - _WEIGHT_OF_CONTEXT * _support(choices))[:, beats])


def miss_costs(misses: Floats, spread: float | Floats) -> Floats:
    """Student's t with three degrees of freedom: most misses are small, and a few are not."""
    return np.asarray(2 * np.log1p((misses / spread) ** 2 / 3))


def crowding_costs(attacks: Attacks) -> Floats:
    """What it costs to write each chord on the same step as the next."""
    return np.where(attacks.gives_way, _COST_OF_A_GRACE, _COST_OF_MERGING)


def _costs_of_likes(costs: Floats, contents: Integers) -> Floats:
    """What other beats with the same notes, at the same place in a bar, say of each division."""
    _, groups = np.unique(contents, return_inverse=True)
    others = np.array([np.bincount(groups, row) for row in costs])[:, groups] - costs
    # Finer divisions fit at least as well, so only the plainest that fits is favoured.
    others += _COSTS.min(axis=1)[:, None] * (np.bincount(groups)[groups] > 1)
    return np.asarray(np.minimum(others - others.min(axis=0), _MOST_SAY_OF_LIKES))


def _support(choices: Indices) -> Floats:
    """From 0 to 1, how usual each division is around each beat, and in the whole part."""
    chosen = (choices == np.arange(len(PARTS))[:, None]).astype(float)
    totals = np.pad(chosen, ((0, 0), (_NEIGHBOURS + 1, _NEIGHBOURS))).cumsum(axis=1)
    nearby = totals[:, 2 * _NEIGHBOURS + 1 :] - totals[:, : len(choices)] - chosen
    overall = (chosen.sum(axis=1, keepdims=True) - chosen) / len(choices)
    return np.asarray(np.sqrt((nearby / (2 * _NEIGHBOURS) + overall) / 2))


# In quarter notes: how far a chord strays from its place, and the least that a step varies.
_DRIFT, _JITTER = 0.2, 0.04
_STRETCH = 0.15  # the share by which a long step varies
_COST_OF_A_NEW_DIVISION, _COST_OF_HALVING = 1.5, 0.6  # halving a step keeps the feel
_COST_OF_SYNCOPATION = 1.5  # a chord on a short, weak step with none on the step after it
_WEIGHT_OF_LIKES = 3.0
_IMPOSSIBLE = 1e3  # finite, so that some path always remains
_CHUNK = 500  # chords whose moves are in memory together


class _Options(NamedTuple):
    """For each chord, a row of the steps on either side of it in each division of its beat."""

    times: Ticks
    steps: Ticks  # their lengths
    beats: Ticks  # where each one's beat starts
    costs: Floats
    priors: Floats  # paid once a beat


def follow_rubato(attacks: Attacks, priors: Floats, timeline: Timeline) -> Ticks:
    """The written time of each chord. `priors` has what each division costs around each."""
    options = _options(attacks, priors, timeline)
    first_reading = _cheapest(options, attacks, timeline)
    pairs = sliding_window_view(np.pad(attacks.contents, 1), 2)
    agreement = sum(
        _agreement(options, first_reading, contexts, timeline)
        for contexts in (pairs[:-1], pairs[1:])
    )
    costs = options.costs - _WEIGHT_OF_LIKES * agreement
    return _cheapest(options._replace(costs=costs), attacks, timeline)


def _agreement(options: _Options, times: Ticks, contexts: Integers, timeline: Timeline) -> Floats:
    """For each option, the share of the chord's likes that were read at that place in a beat.

    Likes have its notes and those of a neighbour: mostly, the tune has come again.
    """
    _, likes, counts = np.unique(contexts, return_inverse=True, return_counts=True, axis=0)
    room = 4 * timeline.units  # more than any beat
    votes = np.sort(likes * room + times - timeline.beats_of(times)[0])
    asked = likes[:, None] * room + options.times - options.beats
    shares = (votes.searchsorted(asked, "right") - votes.searchsorted(asked)) / counts[likes, None]
    return np.asarray(shares)


def _cheapest(options: _Options, attacks: Attacks, timeline: Timeline) -> Ticks:
    def steps() -> Iterator[tuple[Floats, float]]:
        for first in range(0, len(options.times) - 1, _CHUNK):
            chords = slice(first, first + _CHUNK + 1)
            some = _Options._make(column[chords] for column in options)
            played = Attacks._make(column[chords] for column in attacks)
            yield from ((moves, 0) for moves in _moves(some, played, timeline.units))

    path = viterbi(options.costs[0] + options.priors[0], steps())
    return np.asarray(options.times[np.arange(len(path)), path])


def _options(attacks: Attacks, priors: Floats, timeline: Timeline) -> _Options:
    played = attacks.middles.clip(0)[:, None]
    starts, lengths = timeline.beats_of(played)
    steps, sides = lengths // PARTS.repeat(2), np.tile([0, 1], len(PARTS))
    times = starts + ((played - starts) // steps + sides).astype(np.int64) * steps
    times = np.minimum(times, timeline.starts[timeline.bars_of(played) + 1])
    costs = miss_costs(times - played, _DRIFT * timeline.units) + COST_OF_CHOICE.repeat(2)
    return _Options(times, steps, timeline.beats_of(times)[0], costs, priors.T.repeat(2, axis=1))


def _moves(options: _Options, attacks: Attacks, units: int) -> Floats:
    """What it costs to go from each option of each chord to each option of the next."""
    old = _Options._make(column[:-1, :, None] for column in options)
    new = _Options._make(column[1:, None, :] for column in options)
    written, played = new.times - old.times, np.diff(attacks.middles)[:, None, None]
    widths = (attacks.latest - attacks.earliest)[:, None, None]
    misses = (np.abs(written - played) - (widths[:-1] + widths[1:]) / 2).clip(0)
    costs = new.costs + miss_costs(misses, np.hypot(_JITTER * units, _STRETCH * played))
    costs += (written == 0) * crowding_costs(attacks)[:-1, None, None]
    is_weak = ((old.times - old.beats) // old.steps % 2 == 1) & (old.steps < units / 2)
    costs += _COST_OF_SYNCOPATION * (is_weak & (written > old.steps))
    changes, shares_a_beat = old.steps != new.steps, old.beats == new.beats
    is_nested = (old.steps == 2 * new.steps) | (new.steps == 2 * old.steps)
    changing = changes * np.where(is_nested, _COST_OF_HALVING, _COST_OF_A_NEW_DIVISION)
    costs += np.where(shares_a_beat, 0, new.priors + changing)
    return np.asarray(costs + _IMPOSSIBLE * ((written < 0) | (shares_a_beat & changes)))


# In quarter notes, the least by which onsets are taken to miss their written times.
_ENTERED_SPREAD, _PLAYED_SPREAD, _FREE_SPREAD = 0.01, 0.02, 0.05
_MEDIAN_TO_SPREAD = 1.5  # as in a normal distribution
_ONE_ATTACK_SECONDS = 0.05


class WrittenOnsets(NamedTuple):
    times: Ticks
    mains: Indices  # for a grace note, the note that it leads to; else NO_NOTE

    @property
    def is_main(self) -> Mask:
        return np.asarray(self.mains == NO_NOTE)


def written_onsets(played: Played, timeline: Timeline) -> WrittenOnsets:
    """Put each note on a division of its beat, or before another as a grace note."""
    mains = _final_mains(find_graces(played, timeline))
    is_main = mains == NO_NOTE
    chords = find_chords(played, is_main, timeline)
    attacks = _attacks(played, mains, chords)
    times = np.zeros(len(mains), np.int64)
    times[is_main] = np.maximum.accumulate(_chord_times(attacks, played, timeline).clip(0))[chords]
    _part_crowded_notes(played, np.flatnonzero(is_main), times, mains)
    mains = _final_mains(mains)
    return WrittenOnsets(np.where(mains == NO_NOTE, times, times[mains]), mains)


def _final_mains(mains: Indices) -> Indices:
    """A grace note that leads to another leads to that one's main note."""
    while (leads_on := (mains != NO_NOTE) & (mains[mains] != NO_NOTE)).any():
        mains = np.where(leads_on, mains[mains], mains)
    return mains


def _attacks(played: Played, mains: Indices, chords: Indices) -> Attacks:
    is_main = mains == NO_NOTE
    firsts = run_starts(chords)
    lasts = np.append(firsts[1:], len(chords)) - 1
    starts, seconds = played.starts[is_main], played.start_seconds[is_main]
    means = np.add.reduceat(starts, firsts) / (lasts - firsts + 1)
    is_rolled = played.is_entered | (seconds[lasts] - seconds[firsts] > _ONE_ATTACK_SECONDS)
    earliest = np.where(is_rolled, starts[firsts], means)
    ornamented = chords[np.cumsum(is_main)[mains[~is_main]] - 1]
    np.minimum.at(earliest, ornamented, played.starts[~is_main])
    latest = np.where(is_rolled, starts[lasts], means)
    releases = np.minimum.reduceat(played.end_seconds[is_main], firsts)
    following = np.append(seconds[firsts[1:]], np.inf)
    gives_way = played.drums | _gives_way(seconds[firsts], releases, following)
    # Ranges may not overlap, or the chords would change their order.
    earliest = np.maximum(earliest, np.append(-np.inf, latest[:-1]))
    return Attacks(earliest, latest, gives_way, np.add.reduceat(played.keys[is_main] ** 2, firsts))


def _gives_way(starts: Floats, ends: Floats, following: Floats) -> Mask:
    """Whether more of a note lies before the following one starts than after."""
    return np.asarray((following > starts) & (ends - following < following - starts))


def _chord_times(attacks: Attacks, played: Played, timeline: Timeline) -> Ticks:
    units, times = timeline.units, attacks.earliest
    if not played.is_entered:
        misses = np.minimum(*(np.abs(times - timeline.nearest(times, units // n)) for n in (4, 3)))
        least = (_FREE_SPREAD if played.is_free else _PLAYED_SPREAD) * units
        spread = max(least, _MEDIAN_TO_SPREAD * float(np.median(misses)))
        reading = divide_beats(attacks, spread, timeline)
        return follow_rubato(attacks, reading.priors, timeline) if played.is_free else reading.times
    # A beat that is wholly on the grid needs no search, and may hold three notes against four.
    even, third = (timeline.nearest(times, units // n) for n in (8, 6))
    exact = np.where(np.abs(times - even) <= np.abs(times - third), even, third)
    beats, _ = timeline.beats_of(times + played.slack)
    is_doubtful = np.isin(beats, beats[~on_grid(times, played.slack, timeline)])
    if is_doubtful.any():
        searched = divide_beats(attacks, _ENTERED_SPREAD * units, timeline).times
        return np.where(is_doubtful, searched, exact)
    return exact


def _part_crowded_notes(played: Played, notes: Indices, times: Ticks, mains: Indices) -> None:
    """Notes that follow each other are never a chord: on one step, the earlier are grace notes."""
    firsts = run_starts(times[notes])
    lasts = np.append(firsts[1:], len(notes)) - 1
    is_spread = played.starts[notes[lasts]] > played.starts[notes[firsts]]
    starts, ends, keys = played.start_seconds, played.end_seconds, played.keys
    for first, last in zip(firsts[is_spread].tolist(), lasts[is_spread].tolist(), strict=True):
        chord = notes[first : last + 1]
        latest = dict(zip(keys[chord].tolist(), chord.tolist(), strict=True))
        final = chord[-1]
        for note in chord[:-1].tolist():
            again = latest[keys[note]]
            if starts[again] - starts[note] > _ONE_ATTACK_SECONDS / 4:
                mains[note] = again
            elif not played.drums and _follows(starts[note], ends[note], starts[final]):
                mains[note] = final


def _follows(start: float, end: float, later: float) -> bool:
    return later > start and end - later < (later - start) / 2
