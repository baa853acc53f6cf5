"""A score's repeats as signs where all its tracks agree, and its written-out jumps as jumps."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from attrs import evolve

from midiflow.compile.layout import Layout
from midiflow.music.numbers import ZERO
from midiflow.music.signs import AT_BAR_START, JUMPS, LEAPS, Jump
from midiflow.music.units import Time
from midiflow.notation.entries import TimedDirection
from midiflow.notation.model import Bar, Direction, Notation, PlayerBar
from midiflow.notation.playing import bar_starts, written_notes
from midiflow.notation.repeats import RepeatBlock, playing_order, put_signs
from midiflow.score.markings import Ending
from midiflow.score.partition import Repeat


class Pass(NamedTuple):
    start: Time
    fork: Time  # where its ending starts, or else its end
    end: Time
    ending: tuple[int, ...]  # the passes that share its ending


Passes = tuple[Pass, ...]


def written_repeats(layout: Layout) -> Iterator[Passes]:
    """Those that signs can show: only the last pass may lack an ending that others have."""
    passes, last_ending = dict[int, list[Pass]](), None
    for sign in layout.signs:
        if isinstance(sign.node, Ending):
            last_ending = sign
        elif isinstance(repeat := sign.node, Repeat):
            one = Pass(sign.time, sign.end, sign.end, ())
            if (
                last_ending
                and last_ending.time < last_ending.end == sign.end
                and isinstance(ending := last_ending.node, Ending)
                and any(node is ending for node in repeat.body)
            ):
                shared = tuple(turn for turn in ending.passes if turn <= repeat.amount)
                one = one._replace(fork=last_ending.time, ending=shared)
            passes.setdefault(id(repeat), []).append(one)
            if sign.turn == repeat.amount and _is_regular(found := passes.pop(id(repeat))):
                yield tuple(found)


def _is_regular(passes: Sequence[Pass]) -> bool:
    if len(passes) < 2 or passes[0].fork == passes[0].start:
        return False
    return all(one.ending for one in passes[:-1]) or not any(one.ending for one in passes)


class RepeatSigns:
    """Puts repeat signs in a notation that is played out, whose bars lie between `lines`."""

    def __init__(self, played: Notation, lines: Sequence[Time]) -> None:
        self._played, self._lines = played, lines

    def _bars(self, start: Time, end: Time) -> range:
        return range(bisect_left(self._lines, start), bisect_left(self._lines, end))

    def _stretches(self, passes: Passes) -> list[list[range]]:
        """The bars of what all passes share, and then those of each ending, each time."""
        endings: dict[tuple[int, ...], list[range]] = {}
        for one in passes:
            if one.ending:
                endings.setdefault(one.ending, []).append(self._bars(one.fork, one.end))
        return [[self._bars(one.start, one.fork) for one in passes], *endings.values()]

    def agreed(self, repeats: Sequence[Passes]) -> list[Passes]:
        """The outermost repeats whose passes are alike in every player."""
        found = list[Passes]()
        for passes in sorted(repeats, key=lambda passes: (passes[0].start, -passes[-1].end)):
            if (not found or found[-1][-1].end <= passes[0].start) and all(
                self._content(again) == self._content(first)
                for first, *later in self._stretches(passes)
                for again in later
            ):
                found.append(passes)
        return found

    def _content(self, bars: range) -> list[object]:
        """What must be alike. What is said as a pass starts may be for the first time only."""
        content: list[object] = []
        for index in bars:
            bar, parts = self._played.bars[index], [p.bars[index] for p in self._played.players]
            shown = [bar.directions, *(part.directions for part in parts)]
            content.append((bar.length, bar.meter, bar.key, index > bars.start and bar.section))
            content += [[one for one in some if one.at or index > bars.start] for some in shown]
            content += [_notes(part, index == bars[-1]) for part in parts]
        return content

    def signed(self, repeats: Sequence[Passes]) -> Notation:
        bars, players = list(self._played.bars), [list(p.bars) for p in self._played.players]
        dropped = set[int]()
        for passes in repeats:
            stretches = self._stretches(passes)
            for first, *later in stretches:
                for again in later:
                    dropped.update(again)
                    _merge(bars, players, first, again)
            body, *brackets = (first for first, *_ in stretches)
            numbers = dict.fromkeys(one.ending for one in passes if one.ending)
            endings = tuple(zip(numbers, brackets, strict=True))
            put_signs(bars, RepeatBlock(body, len(passes), endings))
        kept = [index for index in range(len(bars)) if index not in dropped]
        return evolve(
            self._played,
            bars=tuple(bars[index] for index in kept),
            players=tuple(
                evolve(player, bars=tuple(own[index] for index in kept))
                for player, own in zip(self._played.players, players, strict=True)
            ),
        )


def _notes(part: PlayerBar, is_last: bool) -> list[object]:
    """A tie may lead into one ending and not into the other."""
    return [
        (
            voice,
            staff,
            entry._replace(heads=()),
            [(h.pitch, h.tied and not leaves) for h in entry.heads],
        )
        for voice, staff, entries in part.voices
        for index, entry in enumerate(entries, 1)
        for leaves in [is_last and index == len(entries)]
    ]


def _merge(bars: list[Bar], players: list[list[PlayerBar]], first: range, again: range) -> None:
    """In place, give the bars that stay the opening directions, ties and jumps of a later pass."""
    bar = bars[first[0]]
    bars[first[0]] = bar._replace(directions=_joined(bar.directions, bars[again[0]].directions))
    bars[first[-1]] = bars[first[-1]]._replace(jumps=bars[first[-1]].jumps | bars[again[-1]].jumps)
    for own in players:
        opening = _joined(own[first[0]].directions, own[again[0]].directions)
        own[first[0]] = own[first[0]]._replace(directions=opening)
        voices = []
        for voice, other in zip(own[first[-1]].voices, own[again[-1]].voices, strict=True):
            pairs = zip(voice.entries[-1].heads, other.entries[-1].heads, strict=True)
            heads = tuple(head._replace(tied=head.tied or twin.tied) for head, twin in pairs)
            last = voice.entries[-1]._replace(heads=heads)
            voices.append(voice._replace(entries=(*voice.entries[:-1], last)))
        own[first[-1]] = own[first[-1]]._replace(voices=tuple(voices))


def _joined(first: Sequence[Direction], later: Sequence[Direction]) -> tuple[Direction, ...]:
    kinds = {one.kind for one in first if not one.at}
    return (*(one for one in later if not one.at and one.kind not in kinds), *first)


_JUMPS = {row.words: row.name for row in JUMPS.values()}
JumpMarks = list[tuple[Time, Jump]]


def jump_marks(signs: Iterable[TimedDirection]) -> JumpMarks:
    """Those that a score's words name, if one of them goes back."""
    marks = [(one.time, jump) for one in signs for jump in _named(one)]
    return marks if any(jump in LEAPS for _, jump in marks) else []


