"""Who plays a song, one player for each track, port and channel, and their names."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from midiflow.analyse.timeline import Timeline
from midiflow.music.arrays import Indices
from midiflow.music.messages import CHANNELS, SUSTAIN, TEXTS
from midiflow.music.text import shown_text
from midiflow.notation.parts import TWO_HANDED
from midiflow.song.heard import message_parts
from midiflow.song.parts import is_control
from midiflow.song.song import Song
from midiflow.song.tables import Messages, Notes

# General MIDI programs.
_RINGING = {15, *range(24, 32), 46, *range(104, 108)}  # plucked and hammered strings
_PEDALLED = {*range(9), 11}  # pianos and the vibraphone
_BASSES = range(32, 40)
# Keys past which a treble staff, and a bass staff, need more than two ledger lines.
_TOO_LOW, _TOO_HIGH = 55, 65
_ONE_HAND, _TWO_HANDS = 16, 26  # semitones: the most that one spans, and the range that needs two
_SOME, _MANY = 0.02, 0.12  # shares of the notes


class SongPart(NamedTuple):
    """Where a song has a player, and what it gives the player."""

    track: int
    port: int
    channel: int
    drums: bool
    program: int
    staves: int
    rows: Indices  # of the song's notes
    pedalling: Messages  # on its port and channel, from any track

    @property
    def rings(self) -> bool:
        """Whether the instrument's notes are left to sound under the next ones."""
        return self.program in _RINGING

    @property
    def is_bass(self) -> bool:
        return self.program in _BASSES

    @property
    def has_a_pedal(self) -> bool:
        return self.program in _PEDALLED and not self.drums


def find_parts(song: Song) -> list[SongPart]:
    """The players, by track, port and channel. An MPE zone is one, on its first channel."""
    if not len(song.notes):
        return []
    places = np.array([song.notes["track"], song.ports, song.zones, song.drums], np.int64)
    notes = song.notes  # a chord goes from the top down, whatever its order in the file
    order = np.lexsort((notes["end"], 127 - notes["key"], notes["start"], *places[::-1]))
    groups = np.split(order, np.flatnonzero(np.diff(places[:, order]).any(axis=0)) + 1)
    programs = [int(song.programs[rows[0]]) for rows in groups]
    counts = Counter(p for p, rows in zip(programs, groups, strict=True) if not song.drums[rows[0]])
    pedalling, song_parts = _pedalling(song), []
    for rows, program in zip(groups, programs, strict=True):
        track, port, channel, drums = places[:, rows[0]].tolist()
        is_keyboard = program in TWO_HANDED and not drums
        wide = is_keyboard and _needs_two_staves(song.notes[rows], counts[program] == 1)
        own = pedalling.get((port, channel), song.messages[:0])
        song_parts.append(SongPart(track, port, channel, bool(drums), program, 1 + wide, rows, own))
    return song_parts


def _needs_two_staves(notes: Notes, is_alone: bool) -> bool:
    """Beside a track of the same instrument, one may hold a single hand, however far it strays."""
    keys = notes["key"].astype(np.int64)
    overlaps = notes["start"][1:] < notes["end"][:-1]
    low, high = np.quantile(keys, [_SOME, 1 - _SOME])
    is_wide = high - low > _TWO_HANDS or (low <= _TOO_LOW and high - low > _ONE_HAND)
    if is_alone and is_wide and overlaps.sum() > len(keys) / 3:
        return True
    out_of_range = min(np.mean(keys < _TOO_LOW), np.mean(keys > _TOO_HIGH))
    is_spread = (overlaps & (np.abs(np.diff(keys)) > _ONE_HAND)).sum() >= _SOME * len(keys)
    return bool(out_of_range >= (_SOME if is_spread else _MANY))


def _pedalling(song: Song) -> dict[tuple[int, int], Messages]:
    is_pedal = is_control(song.messages, SUSTAIN)
    messages, parts = song.messages[is_pedal], message_parts(song)[is_pedal]
    return {divmod(part, CHANNELS): messages[parts == part] for part in np.unique(parts).tolist()}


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
