"""Excerpts of notation one after another. It mirrors `splice`, which does the same to songs.

An excerpt keeps the repeats that lie wholly within it; the others are written out, and so are
jumps. At a seam, what is open is closed, and what is in force in the next excerpt is said again.
"""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

from attrs import evolve

from midiflow.bounds import check
from midiflow.edit.excerpt import Excerpt
from midiflow.errors import notify
from midiflow.music.bars import SLACK, bar_length
from midiflow.music.messages import MICROSECONDS_A_MINUTE
from midiflow.music.numbers import ZERO
from midiflow.music.signs import KINDS
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.notation.entries import BarLines, timed_entries
from midiflow.notation.model import Bar, Direction, Entry, Notation, PlayerBar, VoiceBar
from midiflow.notation.playing import bar_starts, tied_into
from midiflow.notation.repeats import (
    ITEMS_A_BAR,
    RepeatBlock,
    blocks_along,
    playing_order,
    repeat_blocks,
    with_signs,
    without_jumps,
)
from midiflow.notation.seams import (
    NO_LINES,
    Directions,
    Level,
    Levels,
    after,
    closing,
    levels_at,
    lines_after,
    opening_of,
    restated,
    with_whole_lines,
)
from midiflow.notation.verses import sung_on
from midiflow.song.song import Song

_SIXTEENTH = Fraction(1, 4)  # a bar is cut where a note starts, or else on one of these
USUAL_TEMPO = Direction(ZERO, "tempo", Fraction(MICROSECONDS_A_MINUTE, DEFAULT_TEMPO))


class WrittenExcerpt(NamedTuple):
    """From `start` to `end`, which count quarter notes as they are played."""

    notation: Notation
    start: Fraction
    end: Fraction
    is_gap: bool = False  # silence, through which the levels stay as they are


def excerpt_of(notation: Notation, song: Song, start: int, end: int) -> WrittenExcerpt:
    """What a song's notation has between two of its ticks."""
    # An upbeat that was cut from a bar is written a little longer than it is played.
    lead = notation.upbeat - song.bars.upbeat if notation.upbeat and song.bars.upbeat else ZERO
    first, last = (song.grid.position(tick) + lead if tick else ZERO for tick in (start, end))
    return WrittenExcerpt(notation, first, last)


