"""Notes that sound otherwise though every message is at its tick: the order within one differs."""

from collections.abc import Iterator

import numpy as np

from midiflow.errors import counted
from midiflow.music.arrays import Indices, Mask, Table
from midiflow.music.messages import CHANNELS, SYSEX
from midiflow.music.pitch import key_name
from midiflow.song.heard import heard
from midiflow.song.song import Song
from midiflow.views.diff.timeline import NEW, OLD, Change, DiffTimeline

_ORDER = ("program", "slurred", "end", "velocity", "key", "start")


def order_changes(timeline: DiffTimeline) -> Iterator[Change]:
    """One line for each channel that has the same notes and messages, and sounds otherwise."""
    old, new = songs = [version.song for version in timeline.versions]
    sounds, scales = [heard(song) for song in songs], (new.division, old.division)
    for part in np.intersect1d(old.parts, new.parts).tolist():
        if _written(old, part, scales[OLD]) != _written(new, part, scales[NEW]):
            continue
        rows = [
            _in_order(sound, song.parts == part) for sound, song in zip(sounds, songs, strict=True)
        ]
        before, after = sounds[OLD][rows[OLD]], sounds[NEW][rows[NEW]]
        differs = before["end"] * scales[OLD] != after["end"] * scales[NEW]
        for column in ("bank", "program", "slurred"):
            differs |= before[column] != after[column]
        if differs.any():
            first = int(differs.argmax())
            track = int(old.notes["track"][rows[OLD][first]])
            time = float(timeline.times(OLD, before["start"][first]))
            name = key_name(int(before["key"][first]))
            text = f"{name} {_how(timeline, before[first], after[first])}"
            others = int(differs.sum()) - 1
            more = f", and so for {counted(others, 'more note')}" if others else ""
            where = f"{timeline.track(OLD, track)}, {timeline.place(OLD, time)}"
            yield Change(track, time, f"{where}: by the order within a tick, {text}{more}")


def _in_order(sound: Table, is_own: Mask) -> Indices:
    rows = np.flatnonzero(is_own)
    return np.asarray(rows[np.lexsort([sound[name][rows] for name in _ORDER])])


def _written(song: Song, part: int, scale: int) -> tuple[list[object], list[object]]:
    """A part's notes and messages, whatever their order."""
    notes, status = song.notes[song.parts == part], song.messages["status"]
    port, channel = divmod(part, CHANNELS)
    is_own = (status < SYSEX) & (status & 15 == channel) | (status == SYSEX)
    messages = song.messages[is_own & (song.message_ports == port)]
    messages["tick"] *= scale
    notes["start"] *= scale
    notes["end"] *= scale
    edges = notes[["start", "key", "velocity"]].tolist() + notes[["end", "key"]].tolist()
    return sorted(edges), sorted(messages[["tick", "status", "first", "second", "data"]].tolist())


def _how(timeline: DiffTimeline, before: Table, after: Table) -> str:
    old, new = (
        timeline.amount(float(np.ptp(timeline.times(side, [note["start"], note["end"]]))))
        for side, note in enumerate((before, after))
    )
    if old != new:
        return f"sounds for {old} -> {new}"
    if before["slurred"] != after["slurred"]:
        return "is slurred" if after["slurred"] else "is struck anew, not slurred"
    return "has another instrument"
