"""A song, to an arrangement: its tracks, with what is constant said once."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

from midiflow.decompile.folding import fold_phrases, fold_runs, written_cost
from midiflow.decompile.frame import Frame
from midiflow.decompile.lanes import LaneWriter, Sent
from midiflow.decompile.placing import exact_positions, place
from midiflow.decompile.spelling import Speller
from midiflow.decompile.steps import Step, Stepper
from midiflow.decompile.tokens import Cell, Shapes, Token, in_bars
from midiflow.decompile.voices import drum_voicings, one_voice, separate
from midiflow.edit.conversions import as_ordinary, with_tracks_from_zero
from midiflow.music.arrays import Table
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.messages import META, SYSEX
from midiflow.music.numbers import in_units
from midiflow.score.arrangement import Arrangement, Track
from midiflow.score.partition import Node, Voice
from midiflow.score.settings import Dialect
from midiflow.score.size import Measurer
from midiflow.score.style import PLAIN, STYLE_NAMES, Style
from midiflow.song.song import Song, last_ticks, split_by

_LONGEST_FIGURE = 8  # items that are looked for side by side within a bar
_VOICE_COST = 40
# Drums spread over more voices only where that is clearly shorter.
_WORTH_MORE_VOICES = 0.75
_LONGEST_NAME = 12
_EMPTY_WORDS = {"track", "midi", "staff", "channel", "new", "unique", "context", "untitled", "the"}
_ARTICULATION = ("gate", "gap", "hold")


class _Draft(NamedTuple):
    """A voice whose phrases are still to be found."""

    style: Style
    tokens: list[Token]


def transcribe(song: Song, literal: Collection[int] = ()) -> Arrangement:
    """A score for a song. Its `literal` tracks get no voices, folds or lanes.

    The inverse of `arrange`.
    """
    form, local = "classic" if song.classic else song.format, with_tracks_from_zero(song)
    if song.format == 0 and not literal and _splits_by_channel(song):
        local = _by_channel(song)
    transcriber = _Transcriber(local)
    tracks = transcriber.tracks(literal)
    heading: dict[str, Any] = {}
    if tracks and song.format != 2 and _is_heading(tracks[0]):
        heading = {"settings": tracks[0].settings, "length": tracks.pop(0).length}
    return Arrangement(
        tracks,
        format=form,
        ticks=song.division,
        frames=song.frames,
        round="down" if transcriber.frame.down else "nearest",
        encoding=local.encoding,
        pickup=transcriber.frame.pickup,
        **heading,
    )


def _is_heading(track: Track) -> bool:
    return bool(track.settings) and not track.body and track.style.channel is None


def _splits_by_channel(song: Song) -> bool:
    """Whether no SysEx follows a channel's message at its tick, where a split would move it up."""
    status, ticks = song.messages["status"], song.messages["tick"]
    rows = np.flatnonzero(status != META)
    is_system = status[rows] >= SYSEX
    return not (~is_system[:-1] & is_system[1:] & (np.diff(ticks[rows]) == 0)).any()


def _by_channel(song: Song) -> Song:
    """Format 0 reads best as a track for each channel; `format:0` merges them again."""
    split = as_ordinary(evolve(song, classic=False, division=1), 1)
    ends = last_ticks(split.notes, split.messages, [0] * len(split.track_ends))
    if max(ends) < song.end:
        ends = (song.end, *ends[1:])
    return evolve(split, track_ends=ends, division=song.division)


