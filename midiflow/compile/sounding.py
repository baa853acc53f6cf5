"""The one stage from a layout to sounding notes, for songs, partitions and the synth alike.

Swing and grace notes move written time; dynamics, hairpins, accents and levels give the velocity.
Stored takes depend on these rules, so they can never change.
"""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from itertools import pairwise, repeat
from math import nan
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from midiflow.compile.layout import Layout, TimedSign, TimedValues
from midiflow.compile.ramps import LevelMark, ramp_marks, segments
from midiflow.errors import MidiflowError, Place, quoted
from midiflow.music.arrays import Floats, Integers, Mask, Table, Ticks, groups, records
from midiflow.music.bars import Bars, bar_length
from midiflow.music.gm import DRUM_CHANNEL, WAVEFORM_PROGRAMS, find_program
from midiflow.music.numbers import divide
from midiflow.music.pitch import folded_key, key_name
from midiflow.music.swing import Swing
from midiflow.music.units import FAR, PER_BEAT, Time, all_rounded, as_time, rounded
from midiflow.score.markings import Dynamic, Instruction
from midiflow.score.style import Style
from midiflow.song.song import Origin
from midiflow.song.tables import DEFAULT_RELEASE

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


# From one dynamic to the next. An accent adds as much, and so does a hairpin with no goal.
_STEP = 16
_SOFTEST, _LOUDEST = 1, 127


class Loudness(NamedTuple):
    """Of each note."""

    velocity: Floats  # not yet rounded
    dynamic: Floats  # what dynamics and hairpins alone make of the usual velocity
    level: Floats  # what `velocity`, `level` and `mute` multiply that by


def loudness(layout: Layout, usual: int) -> Loudness:
    """A velocity on the note itself wins over dynamics; one around it scales them."""
    of_styles = [
        (
            usual if style.velocity is None else style.velocity,
            _level(style),
            _STEP * bool(style.accent),
            is_own,
        )
        for style, _, is_own in layout.note_styles
    ]
    plain, level, accent, is_own = np.array(of_styles, float).reshape(-1, 4)[layout.style_index].T
    dynamic = _Dynamics(layout, usual).of_notes()
    is_plain = (is_own > 0) | np.isnan(dynamic)
    marked = np.where(is_plain, plain, plain * dynamic / usual)
    played = (marked + accent * (plain > 0)) * level
    velocity = np.where((played == plain) | (played == 0), played, played.clip(_SOFTEST, _LOUDEST))
    return Loudness(velocity, np.where(is_plain, usual, dynamic), level * plain / usual)


def _level(style: Style) -> float:
    if style.mute:
        return 0
    return 1 if style.level is None else float(min(style.level, Fraction(_LOUDEST)))


def _stepped(level: float, direction: int) -> float:
    return min(max(level + _STEP * direction, _SOFTEST), _LOUDEST)


class _Dynamics:
    """A voice follows its leader's dynamics until it has its own."""

    def __init__(self, layout: Layout, usual: int) -> None:
        self._layout, self._segments = layout, dict[int, Floats]()
        signs = defaultdict[int, list[TimedSign]](list)
        for sign in layout.signs_of(Dynamic, Instruction):
            signs[sign.voice].append(sign)
        for voice, own in sorted(signs.items()):  # a leader comes before its followers
            marks = [LevelMark(s.time, s.node.velocity) for s in own if isinstance(s.node, Dynamic)]
            if marks := marks + ramp_marks(own, "dynamic"):
                opening = self._inherited(voice, min(mark.time for mark in marks), usual)
                found = segments(marks, opening, layout.voices[voice].end, _stepped)
                self._segments[voice] = np.array(found, float)

    def _inherited(self, voice: int, time: Time, usual: int) -> float:
        level = self._levels(self._layout.voices[voice].leader, np.array([time], float))[0]
        return usual if np.isnan(level) else float(level)

    def of_notes(self) -> Floats:
        """The dynamic at each note, as a velocity; NaN before the first."""
        levels = np.full(len(self._layout.notes), nan)
        if self._segments and len(levels):
            onsets, voices = np.array(self._layout.onsets, float), np.array(self._layout.voice_of)
            for rows in groups(voices):
                levels[rows] = self._levels(int(voices[rows[0]]), onsets[rows])
        return levels

    def _levels(self, voice: int | None, times: Floats) -> Floats:
        if voice is None:
            return np.full(len(times), nan)
        inherited = self._levels(self._layout.voices[voice].leader, times)
        if (own := self._segments.get(voice)) is None:
            return inherited
        index = np.searchsorted(own[:, 0], times, "right") - 1
        start, end, first, last = own[index].T
        share = ((times - start) / np.maximum(end - start, 1)).clip(0, 1)
        # Rounded, so that a true half stays a half.
        return np.where(index < 0, inherited, np.round(first + (last - first) * share, 6))


