"""The one walk over a partition, which gives each of its notes, settings and signs a time.

Tracks depend on each other through meters and chord symbols, so one that assumed wrongly is walked
again.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from attrs import evolve

from midiflow.compile.layout import (
    Context,
    EffectiveStyle,
    InForce,
    Layout,
    TimedSetting,
    TimedSign,
    Underlay,
    VoiceSpan,
    context_inside,
)
from midiflow.errors import MidiflowError, Place, warn
from midiflow.music.bars import Bars
from midiflow.music.gm import find_program
from midiflow.music.numbers import ONE, ZERO, spell
from midiflow.music.pitch import Pitch
from midiflow.music.signs import KINDS
from midiflow.music.units import Time, as_time, beats, float_beats
from midiflow.score import markings, partition
from midiflow.score.arrangement import Arrangement, Lane, Point, Set, Track
from midiflow.score.markings import Instruction, without_same
from midiflow.score.partition import (
    Barline,
    Chord,
    Drone,
    Duration,
    Envelope,
    Instrument,
    Line,
    Mute,
    Node,
    Note,
    Repeat,
    Silence,
    Stretch,
    Tie,
    Transpose,
    Voice,
)
from midiflow.score.size import Measurer
from midiflow.score.style import Style

# These only change the context of their body.
_ENCLOSING = (partition.Line, Stretch, Transpose, Instrument, Envelope)


class Walk:
    """Lays out a measured partition. `in_force` knows a song's other tracks, as far as it can."""

    def __init__(self, nodes: Sequence[Node], context: Context, in_force: InForce) -> None:
        self.layout, self._in_force, self._measurer = Layout(), in_force, Measurer()
        # What was asked of `in_force`, and its answers.
        self.bar_rests: list[tuple[Time, markings.RestBars, Time]] = []
        self.strums: list[tuple[Time, markings.Strum, int, list[Pitch] | None]] = []
        self._lists: dict[int, tuple[Sequence[Node], Sequence[Node]]] = {}
        self._note_styles: dict[EffectiveStyle, int] = {}
        self._voice, self._turn, self._depth = 0, 0, 0
        self._numbers: dict[tuple[int, int, int], int] = {}  # by leader, depth and place in a group
        self._held: Sequence[int] | None = None  # the rows that a tie would lengthen
        self._left_held: dict[tuple[int, Time], Sequence[int] | None] = {}  # by voice and end
        self._sung: dict[int, int] = {}  # by voice: the row after its last lyrics
        self.layout.voices[0].end = self._list(nodes, 0, context)

    def is_right(self, in_force: InForce) -> bool:
        """Whether the whole song's meters and chord symbols are those that this walk assumed."""
        return all(
            in_force.after_bars(time, rest.bars) == end for time, rest, end in self.bar_rests
        ) and all(in_force.voicing(time, moved) == played for time, _, moved, played in self.strums)

    def _list(self, nodes: Sequence[Node], now: Time, context: Context) -> Time:
        """Lay out nodes from `now`, and return their end."""
        if id(nodes) not in self._lists:
            self._lists[id(nodes)] = nodes, without_same(nodes)
        layout, first_row = self.layout, len(self.layout.notes)
        group: list[Voice | Lane] = []
        for node in self._lists[id(nodes)][1]:
            if group and not isinstance(node, Voice | Lane):
                now, group = self._group(group, now, context), []
            # Nearly all nodes are of the first few kinds, and `type` is the quickest test.
            if type(node) is Note:
                now = self._strike(node, (node,), now, context)
            elif type(node) is Point:
                now = self._point(node, now, context)
            elif type(node) is Barline:
                # A stretched phrase no longer fills its bars.
                if node.remark is None and not context.is_stretched:
                    layout.barlines.append((now := as_time(now), node.place))
            elif type(node) is Silence:
                now = self._strike(node, (), now, context)
            elif type(node) is Line:
                now = self._list(node.body, now, self._inside(node, context))
            elif isinstance(node, (Voice, Lane)):
                group.append(node)
            elif isinstance(node, markings.Lyrics):
                self._underlay(node, first_row)
            else:
                now = self._node(node, now, context)
        return self._group(group, now, context) if group else now

    def _strike(
        self, item: partition.TimedItem, notes: Sequence[Note], now: Time, context: Context
    ) -> Time:
        layout, held = self.layout, []
        step = context.steps.get(id(item.duration)) or context.step(item.duration)
        layout.items.append((now, item, len(layout.notes)))
        for note in notes:
            if note.tied and (row := self._tied_row(note, context)) is not None:
                layout.lengths[row] += step
                held.append(row)
                continue
            if (note_style := context.note_styles.get(id(note.style))) is None:
                note_style = self._number(context.note_style(note.style))
                context.note_styles[id(note.style)] = note_style
            held.append(len(layout.notes))
            layout.notes.append(note)
            layout.onsets.append(now)
            layout.lengths.append(step)
            layout.style_index.append(note_style)
            layout.voice_of.append(self._voice)
        self._held = held
        return now + step

    def _point(self, point: Point, now: Time, context: Context) -> Time:
        if context.setting is None:
            raise MidiflowError("a value belongs in a lane(NAME:[...])", point.place)
        self._set(TimedSetting(now, context.setting, point.value, context, point.place))
        return now + context.step(point.duration)

    def _number(self, note_style: EffectiveStyle) -> int:
        number = self._note_styles.setdefault(note_style, len(self._note_styles))
        if number == len(self.layout.note_styles):
            self.layout.note_styles.append(note_style)
        return number

    def _tied_row(self, note: Note, context: Context) -> int | None:
        layout, key = self.layout, note.key + context.semitones
        layout.is_in_turn = False
        for row in self._held or ():
            if layout.notes[row].key + layout.note_styles[layout.style_index[row]].semitones == key:
                return row
        warn(f"no {note.pitch} comes just before this tie, so it is struck", note.place)
        return None

    def _node(self, node: Node, now: Time, context: Context) -> Time:
        match node:
            case Chord() | Note() | Silence():
                return self._strike(node, partition.notes_of(node), now, context)
            case Tie():
                if self._held is None:
                    raise MidiflowError("a tie needs a note before it", node.place)
                for row in self._held:
                    self.layout.lengths[row] += context.step(node.duration)
                return now + context.step(node.duration)
            case Set():
                for name, value in node.settings:
                    inner = self._inside(node, context)
                    self._set(TimedSetting(now, name, value, inner, node.place))
            case Mute():
                now = self._repeat([Silence(place=node.place)], node.amount, now, context)
            case Drone():
                now = self._repeat([node.note], node.amount, now, context)
            case Repeat(short=True):
                now = self._repeat(node.body, node.amount, now, context)
            case Repeat():
                now = self._passes(node, now, context)
            case Duration():
                rests = len(self.bar_rests)
                now = self._list(node.body, now, self._inside(node, context))
                if len(self.bar_rests) > rests:
                    raise MidiflowError("duration cannot scale a rest of whole bars", node.place)
            case _ if isinstance(node, _ENCLOSING):
                now = self._list(node.body, now, self._inside(node, context))
            case _:
                now = self._marking(node, now, context)
        return now

    def _marking(self, node: Node, now: Time, context: Context) -> Time:
        end = now
        match node:
            case markings.RestBars():
                end = self._in_force.after_bars(now, node.bars)
                self.bar_rests.append((now, node, end))
                self._held = ()
                return as_time(now + (end - now) * context.scale)
            case markings.Strum():
                return self._strum(node, now, context)
            case markings.Grace():
                self._grace(node, now, context)
                return now
            case markings.Ending() if self._turn not in node.passes:
                return now
            case markings.Ending() | markings.Marked():
                end = self._list(node.body, now, self._inside(node, context))
            case markings.ChordSymbol():
                symbol = TimedSign(now, now, node, self._voice, context, self._turn)
                self._in_force.add_symbol(symbol)
            case markings.Dynamic() | markings.Instruction():
                pass
            case _:
                name = type(node).__name__.lower()
                raise MidiflowError(f"a {name} cannot stand among notes", node.place)
        self.layout.signs.append(TimedSign(now, end, node, self._voice, context, self._turn))
        return end

    def _inside(self, node: Node, context: Context) -> Context:
        if id(node) not in context.inner:
            context.inner[id(node)] = context_inside(node, context, self._measurer)
        return context.inner[id(node)]

    def _set(self, setting: TimedSetting) -> None:
        self.layout.settings.append(setting)
        if setting.name == "meter":
            self._in_force.add_meter(setting)

    def _repeat(self, nodes: Sequence[Node], amount: int, now: Time, context: Context) -> Time:
        for _ in range(amount):
            now = self._list(nodes, now, context)
        return now

    def _passes(self, repeat: Repeat, now: Time, context: Context) -> Time:
        outer = self._turn
        for turn in range(1, repeat.amount + 1):
            self._turn, start = turn, now
            now = self._list(repeat.body, now, context)
            self.layout.signs.append(TimedSign(start, now, repeat, self._voice, context, turn))
        self._turn = outer
        return now

    def _group(self, group: Sequence[Voice | Lane], start: Time, context: Context) -> Time:
        """Voices and lanes that start together. The first voice goes on from what came before."""
        spans, leader, end, place = self.layout.voices, self._voice, start, 0
        number, self.layout.is_in_turn = spans[leader].number, False
        self._left_held[number, start] = self._held
        self._depth += 1
        for node in group:
            self._voice = leader
            if place and isinstance(node, Voice):
                self._voice = len(spans)
                own = self._numbers.setdefault((number, self._depth, place), len(self._numbers) + 1)
                spans.append(VoiceSpan(own, leader))
            span, is_voice = spans[self._voice], isinstance(node, Voice)
            self._held = self._left_held.get((span.number, start)) if is_voice else None
            span.end = self._list(node.body, start, self._inside(node, context))
            if is_voice:
                self._left_held[span.number, span.end], place = self._held, place + 1
            end = max(end, span.end)
        self._depth -= 1
        self._voice, self._held = leader, self._left_held.get((number, end))
        return end

    def _strum(self, strum: markings.Strum, now: Time, context: Context) -> Time:
        pitches = self._in_force.voicing(now, context.semitones)
        self.strums.append((now, strum, context.semitones, pitches))
        notes = [
            Note(key, strum.duration, strum.style, fifths=fifths, place=strum.place)
            for key, fifths in pitches or ()
        ]
        item = Chord(notes, place=strum.place) if notes else Silence(strum.duration)
        return self._strike(item, notes, now, context)

    def _grace(self, grace: markings.Grace, now: Time, context: Context) -> None:
        layout, held, first = self.layout, self._held, len(self.layout.notes)
        others = len(layout.settings) + len(layout.signs) + len(layout.barlines)
        self._held = None
        self._list(grace.body, now, context)
        if len(layout.settings) + len(layout.signs) + len(layout.barlines) > others:
            raise MidiflowError("grace holds only notes and chords", grace.place)
        onsets = sorted(set(layout.onsets[first:]), reverse=True)
        ranks = {onset: rank for rank, onset in enumerate(onsets, 1)}
        for row in range(first, len(layout.notes)):
            layout.graces[row] = ranks[layout.onsets[row]]
            layout.onsets[row], layout.lengths[row] = now, 0
        row = first - 1  # graces just before these come earlier still
        here = now, self._voice
        while row in layout.graces and (layout.onsets[row], layout.voice_of[row]) == here:
            layout.graces[row] += len(ranks)
            row -= 1
        self._held, layout.is_in_turn = held, False

    def _underlay(self, lyrics: markings.Lyrics, first_row: int) -> None:
        rows = range(max(first_row, self._sung.get(self._voice, 0)), len(self.layout.notes))
        self.layout.underlays.append(Underlay(lyrics, rows, self._voice, self._turn))
        self._sung[self._voice] = rows.stop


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
    for setting in walk.layout.settings:
        raise MidiflowError(f"{setting.name} can be set only in a song([...])", setting.place)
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
