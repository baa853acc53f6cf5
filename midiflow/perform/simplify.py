"""A music as `mix` and `perform` take it: songs arranged, and no transformation around a part."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from attrs import evolve, fields

from midiflow.bounds import check_number
from midiflow.edit.notes import transpose
from midiflow.edit.speed import stretch
from midiflow.errors import located, warn
from midiflow.music.numbers import ONE
from midiflow.score.arrangement import Arrangement
from midiflow.score.musics import Crossfade, Merge, Partition, Recording, Samples, Wave, as_music
from midiflow.score.partition import Duration, Node, Nodes, Repeat, Stretch, Transpose, Written
from midiflow.score.size import Measurer
from midiflow.song.song import Song

WaveSeconds = Callable[[Wave], Fraction]


def simplify(music: Written, wave_seconds: WaveSeconds) -> tuple[Nodes, Fraction]:
    """The music, checked against the limits, and its length in seconds."""
    parts = as_music(music)
    Measurer().size(parts)
    simplifier = _Simplifier(wave_seconds)
    simple = simplifier.music(parts, 0, ONE)
    return simple, simplifier.measurer.size(simple).length


class _Simplifier:
    def __init__(self, wave_seconds: WaveSeconds) -> None:
        self._wave_seconds = wave_seconds
        self._known: dict[tuple[int, int, Fraction], tuple[Node, Node]] = {}
        self._songs: dict[int, Song] = {}
        self._warned = False
        self.measurer = Measurer(self._seconds_of)

    def _seconds_of(self, node: Node) -> Fraction:
        if isinstance(node, Wave):
            return self._wave_seconds(node)
        return Fraction(self._song(node).seconds)

    def _song(self, node: Node) -> Song:
        if isinstance(node, Arrangement):
            if id(node) not in self._songs:
                from midiflow.perform.arrange import arrange  # a MIDI file renders without it

                self._songs[id(node)] = arrange(node)
            return self._songs[id(node)]
        assert isinstance(node, Recording)
        return node.song

    def music(self, parts: Written, semitones: int, factor: Fraction) -> Nodes:
        simple = []
        for part in as_music(parts):
            key = id(part), semitones, factor
            if key not in self._known:
                with located(part.place):
                    self._known[key] = part, self._part(part, semitones, factor)
            simple.append(self._known[key][1])
        return tuple(simple)

    def _part(self, part: Node, semitones: int, factor: Fraction) -> Node:
        check_number(factor)
        match part:
            case Transpose():
                return _as_one(self.music(part.body, semitones + part.semitones, factor))
            case Stretch():
                return _as_one(self.music(part.body, semitones, factor * part.factor))
            case Duration():
                length = self.measurer.size(part.body).length
                scale = part.seconds / length if length else ONE
                return _as_one(self.music(part.body, semitones, factor * scale))
            case Partition():
                body: Written = [Transpose(semitones, part.body)] if semitones else part.body
                body = [Stretch(factor, body)] if factor != 1 else body
                return part if body is part.body else evolve(part, body=body)
            case Arrangement() | Recording():
                song = self._song(part)
                song = transpose(song, semitones) if semitones else song
                return Recording(stretch(song, factor) if factor != 1 else song, place=part.place)
            case Wave() | Samples():
                if (semitones or factor != 1) and not self._warned:
                    self._warned = True
                    warn("waves and samples are neither transposed nor stretched", part.place)
                return part
            case Merge():
                layers = [
                    (level, self.music(music, semitones, factor)) for level, music in part.layers
                ]
                return evolve(part, layers=layers)
        changes: dict[str, Any] = {
            field.name: getattr(part, field.name) * factor
            for field in fields(type(part))
            if field.metadata.get("time")
        }
        for name in ("first", "second") if isinstance(part, Crossfade) else ("body",):
            changes[name] = self.music(getattr(part, name), semitones, factor)
        return evolve(part, **changes)


def _as_one(music: Nodes) -> Node:
    return music[0] if len(music) == 1 else Repeat(1, music)
