"""The changes to all that is not a note: tempo, meter, key, programs, controllers and text."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from midiflow.errors import quoted
from midiflow.music.arrays import Floats, Indices, Integers
from midiflow.music.messages import (
    SYSEX,
)
from midiflow.music.numbers import spell
from midiflow.score import settings
from midiflow.views.diff.notes import runs
from midiflow.views.diff.pairing import Pairer, Pairing
from midiflow.views.diff.statements import OF_SONG, TEMPO_DECIMALS, Statement
from midiflow.views.diff.timeline import ALL_TRACKS, BEAT, NEW, OLD, Change, DiffTimeline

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
