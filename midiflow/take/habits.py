"""A track's habits, which are what is regular in its playing: played, and found.

They are found one after another: timing, length, touch. Each is the commonest value if enough notes
have it, and else the median. Of the ways to say how long notes are held, the one that explains the
most with the fewest entries wins.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from midiflow.music.arrays import Floats, Integers, Mask, Table, Ticks
from midiflow.music.signs import DYNAMICS
from midiflow.music.units import LAST_TICK
from midiflow.song.tables import DEFAULT_RELEASE, Notes
from midiflow.take.model import AS_STRUCK, NO_NUANCE, UNITS, USUAL, Habits, Lookup, Nuance
from midiflow.take.music import Music
from midiflow.take.placing import Clock

NUANCE = np.dtype([(name, "f8" if name == "share" else "i8") for name in Nuance._fields])
# A note that sounds for less than this share of its written length is a staccato.
_SHORTENED = 0.55


def no_nuances(count: int) -> Table:
    return np.array([NO_NUANCE], NUANCE).repeat(count)


def looked_up(lookup: Lookup, keys: Integers, otherwise: Integers | int) -> Ticks:
    if not lookup:
        return np.zeros(len(keys), np.int64) + otherwise
    known, values = np.array(sorted(lookup), np.int64).T
    found = known.searchsorted(keys).clip(0, len(known) - 1)
    return np.where(known[found] == keys, values[found], otherwise)


def gated(lengths: Ticks, gate: float, gap: int) -> Ticks:
    """What a gate leaves of lengths: rounded down, but not for the error of a float."""
    return np.maximum(1, (lengths * gate + 1e-6).clip(0, LAST_TICK).astype(np.int64) - gap)


def shared(lengths: Ticks, shares: Floats) -> Ticks:
    return (np.maximum(lengths, 1) * shares + 0.5).clip(0, LAST_TICK).astype(np.int64)


def _hits(music: Music, span: slice, sounding: Floats) -> Floats:
    """How many usual hits long each note is, as a drum.

    An import writes a hit up to the next, and for a beat at most. So any such length is only
    rhythm. A longer one is meant, and so is a staccato or a gate.
    """
    beats = music.song.bars.beat_lengths(music.written["bar"][span]) * UNITS
    written, tick = music.lengths[span], UNITS / music.song.division
    plain = np.where(np.abs(sounding - written) <= tick, written, sounding)
    return np.asarray(np.where(written > 0, plain / np.minimum(written, beats).clip(1), 1))


class TrackPlayer:
    """The notes of one track of the music, on the file's clock."""

    def __init__(self, music: Music, music_track: int, clock: Clock) -> None:
        span = music.span(music_track)
        self.notes, written = music.notes[span], music.written[span]
        self.starts = clock.ticks(self.notes["start"])
        self.lengths = clock.ticks(self.notes["end"]) - self.starts
        self.dynamics, self.levels = written["dynamic"], np.minimum(written["level"], 1)
        self.drums, self.keys = music.drums[span], music.keys[span]
        self.places = music.places_in_beat[span]
        self.end_places = (self.places + music.lengths[span]) % UNITS
        sounding = (self.notes["end"] - self.notes["start"]) * (UNITS / music.song.division)
        self.shortened: Mask = sounding < _SHORTENED * music.lengths[span]
        self._hits = _hits(music, span, sounding)

    def usual_touch(self, habits: Habits) -> Ticks:
        of_drums = looked_up(habits.drums, self.keys, 0) * self.drums
        return np.asarray(looked_up(habits.dynamics, self.dynamics, habits.touch) + of_drums)

    def usual_starts(self, habits: Habits) -> Ticks:
        return self.starts + habits.late + looked_up(habits.groove, self.places, 0)

    def full_lengths(self, habits: Habits) -> Ticks:
        if not habits.groove_ends:
            return self.lengths
        ends, starts = (looked_up(habits.groove, at, 0) for at in (self.end_places, self.places))
        return self.lengths + ends - starts

    def usual_lengths(self, habits: Habits) -> Ticks:
        full = self.full_lengths(habits)
        lengths = gated(full, habits.gate, habits.gap)
        lengths = np.where(
            self.shortened,
            looked_up(habits.staccato, full, lengths),
            looked_up(habits.lengths, full, lengths),
        )
        if habits.hold == USUAL:
            return lengths
        held = np.where(self._hits == 1, habits.hold, shared(np.array(habits.hold), self._hits))
        return np.where(self.drums, held, lengths)

    def played(self, habits: Habits, nuances: Table) -> Notes:
        """The notes but for their track and channel. What the music itself marks on a note wins."""
        notes, plain = self.notes.copy(), self.notes["velocity"]
        touch = np.rint((self.usual_touch(habits) + nuances["touch"]) * self.levels)
        notes["velocity"] = (plain + touch).clip(1, 127) * ((plain > 0) & (nuances["silent"] == 0))
        notes["start"] = (self.usual_starts(habits) + nuances["late"]).clip(0)
        notes["end"] = notes["start"] + shared(self.usual_lengths(habits), nuances["share"])
        release = np.where(nuances["release"] == USUAL, habits.release, nuances["release"])
        release = np.where(release == AS_STRUCK, notes["velocity"], release)
        is_own = (release == USUAL) | (notes["release"] != DEFAULT_RELEASE)
        notes["release"] = np.where(is_own, notes["release"], release)
        notes["ahead"] += nuances["ahead"]
        notes["early"], notes["late"] = nuances["on"], nuances["off"]
        return notes


