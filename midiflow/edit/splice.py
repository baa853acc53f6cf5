"""Excerpts one after another, each sounding as it did. Cuts, bar lists and joins are all this."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from attrs import evolve

from midiflow.bounds import check
from midiflow.edit import seams
from midiflow.edit.excerpt import Excerpt, entering_notes, headers, is_header
from midiflow.music import messages as midi
from midiflow.music.arrays import Indices, Mask
from midiflow.music.bars import COMMON_TIME, Bars, Meter, bar_length
from midiflow.music.messages import METER, Message
from midiflow.song.grid import Grid
from midiflow.song.heard import message_parts, senders, track_ports
from midiflow.song.order import crowds, messages_before
from midiflow.song.parts import resets
from midiflow.song.song import Song
from midiflow.song.state import State
from midiflow.song.tables import (
    Messages,
    Notes,
    in_playing_order,
    is_meta,
    last_ticks,
    message_rows,
    message_table,
)
from midiflow.song.transition import sent_messages

# The notes that a seam cut off, by track, channel and key: their table and row.
_CutOff = dict[tuple[int, int, int], tuple[Notes, int]]


def spliced(excerpts: Sequence[Excerpt]) -> Song:
    """The excerpts in turn. Their songs have one division, and number tracks and origins alike."""
    splicer = _Splicer(max(len(excerpt.song.track_ends) for excerpt in excerpts))
    for count, excerpt in enumerate(excerpts, 1):
        splicer.add(excerpt, is_last=count == len(excerpts))
    first = next((excerpt for excerpt in excerpts if not excerpt.is_gap), excerpts[0])
    notes = np.concatenate(splicer.notes)
    song = evolve(first.song, notes=notes, track_ends=(splicer.now,), barring=found_bars(excerpts))
    if not song.classic:
        messages = in_playing_order(np.concatenate([_headers(excerpts), *splicer.messages]))
        messages = in_playing_order(np.concatenate([messages, missing_meters(excerpts, messages)]))
        notes = notes.copy()
        for tick in splicer.seams:
            seams.end_notes_before(notes, messages, tick)
        ends = last_ticks(notes, messages, splicer.track_ends())
        song = evolve(song, notes=notes, messages=messages, track_ends=ends)
    # Bars that were settled stay so, and are not looked for again.
    return evolve(song, barring=song.grid) if first.song.barring else song


def _headers(excerpts: Sequence[Excerpt]) -> Messages:
    first, songs = excerpts[0], {id(excerpt.song): excerpt.song for excerpt in excerpts}
    skipped = float(first.song.tempo.time_at(first.start))
    return np.concatenate([headers(song.messages, skipped) for song in songs.values()])


class _Splicer:
    """Gathers the notes and messages, and knows what a player has been told so far."""

    def __init__(self, tracks: int) -> None:
        self.now = 0
        self.notes: list[Notes] = []
        self.messages: list[Messages] = []
        self.seams: list[int] = []
        self._ends = np.zeros(tracks, np.int64)
        self._count = 0
        self._state, self._metas = State(), seams.Metas(message_table())
        self._ports: dict[int, int] = {}
        self._senders: dict[int, int] = {}
        self._song: Song | None = None  # the last that sounded
        self._cut_off: _CutOff = {}

    def track_ends(self) -> list[int]:
        ends: list[int] = self._ends.tolist()
        return ends if max(ends) == self.now else [self.now, *ends[1:]]

    def add(self, excerpt: Excerpt, is_last: bool) -> None:
        if self.now:
            self.seams.append(self.now)
        if excerpt.is_gap:
            self._add_gap(excerpt)
        else:
            self._add_music(excerpt, is_last)
        ends = np.array(excerpt.song.track_ends, np.int64).clip(max=excerpt.end) - excerpt.start
        self._ends[np.flatnonzero(ends > 0)] = self.now + ends[ends > 0]
        self.now += excerpt.length
        if is_last and not excerpt.closed:
            self._send(seams.lift_pedals(self._state))

    def _add_gap(self, gap: Excerpt) -> None:
        self._send(seams.lift_pedals(self._state))
        self._copy(gap.song.messages[is_meta(gap.song.messages, midi.TEMPO)], gap)
        self.notes.append(gap.song.notes)
        self._cut_off = {}

    def _add_music(self, excerpt: Excerpt, is_last: bool) -> None:
        song = excerpt.song
        first, stop = song.messages["tick"].searchsorted([excerpt.start, excerpt.end]).tolist()
        set_up = max(first, min(stop, _opening(song))) if song is self._song else first
        sent = sent_messages(song, stop=excerpt.end)
        wanted = State().follow(sent[:set_up])
        is_copied = _is_copied(excerpt, set_up, is_last)
        leading = _leading_ports(song.messages, excerpt.start)
        is_copied[leading] = False
        own = song.messages[is_copied]
        own["tick"] = own["tick"].clip(excerpt.start)

        self._set_ports(np.concatenate([song.messages[:first], song.messages[leading]]))
        stated = seams.Metas(own[own["tick"] == excerpt.start])
        self._place(self._metas.changes_to(seams.Metas(song.messages[:first]), stated))
        self._senders |= senders(song, message_parts(song))
        if self._state or wanted:
            self._send(seams.state_changes(self._state, wanted, excerpt, set_up))
        self._copy(own, excerpt)
        self._add_notes(excerpt, wanted, is_last)
        self._state, self._song = wanted.follow(sent[set_up:]), song

    def _set_ports(self, earlier: Messages) -> None:
        wanted = dict.fromkeys(self._ports, 0) | track_ports(earlier)
        changed = [
            (track, port) for track, port in wanted.items() if port != self._ports.get(track)
        ]
        self._place([(track, midi.port_message(port)) for track, port in changed])

    def _send(self, sent: seams.PortMessages) -> None:
        self._place(seams.on_tracks(sent, self._senders, self._ports))

    def _place(self, rows: seams.TrackMessages) -> None:
        self._keep(message_table((self.now, track, message) for track, message in rows))

    def _copy(self, messages: Messages, excerpt: Excerpt) -> None:
        messages["tick"] += self.now - excerpt.start
        self._keep(messages)

    def _keep(self, messages: Messages) -> None:
        self._count += len(messages)
        check("notes", self._count)
        self.messages.append(messages)
        self._metas.follow(messages)
        self._ports |= track_ports(messages)

    def _add_notes(self, excerpt: Excerpt, state: State, is_last: bool) -> None:
        song, rows = excerpt.song, excerpt.rows()
        cut_off, self._cut_off = self._cut_off if song is self._song else {}, {}
        rows = rows[~self._tie(excerpt, rows, cut_off)]
        notes, enters = song.notes[rows], song.notes["start"][rows] < excerpt.start
        programs = message_table()
        if enters.any():
            notes[enters], programs = entering_notes(excerpt, rows[enters], state)
        self._count_seam_in(notes, enters, programs, excerpt)
        self._copy(programs, excerpt)
        for row in np.flatnonzero(notes["end"] > excerpt.end + excerpt.slack).tolist():
            self._cut_off[notes[["track", "channel", "key"]][row].item()] = notes, row
        if not (is_last and excerpt.closed):
            notes["late"][notes["end"] >= excerpt.end] = 0
        for column in ("start", "end"):
            notes[column] = notes[column].clip(max=excerpt.end) + self.now - excerpt.start
        self._count += len(notes)
        check("notes", self._count)
        self.notes.append(notes)

    def _count_seam_in(
        self, notes: Notes, enters: Mask, programs: Messages, excerpt: Excerpt
    ) -> None:
        """In the first tick, the seam's messages come before all, and what enters comes after."""
        is_early = (notes["start"] == excerpt.start) & (notes["early"] > 0)
        is_late = (notes["end"] == excerpt.start) & (notes["late"] > 0)
        for row in np.flatnonzero(is_early | is_late):
            track, channel = notes[["track", "channel"]][row].item()
            old, new = (track, excerpt.start, channel), (track, self.now, channel)
            before = crowds(notes[enters], excerpt.song.messages, [old])[old]
            after = crowds(notes[:0], np.concatenate(self.messages), [new])[new]
            changes = len(crowds(notes[:0], programs, [old])[old].messages)
            notes["early"][row] += is_early[row] * (len(before.ons) + changes)
            added = is_late[row] * (len(after.messages) - len(before.messages))
            notes["late"][row] = max(0, notes["late"][row] + added)

    def _tie(self, excerpt: Excerpt, rows: Indices, cut_off: _CutOff) -> Mask:
        """A key that is held on both sides of a seam stays down. Says which notes that took."""
        notes, is_tied = excerpt.song.notes[rows], np.zeros(len(rows), bool)
        for index in np.flatnonzero(notes["start"] < excerpt.start - excerpt.slack).tolist():
            name, end = notes[["track", "channel", "key"]][index].item(), int(notes["end"][index])
            if name in cut_off:
                table, row = cut_off.pop(name)
                table["end"][row] = min(end, excerpt.end) + self.now - excerpt.start
                is_tied[index] = True
                if end > excerpt.end + excerpt.slack:
                    self._cut_off[name] = table, row
        return is_tied


