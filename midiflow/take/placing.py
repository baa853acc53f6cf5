"""From the music's plain ticks to the file's, and the ticks of the messages of both layers."""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterable, Iterator
from enum import IntEnum
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from midiflow.music import messages as midi
from midiflow.music.arrays import Floats, Ticks
from midiflow.music.bars import Bars
from midiflow.music.messages import CONTROL, META, SYSEX, TEXTS, Message
from midiflow.music.units import FAR
from midiflow.song.grid import Grid
from midiflow.song.state import BANKS
from midiflow.take.bars import FoundBars
from midiflow.take.model import UNITS, Item, Role, Row, Rows, Take


class Clock:
    """Where the music falls in a file. `lines` has the tick of each bar line."""

    def __init__(self, take: Take, found: FoundBars, bars: Bars) -> None:
        self._lead, self._division = take.lead, take.ticks
        self._beats = _found_beats(take, found)
        lines = found.barring.lines.astype(float) * take.ticks
        if self._beats is None:
            steady = np.array([take.lead, take.lead + take.ticks], float), np.array([0.0, 1.0])
            self.grid = Grid(bars, take.ticks, steady if take.lead else None)
            self.lines: list[int] = (np.rint(lines / UNITS).astype(np.int64) + take.lead).tolist()
        else:
            self.grid = Grid(bars, take.ticks, (self._beats[0], self._beats[1] / UNITS))
            self.lines = self._between_beats(lines, *self._beats).tolist()

    def ticks(self, plain: ArrayLike) -> Ticks:
        if self._beats is None:
            return np.asarray(plain, np.int64) + self._lead
        return self._between_beats(np.asarray(plain, float) * UNITS, *self._beats)

    def _between_beats(self, times: Floats, ticks: Floats, places: Floats) -> Ticks:
        """Rounded from the beat before, so that a bar keeps its ticks wherever it is moved."""
        known = places * self._division
        beats = (known.searchsorted(times, "right") - 1).clip(0, len(known) - 2)
        passed = (times - known[beats]) * np.diff(ticks)[beats] / np.diff(known)[beats]
        return np.asarray((ticks[beats] + np.floor(passed + 0.5)).clip(-FAR, FAR), np.int64)


def _found_beats(take: Take, found: FoundBars) -> tuple[Floats, Floats] | None:
    """The ticks and the units of the beats. A bar whose beats are not known keeps the pace."""
    beats = {number: row.beats for number, row in take.rows.bars if row.beats}
    if not beats:
        return None
    lines = found.barring.lines.tolist()
    first = take.outline.first if take.outline else 0
    old_lengths = dict(enumerate(take.outline.lengths, first)) if take.outline else {}
    opening = min(beats)
    pace = Fraction(sum(beats[opening]), old_lengths.get(opening, lines[1]))
    ticks, places = [take.lead], [0.0]
    for number, start, end in zip(found.sources(), lines, lines[1:], strict=False):
        own = () if number is None else beats.get(number, ())
        if number is not None and own:
            pace = Fraction(sum(own), old_lengths.get(number, end - start))
        if sum(own) != pace * (end - start):
            own = (max(1, round(pace * (end - start))),)
        for count, beat in enumerate(own, 1):
            ticks.append(ticks[-1] + beat)
            places.append(start + (end - start) * count / len(own))
    return np.array(ticks, float), np.array(places)


LYRIC, TEXT = TEXTS["lyric"], TEXTS["text"]
_OF_THE_MOMENT = {LYRIC, TEXT, TEXTS["marker"], TEXTS["cue"]}
# Controllers that act, where the others set a value that the next of their kind replaces.
_ACTIONS = {midi.DATA, midi.DATA_FINE, *range(midi.DATA_UP, midi.RPN + 1), *range(120, 128)}


class Turn(IntEnum):
    """The order of a track's messages within a tick."""

    MUSIC_META = 0
    TAKE = 1
    EACH_NOTE = 2
    MUSIC = 3


class Placed(NamedTuple):
    """An item at its tick, in the take's track of that index."""

    tick: int
    track: int
    item: Item
    turn: Turn = Turn.TAKE

    @property
    def message(self) -> Message:
        return self.item.message

    def sending(self, message: Message) -> "Placed":
        return self._replace(item=Item(0, message))


def sent_by_music(tick: int, track: int, message: Message) -> Placed:
    turn = Turn.MUSIC_META if message.status == META else Turn.MUSIC
    return Placed(tick, track, Item(0, message), turn)


def on_channel(message: Message, channel: int) -> Message:
    return message._replace(status=message.status & 0xF0 | channel)


def is_text(message: Message) -> bool:
    return message.status == META and message.first in TEXTS.values()


@lru_cache(maxsize=8192)
def setting_of(message: Message) -> tuple[int, int] | None:
    """What a message sets until the next of its kind, if anything."""
    status, first = message[:2]
    if status == META:
        return (status, first) if first in (midi.TEMPO, midi.METER, midi.KEY) else None
    if status & 0xF0 == CONTROL:
        return None if first in _ACTIONS else (status, first)
    return (status, 0) if status & 0xF0 in (midi.PROGRAM, midi.PRESSURE, midi.BEND) else None


def is_pedal(message: Message) -> bool:
    return message.status & 0xF0 == CONTROL and message.first == midi.SUSTAIN


