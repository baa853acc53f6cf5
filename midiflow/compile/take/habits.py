"""Notes as a track's habits and their own nuances play them."""

import numpy as np

from midiflow.compile.take.clock import Clock
from midiflow.compile.take.music import Music
from midiflow.music.arrays import Floats, Integers, Mask, Table, Ticks
from midiflow.music.units import LAST_TICK
from midiflow.score.take import AS_STRUCK, NO_NUANCE, UNITS, USUAL, Habits, Lookup, Nuance
from midiflow.song.tables import DEFAULT_RELEASE, Notes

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

    def __init__(self, music: Music, owner: int, clock: Clock) -> None:
        span = music.span(owner)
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