def _opening(song: Song) -> int:
    """How many messages lead up to the last SysEx before the music, which need not come twice."""
    messages = song.messages
    is_set_up = messages["tick"] <= song.notes["start"].min(initial=song.end)
    first_note = messages_before(song.notes, messages).min(initial=len(messages))
    if is_set_up[resets(messages)[resets(messages) >= first_note]].any():  # it stops that note
        is_set_up[first_note:] = False
    return int(np.flatnonzero(is_set_up & (messages["status"] == midi.SYSEX)).max(initial=-1)) + 1


def _is_copied(excerpt: Excerpt, set_up: int, is_last: bool) -> Mask:
    """The messages that go with an excerpt. At a seam, what follows decides on the state."""
    messages = excerpt.song.messages
    ticks, is_text = excerpt.message_ticks(), messages["status"] == midi.META
    is_inside = (ticks >= excerpt.start) & (ticks < excerpt.end)
    is_inside[:set_up] &= is_text[:set_up]
    if excerpt.closed:
        is_word = is_text & ~is_meta(messages, midi.TEMPO, METER, midi.KEY, midi.PORT)
        is_inside |= (ticks == excerpt.end) & (is_word | is_last)
    return np.asarray(is_inside & ~is_header(messages))


def _leading_ports(messages: Messages, tick: int) -> Indices:
    """The changes of port at a tick that come before all that their track sends at it."""
    rows, leading, sending = np.flatnonzero(messages["tick"] == tick), [], set()
    for row, track, status, kind in zip(
        rows, *(messages[name][rows].tolist() for name in ("track", "status", "first")), strict=True
    ):
        if status != midi.META:
            sending.add(track)
        elif kind == midi.PORT and track not in sending:
            leading.append(row)
    return np.array(leading, np.intp)


