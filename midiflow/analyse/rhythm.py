"""One player's notes as they are written: onsets, then lengths, voices and articulation.

Bars that have the same notes are read alike, however the playing varies between them: each note
takes the median length of its twins.
"""

from typing import NamedTuple

import numpy as np
from attrs import evolve

from midiflow.analyse import durations, hands
from midiflow.analyse.directions import Presses
from midiflow.analyse.durations import ChordTimes, Ends, accents, filled, written_ends
from midiflow.analyse.onsets import WrittenOnsets, written_onsets
from midiflow.analyse.players import SongPart
from midiflow.analyse.timeline import Played, Timeline
from midiflow.analyse.voices import (
    Staff,
    count_of_parts,
    drum_ends,
    drum_voices,
    legible_voices,
    voices_and_staves,
)
from midiflow.music import arrays
from midiflow.music.arrays import Floats, Indices, Integers, Mask, Ticks, groups

_MOST_CHANCE = 1.8  # a value further from the usual one than by this factor is meant


def twins(onsets: Ticks, keys: Integers, timeline: Timeline) -> Indices:
    """A number for each note, shared with the same note of every bar that has the same notes."""
    order = np.lexsort((keys, onsets))
    bars = timeline.bars_of(onsets[order])
    codes = (onsets[order] - timeline.starts[bars]) * 128 + keys[order]
    firsts = arrays.run_starts(bars)
    seen: dict[bytes, int] = {}
    models = [
        seen.setdefault(bar.tobytes(), first)
        for first, bar in zip(firsts.tolist(), np.split(codes, firsts[1:]), strict=True)
    ]
    numbers = np.empty(len(order), np.intp)
    sizes = np.diff(firsts, append=len(order))
    numbers[order] = np.arange(len(order)) + np.repeat(models - firsts, sizes)
    return numbers


