"""The title of a song, and the names of its players and sections."""

import re

from midiflow.analyse.timeline import Timeline
from midiflow.music.messages import TEXTS
from midiflow.music.text import shown_text
from midiflow.song.song import Song

_KARAOKE_TITLE = b"@T"
# What sequencers call a first track that nobody has named.
_PLACEHOLDER = re.compile(
    r"(control|conductor|tempo|master|untitled|sequence|seq|track|soft karaoke|midi_export)?"
    r"[-_ ]*(track)?[-_ ]*\d*",
    re.IGNORECASE,
)


def title(song: Song) -> str:
    """The karaoke title; or the first track's name, where it names the song and not a player."""
    for _, _, message in song.metas(TEXTS["text"]):
        if message.data.startswith(_KARAOKE_TITLE):
            return shown_text(message.data.removeprefix(_KARAOKE_TITLE), song.encoding)
    name = song.track_names[0] if song.track_names else ""
    names_a_player = len(song.track_ends) > 1 and (song.notes["track"] == 0).any()
    return "" if names_a_player or _PLACEHOLDER.fullmatch(name) else name


def player_name(song: Song, track: int) -> str:
    """A track's name, unless that is the song's."""
    name = song.track_names[track]
    return "" if track == 0 and name == title(song) else name


def sections(song: Song, timeline: Timeline) -> dict[int, str]:
    """For each bar that has markers at or near its start, the first."""
    markers = song.metas(TEXTS["marker"])
    bars = timeline.nearest_bars(song.grid.positions([tick for tick, _, _ in markers]))
    names: dict[int, str] = {}
    for bar, (_, _, message) in zip(bars.tolist(), markers, strict=True):
        names[bar] = names.get(bar) or " ".join(shown_text(message.data, song.encoding).split())
    return names
