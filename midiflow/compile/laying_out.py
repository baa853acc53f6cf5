"""The layout of a partition, and of a song's tracks, which depend on each other."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from attrs import evolve

from midiflow.compile.context import Context
from midiflow.compile.in_force import InForce
from midiflow.compile.layout import Layout
from midiflow.compile.walk import Walk
from midiflow.errors import MidiflowError, Place, warn
from midiflow.music.bars import Bars
from midiflow.music.gm import find_program
from midiflow.music.numbers import ONE, ZERO, spell
from midiflow.music.signs import KINDS
from midiflow.music.units import beats, float_beats
from midiflow.score.arrangement import Arrangement, Set, Track
from midiflow.score.markings import Instruction
from midiflow.score.partition import Node
from midiflow.score.size import Measurer
from midiflow.score.style import Style

# Two are enough, unless rests of whole bars and meters depend on each other across tracks.
_MOST_WALKS = 12
_MOST_WARNINGS = 10


def all_tracks(song: Arrangement) -> list[Track]:
    """The tracks within the song's own style, after one for its heading if it has one."""
    heading, style = [], song.style
    if song.settings or song.length is not None:
        heading = [_with_own_sound(Track((), song.settings, style, song.length, place=song.place))]
        style = heading[0].style
    own = map(_with_own_sound, song.body)
    return [*heading, *(evolve(track, style=track.style.inside(style)) for track in own)]


def _with_own_sound(track: Track) -> Track:
    """An instrument that General MIDI lacks is no message: it belongs to the track's notes."""
    for name, value in track.settings:
        if name == "instrument" and isinstance(value, str) and find_program(value) is None:
            settings = [setting for setting in track.settings if setting != (name, value)]
            return evolve(
                track, settings=settings, style=Style(instrument=value).inside(track.style)
            )
    return track


def lay_out_tracks(
    tracks: Sequence[Track], upbeat: Fraction = ZERO
) -> tuple[list[Layout], InForce]:
    """Each track's layout. One that assumed a wrong meter or chord symbol is walked again."""
    headings = [
        [Set([one], place=t.place) for one in t.settings if one[0] == "meter"] for t in tracks
    ]
    openings = [Walk(heading, Context(), InForce()).layout for heading in headings]
    in_force, walks = InForce(openings, upbeat), dict[int, Walk]()
    wrong: Sequence[int] = range(len(tracks))
    for _ in range(_MOST_WALKS):
        for index in wrong:
            walks[index] = Walk(tracks[index].body, Context(tracks[index].style), in_force)
        layouts = [walk.layout for walk in walks.values()]
        in_force = InForce([*openings, *layouts], upbeat)
        if not (wrong := [index for index, walk in walks.items() if not walk.is_right(in_force)]):
            for walk in walks.values():
                _check_strums(walk)
            return layouts, in_force
    raise MidiflowError(
        "this track's rests of whole bars move the meters that they depend on: set the meters in"
        " one track",
        tracks[wrong[0]].place,
    )


def lay_out(partition: Sequence[Node]) -> Layout:
    """The layout of a partition outside a song, where nothing can be set."""
    Measurer().size(partition)
    walk = Walk(partition, Context(), InForce())
    if walk.strums:  # a later voice may hold their symbols
        walk = Walk(partition, Context(), InForce([walk.layout]))
    _check_strums(walk)
    for setting in walk.layout.timed_settings:
        raise MidiflowError(f"{cue.name} can be set only in a song([...])", setting.place)
    for word, node in _song_words(walk):
        raise MidiflowError(f"{word} works only in a song([...])", node.place)
    return walk.layout


def _song_words(walk: Walk) -> list[tuple[str, Node]]:
    words = [sign.node for sign in walk.layout.signs if isinstance(sign.node, Instruction)]
    return [
        *((one.word, one) for one in words if KINDS[one.sign.kind].is_shared or one.sign.sends),
        *(("rest(bars:...)", rest) for _, rest, _ in walk.bar_rests),
        *(("lyrics", underlay.node) for underlay in walk.layout.underlays),
    ]


def _check_strums(walk: Walk) -> None:
    for _, strum, _, pitches in walk.strums:
        if pitches is None:
            raise MidiflowError("chord needs a chord symbol before it, such as 'Am7'", strum.place)


def check_barlines(bars: Bars, layouts: Sequence[Layout]) -> None:
    """Warn of each bar line that is off, but not of those that only follow from it."""
    warned = set[Place | None]()
    for layout in layouts:
        times, off = float_beats([time for time, _ in layout.barlines]), {-1: ONE}
        for index in np.flatnonzero(bars.starts_of(bars.bars_at(times)) != times).tolist():
            time, place = layout.barlines[index]
            bar, off[index] = bars.position(beats(time))
            if off[index] not in (ONE, off.get(index - 1)) and place not in warned:
                warned.add(place)
                warn(f"this bar line falls on beat {spell(off[index])} of bar {bar}", place)
            if len(warned) == _MOST_WARNINGS:
                return