def missing_meters(excerpts: Sequence[Excerpt], messages: Messages) -> Messages:
    """The meters to add to spliced `messages`. One that is stated again starts a bar."""
    stated = {tick: each for tick, _, each in message_rows(messages[is_meta(messages, METER)])}
    wanted: dict[int, Message] = {}
    now = 0
    for excerpt in excerpts:
        wanted |= {now + tick - excerpt.start: each for tick, each in _meters_of(excerpt)}
        now += excerpt.length
    rows, start, meter = [], 0, COMMON_TIME
    is_metered = any(excerpt.song.metas(METER) for excerpt in excerpts[:1])
    for tick, message in sorted((wanted | stated).items()):
        length = bar_length(*meter) * excerpts[0].song.division
        is_on_a_line = abs(tick - start - round((tick - start) / length) * length) < 1
        is_implied = midi.meter_in(message) == meter and is_on_a_line and (tick or not is_metered)
        if tick not in stated and not is_implied:
            rows.append((tick, 0, message))
        start, meter = tick, midi.meter_in(message) or meter
    return message_table(rows)


def _meters_of(excerpt: Excerpt) -> Iterator[tuple[int, Message]]:
    """The meters that draw an excerpt's bar lines, by its own ticks and in its own bytes."""
    song = excerpt.song
    own = {midi.meter_in(message): message for _, _, message in song.metas(METER)}
    if has_found_bars(song):
        grid = evolve(song, barring=None).grid
        meters = _meters(grid, excerpt)[:1]
    else:
        grid = song.grid
        meters = _meters(grid, excerpt)[: None if own or song.bars.upbeat else 1]
    for position, meter in meters:
        tick = max(excerpt.start, round(position * song.division))
        yield tick, own.get(meter) or midi.meter_message(meter)


