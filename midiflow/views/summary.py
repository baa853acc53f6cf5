"""What a piece holds, in a few lines."""

from typing import Any

import numpy as np

from midiflow.errors import counted, printable
from midiflow.music.arrays import Table
from midiflow.music.gm import DRUM_CHANNEL, PROGRAMS
from midiflow.music.messages import PROGRAM
from midiflow.music.pitch import key_name
from midiflow.song import overview
from midiflow.song.song import Song, split_by


def summarize(song: Song) -> dict[str, Any]:
    """Facts about a song, ready for JSON."""
    notes = split_by(song.notes, "track")
    changes = song.messages[song.messages["status"] & 0xF0 == PROGRAM]
    programs: dict[int, dict[str, None]] = {}
    for status, program in changes[["status", "first"]].tolist():
        programs.setdefault(status & 15, {})[PROGRAMS[program]] = None
    programs[DRUM_CHANNEL] = {"drums": None}
    return {
        "notes": len(song),
        "seconds": round(song.seconds, 6),
        "bars": overview.bar_count(song),
        "smf": "classic" if song.classic else str(song.format),
        "division": song.division,
        "tempi": overview.tempi(song),
        "meters": overview.meters(song),
        "keys": overview.keys(song),
        "tracks": [
            _track(name, notes.get(number, song.notes[:0]), programs)
            for number, name in enumerate(song.track_names)
        ],
    }


def _track(name: str, notes: Table, programs: dict[int, dict[str, None]]) -> dict[str, Any]:
    channels = np.unique(notes["channel"]).tolist()
    pitched = notes["key"][notes["channel"] != DRUM_CHANNEL].tolist()
    return {
        "name": name,
        "notes": len(notes),
        "channels": channels,
        "instruments": list({name: None for c in channels for name in programs.get(c, {})}),
        "range": [key_name(min(pitched)), key_name(max(pitched))] if pitched else [],
    }


def clock(seconds: float) -> str:
    """A length as a player shows it.

    >>> clock(196.154), clock(3725)
    ('3:16', '1:02:05')
    """
    minutes, second = divmod(round(seconds), 60)
    return (
        f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"
        if minutes >= 60
        else f"{minutes}:{second:02d}"
    )


def summary_text(name: str, song: Song, summary: dict[str, Any]) -> str:
    seconds = summary["seconds"]
    notes = counted(summary["notes"], "note")
    lines = [f"{name}: {summary['format']}, {notes}, {seconds:.3f} s ({clock(seconds)})"]
    if summary["smf"] != "classic":
        layout = f"format {summary['smf']}, {summary['division']} ticks a beat"
        lines.append(f"{overview.headline(song)}; {layout}")
    for number, track in enumerate(summary["tracks"], 1):
        channels = ", ".join(map(str, track["channels"]))
        said = [
            counted(track["notes"], "note"),
            channels and f"channel{'s' * (',' in channels)} {channels}",
            " to ".join(track["range"]),
            ", ".join(track["instruments"][:4]) + ", ..." * (len(track["instruments"]) > 4),
        ]
        title = f" '{track['name']}'" if track["name"] else ""
        lines.append(f"  track {number}{title}: {'; '.join(filter(None, said))}")
    return "\n".join(map(printable, [*lines, *summary["warnings"]]))