class Placer:
    """Places rows of items. The set-up is never later than `first_note`, which is a tick."""

    def __init__(self, found: FoundBars, clock: Clock, first_note: int) -> None:
        self._indices, self._lines, self._first_note = found.indices(), clock.lines, first_note
        self._kept, self._found = list(self._indices), found

    def placed(self, rows: Rows, track: int) -> Iterator[Placed]:
        for item in rows.start:
            is_set_up = item.role is Role.SENT and item.message[:2] != (META, midi.METER)
            yield Placed(min(item.tick, self._first_note) if is_set_up else item.tick, track, item)
        orphans, turn = list[Placed](), Turn.TAKE
        copies = deque(self._copies(rows, track) if self._found.copies else ())
        for number, row in rows.bars:
            if number not in self._indices:
                orphans += [Placed(self._gap(number), track, item) for item in row.items]
                continue
            yield from _lasting(orphans)
            orphans, bar = [], self._indices[number]
            start, end = self._lines[bar : bar + 2]
            while copies and copies[0][0] < bar:  # in order, for those that share a tick
                yield copies.popleft()[1]
            for item in row.items:
                tick = start + item.tick
                tick = tick if 0 <= tick <= end else max(0, min(tick, end))
                yield tuple.__new__(Placed, (tick, track, item, turn))
        yield from _lasting(orphans)
        yield from (each for _, each in copies)
        for item in rows.after:
            yield Placed(max(0, self._lines[-1] + item.tick), track, item)

    def _copies(self, rows: Rows, track: int) -> Iterator[tuple[int, Placed]]:
        """The playing of each copied bar. It starts as its source did, and leaves all as it was."""
        numbers, items = [number for number, _ in rows.bars], dict(rows.bars)
        every = (rows.start, *(row.items for _, row in rows.bars))
        states = list(accumulate(every, _in_force, initial=_State()))[1:]
        resumed = current = states[0]
        for bar, number in enumerate(self._found.sources()):
            if bar not in self._found.copies or number is None:
                if number is not None:
                    resumed = current = states[bisect_right(numbers, number)]
                continue
            start, end = self._lines[bar : bar + 2]
            own = list(filter(_is_playing, items.get(number, Row()).items))
            wanted = states[bisect_left(numbers, number)]
            said = _in_force(_State(), [item for item in own if item.tick <= 0])
            timed = [(start, item) for item in _changes(current | said, wanted | said)]
            timed += [(min(start + item.tick, end), item) for item in own]
            current = _in_force(wanted, own)
            if bar + 1 not in self._found.copies:
                timed += [(end, item) for item in _changes(current, resumed)]
                current = resumed
            yield from ((bar, Placed(max(0, tick), track, item)) for tick, item in timed)

    def _gap(self, number: int) -> int:
        """The tick where a deleted bar was."""
        before = bisect_right(self._kept, number)
        return max(0, self._lines[self._indices[self._kept[before - 1]] + 1 if before else 0])


def _lasting(orphans: list[Placed]) -> list[Placed]:
    """What the messages of deleted bars leave behind. A pedal that was changed is still changed."""
    kept, seen = [], set[object]()
    for placed in reversed(orphans):
        message, role = placed.message, placed.item.role
        setting = setting_of(message)
        slot = (placed.tick, role, setting, is_pedal(message) and message.second >= midi.SWITCH_ON)
        is_passing = message.status < midi.CONTROL or (
            message.status == META and message.first in _OF_THE_MOMENT
        )
        # A pedal mark that went with its bar is no wish to pedal the next bars otherwise.
        is_mark = role is Role.WRITTEN and not is_pedal(message)
        if (role is Role.SENT or is_mark) and not is_passing and slot not in seen:
            kept.append(placed)
            seen.update([slot, (*slot[:3], is_pedal(message))] if setting else [])
    return kept[::-1]


_State = dict[tuple[Role, tuple[int, int]], Item]


def _is_playing(item: Item) -> bool:
    """Whether an item tells how its bar was played, rather than on what, or in which key."""
    status, first = item.message[:2]
    if status == META:
        return first == midi.TEMPO or (first in (LYRIC, TEXT) and item.role is not Role.SENT)
    if item.role is Role.WRITTEN:
        return is_pedal(item.message)
    is_set_up = status & 0xF0 == CONTROL and (first in _ACTIONS or first in BANKS)
    is_sound = status < SYSEX and status & 0xF0 != midi.PROGRAM
    return is_sound and item.role is not Role.PLACED and not is_set_up


def _in_force(state: _State, items: Iterable[Item]) -> _State:
    """A pedal mark is left out, since the music says where its own marks are."""
    return state | {
        (item.role, setting): item
        for item in filter(_is_playing, items)
        if (setting := setting_of(item.message))
        and (item.role is Role.SENT or item.message.status == META)
    }


def _changes(old: _State, new: _State) -> Iterator[Item]:
    """From one state to another. A pedal or a bend that is not set there goes to rest."""
    for slot, item in (old | new).items():
        if slot not in new and is_pedal(item.message):
            item = item._replace(message=item.message._replace(second=0))
        elif slot not in new and item.message.status & 0xF0 == midi.BEND:
            item = item._replace(message=item.message._replace(first=0, second=64))
        if slot not in old or item.message != old[slot].message:
            yield item