def _meters(grid: Grid, excerpt: Excerpt) -> list[tuple[Fraction, Meter]]:
    """The meter at the start, again at the first bar line if that comes later, and each change."""
    bars, (start, end) = grid.bars, _positions(grid, excerpt)
    bar = bars.bar_at(start)
    lines = [] if bars.start_of(bar) == start else [bars.start_of(bar + 1)]
    lines = sorted(line for line in {*lines, *bars.starts} if start < line < end)
    return [(line, bars.meter_of(bars.bar_at(line))) for line in [start, *lines]]


def _positions(grid: Grid, excerpt: Excerpt) -> tuple[Fraction, Fraction]:
    """Where an excerpt starts and ends; exactly on a bar line, if that rounds to its tick."""

    def position(tick: int) -> Fraction:
        bar = int(grid.bars_at(tick))
        is_on_the_line = tick == grid.bar_starts(bar)
        return max(Fraction(0), grid.bars.start_of(bar)) if is_on_the_line else grid.position(tick)

    return position(excerpt.start), position(excerpt.end)


def has_found_bars(song: Song) -> bool:
    """Whether the song's meters do not draw its bars. They then stay as they are."""
    if song.barring is None:
        return False
    stated = evolve(song, barring=None).bars
    return song.barring.anchors is not None or song.bars.meters != stated.meters


def found_bars(excerpts: Sequence[Excerpt]) -> Grid | None:
    """The bars of excerpts in turn, if any were found. Else the meters say it all."""
    if not any(has_found_bars(excerpt.song) for excerpt in excerpts):
        return None
    meters, anchors = [], dict[float, float]()
    now, passed = 0, Fraction(0)
    for excerpt in excerpts:
        grid = excerpt.song.grid
        start, end = _positions(grid, excerpt)
        meters += [(line - start + passed, *meter) for line, meter in _meters(grid, excerpt)]
        beats = np.arange(int(start), int(end) + 1) if grid.anchors is None else grid.anchors[1]
        beats = np.array([start, *beats[(beats > float(start)) & (beats < float(end))], end], float)
        ticks = grid.ticks(beats).clip(excerpt.start, excerpt.end) + now - excerpt.start
        anchors |= zip(np.round(beats + float(passed - start), 9), ticks, strict=True)
        now, passed = now + excerpt.length, passed + end - start
    ticks, firsts = np.unique(list(anchors.values()), return_index=True)
    if len(ticks) < 2 or all(excerpt.song.grid.anchors is None for excerpt in excerpts):
        return Grid(Bars(meters), excerpts[0].song.division)
    positions = np.array(list(anchors))[firsts]
    return Grid(Bars(meters), excerpts[0].song.division, (ticks.astype(float), positions))
