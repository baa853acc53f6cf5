"""A song or a music, with timed lists in place of its notes and partitions."""

from fractions import Fraction
from functools import cache

from attrs import evolve

from midiflow.compile.timed import interleave, partition_to_timed_list
from midiflow.errors import warn
from midiflow.music.messages import SYSEX
from midiflow.perform.simplify import WaveSeconds, simplify
from midiflow.score.musics import Crossfade, Filter, Merge, Partition, Recording
from midiflow.score.partition import Node, Nodes, Note, Repeat, TimedItem
from midiflow.score.style import PLAIN, Style
from midiflow.song.song import Song


def song_to_timed_list(song: Song) -> list[TimedItem]:
    """The notes in seconds. One that overlaps the next has a gate above 1."""

    @cache
    def note(key: int, microseconds: int, velocity: int, channel: int) -> Note:
        style = Style(velocity=None if velocity == 127 else velocity, channel=channel or None)
        return Note(key, Fraction(microseconds, 10**6), PLAIN if style == PLAIN else style)

    starts, ends = song.microseconds(song.notes["start"]), song.microseconds(song.notes["end"])
    columns = (song.notes["key"], ends - starts, song.notes["velocity"], song.notes["channel"])
    notes = map(note, *(column.tolist() for column in columns))
    placed = zip((Fraction(start, 10**6) for start in starts.tolist()), notes, strict=True)
    return interleave(placed, Fraction(round(song.seconds * 10**6), 10**6))


def flatten(music: Nodes, wave_seconds: WaveSeconds) -> Nodes:
    """One timed list if the music is only partitions; else the music around its timed lists."""
    return _bare(tuple(map(_flattened, simplify(music, wave_seconds)[0])))


def _bare(parts: Nodes) -> Nodes:
    partitions = [part for part in parts if isinstance(part, Partition)]
    if len(partitions) < len(parts):
        return parts
    return tuple(item for partition in partitions for item in partition.body)


def _flattened(part: Node) -> Node:
    match part:
        case Partition():
            return Partition(partition_to_timed_list(part.body))
        case Recording():
            if (part.song.messages["status"] < SYSEX).any():
                warn("a timed list holds only notes, not programs or controllers; an import does")
            return Partition(song_to_timed_list(part.song))
        case Merge():
            return Merge((level, map(_flattened, music)) for level, music in part.layers)
        case Crossfade():
            return Crossfade(
                part.seconds, map(_flattened, part.first), map(_flattened, part.second)
            )
        case Repeat():
            body = _bare(tuple(map(_flattened, part.body)))
            is_music = any(node.is_part for node in body)
            return Repeat(part.amount, body) if is_music else Partition(body * part.amount)
        case Filter():
            return evolve(part, body=map(_flattened, part.music))  # type: ignore[call-arg]
    return part