# A value is the rule if this share of the notes have it. Human playing has only a middle.
_REGULAR = 0.3
_WORTH_SAYING = 2  # notes that an entry of a lookup must explain
_COMMON_LENGTHS = 3
_SLIGHT_GAP = 0.04  # of a length: where a gate would fit as well, less than this is a gap


def find_habits(player: TrackPlayer, played: Notes) -> Habits:
    """The habits that leave the fewest nuances. `played` has a row for each of the player's."""
    if not len(played):
        return Habits()
    timing = _timing(player, played)
    options = [timing, timing._replace(groove_ends=True)] if timing.groove else [timing]
    lengths = played["end"] - played["start"]
    options = [each for option in options for each in _articulations(player, lengths, option)]
    habits = max(options, key=lambda habits: _merit(player, lengths, habits))
    habits = _with_touch(player, played, habits)
    return habits._replace(release=_release(played), channels=_rotation(played))


def _commonest(values: Integers) -> tuple[int, int]:
    different, counts = np.unique(values, return_counts=True)
    return int(different[counts.argmax()]), int(counts.max())


def _usual(values: Integers) -> int:
    value, count = _commonest(values)
    return value if count >= _REGULAR * len(values) else int(np.sort(values)[len(values) // 2])


def _groups(keys: Integers, values: Integers) -> Iterator[tuple[int, Integers]]:
    order = np.argsort(keys, kind="stable")
    different, firsts = np.unique(keys[order], return_index=True)
    for key, own in zip(different.tolist(), np.split(values[order], firsts[1:]), strict=False):
        if len(own) >= _WORTH_SAYING:
            yield int(key), own


def _lookup(keys: Integers, values: Integers, otherwise: int) -> Lookup:
    entries = []
    for key, own in _groups(keys, values):
        usual = _usual(own)
        hits, lost = int((own == usual).sum()), int((own == otherwise).sum())
        if hits - lost >= _WORTH_SAYING and hits >= _REGULAR * len(own):
            entries.append((key, usual))
    return _if_regular(tuple(entries), keys, values, otherwise)


def _if_regular(lookup: Lookup, keys: Integers, values: Integers, otherwise: Ticks | int) -> Lookup:
    """In human playing, a few notes agree by chance."""
    is_regular = lookup and (looked_up(lookup, keys, otherwise) == values).mean() >= _REGULAR
    return lookup if is_regular else ()


def _with_touch(player: TrackPlayer, played: Notes, habits: Habits) -> Habits:
    touches = played["velocity"].astype(int) - player.notes["velocity"]
    habits = habits._replace(touch=_usual(touches))
    if player.drums.any():
        extra = (touches - habits.touch)[player.drums]
        habits = habits._replace(drums=_lookup(player.keys[player.drums], extra, 0))
        touches -= player.usual_touch(habits) - habits.touch
    marked = np.isin(player.dynamics, list(DYNAMICS.values()))
    return habits._replace(dynamics=_lookup(player.dynamics[marked], touches[marked], habits.touch))


def _timing(player: TrackPlayer, played: Notes) -> Habits:
    delays = played["start"] - player.starts
    on_beat = delays[player.places == 0]
    late = _usual(on_beat if len(on_beat) else delays)
    return Habits(late=late, groove=_lookup(player.places, delays - late, 0))


def _articulations(player: TrackPlayer, lengths: Ticks, habits: Habits) -> Iterator[Habits]:
    """Ways to say how long notes are held, the plainest first."""
    full = player.full_lengths(habits)
    gate, gap = max(_gates(full, lengths), key=lambda rule: (gated(full, *rule) == lengths).sum())
    yield habits
    if (gated(full, gate, gap) == lengths).mean() >= _REGULAR:
        habits = habits._replace(gate=gate, gap=gap)
        yield habits
    if player.drums.all():
        yield habits._replace(gate=1.0, gap=0, hold=_usual(lengths))
    yield habits._replace(
        lengths=_length_lookup(full, lengths, ~player.shortened, habits),
        staccato=_length_lookup(full, lengths, player.shortened, habits),
    )


def _merit(player: TrackPlayer, lengths: Ticks, habits: Habits) -> int:
    hits = int((player.usual_lengths(habits) == lengths).sum())
    return hits - len(habits.lengths) - len(habits.staccato)


def _gates(full: Ticks, lengths: Ticks) -> list[tuple[float, int]]:
    gates = [(1.0, 0)]
    for length, _ in Counter(full[full > 0].tolist()).most_common(_COMMON_LENGTHS):
        held = _commonest(lengths[full == length])[0]
        shares = [(round((held + gap) / length, n), gap) for n in (1, 2, 3) for gap in (0, 1)]
        less = [(1.0, length - held)] if 2 * abs(length - held) < length else []
        is_slight = abs(length - held) < _SLIGHT_GAP * length
        gates += less + shares if is_slight else shares + less
    return [(gate, gap) for gate, gap in gates if gate > 0]


def _length_lookup(full: Ticks, lengths: Ticks, chosen: Mask, habits: Habits) -> Lookup:
    """A longer note must still sound longer, so that a changed length is heard."""

    def by_gate(length: int) -> int:
        return int(gated(np.array([length]), habits.gate, habits.gap)[0])

    groups = sorted(_groups(full[chosen], lengths[chosen]), key=lambda group: -len(group[1]))
    held, entries = {length: by_gate(length) for length, _ in groups}, []
    for length, own in groups:
        usual, hits = _commonest(own)
        gain = hits - int((own == held[length]).sum())
        if gain < _WORTH_SAYING or hits < _REGULAR * len(own):
            continue
        shorter = [ticks for other, ticks in held.items() if other < length]
        longer = [ticks for other, ticks in held.items() if other > length]
        if max([by_gate(length // 2), *shorter]) < usual < min([by_gate(length * 2), *longer]):
            held[length] = usual
            entries.append((length, usual))
    usual_lengths = gated(full[chosen], habits.gate, habits.gap)
    return _if_regular(tuple(sorted(entries)), full[chosen], lengths[chosen], usual_lengths)


def _release(played: Notes) -> int:
    release, count = _commonest(played["release"])
    if (played["release"] == played["velocity"]).sum() > count:
        return AS_STRUCK
    return USUAL if release == DEFAULT_RELEASE else release


def _rotation(played: Notes) -> tuple[int, ...]:
    """The channels of notes that have several, rising or falling as they mostly follow."""
    channels = sorted(set(played["channel"].tolist()))
    steps = np.diff(played["channel"][np.argsort(played["start"], kind="stable")].astype(int))
    falls = (steps == -1).sum() > (steps == 1).sum()
    return tuple(channels[::-1] if falls else channels) if len(channels) > 1 else ()
