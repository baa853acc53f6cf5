"""One voice's timed notes, laid out in bars: rests between them, and ties across bar lines.

Times are in any one unit. A chord lasts until the next one starts or one of its notes ends; notes
that sound on are tied into the next entry.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from operator import itemgetter
from typing import Any, NamedTuple

from attrs import evolve

from midiflow.music.lyrics import Syllable
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import Pitch
from midiflow.music.signs import DirectionKind, Mark
from midiflow.music.units import Time
from midiflow.notation import model
from midiflow.notation.model import Bar, Direction, Entry, Head, Player, PlayerBar
from midiflow.notation.parts import home_staves
from midiflow.notation.playing import bar_starts

NO_MARKS = frozenset[Mark]()


class VoiceChord(NamedTuple):
    """The notes that start together in a voice, from low to high. Without any, it is a rest."""

    onset: Time
    heads: tuple[Head, ...]
    ends: Sequence[Time]  # of each head, or of the rest
    marks: frozenset[Mark] = NO_MARKS
    graces: tuple[Entry, ...] = ()
    syllables: tuple[Syllable, ...] = ()


class BarLines(NamedTuple):
    """Where entries are divided, and how long they then are."""

    times: Sequence[Time]  # of each bar's start, and of the last one's end
    quarters: Callable[[Any], Fraction] = Fraction
    # Where an entry must stop that could reach from a start to an end within a bar.
    stop: Callable[[Any, Any, int], Time] | None = None
    untied_only: frozenset[Mark] = NO_MARKS  # the marks that a divided note does without

    def bar_of(self, time: Time) -> int:
        return bisect_right(self.times, time, 1, len(self.times) - 1) - 1


def voice_bars(chords: Sequence[VoiceChord], lines: BarLines) -> dict[int, tuple[Entry, ...]]:
    """The entries of each bar that a chord reaches into. The chords are in order.

    >>> from midiflow.music.pitch import Pitch
    >>> note = VoiceChord(1, (Head(Pitch(60, 0)),), [3])
    >>> bars = voice_bars([note], BarLines([0, 2, 4]))
    >>> [[(int(one.length), len(one.heads)) for one in bar] for bar in bars.values()]
    [[(1, 0), (1, 1)], [(1, 1), (1, 0)]]
    """
    writer = _BarWriter(lines)
    for start, end, heads, chord in _slices(chords):
        writer.write(start, end, heads, chord)
    return writer.finish()


def _slices(
    chords: Sequence[VoiceChord],
) -> Iterator[tuple[Time, Time, tuple[Head, ...], VoiceChord | None]]:
    """Spans in which the same notes sound, each with the chord that starts it, if one does."""
    held: list[tuple[Head, Time]] = []
    followers = [*(chord.onset for chord in chords[1:]), max(max(c.ends) for c in chords)]
    for chord, following in zip(chords, followers, strict=True):
        start, heads, ends = chord[:3]
        if not held and ends[0] <= following and ends.count(ends[0]) == len(ends):
            yield start, ends[0], heads, chord
            continue
        held = sorted([*held, *zip(heads, ends, strict=False)])
        if not held or start == following:  # grace notes, or a place to divide a rest
            yield start, start, (), chord
        while held and start < following:
            end = min(following, *(stop for _, stop in held))
            heads = tuple(head._replace(tied=stop > end) for head, stop in held)
            yield start, end, heads, chord if start == chord.onset else None
            start, held = end, [(head, stop) for head, stop in held if stop > end]


class _BarWriter:
    def __init__(self, lines: BarLines) -> None:
        self._lines = lines
        self._bars: dict[int, list[Entry]] = {}
        self._entries: list[Entry] = []
        self._time: Time = 0
        self._bar_end: Time = 0
        self._bar = -1

    def write(
        self, start: Time, end: Time, heads: tuple[Head, ...], chord: VoiceChord | None
    ) -> None:
        if start != self._time or start >= self._bar_end:
            self._rest_until(start)
        marks, graces, syllables = chord[3:] if chord else (NO_MARKS, (), ())
        self._entries += graces
        while start < (stop := self._next_stop(end)) < end:
            tied = tuple(Head(pitch, True, source) for pitch, _, source in heads)
            self._add(stop, tied, marks - self._lines.untied_only, syllables)
            start, marks, syllables = stop, NO_MARKS, ()
            self._rest_until(stop)
        if start < stop:
            self._add(end, heads, marks, syllables)

    def finish(self) -> dict[int, tuple[Entry, ...]]:
        self._rest_within_bar(self._bar_end)
        return {bar: tuple(entries) for bar, entries in self._bars.items()}

    def _rest_until(self, time: Time) -> None:
        if time >= self._bar_end and (bar := self._lines.bar_of(time)) != self._bar:
            self._rest_within_bar(self._bar_end)
            self._bar, (self._time, self._bar_end) = bar, self._lines.times[bar : bar + 2]
            self._entries = self._bars[bar] = []
        self._rest_within_bar(min(time, self._bar_end))

    def _rest_within_bar(self, end: Time) -> None:
        while self._time < end:
            self._add(self._next_stop(end), (), NO_MARKS, ())

    def _add(
        self, end: Time, heads: tuple[Head, ...], marks: frozenset[Mark], sung: tuple[Syllable, ...]
    ) -> None:
        self._entries.append(Entry(self._lines.quarters(end - self._time), heads, marks, sung))
        self._time = end

    def _next_stop(self, end: Time) -> Time:
        end, stop = min(end, self._bar_end), self._lines.stop
        return stop(self._time, end, self._bar) if stop else end


def rebarred(player: Player, old: Sequence[Bar], new: Sequence[Bar]) -> Player:
    """A player's music between other bar lines, which reach at least as far."""
    if all(own.length == bar.length for own, bar in zip(old, new, strict=False)):
        return evolve(player, bars=player.bars + (PlayerBar(),) * (len(new) - len(player.bars)))
    lines, staves = BarLines(bar_starts(new)), home_staves(player.bars)
    chords, timed = defaultdict[int, list[VoiceChord]](list), list[TimedDirection]()
    for content, start in zip(player.bars, bar_starts(old), strict=False):
        timed += [TimedDirection(start + one.at, *one[1:]) for one in content.directions]
        for voice, _, entries in content.voices:
            for onset, entry in timed_entries(entries, start):
                length, heads, marks, sung = entry if entry.length else Entry(ZERO)
                graces, ends = () if length else (entry,), [onset + length] * (len(heads) or 1)
                chords[voice].append(VoiceChord(onset, heads, ends, marks, graces, sung))
    voices, directions = defaultdict(list), by_bar(timed, lines)
    for voice, own in sorted(chords.items()):
        for bar, entries in voice_bars(own, lines).items():
            if any(entry.heads or entry.marks for entry in entries):
                voices[bar].append(model.VoiceBar(voice, staves[voice], entries))
    bars = (PlayerBar(tuple(voices[n]), directions.get(n, ())) for n in range(len(new)))
    return evolve(player, bars=tuple(bars))


