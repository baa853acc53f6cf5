"""What a run of messages leaves in force, and how to undo it."""

import numpy as np

from midiflow.music.arrays import Table
from midiflow.music.gm import CONTROLLER_NUMBERS
from midiflow.music.messages import (
    BEND,
    CONTROL,
    KEY_PRESSURE,
    META,
    METER,
    PRESSURE,
    PROGRAM,
    SYSEX,
    TEMPO,
    TEXTS,
    Message,
)
from midiflow.song.song import in_playing_order, message_rows, message_table


def _controllers(names: str) -> set[int]:
    return {CONTROLLER_NUMBERS[name] for name in names.split()}


# These mean something only in sequence, so that the last of each is not enough.
SEQUENCED = _controllers(
    "bank bank_fine data data_fine data_up data_down nrpn nrpn_fine rpn rpn_fine"
)
_MOMENTARY_CONTROLLERS = _controllers("sound_off notes_off")
_MOMENTARY_TEXTS = {TEXTS[name] for name in ("text", "lyric", "marker", "cue")}
_DEFAULTS = {
    CONTROLLER_NUMBERS[name]: value
    for value, names in {
        0: "bank bank_fine modulation sustain portamento sostenuto soft chorus",
        40: "reverb",
        64: "pan balance resonance release_time attack_time brightness",
        100: "volume",
        127: "expression",
    }.items()
    for name in names.split()
}
# (controller, value): bend range 2, fine and coarse tuning centred, then no parameter.
_DEFAULT_PARAMETERS = [
    *(
        pair
        for number, value in enumerate((2, 64, 64))
        for pair in ((101, 0), (100, number), (6, value), (38, 0))
    ),
    (101, 127),
    (100, 127),
]


def in_force(messages: Table, tick: int) -> Table:
    """The messages that set up, all at `tick`, the state which those before it leave."""
    kept: dict[object, tuple[int, int, Message]] = {}
    for index, (_, track, message) in enumerate(message_rows(messages[messages["tick"] < tick])):
        status, first = message.status, message.first
        kind = status & 0xF0 if status < SYSEX else status
        slot: object = index
        if kind == CONTROL and first not in SEQUENCED:
            slot = None if first in _MOMENTARY_CONTROLLERS else (status, first)
        elif kind in (PROGRAM, PRESSURE, BEND, KEY_PRESSURE):
            slot = None if kind == KEY_PRESSURE else (status,)
        elif kind == META:
            track = 0 if first in (TEMPO, METER) else track
            slot = None if first in _MOMENTARY_TEXTS else (status, first, track)
        elif kind >= SYSEX:
            track = 0  # a reset must still come before what the other tracks set
        if slot is not None:
            kept.pop(slot, None)
            kept[slot] = tick, track, message
    return in_playing_order(message_table(kept.values()))


def undoing(messages: Table, tick: int) -> Table:
    """The messages that put back, at `tick`, the defaults which `messages` changed."""
    undo: dict[object, tuple[int, list[Message]]] = {}
    for _, track, message in message_rows(messages[messages["status"] < SYSEX]):
        status, first, kind = message.status, message.first, message.status & 0xF0
        if kind == CONTROL and first in _DEFAULTS:
            undo[status, first] = track, [Message(status, first, _DEFAULTS[first])]
        elif kind == CONTROL and first == CONTROLLER_NUMBERS["data"]:
            undo[status, first] = track, [Message(status, *pair) for pair in _DEFAULT_PARAMETERS]
        elif kind in (PROGRAM, PRESSURE, BEND):
            undo[status] = track, [Message(status, 0, 64 * (kind == BEND))]
    rows = [(tick, track, message) for track, some in undo.values() for message in some]
    # A bank takes effect at the next program change.
    return message_table(sorted(rows, key=lambda row: row[2].status & 0xF0 == PROGRAM))


def window(
    notes: Table, messages: Table, start: int, end: int, closed: bool
) -> tuple[Table, Table]:
    """What lies between two ticks, trimmed and counted from `start`; `closed` includes `end`."""
    last = end if closed else end - 1
    notes = notes[(notes["start"] <= last) & ((notes["end"] > start) | (notes["start"] >= start))]
    for column in ("start", "end"):
        notes[column] = notes[column].clip(start, end) - start
    inside = messages[(messages["tick"] >= start) & (messages["tick"] <= last)]
    messages = np.concatenate([in_force(messages, start), inside])
    messages["tick"] -= start
    return notes, messages