def with_marks(played: Notation, lines: Sequence[Time], marks: JumpMarks) -> Notation:
    """A notation whose bars lie between `lines`, with jumps in place of their words."""
    bars = [bar._replace(directions=_others(bar)) for bar in played.bars]
    for time, jump in marks:
        index = lines.index(time) - (jump not in AT_BAR_START) if time in lines else -1
        if 0 <= index < len(bars):
            bars[index] = bars[index]._replace(jumps=bars[index].jumps | {jump})
    players = (
        evolve(player, bars=tuple(bar._replace(directions=_others(bar)) for bar in player.bars))
        for player in played.players
    )
    return evolve(played, bars=tuple(bars), players=tuple(players))


def _others(bar: Bar | PlayerBar) -> tuple[Direction, ...]:
    return tuple(one for one in bar.directions if not _named(one))


def _named(sign: TimedDirection | Direction) -> list[Jump]:
    texts = str(sign.value).split("; ") if sign.kind == "words" else []
    return [_JUMPS[text] for text in texts] if all(text in _JUMPS for text in texts) else []


def written_out(bars: Sequence[Bar]) -> tuple[Fraction, Fraction, int] | None:
    """When the first jump is taken, when new music comes again, and the bar that has the jump."""
    last = next((index for index, bar in enumerate(bars) if bar.jumps & LEAPS), None)
    if last is None:
        return None
    plain = [*bars[:last], bars[last]._replace(jumps=bars[last].jumps - LEAPS)]
    coda = Bar(ZERO, jumps=frozenset({"coda"}))
    return _length(plain), _length([*bars[: last + 1], coda]), last


def _length(bars: Sequence[Bar]) -> Fraction:
    return sum((bars[index].length for index in playing_order(bars)), ZERO)


def without_replay(marked: Notation, played: Notation) -> Notation | None:
    """Without the bars that the jump plays again, unless that would change what is `played`."""
    if not (found := written_out(marked.bars)):
        return None
    start, end, last = found
    starts = accumulate((bar.length for bar in marked.bars[last + 1 :]), initial=start)
    resumed = last + 1 + sum(time < end for time in starts)

    players = (
        evolve(one, bars=one.bars[: last + 1] + one.bars[resumed:]) for one in marked.players
    )
    bars = marked.bars[: last + 1] + marked.bars[resumed:]
    short = evolve(marked, bars=bars, players=tuple(players))
    return short if _heard(short) == _heard(played) else None


def _heard(notation: Notation) -> tuple[object, ...]:
    order = playing_order(notation.bars)
    starts = bar_starts([notation.bars[index] for index in order])
    signs = {
        (number, start + one.at, one.value)
        for index, start in zip(order, starts, strict=False)
        for number, player in enumerate(notation.players)
        for one in player.bars[index].directions
        if one.kind in ("dynamic", "chord")
    }
    return sorted(note[:4] for note in written_notes(notation)), signs