def middle_ones(values: Floats | Integers, groups: Indices) -> Indices:
    """For each value, the index of its group's median."""
    counts = np.bincount(groups)
    return np.asarray(np.lexsort((values, groups))[(np.cumsum(counts) - (counts + 1) // 2)[groups]])


def usual(values: Floats, groups: Indices) -> Floats:
    """Each value's group's median, unless the value is far from it.

    >>> usual(np.array([1.0, 1.2, 5.0, 7.0]), np.array([0, 0, 0, 1]))
    array([1.2, 1.2, 5. , 7. ])
    """
    medians = values[middle_ones(values, groups)]
    is_near = (values <= _MOST_CHANCE * medians) & (medians <= _MOST_CHANCE * values)
    return np.where(is_near, medians, values)


def by_majority(marks: Mask, groups: Indices) -> Mask:
    """A mark on all of a group if more than half have it, and else on none."""
    return np.asarray((2 * np.bincount(groups, marks) > np.bincount(groups))[groups])


class WrittenRhythm(NamedTuple):
    """A column for each thing that is decided of a player's notes, grace notes aside."""

    notes: Indices  # among the player's played notes
    onsets: Ticks
    ends: Ticks
    voices: Integers  # from 0
    staves: Integers
    is_staccato: Mask
    is_accented: Mask
    twins: Indices  # shared with the same note of bars that have the same notes


def written_rhythm(
    played: Played, song_part: SongPart, presses: Presses, timeline: Timeline
) -> tuple[WrittenRhythm, WrittenOnsets]:
    """The main notes as they are written, and the onsets of all notes."""
    placed = written_onsets(played, timeline)
    notes = np.flatnonzero(placed.is_main)
    onsets, main = placed.times[notes], played.only(notes)
    alike = twins(onsets, main.keys, timeline)
    voices: Integers
    staves: Integers
    if song_part.drums:
        voices, staves = drum_voices(onsets, main.keys), np.ones_like(onsets)
        ends, is_staccato = np.empty_like(onsets), np.zeros(len(notes), bool)
        for voice in groups(voices):
            ends[voice] = drum_ends(onsets[voice], timeline)
    else:
        main, rough = _rounded_ends(main, onsets, alike, timeline)
        tidy = _without_overlaps(rough, onsets, main.keys, song_part, timeline)
        is_main = np.isin(notes, placed.mains)
        voices, staves, tidy = _voiced(main.keys, onsets, tidy, is_main, song_part, timeline)
        voices = _with_doubles_apart(voices, onsets, main.keys)
        ends, is_staccato = _articulated(main, onsets, tidy, voices, presses, timeline)
        # Two voices may meet on a key, but one voice holds it once.
        ends = durations.until_struck_again(onsets, ends, main.keys + 128 * voices)
    is_accented = _accented(main.velocities, onsets, voices)
    is_staccato, is_accented = by_majority(is_staccato, alike), by_majority(is_accented, alike)
    for grace in np.flatnonzero(~placed.is_main).tolist() if voices.any() else ():
        durations.make_way(onsets, ends, main.keys, placed.times[grace], played.keys[grace])
    ends = durations.without_nesting(onsets, ends, main.keys, is_staccato)
    return WrittenRhythm(
        notes, onsets, ends, voices, staves, is_staccato, is_accented, alike
    ), placed


def with_shared_staccatos(
    written: WrittenRhythm, keys: Integers, models: dict[bytes, Mask], timeline: Timeline
) -> WrittenRhythm:
    """A bar that doubles one of `models`, but for one dot, gets its dots. Others are added."""
    if not written.is_staccato.any():
        return written
    dots, bars = written.is_staccato.copy(), timeline.bars_of(written.onsets)
    places = np.array([written.onsets, written.ends]) - timeline.starts[bars]
    order = np.lexsort((keys, written.onsets))
    order = order[np.isin(bars[order], bars[dots])]
    notes = np.column_stack([*places, keys])
    for bar in arrays.in_runs(order, bars):
        model = models.setdefault(notes[bar].tobytes(), dots[bar])
        if np.count_nonzero(model != dots[bar]) == 1:
            dots[bar] = model
    return written._replace(is_staccato=dots)


def _rounded_ends(
    played: Played, onsets: Ticks, alike: Indices, timeline: Timeline
) -> tuple[Played, Ends]:
    """The notes with the chance taken out of their lengths, and the plain ends nearest theirs."""
    if played.is_entered:
        ends = written_ends(played, onsets, timeline)
        if ends.is_literal.any():
            return played, ends
        releases = played.ends
    else:
        # A release is timed by the notes around it, wherever those were moved to.
        releases = played.ends + np.interp(played.ends, played.starts, onsets - played.starts)
    played = evolve(played, ends=onsets + usual(np.maximum(releases - onsets, played.slack), alike))
    return played, written_ends(played, onsets, timeline)


def _without_overlaps(
    rough: Ends, onsets: Ticks, keys: Integers, song_part: SongPart, timeline: Timeline
) -> Ends:
    ends, is_literal = rough
    if song_part.is_bass:
        ends = durations.until_next(onsets, ends)
    if durations.are_never_damped(onsets, ends):
        is_literal = np.zeros_like(is_literal)
    is_loose = not is_literal.any()
    if is_loose:
        ends = durations.until_struck_again(onsets, ends, keys)
    staves: Integers = np.ones_like(onsets)
    if song_part.staves > 1 and is_loose:
        staves = hands.staves(onsets / timeline.units, ends / timeline.units, keys)
    is_meant = is_literal & (not durations.is_one_line(onsets, ends))
    tidy = np.empty_like(ends)
    for own in groups(staves):
        rings = song_part.rings or is_loose
        tidy[own] = durations.without_ringing(onsets[own], ends[own]) if rings else ends[own]
        tidy[own] = durations.tidied(onsets[own], tidy[own], is_meant[own], timeline.units)
    return Ends(durations.until_struck_again(onsets, tidy, keys) if is_loose else tidy, is_literal)


def _voiced(
    keys: Integers,
    onsets: Ticks,
    ends: Ends,
    is_graced: Mask,
    song_part: SongPart,
    timeline: Timeline,
) -> tuple[Integers, Integers, Ends]:
    """Each note's voice and staff, and its end in that voice."""
    times, quarters = ends.times.copy(), (onsets / timeline.units, ends.times / timeline.units)
    voices, staves = voices_and_staves(*quarters, keys, song_part.staves)
    is_in_parts = count_of_parts(*quarters) > 0
    for own in groups(staves):
        staff = Staff(voices[own], onsets[own], times[own], keys[own], is_graced[own])
        voices[own], times[own] = legible_voices(staff, is_in_parts, timeline)
    return voices, staves, ends._replace(times=times)


def _with_doubles_apart(voices: Integers, onsets: Ticks, keys: Integers) -> Integers:
    """A chord holds a key once, so each further note of that key goes to a voice of its own."""
    order = np.lexsort((keys, onsets, voices))
    is_new = np.diff(np.array([voices, onsets, keys])[:, order], prepend=-1).any(axis=0)
    places, copies = np.arange(len(order)), np.zeros(len(order), np.int64)
    copies[order] = places - np.maximum.accumulate(places * is_new)
    return np.unique(copies * (voices.max() + 1) + voices, return_inverse=True)[1]


def _articulated(
    played: Played,
    onsets: Ticks,
    ends: Ends,
    voices: Integers,
    presses: Presses,
    timeline: Timeline,
) -> tuple[Ticks, Mask]:
    """Each note's final end, and whether it is staccato."""
    final, is_staccato = ends.times.copy(), np.zeros(len(onsets), bool)
    sounding = presses.hold(played.ends) - onsets
    seconds = played.end_seconds - played.start_seconds
    for voice in groups(voices):
        moments, firsts, chords = np.unique(onsets[voice], return_index=True, return_inverse=True)
        last, heard, held = (
            np.maximum.reduceat(row[voice], firsts) for row in (final, sounding, seconds)
        )
        is_literal = np.logical_and.reduceat(ends.is_literal[voice], firsts)
        reach, is_short = filled(ChordTimes(moments, last, heard, held, is_literal), timeline)
        final[voice] = np.where(final[voice] == last[chords], reach[chords], final[voice])
        is_staccato[voice] = is_short[chords]
    return final, is_staccato


def _accented(velocities: Integers, onsets: Ticks, voices: Integers) -> Mask:
    is_accented = np.zeros(len(onsets), bool)
    for voice in groups(voices):
        _, firsts, chords = np.unique(onsets[voice], return_index=True, return_inverse=True)
        is_accented[voice] = accents(np.maximum.reduceat(velocities[voice], firsts))[chords]
    return is_accented
