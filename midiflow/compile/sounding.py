"""The one stage from a layout to sounding notes, for songs, partitions and the synth alike."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from midiflow.compile.dynamics import loudness
from midiflow.compile.layout import Layout
from midiflow.compile.timing import played_spans
from midiflow.errors import MidiflowError, Place, quoted
from midiflow.music.arrays import Integers, Mask, Table, Ticks
from midiflow.music.bars import Bars
from midiflow.music.gm import DRUM_CHANNEL, WAVEFORM_PROGRAMS, find_program
from midiflow.music.numbers import divide
from midiflow.music.pitch import folded_key, key_name
from midiflow.music.units import FAR, Time, all_rounded, rounded
from midiflow.score.style import Style
from midiflow.song.song import Origin
from midiflow.song.tables import DEFAULT_RELEASE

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
    notes, style_index = (
        np.zeros(len(layout.notes), SOUNDING),
        np.array(layout.style_index, np.intp),
    )

    def column(of_style: Callable[[Style], int]) -> Ticks:
        return np.array(
            [of_style(note_style.style) for note_style in layout.note_styles], np.int64
        )[style_index]

    @cache
    def gated(step: Time, note_style: int) -> int:
        return rounded(
            step * (layout.note_styles[note_style].style.gate or 0),
            resolution.per_beat,
            resolution.down,
        )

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
    moves = np.array(
        [max(-FAR, min(FAR, note_style.semitones)) for note_style in layout.note_styles], np.int64
    )
    if not moves.any():
        return keys
    return np.where(on_drums | named_drums(layout), keys, keys + moves[layout.style_index])


def origins(layout: Layout) -> list[Origin]:
    sounds = [
        (note_style.style.instrument, note_style.style.envelope)
        for note_style in layout.note_styles
    ]
    rows = zip(layout.notes, layout.style_index, strict=True)
    return [Origin(note.place, *sounds[note_style]) for note, note_style in rows]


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
