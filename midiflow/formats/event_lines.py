"""A song as lines of five numbers, and what that leaves out."""

from collections.abc import Iterable

import numpy as np

from midiflow.errors import counted, warn
from midiflow.model import settings
from midiflow.model.song import DEFAULT_RELEASE, Song, is_meta

_MESSAGES = {
    "program change": [settings.PROGRAM],
    "controller message": [settings.CONTROL],
    "pitch bend": [settings.BEND],
    "pressure message": [settings.PRESSURE, settings.KEY_PRESSURE],
    "text, meter or SysEx event": [settings.SYSEX],
}


def event_lines(song: Song, template: str, separator: str) -> str:
    """Each event through a `template` with five `%s`, in the song's order."""
    return separator.join([template % event for event in song])


def warn_of_all_but_events(song: Song) -> None:
    """Say what an event list does not keep of a song."""
    others = []
    if (tracks := len(np.unique(song.notes["track"]))) > 1:
        others.append(f"the division into {tracks:,} tracks")
    last = song.tempo.time_at(song.notes["end"].max(initial=0))
    if (silence := round(song.seconds - float(last), 3)) > 0:
        others.append(f"{silence:g} s of closing silence")
    warn_of_all_but_notes(song, "an event list", others)


def warn_of_all_but_notes(song: Song, holder: str, others: Iterable[str]) -> None:
    """Say, once, that `holder` leaves out a song's messages and the `others`."""
    # The tempo lives on in the dates.
    kinds = song.messages["status"][~is_meta(song.messages, settings.TEMPO)] & 0xF0
    counts = {name: int(np.isin(kinds, statuses).sum()) for name, statuses in _MESSAGES.items()}
    counts["release velocity value"] = int((song.notes["release"] != DEFAULT_RELEASE).sum())
    if left_out := [*(counted(count, name) for name, count in counts.items() if count), *others]:
        warn(f"{holder} leaves out {', '.join(left_out)}")
