"""The changes to all that is not a note: tempo, meter, key, programs, controllers and texts."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from midiflow.errors import counted, quoted
from midiflow.music import messages as midi
from midiflow.music.arrays import Floats, Indices, Integers, Mask, Table
from midiflow.music.bars import COMMON_TIME
from midiflow.music.gm import CONTROLLER_NUMBERS
from midiflow.music.messages import CONTROL, SYSEX, Message
from midiflow.music.numbers import spell
from midiflow.music.pitch import key_name
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.music.text import shown_text
from midiflow.score import settings
from midiflow.song.heard import heard
from midiflow.song.song import Song
from midiflow.song.state import SELECTORS, State
from midiflow.song.tables import message_rows
from midiflow.views.diff.notes import runs
from midiflow.views.diff.pairing import Pairer, Pairing
from midiflow.views.diff.timeline import ALL_TRACKS, BEAT, NEW, OLD, Change, DiffTimeline

TEMPO_DECIMALS = 2
OF_SONG = {midi.TEMPO: "tempo", midi.METER: "meter", midi.KEY: "key"}
_SONG_TARGETS = {(midi.META, kind) for kind in OF_SONG}
# These do something each time, and after them a value that is sent again may be news.
_UNSETTLING = {
    midi.BANK,
    midi.BANK_FINE,
    *range(midi.DATA_UP, midi.RPN + 1),
    *range(midi.SOUND_OFF, midi.POLY + 1),
}
_DEFAULTS = {"tempo": midi.tempo_message(DEFAULT_TEMPO), "meter": midi.meter_message(COMMON_TIME)}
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
        if status == midi.META and first in OF_SONG:
            kind, target, is_state = OF_SONG[first], (status, first), True
            value = _musical_value(message)
        elif status == midi.META:
            kind = "track names" if first in _OF_TRACK else "text"
            target = (status, first)
            value = shown_text(data, song.encoding) if first in midi.TEXTS.values() else data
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
    if message.first == midi.TEMPO and (microseconds := int.from_bytes(message.data[:3])):
        return round(midi.MICROSECONDS_A_MINUTE / microseconds, TEMPO_DECIMALS)
    return message.data[:2] if message.first == midi.METER else message.data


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


_LONGEST_LISTED, _LONGEST_GAP, _MOST_LINES = 5, 16 * BEAT, 12  # for one target


class _Edit(NamedTuple):
    time: float
    side: int
    old: Statement | None
    new: Statement | None
    moved_to: float | None = None

    @property
    def statement(self) -> Statement:
        return self.old or self.new  # type: ignore[return-value]


def message_changes(
    pairing: Pairing, old: list[Statement], new: list[Statement], lone: tuple[set[int], set[int]]
) -> Iterator[Change]:
    """Nothing is said of what came or went with a track that is `lone` on its side."""
    targets = defaultdict(list)
    for edit in _edits(pairing, old, new):
        if edit.statement.track not in lone[edit.side] or edit.statement.kind in OF_SONG.values():
            targets[edit.statement.target].append(edit)
    for edits in targets.values():
        edits.sort(key=lambda edit: edit.time)
        lines = []
        for span in runs(np.diff([edit.time for edit in edits]) > _LONGEST_GAP):
            run = edits[span]
            lines += [run] if len(run) > _LONGEST_LISTED else [[edit] for edit in run]
        for some in lines if len(lines) <= _MOST_LINES else [edits]:
            yield _change(pairing.timeline, some)


def _edits(pairing: Pairing, old: list[Statement], new: list[Statement]) -> Iterator[_Edit]:
    timeline, numbers = pairing.timeline, dict[object, int]()
    times, targets, values = [], [], []
    for side, statements in enumerate((old, new)):
        times.append(
            timeline.times(side, np.array([statement.tick for statement in statements], np.int64))
        )
        targets.append(
            np.array([numbers.setdefault(s.target, len(numbers)) for s in statements], int)
        )
        values.append(
            np.array(
                [numbers.setdefault((s.target, s.value), len(numbers)) for s in statements], int
            )
        )
    pairer, shifts = Pairer(len(old), len(new)), _shifts(pairing, old, times[OLD])

    def pair(groups: list[Integers], tried: list[Floats], reach: float) -> Indices:
        """The old statements that this stage gives a partner."""
        was_single = pairer.partner < 0
        for shift in tried:
            starts = times[OLD] + shift
            pairer.pair((groups[OLD], starts, starts), (groups[NEW], times[NEW], times[NEW]), reach)
        return np.flatnonzero(was_single & (pairer.partner >= 0))

    pair(values, shifts, timeline.tolerance)
    for at in pair(targets, shifts, timeline.tolerance):
        yield _Edit(times[OLD][at], OLD, old[at], new[pairer.partner[at]])
    for at in pair(values, shifts[:1], 4 * BEAT):
        yield _Edit(times[OLD][at], OLD, old[at], None, times[NEW][pairer.partner[at]])
    for at in np.flatnonzero(pairer.partner < 0):
        yield _Edit(times[OLD][at], OLD, old[at], None)
    for at in np.flatnonzero(~pairer.is_taken):
        yield _Edit(times[NEW][at], NEW, None, new[at])


def _shifts(pairing: Pairing, statements: list[Statement], times: Floats) -> list[Floats]:
    """A message may move with the note after it, with the note before it, or not at all."""
    still = np.zeros(len(statements))
    if not pairing.shifts.any():
        return [still]
    statuses = np.array([statement.message.status for statement in statements], int)
    channels = np.where(statuses < SYSEX, statuses & 15, -1)
    after, before = still.copy(), still.copy()
    for channel in np.unique(channels).tolist():
        rows, notes = channels == channel, np.flatnonzero(pairing.old["channel"] == channel)
        notes = notes if len(notes) else np.argsort(pairing.old["start"], kind="stable")
        at = pairing.old["start"][notes].searchsorted(times[rows] - pairing.timeline.tolerance)
        after[rows] = pairing.shifts[notes[at.clip(max=len(notes) - 1)]]
        before[rows] = pairing.shifts[notes[(at - 1).clip(min=0)]]
    return [after, before, still]


def _change(timeline: DiffTimeline, edits: list[_Edit]) -> Change:
    first, statement = edits[0], edits[0].statement
    name, value = _spelt(timeline, first.side, statement)
    if len(edits) > 1:
        verbs = [_verb(edit) for edit in edits]
        counts = ", ".join(f"{verbs.count(verb):,} {verb}" for verb in dict.fromkeys(verbs))
        text = f"{name}: {counts}"
    elif first.old and first.new:
        text = f"{name} {value} -> {_spelt(timeline, NEW, first.new)[1]}"
    else:
        text = f"{name} {value} {_verb(first)}"
        text += "" if first.moved_to is None else f" to {timeline.place(NEW, first.moved_to)}"
    where = timeline.place(first.side, first.time, edits[-1].time)
    if statement.kind in OF_SONG.values():
        return Change(ALL_TRACKS, first.time, f"{where}: {text}")
    if statement.message.status < SYSEX:
        where = f"channel {statement.message.status & 15}, {where}"
    return Change(
        statement.track,
        first.time,
        f"{timeline.track(first.side, statement.track)}, {where}: {text}",
    )


def _verb(edit: _Edit) -> str:
    if edit.old and edit.new:
        return "changed"
    return "added" if edit.new else "removed" if edit.moved_to is None else "moved"


def _spelt(timeline: DiffTimeline, side: int, statement: Statement) -> tuple[str, str]:
    dialect = settings.Dialect(timeline.versions[side].song.encoding)
    name, value = settings.describe(statement.message, dialect)
    if isinstance(statement.value, str):
        return name, quoted(statement.value)
    if name == "tempo" and isinstance(value, Fraction):
        return name, spell(round(value, TEMPO_DECIMALS))
    if name == "meter" and isinstance(value, tuple):
        return name, "/".join(map(_words, value[:2]))
    return name, _words(value)


def _words(value: settings.Value) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_words, value))
    if isinstance(value, bytes):
        return f"[{value[:16].hex(' ')}{' ...' * (len(value) > 16)}]"
    return value if isinstance(value, str) else spell(value)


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
    port, channel = divmod(part, midi.CHANNELS)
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
