"""The velocity of each note: its own, or what dynamics, hairpins, accents and levels make."""

from collections import defaultdict
from fractions import Fraction
from math import nan
from typing import NamedTuple

import numpy as np

from midiflow.compile.layout import Layout, TimedSign
from midiflow.compile.ramps import LevelMark, ramp_marks, segments
from midiflow.music.arrays import Floats, groups
from midiflow.music.units import Time
from midiflow.score.markings import Dynamic, Instruction
from midiflow.score.style import Style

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
