"""Who plays a song: one player for each track, port and channel that has notes."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from midiflow.music.arrays import Indices, Ticks
from midiflow.music.messages import SUSTAIN
from midiflow.song.parts import is_control
from midiflow.song.song import Messages, Song

# General MIDI programs.
_TWO_HANDED = {*range(9), *range(16, 22), 46}  # pianos, organs, the accordion and the harp
_RINGING = {15, *range(24, 32), 46, *range(104, 108)}  # plucked and hammered strings
# Keys past which a treble staff, and a bass staff, need more than two ledger lines; and the share
# of notes on each side that calls for both staves.
_TOO_LOW, _TOO_HIGH, _SHARE_OUT_OF_RANGE = 55, 65, 0.02
_SHARE_BESIDE_ANOTHER = 0.12  # two tracks of one instrument are often a hand each


class Seat(NamedTuple):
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


def find_seats(song: Song) -> list[Seat]:
    """The players, by track, port and channel. An MPE zone is one, on its first channel."""
    if not len(song.notes):
        return []
    places = np.array([song.notes["track"], song.ports, song.zones, song.drums], np.int64)
    order = np.lexsort((song.notes["start"], *places[::-1]))
    groups = np.split(order, np.flatnonzero(np.diff(places[:, order]).any(axis=0)) + 1)
    programs = [int(song.programs[rows[0]]) for rows in groups]
    counts, pedalling, seats = Counter(programs), _pedalling(song), []
    for rows, program in zip(groups, programs, strict=True):
        track, port, channel, drums = places[:, rows[0]].tolist()
        is_keyboard = program in _TWO_HANDED and not drums
        wide = is_keyboard and _is_wide(song.notes["key"][rows], counts[program] > 1)
        own = pedalling.get((port, channel), song.messages[:0])
        seats.append(Seat(track, port, channel, bool(drums), program, 1 + wide, rows, own))
    return seats


def _is_wide(keys: Ticks, has_partner: bool) -> bool:
    share = _SHARE_BESIDE_ANOTHER if has_partner else _SHARE_OUT_OF_RANGE
    return bool(min(np.mean(keys < _TOO_LOW), np.mean(keys > _TOO_HIGH)) >= share)


def _pedalling(song: Song) -> dict[tuple[int, int], Messages]:
    is_pedal = is_control(song.messages, SUSTAIN)
    messages = song.messages[is_pedal]
    places = song.message_ports[is_pedal].astype(np.int64) * 16 + (messages["status"] & 0x0F)
    return {divmod(place, 16): messages[places == place] for place in np.unique(places).tolist()}