def timed_entries(entries: Sequence[Entry], start: Fraction = ZERO) -> list[tuple[Fraction, Entry]]:
    """Each entry with its onset."""
    onsets = accumulate((entry.length for entry in entries), initial=start)
    return list(zip(onsets, entries, strict=False))


Ratio = tuple[int, int]  # a length; fractions are slow to hash
BarShape = tuple[tuple[Ratio, tuple[tuple[Pitch, bool], ...], frozenset[Mark]], ...]


_PITCH_AND_TIE = itemgetter(0, 1)


def shape_of(entries: Sequence[Entry]) -> BarShape:
    """Each entry's length, its pitches with their ties, and its marks."""
    shapes = [
        (length.as_integer_ratio(), tuple(map(_PITCH_AND_TIE, heads)) if heads else (), marks)
        for length, heads, marks, _ in entries
    ]
    return tuple(shapes)


class TimedDirection(NamedTuple):
    """A direction, at a time from the start of the song."""

    time: Time
    kind: DirectionKind
    value: str | int | Fraction
    staff: int = 1


def by_bar(timed: Iterable[TimedDirection], lines: BarLines) -> dict[int, tuple[Direction, ...]]:
    """The directions of each bar that has any, in order. One at the very end is in the last."""
    bars = defaultdict[int, list[Direction]](list)
    for time, *direction in sorted(timed, key=itemgetter(0)):
        if time <= lines.times[-1]:
            bar = lines.bar_of(time)
            bars[bar].append(Direction._make((lines.quarters(time - lines.times[bar]), *direction)))
    return {bar: tuple(own) for bar, own in bars.items()}
