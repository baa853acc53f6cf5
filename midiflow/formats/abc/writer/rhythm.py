"""A bar's note values, as ABC groups them: ties, tuplets, dotted pairs and directions."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby, pairwise

from midiflow.music.numbers import ZERO
from midiflow.music.signs import ON_LAST_VALUE
from midiflow.notation.meter import is_binary
from midiflow.notation.model import Direction, Entry
from midiflow.notation.values import NoteValue


def _divided(entry: Entry, length: Fraction) -> tuple[Entry, Entry]:
    """An entry's first so many quarter notes, tied to the rest."""
    tied = tuple(head._replace(tied=True) for head in entry.heads)
    first = Entry(length, tied, entry.marks - ON_LAST_VALUE, entry.syllables)
    return first, Entry(entry.length - length, entry.heads, entry.marks & ON_LAST_VALUE)


def split_at(entries: Sequence[Entry], directions: Sequence[Direction]) -> Iterator[Entry]:
    """A direction needs a note or rest to stand on. Only a chord symbol may divide a note."""
    start = ZERO
    for entry in entries:
        end = start + entry.length
        inside = [one for one in directions if start < one.at < end and is_binary(one.at)]
        inside = inside if is_binary(start) and is_binary(end) else []
        for cut in sorted({one.at for one in inside if one.kind == "chord" or not entry.heads}):
            first, entry = _divided(entry, cut - start)
            start = cut
            yield first
        yield entry
        start = end


def pieces_of(entries: Sequence[Entry], values: Sequence[NoteValue]) -> Iterator[Entry]:
    """An entry for each value. abc2midi cannot tie from a staccato."""
    for index, own in groupby(values, lambda value: value.entry):
        entry = entries[index]
        for value in list(own)[:-1]:
            first, entry = _divided(entry, value.length)
            yield first
        is_tied = any(head.tied for head in entry.heads)
        yield entry._replace(marks=entry.marks - {"staccato"}) if is_tied else entry


def written_length(value: NoteValue) -> Fraction:
    tuplet = value.tuplet
    return value.length * tuplet.actual / tuplet.normal if tuplet else value.length


def tuplet_openings(values: Sequence[NoteValue]) -> dict[int, str]:
    """The sign of each tuplet, by its first value."""
    openings = {}
    timed = (n for n, value in enumerate(values) if value.length)
    for tuplet, run in groupby(timed, lambda n: values[n].tuplet):
        if tuplet:
            inside = list(run)
            numbers = tuplet.actual, tuplet.normal, len(inside)
            openings[inside[0]] = "(3" if numbers == (3, 2, 3) else "({}:{}:{}".format(*numbers)
    return openings


def broken_pairs(
    values: Sequence[NoteValue], pieces: Sequence[Entry], unit: Fraction, joined: set[int]
) -> set[int]:
    """The first of each pair that `A>B` can stand for. The second is `joined` to it by a beam."""

    def is_plain(n: int) -> bool:
        is_single = [head.tied for head in pieces[n].heads] == [False]
        return is_single and not values[n].tuplet and "staccato" not in pieces[n].marks

    lengths = unit * 3 / 2, unit / 2
    return {
        n
        for n, (first, second) in enumerate(pairwise(values))
        if n + 1 in joined
        and (first.length, second.length) == lengths
        and is_plain(n)
        and is_plain(n + 1)
    }


def by_value(
    directions: Sequence[Direction], values: Sequence[NoteValue]
) -> dict[int, list[Direction]]:
    """A direction goes with the first value that is not before it, or with the last."""
    found: dict[int, list[Direction]] = {}
    timed = [n for n, value in enumerate(values) if value.length]
    for one in directions if timed else ():
        place = bisect_left(timed, one.at, key=lambda n: values[n].at)
        found.setdefault(timed[min(place, len(timed) - 1)], []).append(one)
    return found