def silence(notation: Notation, like: Bar, length: Fraction) -> WrittenExcerpt:
    """Empty bars in the meter and key of another, to the nearest sixteenth."""
    full, length = bar_length(*like.meter), round(length / _SIXTEENTH) * _SIXTEENTH
    check("notes", length // full * ITEMS_A_BAR)
    lengths = filter(None, [*[full] * (length // full), length % full])
    bars = tuple(Bar(one, like.meter, like.key, like.swing) for one in lengths)
    players = tuple(evolve(one, bars=(PlayerBar(),) * len(bars)) for one in notation.players)
    return WrittenExcerpt(evolve(notation, bars=bars, players=players), ZERO, length, is_gap=True)


def arranged(notation: Notation, excerpts: Sequence[Excerpt]) -> Notation:
    """The notation of these excerpts of its song."""
    order = playing_order(notation.bars)
    lines, music = bar_starts(notation.bars[index] for index in order), list[WrittenExcerpt]()
    spans = [excerpt_of(notation, one.song, one.start, one.end) for one in excerpts]
    sounding = [span for span, one in zip(spans, excerpts, strict=True) if not one.is_gap]
    near = sounding[0].start + SLACK if sounding else ZERO
    for span, excerpt in zip(spans, excerpts, strict=True):
        like = notation.bars[order[BarLines(lines).bar_of(near)]]
        if excerpt.is_gap:
            like = like._replace(meter=excerpt.song.bars.meters[0])
        else:
            near = span.end - 2 * SLACK
        music.append(silence(notation, like, span.end) if excerpt.is_gap else span)
    return spliced_notation(music)


def spliced_notation(excerpts: Sequence[WrittenExcerpt]) -> Notation:
    """The excerpts in turn. Their notations have the same players."""
    first = excerpts[0].notation
    every_bar = (bar for each in excerpts for bar in each.notation.bars)
    has_tempo = any(one.kind == "tempo" for bar in every_bar for one in bar.directions)
    excerpts = [one for one in excerpts if one.end > one.start]
    passages: list[_Passage] = []
    for count, excerpt in enumerate(excerpts, 1):
        passages.append(_Passage(excerpt, count == len(excerpts), [USUAL_TEMPO] * has_tempo))
        if (left := passages[-1].overhang) > SLACK:
            passages.append(_Passage(silence(first, excerpt.notation.bars[-1], left), False, []))
        check("notes", sum(len(one.bars) for one in passages) * len(first.players))
    passages = [one for one in passages if one.bars]
    if len(passages) == 1 and passages[0].is_whole:
        return passages[0].notation
    if written_out := sorted({sign for one in passages for sign in one.written_out}):
        notify(f"{' and '.join(written_out)} that the edit divides are written out")
    _mend_seams(passages)
    players = (
        evolve(player, bars=tuple(bar for one in passages for bar in one.parts[number]))
        for number, player in enumerate(first.players)
    )
    bars = tuple(bar for one in passages for bar in one.bars)
    return evolve(first, bars=bars, players=tuple(players))


class _Passage:
    """An excerpt's `bars` as they are written, and those of each player: its `parts`.

    `entering` and `leaving` have the levels at its ends: the shared ones, then each player's.
    """

    def __init__(self, excerpt: WrittenExcerpt, is_last: bool, opening: list[Direction]) -> None:
        self.notation, self.is_gap = excerpt.notation, excerpt.is_gap
        self.bars: list[Bar] = []
        self.parts: list[list[PlayerBar]] = [[] for _ in self.notation.players]
        self.written_out: set[str] = set()
        self._order = playing_order(self.notation.bars)
        lines = bar_starts(self.notation.bars[index] for index in self._order)
        start, end = (_on_a_line(time, lines) for time in excerpt[1:3])
        stop = min(bisect_left(lines, end), len(lines) - 1)
        self._turns = range(bisect_right(lines, start) - 1, stop)
        self.overhang = ZERO if is_last else end - max(start, lines[-1])
        self.is_whole = False
        if self._turns:
            first, last = self._turns[0], self._turns[-1]
            cuts, within = sorted(self._cuts(first)), start - lines[first]
            self._start = cuts[max(bool(within), bisect_right(cuts, within) - 1)]
            self._end, self._last_length = self._ending(end - lines[last], is_last)
            self.overhang = min(self.overhang, end - lines[last] - self._last_length)
            self._write()
            self.entering, self.leaving = self._levels(opening)

    def _bar(self, turn: int) -> Bar:
        return self.notation.bars[self._order[turn]]

    def _entries(self, turn: int) -> list[tuple[Fraction, Entry]]:
        bars = (player.bars[self._order[turn]] for player in self.notation.players)
        return [one for bar in bars for own in bar.voices for one in timed_entries(own.entries)]

    def _cuts(self, turn: int) -> set[Fraction]:
        """Where a bar can be cut, or end once it is filled up."""
        bar = self._bar(turn)
        longest = max(bar.length, bar_length(*bar.meter))
        sixteenths = (count * _SIXTEENTH for count in range(math.ceil(longest / _SIXTEENTH)))
        return {*sixteenths, bar.length, longest, *(onset for onset, _ in self._entries(turn))}

    def _ending(self, end: Fraction, is_last: bool) -> tuple[Fraction, Fraction]:
        """Where the last bar's notes stop, and its length. The last bar of all stays as long."""
        turn = self._turns[-1]
        if is_last:
            is_cut = any(one.heads and onset >= end for onset, one in self._entries(turn))
            return end if is_cut else self._bar(turn).length, self._bar(turn).length
        cuts = self._cuts(turn)
        end = min((time for time in cuts if time >= end), default=max(cuts))
        return end, end

    def _write(self) -> None:
        bars, order, turns = self.notation.bars, self._order, self._turns
        is_cut_short = self._end != self._bar(turns[-1]).length
        whole = turns[bool(self._start) : len(turns) - is_cut_short]
        self.is_whole = len(whole) == len(order)
        repeats, plain = repeat_blocks(bars), without_jumps(bars)
        playings, so_far = Counter(order), Counter(order[: turns.start])

        def choices(place: int) -> list[RepeatBlock]:
            turn = turns[place]
            block = repeats.get(order[turn])
            is_whole = block and turn in whole and turn + len(list(block.played())) <= whole.stop
            return [block] if block and is_whole and not so_far[order[turn]] else []

        indices = []
        for block in blocks_along(order[turns.start : turns.stop], choices):
            is_first_playing = not so_far[block.body.start]
            so_far.update(block.played())
            for index, bar in with_signs(plain, block):
                indices.append(index)
                self.bars.append(bar)
                passes = so_far[index], playings[index] if block.amount == 1 else 1
                for own, player in zip(self.parts, self.notation.players, strict=True):
                    own.append(sung_on(player.bars[index], *passes))
                self.written_out |= {"jumps"} if bars[index].jumps else set()
                if bars[index].without_signs() != plain[index] != bar and is_first_playing:
                    self.written_out.add("repeats")
        self._cut_edges(indices, is_cut_short)

    def _cut_edges(self, indices: list[int], is_cut_short: bool) -> None:
        """Cut the first and last bar, and mend the slurs of each run of neighbouring bars."""
        last = len(indices) - 1
        spans = {last: (ZERO, self._end, self._last_length)} if is_cut_short else {}
        if self._start:
            _, end, length = spans.get(0, (ZERO, self.bars[0].length, self.bars[0].length))
            spans[0] = self._start, end, length - self._start
        breaks = [n for n in range(1, last + 1) if indices[n] != indices[n - 1] + 1]
        for own, player in zip(self.parts, self.notation.players, strict=True):
            slurs = list(accumulate(player.bars, lines_after, initial=NO_LINES))
            before = _between(own[0], ZERO, self._start, self._start)
            for place, span in spans.items():
                own[place] = _between(own[place], *span)
            for start, stop in pairwise([0, *breaks, last + 1]):
                entering = slurs[indices[start]]
                entering = entering if start else lines_after(entering, before)
                own[start:stop] = with_whole_lines(own[start:stop], entering)
        for place, span in spans.items():
            directions = _directions_between(self.bars[place].directions, ZERO, *span)
            self.bars[place] = self.bars[place]._replace(length=span[2], directions=directions)

    def _levels(self, opening: list[Direction]) -> tuple[list[Levels], list[Levels]]:
        players, first, last = self.notation.players, self._turns[0], self._turns[-1]
        staves: list[tuple[Sequence[Bar | PlayerBar], list[Direction]]]
        staves = [(self.notation.bars, opening), *((one.bars, opening_of(one)) for one in players)]
        is_whole = self._end >= self._bar(last).length
        entering, leaving = [], []
        for bars, initial in staves:
            played = [bars[index].directions for index in self._order[: last + 1]]
            levels = levels_at(played, initial)
            entering.append(after(levels[first], [d for d in played[first] if d.at < self._start]))
            kept = [one for one in played[last] if is_whole or one.at < self._end]
            leaving.append(after(levels[last], kept))
        return entering, leaving

    def tied_in(self, number: int) -> set[tuple[int, int]]:
        """The voice and key of each note of a player that began before the passage."""
        bars, turn = self.notation.players[number].bars, self._turns[0]
        is_held = turn and not self._start and not self.is_gap
        return tied_into(bars[self._order[turn - 1]], self.parts[number][0]) if is_held else set()


def _on_a_line(time: Fraction, lines: Sequence[Fraction]) -> Fraction:
    line = lines[min(bisect_left(lines, time - SLACK), len(lines) - 1)]
    return line if abs(line - time) <= SLACK else time


def _between(bar: PlayerBar, start: Fraction, end: Fraction, length: Fraction) -> PlayerBar:
    """What sounds between two places of a bar, as a bar of a `length`."""
    voices, struck = [], start
    for voice in bar.voices:
        timed = [
            (onset, one)
            for onset, one in timed_entries(voice.entries)
            if onset < end and (onset >= start or onset + one.length > start)
        ]
        struck = min([struck, *(onset for onset, one in timed if one.heads)])
        entries = [
            one._replace(length=min(onset + one.length, start + length) - max(onset, start))
            for onset, one in timed
        ]
        room = length - sum(one.length for one in entries)
        if any(one.heads or one.marks for one in entries):
            voices.append(voice._replace(entries=(*entries, *[Entry(room)] * (room > 0))))
    return PlayerBar(tuple(voices), _directions_between(bar.directions, struck, start, end, length))


def _directions_between(
    directions: Directions, struck: Fraction, start: Fraction, end: Fraction, length: Fraction
) -> Directions:
    """Words stay with a note that was `struck` before the start. Levels are said again apart."""

    def is_kept(one: Direction) -> bool:
        kind = KINDS[one.kind]
        return (start if kind.lasts or kind.leads_to else struck) <= one.at < end

    kept = filter(is_kept, directions)
    return tuple(one._replace(at=min(max(ZERO, one.at - start), length)) for one in kept)


def _mend_seams(passages: Sequence[_Passage]) -> None:
    if not (music := [one for one in passages if not one.is_gap]):
        return
    shared: Levels = {}
    if passages[0].is_gap:  # it has the tempo of what follows
        opening = [one for one in music[0].bars[0].directions if not one.at]
        levels = after(music[0].entering[0], opening)
        tempo = {slot: Level(own.last) for slot, own in levels.items()}
        passages[0].bars[0] = passages[0].bars[0]._replace(directions=restated((), tempo, {}))
        shared = tempo
    for passage in music:
        bar = passage.bars[0]
        known = () if bar.opens_repeat else [own.last for own in shared.values() if not own.ramp]
        directions = restated(bar.directions, passage.entering[0], shared)
        news = tuple(one for one in directions if one not in known)
        passage.bars[0] = bar._replace(directions=news, follows_seam=passage is not passages[0])
        shared = passage.leaving[0]
    for number, player in enumerate(passages[0].notation.players):
        carried = after({}, opening_of(player))
        for passage, following in zip(passages, [*passages[1:], None], strict=True):
            if not passage.is_gap:
                carried = _mend_part(passage, following, number, carried)


def _mend_part(
    passage: _Passage, following: _Passage | None, number: int, carried: Levels
) -> Levels:
    """Open and close one player's bars of a passage, in place. Returns the levels after it."""
    own, needed = passage.parts[number], passage.entering[number + 1]
    own[0] = own[0]._replace(directions=restated(own[0].directions, needed, carried))
    carried = carried | passage.leaving[number + 1]
    ends = closing(carried, passage.bars[-1].length)
    own[-1] = own[-1]._replace(directions=(*own[-1].directions, *ends))
    if not passage.bars[-1].passes:  # or its ties lead back
        is_same_piece = following and following.notation is passage.notation
        held = following.tied_in(number) if following and is_same_piece else set()
        own[-1] = own[-1]._replace(voices=tuple(_untied(voice, held) for voice in own[-1].voices))
    return after(carried, ends)


def _untied(voice: VoiceBar, held: set[tuple[int, int]]) -> VoiceBar:
    """A voice whose last notes are tied only if they are `held` on both sides of the seam."""
    entries = list(voice.entries)
    for place in [n for n, entry in enumerate(entries) if entry.heads and entry.length][-1:]:
        goes_on = place == len(entries) - 1
        heads = (
            head._replace(tied=head.tied and goes_on and (voice.voice, head.pitch.key) in held)
            for head in entries[place].heads
        )
        entries[place] = entries[place]._replace(heads=tuple(heads))
    return voice._replace(entries=tuple(entries))
