"""One player's notes as they are written: onsets, lengths, voices and articulation."""

from typing import NamedTuple

import numpy as np
from attrs import evolve

from midiflow.analyse import hands
from midiflow.analyse.articulation import Chords, accents, filled
from midiflow.analyse.drums import drum_ends
from midiflow.analyse.lengths import Ends, written_ends
from midiflow.analyse.onsets import Onsets, written_onsets
from midiflow.analyse.overlaps import tidied, until_struck_again, without_ringing
from midiflow.analyse.pedal import Presses
from midiflow.analyse.played import Played
from midiflow.analyse.players import Seat
from midiflow.analyse.repetition import by_majority, twins, usual
from midiflow.analyse.timeline import Timeline
from midiflow.analyse.voices import voices_and_staves
from midiflow.music.arrays import Floats, Indices, Mask, Ticks


class Written(NamedTuple):
    """A column for each thing that is decided of a player's notes, grace notes aside."""

    notes: Indices  # among the player's played notes
    onsets: Ticks
    ends: Ticks
    voices: Ticks  # from 0
    staves: Ticks
    velocities: Floats
    is_staccato: Mask
    is_accented: Mask


def written_rhythm(
    played: Played, seat: Seat, presses: Presses, timeline: Timeline
) -> tuple[Written, Onsets]:
    """The main notes as they are written, and the onsets of all notes."""
    placed = written_onsets(played, timeline)
    notes = np.flatnonzero(placed.is_main)
    onsets, main = placed.times[notes], played.only(notes)
    alike = twins(onsets, main.keys, timeline)
    velocities = main.velocities.astype(float)
    if seat.drums:
        ends = Ends(drum_ends(onsets, timeline), np.ones(len(notes), bool))
        voices, staves = np.zeros_like(onsets), np.ones_like(onsets)
    else:
        main, ends = _ends(main, onsets, alike, seat, timeline)
        units = timeline.units
        voices, staves = voices_and_staves(
            onsets / units, ends.times / units, main.keys, seat.staves
        )
        voices = _with_doubles_apart(voices, onsets, main.keys)
    flags = np.zeros((2, len(notes)), bool)
    written = Written(notes, onsets, ends.times, voices, staves, velocities, *flags)
    for voice in np.unique(voices).tolist():
        _articulate(written, np.flatnonzero(voices == voice), main, ends, presses, timeline)
    for marks in flags:
        marks[:] = by_majority(marks, alike)
    return written, placed


def _ends(
    played: Played, onsets: Ticks, alike: Indices, seat: Seat, timeline: Timeline
) -> tuple[Played, Ends]:
    """The notes with the chance taken out of their lengths, and where they are written to end."""
    if not played.is_entered:
        # A release is timed by the notes around it, wherever those were moved to.
        moves = np.interp(played.ends, played.starts, onsets - played.starts)
        played = evolve(played, ends=played.ends + moves)
    ends, is_literal = written_ends(played, onsets, timeline)
    if not is_literal.all():
        lengths = usual(np.maximum(played.ends - onsets, played.slack), alike)
        played = evolve(played, ends=np.where(is_literal, played.ends, onsets + lengths))
        ends, is_literal = written_ends(played, onsets, timeline)
    ends = until_struck_again(onsets, ends, played.keys)
    is_loose = not is_literal.any()
    staves = np.ones_like(onsets)
    if seat.staves > 1 and is_loose:
        staves = hands.staves(onsets / timeline.units, ends / timeline.units, played.keys)
    for staff in np.unique(staves).tolist():
        own = staves == staff
        if seat.rings or is_loose:
            ends[own] = without_ringing(onsets[own], ends[own])
        ends[own] = tidied(onsets[own], ends[own], is_literal[own])
    return played, Ends(until_struck_again(onsets, ends, played.keys), is_literal)


def _with_doubles_apart(voices: Ticks, onsets: Ticks, keys: Ticks) -> Ticks:
    """A chord holds a key once, so each further note of that key goes to a voice of its own."""
    order = np.lexsort((keys, onsets, voices))
    is_new = np.diff(np.array([voices, onsets, keys])[:, order], prepend=-1).any(axis=0)
    places, copies = np.arange(len(order)), np.zeros_like(voices)
    copies[order] = places - np.maximum.accumulate(places * is_new)
    return np.unique(copies * (voices.max() + 1) + voices, return_inverse=True)[1]


def _articulate(
    written: Written,
    voice: Indices,
    played: Played,
    ends: Ends,
    presses: Presses,
    timeline: Timeline,
) -> None:
    """Fill in one voice's final ends and its marks."""
    onsets, firsts, chords = np.unique(
        written.onsets[voice], return_index=True, return_inverse=True
    )
    written.is_accented[voice] = accents(np.maximum.reduceat(written.velocities[voice], firsts))[
        chords
    ]
    if played.drums:
        return
    releases = np.maximum.reduceat(played.ends[voice], firsts)
    final, is_staccato = filled(
        Chords(
            onsets,
            np.maximum.reduceat(ends.times[voice], firsts),
            releases - onsets,
            presses.hold(releases) - onsets,
            np.logical_and.reduceat(ends.is_literal[voice], firsts),
        ),
        timeline,
    )
    written.ends[voice], written.is_staccato[voice] = final[chords], is_staccato[chords]
