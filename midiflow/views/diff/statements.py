"""What a song's messages state, without those that change nothing."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from midiflow.music import messages as midi
from midiflow.music.bars import COMMON_TIME
from midiflow.music.gm import CONTROLLER_NUMBERS
from midiflow.music.messages import (
    CONTROL,
    KEY,
    META,
    METER,
    SYSEX,
    TEMPO,
    TEXTS,
    Message,
    tempo_message,
)
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.music.text import shown_text
from midiflow.score import settings
from midiflow.song.state import SELECTORS, State
from midiflow.song.tables import message_rows
from midiflow.views.diff.timeline import DiffTimeline

TEMPO_DECIMALS = 2
OF_SONG = {TEMPO: "tempo", METER: "meter", KEY: "key"}
_SONG_TARGETS = {(META, kind) for kind in OF_SONG}
# These do something each time, and after them a value that is sent again may be news.
_UNSETTLING = {
    midi.BANK,
    midi.BANK_FINE,
    *range(midi.DATA_UP, midi.RPN + 1),
    *range(midi.SOUND_OFF, midi.POLY + 1),
}
_DEFAULTS = {
    "tempo": tempo_message(DEFAULT_TEMPO),
    "meter": midi.meter_message(COMMON_TIME),
}
_OF_TRACK = {
    settings.SETTINGS[name].first
    for name in ("name", "instrument_name", "program_name", "device", "port", "channel_prefix")
}
# Each of these counts, even if another follows at once. For the rest, the last at a tick holds.
_IN_SEQUENCE = {
    CONTROLLER_NUMBERS[name]
    for name in ("sustain", "data_up", "data_down", "rpn", "rpn_fine", "nrpn", "nrpn_fine")
}
_DATA = {CONTROLLER_NUMBERS[name] for name in ("data", "data_fine")}


class Statement(NamedTuple):
    kind: str  # what a format may be unable to hold
    target: tuple[object, ...]  # what it sets
    value: object
    tick: int
    track: int
    message: Message


def statements_of(timeline: DiffTimeline, side: int) -> list[Statement]:
    """The messages that change something, whichever track they are in."""
    song = timeline.versions[side].song
    kept: dict[object, Statement] = {}
    state, ports = State(), song.message_ports.tolist()
    for index, (tick, track, message) in enumerate(message_rows(song.messages)):
        status, first, second, data = message
        kind, is_state = "SysEx", False
        target: tuple[object, ...] = (status,)
        value: object = (first, second, data)
        if status == META and first in OF_SONG:
            kind, target, is_state = OF_SONG[first], (status, first), True
            value = _musical_value(message)
        elif status == META:
            kind = "track names" if first in _OF_TRACK else "text"
            target = (status, first)
            value = shown_text(data, song.encoding) if first in TEXTS.values() else data
        elif status < SYSEX:
            kind = "programs" if status & 0xF0 == midi.PROGRAM else "controllers"
            is_state = status & 0xF0 != CONTROL or first not in _IN_SEQUENCE
            target += (ports[index], first if status & 0xF0 in (CONTROL, midi.KEY_PRESSURE) else 0)
            if status & 0xF0 == CONTROL and first in SELECTORS:
                state[ports[index]].follow(message)
            elif status & 0xF0 == CONTROL and first in _DATA:
                target += state[ports[index]].channels[status & 15].selected
        kept[(target, tick) if is_state else index] = Statement(
            kind, target, value, tick, track, message
        )
    return list(_without_restatements(kept.values()))


def _musical_value(message: Message) -> object:
    """Neither a metronome's clicks nor the rounding of a tempo's microseconds is music."""
    if message.first == TEMPO and (microseconds := int.from_bytes(message.data[:3])):
        return round(midi.MICROSECONDS_A_MINUTE / microseconds, TEMPO_DECIMALS)
    return message.data[:2] if message.first == METER else message.data


def _without_restatements(statements: Collection[Statement]) -> Iterator[Statement]:
    """With the default tempo and meter at the start, and none that says what holds already."""
    opening = {statement.kind for statement in statements if not statement.tick}
    defaults = [
        Statement(kind, message[:2], _musical_value(message), 0, 0, message)
        for kind, message in _DEFAULTS.items()
        if kind not in opening
    ]
    standing: dict[object, object] = {}
    for statement in [*defaults, *statements]:
        status, first = statement.message[:2]
        if status == SYSEX or (status & 0xF0 == CONTROL and first in _UNSETTLING):
            standing = {
                target: value for target, value in standing.items() if target in _SONG_TARGETS
            }
        elif status < SYSEX or statement.target in _SONG_TARGETS:
            if standing.get(statement.target) == statement.value:
                continue
            standing[statement.target] = statement.value
        yield statement


def is_default(statement: Statement) -> bool:
    return not statement.tick and _DEFAULTS.get(statement.kind) == statement.message
