"""Notation with only such repeats as every ABC program plays alike."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from midiflow.formats.abc.copying import copied, unsigned
from midiflow.notation.model import Bar, Notation
from midiflow.notation.playing import playing_order

BarCopies = list[tuple[int, Bar]]
Endings = Sequence[tuple[tuple[int, ...], list[int]]]
_MOST_PASSES = 4  # abc2midi stops there


def with_plain_repeats(notation: Notation) -> Notation:
    """The same music. A repeat is played twice or has numbered endings; the rest is written out."""
    bars, order = notation.bars, playing_order(notation.bars)
    choices = {
        start: [(one, [one[n][0] for n in playing_order([bar for _, bar in one])]) for one in own]
        for start, own in _repeats(bars)
    }
    placed: BarCopies = []
    turn = 0
    while turn < len(order):
        alone = [(order[turn], unsigned(bars[order[turn]]))], [order[turn]]
        written, played = next(
            (written, played)
            for written, played in [*choices.get(order[turn], ()), alone]
            if played and order[turn : turn + len(played)] == played
        )
        placed += written
        turn += len(played)
    return copied(notation, placed)


def _repeats(bars: Sequence[Bar]) -> Iterator[tuple[int, list[BarCopies]]]:
    """By the first bar of each repeat, the ways to write it or its first passes."""
    start = 0
    for is_ending, run in groupby(range(len(bars)), lambda index: bool(bars[index].ending)):
        indices = list(run)
        if is_ending:
            start = indices[0] if bars[indices[0]].opens_repeat else start
            runs = groupby(indices, lambda index: bars[index].ending)
            endings = [(passes, list(own)) for passes, own in runs]
            whole = _with_endings(bars, range(start, indices[0]), endings)
            first = range(start, endings[0][1][-1] + 1)
            yield start, [whole] if whole else _counted(bars, first)
            start = indices[-1] + 1
            continue
        for index in indices:
            start = index if bars[index].opens_repeat else start
            if bars[index].passes:
                yield start, _counted(bars, range(start, index + 1))
                start = index + 1


def _counted(bars: Sequence[Bar], body: range) -> list[BarCopies]:
    """Bars played four, three and two times. Only endings can count beyond two."""
    last = [body[-1]]
    several = [
        _with_endings(bars, body[:-1], [(tuple(range(1, passes)), last), ((passes,), last)])
        for passes in range(_MOST_PASSES, 2, -1)
    ]
    twice = _opened(bars, body)
    twice[-1] = body[-1], twice[-1][1]._replace(passes=2)
    return [*several, twice]


def _opened(bars: Sequence[Bar], body: range) -> BarCopies:
    return [
        (index, unsigned(bars[index])._replace(opens_repeat=index == body[0])) for index in body
    ]


def _with_endings(bars: Sequence[Bar], body: range, endings: Endings) -> BarCopies:
    """Nothing, unless the endings number all passes and the last stands alone at the end."""
    numbers = sorted(number for passes, _ in endings for number in passes)
    total = max(2, len(numbers))
    is_regular = numbers == [1] or (
        numbers == list(range(1, total + 1)) and 1 in endings[0][0] and endings[-1][0] == (total,)
    )
    if not body or not is_regular or total > _MOST_PASSES:
        return []
    placed = _opened(bars, body)
    for passes, indices in endings:
        placed += [(index, unsigned(bars[index])._replace(ending=passes)) for index in indices]
        if total not in passes:
            placed[-1] = placed[-1][0], placed[-1][1]._replace(passes=total)
    return placed