class _Transcriber:
    def __init__(self, song: Song) -> None:
        self.frame, self._song, self._shapes = Frame(song), song, Shapes()
        self._lanes = LaneWriter(self.frame, Dialect(song.encoding, self.frame.down), self._shapes)

    def tracks(self, literal: Collection[int]) -> list[Track]:
        song, numbers = self._song, range(len(self._song.track_ends))
        notes, messages = split_by(song.notes, "track"), split_by(song.messages, "track")
        drafts = [
            [
                draft
                for channel, part in split_by(notes.get(number, song.notes[:0]), "channel").items()
                for draft in self._part(part, channel, number in literal)
            ]
            for number in numbers
        ]
        fold_phrases(
            [d.tokens for n in numbers if n not in literal for d in drafts[n]], self._shapes
        )
        speller = Speller([draft.tokens for track in drafts for draft in track], self.frame)
        tracks = []
        for number in numbers:
            sent = self._lanes.sent(messages.get(number, song.messages[:0]))
            track = self._track(number, drafts[number], sent, speller, number in literal)
            tracks.append(evolve(track, length=self._length(track, number, notes.get(number))))
        return tracks

    def _part(self, notes: Table, channel: int, literal: bool) -> list[_Draft]:
        placement, drums = place(notes, self.frame), channel == DRUM_CHANNEL
        stepper = Stepper(placement, self.frame, drums)
        if literal:
            voicings = [[one_voice(placement.notes)]]
        else:
            voicings = (
                drum_voicings(placement.notes) if drums else [separate(placement, self.frame)]
            )
        options = [
            [
                _Draft(evolve(style, channel=channel), self._tokens(steps, drums, literal))
                for style, steps in map(stepper.steps, voicing)
            ]
            for voicing in voicings
        ]
        if len(options) == 1:
            return options[0]
        costs = [
            self._cost(drafts) / _WORTH_MORE_VOICES**rank for rank, drafts in enumerate(options)
        ]
        return options[costs.index(min(costs))]

    def _tokens(self, steps: Sequence[Step], drums: bool, literal: bool) -> list[Token]:
        shapes, cells = self._shapes, []
        for bars, items in in_bars(steps, self.frame):
            tokens = [shapes.of_item(item, bars, drums) for item in items]
            folded = tokens if literal else fold_runs(tokens, shapes, _LONGEST_FIGURE)
            cells.append(
                shapes.joined(tokens, Cell(folded), "bar", 2 + sum(t.cost for t in folded))
            )
        return cells if literal else fold_runs(cells, shapes)

    def _cost(self, drafts: Sequence[_Draft]) -> int:
        """What voices would take once folded. They themselves stay as they are."""
        voices = [list(draft.tokens) for draft in drafts]
        fold_phrases(voices, self._shapes, passes=1)
        return written_cost(voices) + _VOICE_COST * len(voices)

    def _track(
        self, number: int, drafts: list[_Draft], sent: list[Sent], speller: Speller, literal: bool
    ) -> Track:
        channels = [d.style.channel for d in drafts] or sorted(
            s.channel for s in sent if s.channel >= 0
        )
        style = evolve(_shared_style([d.style for d in drafts]), channel=next(iter(channels), None))
        first, opening, lanes = self._lanes.write(sent, style.channel, literal)
        voices = []
        for draft in drafts:
            drums = draft.style.channel == DRUM_CHANNEL
            name = "Drums" if drums else _phrase_name(self._song.track_names[number], sent)
            voices.append(
                Voice(speller.voice(draft.tokens, name, draft.style), _beyond(draft.style, style))
            )
        body: Sequence[Node] = [*opening, *voices, *lanes]
        if len(body) == 1 and voices and voices[0].style == PLAIN:
            body = voices[0].body
        return Track(body, first[0].settings if first else (), style)

    def _length(self, track: Track, number: int, notes: Table | None) -> Fraction | None:
        """The track's length in beats, unless its body already ends it there."""
        frame, end = self.frame, self._song.track_ends[number]
        written = in_units(Measurer().size(track.body).length, frame.division, frame.down)
        if max(written, 0 if notes is None else int(notes["end"].max())) == end:
            return None
        position = int(exact_positions(np.array([end]), frame)[0])
        return frame.beats(frame.position(end) if position < 0 else position)


def _shared_style(styles: Sequence[Style]) -> Style:
    """What all the voices of a track have in common."""
    shared: dict[str, Any] = {}
    for names in [_ARTICULATION, *((name,) for name in STYLE_NAMES if name not in _ARTICULATION)]:
        if len({tuple(getattr(style, name) for name in names) for style in styles}) == 1:
            shared |= {name: getattr(styles[0], name) for name in names}
    return Style(**shared)


def _beyond(style: Style, outer: Style) -> Style:
    own: dict[str, Any] = {n: v for n, v in style.given().items() if v != getattr(outer, n)}
    return Style(**own)


def _phrase_name(track_name: str, sent: Sequence[Sent]) -> str:
    """A variable's stem, from the track's name or else from its instrument."""
    programs = sorted(
        (each for each in sent if each.name == "instrument"), key=lambda each: each[:2]
    )
    instrument = str(programs[0].value) if programs else ""
    for text, at_end in ((track_name, False), (instrument, True)):
        plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
        words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", plain)
        words = [word.capitalize() for word in words if word.lower() not in _EMPTY_WORDS]
        if words:
            name = "".join(words[:2])
            return (name if len(name) <= _LONGEST_NAME else words[-1 if at_end else 0])[
                :_LONGEST_NAME
            ]
    return "Part"
