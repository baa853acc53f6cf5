"""What a piece holds, in a few lines."""

from itertools import groupby
from typing import Any

import numpy as np

from midiflow.analyse.keys import main_key
from midiflow.errors import counted, printable, with_flags
from midiflow.music.arrays import Indices, Integers
from midiflow.music.gm import PROGRAMS
from midiflow.music.messages import PROGRAM
from midiflow.music.pitch import key_name
from midiflow.song import overview
from midiflow.song.heard import message_parts
from midiflow.song.song import Song
from midiflow.views.roll import clock


def summarize(song: Song) -> dict[str, Any]:
    """What a song holds, ready for JSON."""
    key, tracks = main_key(song), song.notes["track"]
    order = np.argsort(tracks, kind="stable")
    rows = np.split(order, np.searchsorted(tracks[order], range(1, len(song.track_ends))))
    chosen = np.unique(message_parts(song)[song.messages["status"] & 0xF0 == PROGRAM])
    return {
        "notes": len(song),
        "seconds": round(song.seconds, 6),
        "bars": overview.bar_count(song),
        "smf": "classic" if song.classic else str(song.format),
        "division": song.division,
        "tempi": overview.tempi(song),
        "meters": overview.meters(song),
        "key": key and str(key),
        "keys": overview.keys(song),
        "tracks": [
            _track(name, song, own, chosen)
            for name, own in zip(song.track_names, rows, strict=False)
        ],
    }


def _track(name: str, song: Song, rows: Indices, chosen: Integers) -> dict[str, Any]:
    """`chosen` are the parts that are given an instrument."""
    notes, drums = song.notes[rows], song.drums[rows]
    pitched = notes["key"][~drums].tolist()
    is_known = drums | np.isin(song.parts[rows], chosen)
    programs = dict.fromkeys(np.where(drums, -1, song.programs[rows])[is_known].tolist())
    return {
        "name": name,
        "notes": len(notes),
        "ports": sorted(set(song.ports[rows].tolist())),
        "channels": sorted(set(notes["channel"].tolist())),
        "instruments": [PROGRAMS.get(each, "drums") for each in programs],
        "range": [key_name(min(pitched)), key_name(max(pitched))] if pitched else [],
    }


def summary_text(summary: dict[str, Any], song: Song) -> str:
    seconds, notes = summary["seconds"], counted(summary["notes"], "note")
    lines = [f"{summary['file']}: {summary['format']}, {notes}, {seconds:.3f} s ({clock(seconds)})"]
    if summary["smf"] != "classic":
        layout = f"format {summary['smf']}, {summary['division']} ticks a beat"
        lines.append(f"{overview.headline(song)}; {layout}")
    if len(summary["keys"]) > 1:
        lines.append(f"keys: {_key_changes(song)}")
    if summary["key"] not in (None, *summary["keys"][:1]):
        lines.append(f"main key: {summary['key']}")
    has_ports = bool(song.ports.any())
    for number, track in enumerate(summary["tracks"], 1):
        instruments = track["instruments"]
        said = [
            counted(track["notes"], "note"),
            _listed("port", track["ports"] if has_ports else []),
            _listed("channel", track["channels"]),
            " to ".join(track["range"]),
            ", ".join([*instruments[:4], "..."] if len(instruments) > 4 else instruments),
        ]
        title = f" '{track['name']}'" if track["name"] else ""
        lines.append(f"  track {number}{title}: {'; '.join(filter(None, said))}")
    said = [*summary["warnings"], *summary["notices"]]
    return "\n".join(map(printable, [*lines, *map(with_flags, said), *_tune_list(summary)]))


def _tune_list(summary: dict[str, Any]) -> list[str]:
    if not (tunes := summary.get("tunes")):
        return []
    width = max(len(tune["tune"]) for tune in tunes)
    lines = [f"  {tune['tune']:>{width}}  {tune['title']}".rstrip() for tune in tunes]
    return [f"{counted(len(tunes), 'tune')}:", *lines]


def _listed(noun: str, numbers: list[int]) -> str:
    return f"{noun}{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}" if numbers else ""


def _key_changes(song: Song) -> str:
    changes = [next(run) for _, run in groupby(dict(song.keys).items(), lambda change: change[1])]
    return ", ".join(f"{key} from bar {song.grid.bars_at(tick)}" for tick, key in changes)
