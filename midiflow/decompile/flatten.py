"""A music in which every partition is a timed list."""

from attrs import evolve

from midiflow.compile.timed import partition_to_timed_list
from midiflow.decompile.timed_list import song_to_timed_list
from midiflow.errors import warn
from midiflow.music.messages import SYSEX
from midiflow.perform.simplify import WaveSeconds, simplify
from midiflow.score.filters import Filter
from midiflow.score.musics import Crossfade, Merge, Partition, Recording
from midiflow.score.partition import Node, Nodes
from midiflow.score.transformations import Repeat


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
