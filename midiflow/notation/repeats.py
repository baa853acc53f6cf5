"""Repeats and jumps: from signs to structure, from structure to signs, and the way through."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple

from attrs import define

from midiflow.bounds import check
from midiflow.errors import LimitError
from midiflow.music.signs import LEAPS
from midiflow.notation.model import Bar

ITEMS_A_BAR = 100  # against the limit on notes: a bar costs as much to build as so many


@define(eq=False)
class _Repeat:
    opening: int
    last: int  # its last bar, endings included
    amount: int = 0


class Step(NamedTuple):
    bar: int
    is_played: bool  # or else passed over, as another pass's ending


Endings = tuple[tuple[tuple[int, ...], range], ...]  # the passes that play each, and its bars


class RepeatBlock(NamedTuple):
    """Bars that are played so many times, and the endings that follow them."""

    body: range
    amount: int = 1
    endings: Endings = ()

    @property
    def bars(self) -> range:
        return range(self.body.start, self.lists[-1].stop)

    @property
    def lists(self) -> list[range]:
        return [self.body, *(bars for _, bars in self.endings)]

    def played(self) -> Iterator[int]:
        for number in range(1, self.amount + 1):
            yield from self.body
            yield from (one for passes, bars in self.endings if number in passes for one in bars)

    def moved(self, by: int) -> "RepeatBlock":
        endings = tuple((passes, range(r.start + by, r.stop + by)) for passes, r in self.endings)
        return RepeatBlock(range(self.body.start + by, self.body.stop + by), self.amount, endings)


def repeat_blocks(bars: Sequence[Bar]) -> dict[int, RepeatBlock]:
    """What the signs say, by the bar that opens each repeat. The inverse of `with_signs`.

    >>> from midiflow.music.numbers import ONE as one
    >>> repeat_blocks([Bar(one), Bar(one, passes=2, ending=(1,)), Bar(one, ending=(2,))])[0]
    RepeatBlock(body=range(0, 1), amount=2, endings=(((1,), range(1, 2)), ((2,), range(2, 3))))
    """
    repeats, bracketed = _repeats(bars)
    blocks = {}
    for repeat, own in groupby(repeats, repeats.__getitem__):
        under = [index for index in own if index in bracketed]
        runs = [(passes, list(run)) for passes, run in groupby(under, lambda n: bars[n].ending)]
        endings = tuple((passes, range(run[0], run[-1] + 1)) for passes, run in runs)
        if repeat.amount > 1:
            body = range(repeat.opening, under[0] if under else repeat.last + 1)
            blocks[repeat.opening] = RepeatBlock(body, repeat.amount, endings)
    return blocks


def with_signs(bars: Sequence[Bar], block: RepeatBlock) -> list[tuple[int, Bar]]:
    """A block's bars as they are written, each with its index, and with no other repeat's signs."""
    written: list[tuple[int, Bar]] = []
    for passes, indices in (((), block.body), *block.endings):
        closes = passes[0] < block.amount if passes else not block.endings and block.amount > 1
        for index in indices:
            amount = block.amount if closes and index == indices[-1] else 0
            opens = block.amount > 1 and not written
            bar = bars[index]._replace(opens_repeat=opens, passes=amount, ending=passes)
            written.append((index, bar))
    return written


def put_signs(bars: list[Bar], block: RepeatBlock) -> None:
    for index, bar in with_signs(bars, block):
        bars[index] = bar


def without_jumps(bars: Iterable[Bar]) -> list[Bar]:
    return [bar._replace(jumps=frozenset()) if bar.jumps else bar for bar in bars]


def blocks_along(
    order: Sequence[int], choices: Callable[[int], Iterable[RepeatBlock]]
) -> Iterator[RepeatBlock]:
    """An order of playing, written with such repeats as fit it, and else bar by bar.

    `choices` gives those that could open at a place in the order, the best first.
    """
    turn = 0
    while turn < len(order):
        for block in (*choices(turn), RepeatBlock(range(order[turn], order[turn] + 1))):
            played = list(islice(block.played(), len(order) - turn + 1))
            is_all_heard = set(played) == set(block.bars)
            if played and is_all_heard and list(order[turn : turn + len(played)]) == played:
                yield block
                turn += len(played)
                break


def steps_through(bars: Sequence[Bar]) -> Iterator[Step]:
    """Each jump is taken once. After it, no repeat is taken until the coda, which is new music."""
    repeats, endings = _repeats(bars)
    passes: dict[_Repeat, int] = {}
    taken: set[int] = set()
    index, has_jumped = 0, False
    while index < len(bars):
        bar, repeat = bars[index], repeats.get(index)
        current = 1 if repeat is None else repeat.amount if has_jumped else passes.get(repeat, 1)
        is_played = index not in endings or current in bar.ending
        yield Step(index, is_played)
        jumps = bar.jumps if is_played else frozenset()
        if has_jumped and "fine" in jumps:
            return
        if repeat and is_played and bar.passes and current < repeat.amount:
            index, passes[repeat] = repeat.opening, current + 1
        elif has_jumped and "to_coda" in jumps and (coda := _coda_after(bars, index)):
            index, has_jumped, passes = coda, False, {}
        elif jumps & LEAPS and index not in taken:
            taken.add(index)
            index, has_jumped = _segno_before(bars, index) if "dal_segno" in jumps else 0, True
        else:
            if repeat and index == repeat.last:
                passes.pop(repeat, None)  # for when a repeat around it comes back
            index += 1


def _coda_after(bars: Sequence[Bar], index: int) -> int | None:
    return next((n for n in range(index + 1, len(bars)) if "coda" in bars[n].jumps), None)


def _segno_before(bars: Sequence[Bar], index: int) -> int:
    return next((n for n in range(index, 0, -1) if "segno" in bars[n].jumps), 0)


def _repeats(bars: Sequence[Bar]) -> tuple[dict[int, _Repeat], set[int]]:
    """The repeat of each bar that closes one or is an ending; and the bars that are endings.

    A repeat goes back to the latest sign that is still open, or else to the end of the one before.
    """
    repeats: dict[int, _Repeat] = {}
    endings: set[int] = set()
    opened: list[int] = []
    shared: tuple[int, ...] = ()  # a last ending that opens a repeat, or that has no first
    start = 0
    for index, bar in enumerate(bars):
        goes_on = index - 1 in endings and _goes_on(bars[index - 1], bar)
        if bar.opens_repeat:
            opened.append(index)
        is_alone = not goes_on and 1 not in bar.ending
        is_shared = bar.ending == shared or (goes_on and bar.opens_repeat) or is_alone
        shared = bar.ending if is_shared else ()
        if bar.ending and not is_shared:
            endings.add(index)
        if index in endings and goes_on:
            repeat = repeats[index - 1]
        elif index in endings or bar.passes:
            repeat = _Repeat(opened.pop() if opened else start, index)
        else:
            continue
        repeat.amount = max(repeat.amount, bar.passes, *(() if is_shared else bar.ending))
        repeats[index], repeat.last, start = repeat, index, index + 1
    return repeats, endings


def _goes_on(before: Bar, bar: Bar) -> bool:
    """Whether a bar is under the same repeat's brackets as the one before."""
    is_same_bracket = bar.ending == before.ending and not before.passes
    return bool(bar.ending) and (is_same_bracket or 1 not in bar.ending)


def playing_order(bars: Sequence[Bar]) -> list[int]:
    """The index of each bar as it is played. After a jump, no repeat is taken.

    >>> from midiflow.music.numbers import ONE as one
    >>> playing_order([Bar(one), Bar(one, passes=2, ending=(1,)), Bar(one, ending=(2,))])
    [0, 1, 0, 2]
    """
    order: list[int] = []
    for count, (index, is_played) in enumerate(steps_through(bars)):
        check("notes", count)
        if is_played:
            order.append(index)
    return order


def check_repeats(bars: Sequence[Bar], notes: Sequence[int]) -> None:
    """Refuse at once repeats that multiply a file past the limit. `notes` counts each bar's."""
    total = -ITEMS_A_BAR * len(bars)
    for index, is_played in steps_through(bars):
        total += ITEMS_A_BAR + (notes[index] if is_played else 0)
        try:
            check("notes", total)
        except LimitError as error:
            raise LimitError(f"with its repeats, the music has {error.message}") from None