NO_CHANNEL, NOT_GIVEN = -1, -1
FULL_VELOCITY = 127
SOUNDING = np.dtype(
    [
        ("start", "i8"),
        ("end", "i8"),
        ("velocity", "f8"),  # not yet rounded; 0 is silent
        ("dynamic", "f8"),
        ("level", "f8"),
        ("key", "i8"),
        ("channel", "i1"),  # or NO_CHANNEL
        ("drum", "?"),
        ("release", "u1"),
        ("ahead", "i4"),
    ]
)


class Resolution(NamedTuple):
    """The units of the result, and what differs between songs and partitions."""

    per_beat: int  # outside songs, in a second
    ticks: int = 1000  # in a beat, for `offset`, `gap` and `hold`
    velocity: int = FULL_VELOCITY
    down: bool = False

    def of_ticks(self, ticks: int | None) -> int:
        return max(-FAR, min(FAR, divide(ticks * self.per_beat, self.ticks))) if ticks else 0


def sounding(
    layout: Layout, resolution: Resolution, bars: Bars | None = None, starts: Ticks | None = None
) -> Table:
    """A row of `SOUNDING` for each note. Given `starts`, each length is rounded on its own."""
    notes = np.zeros(len(layout.notes), SOUNDING)
    style_index = np.array(layout.style_index, np.intp)

    def column(of_style: Callable[[Style], int]) -> Ticks:
        return np.array([of_style(one.style) for one in layout.note_styles], np.int64)[style_index]

    @cache
    def gated(step: Time, note_style: int) -> int:
        gate = layout.note_styles[note_style].style.gate or 0
        return rounded(step * gate, resolution.per_beat, resolution.down)

    begins, ends = played_spans(layout, bars)
    if starts is None:
        starts = all_rounded(begins, resolution.per_beat, resolution.down)
        lengths = all_rounded(ends, resolution.per_beat, resolution.down) - starts
    else:
        lengths = all_rounded(layout.lengths, resolution.per_beat)
    rows = np.flatnonzero(column(lambda style: style.gate not in (None, 1))).tolist()
    lengths[rows] = [gated(ends[row] - begins[row], layout.style_index[row]) for row in rows]
    lengths = (lengths - column(lambda style: resolution.of_ticks(style.gap))).clip(0)
    holds = column(
        lambda style: NOT_GIVEN if style.hold is None else resolution.of_ticks(style.hold)
    )
    notes["start"] = (starts + column(lambda style: resolution.of_ticks(style.offset))).clip(0)
    notes["end"] = notes["start"] + np.where(holds == NOT_GIVEN, lengths, holds)
    notes["velocity"], notes["dynamic"], notes["level"] = loudness(layout, resolution.velocity)
    notes["release"] = column(lambda s: DEFAULT_RELEASE if s.release is None else s.release)
    notes["ahead"] = column(lambda style: style.ahead or 0)
    channels = column(lambda style: NO_CHANNEL if style.channel is None else style.channel)
    notes["channel"] = np.where(
        named_drums(layout) & (channels == NO_CHANNEL), DRUM_CHANNEL, channels
    )
    notes["drum"] = notes["channel"] == DRUM_CHANNEL
    notes["key"] = moved_keys(layout, notes["drum"])
    return notes


def named_drums(layout: Layout) -> Mask:
    return np.array([note.drum for note in layout.notes], bool)


def moved_keys(layout: Layout, on_drums: Mask) -> Integers:
    """Each key after transposition, which leaves drums' names and the notes `on_drums` alone."""
    keys = np.array([note.key for note in layout.notes], np.int64)
    moves = np.array([max(-FAR, min(FAR, one.semitones)) for one in layout.note_styles], np.int64)
    if not moves.any():
        return keys
    return np.where(on_drums | named_drums(layout), keys, keys + moves[layout.style_index])


def origins(layout: Layout) -> list[Origin]:
    styles = [layout.note_styles[index].style for index in layout.style_index]
    sounds = (map(attrgetter(name), styles) for name in ("instrument", "envelope"))
    return records(Origin, [note.place for note in layout.notes], *sounds, repeat(None))


def midi_keys(layout: Layout, keys: Integers, is_heard: Mask) -> Integers:
    """Keys that MIDI has. It does not matter which one a silent note gets."""
    fitted = keys.clip(0, 127)
    for row in np.flatnonzero((fitted != keys) & is_heard).tolist():
        style = layout.note_styles[layout.style_index[row]].style
        fitted[row] = midi_key(int(keys[row]), style, layout.notes[row].place)
    return np.asarray(fitted)


def midi_key(key: int, style: Style, place: Place | None) -> int:
    """A key that MIDI has: the key itself or, where the style says `fold`, its nearest octave."""
    if 0 <= key <= 127:
        return key
    if not style.fold:
        raise MidiflowError(f"{quoted(key_name(key))} is outside MIDI's notes, c-1 to g9", place)
    return folded_key(key)


def midi_program(instrument: str | int | None) -> int | None:
    """The General MIDI program that stands for an instrument, if one does."""
    return WAVEFORM_PROGRAMS.get(str(instrument), find_program(instrument))
