"""What one voice has in one bar, in a score's terms: a tie stands on the note that it leads to."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from attrs import Factory, define

from midiflow.analyse.form.shapes import BarShape, Ratio
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import Pitch
from midiflow.music.signs import DIRECTIONS, Mark
from midiflow.notation.ties import Held
from midiflow.score.markings import Instruction, is_pedal_mark
from midiflow.score.partition import Node

Signs = tuple[tuple[Fraction, Node], ...]  # each with its place in the bar, in order
_TEMPO_RAMPS = [Instruction(row.word) for row in DIRECTIONS.values() if row.kind == "ramp"]


class BarItem(NamedTuple):
    """A note, chord or rest. Of length 0, it is a grace note."""

    length: Ratio
    pitches: tuple[Pitch, ...] = ()
    tied: frozenset[int] = frozenset()  # the places in `pitches` of those that go on
    is_tie: bool = False  # all of the item before goes on, and nothing else sounds
    marks: frozenset[Mark] = frozenset()

    @property
    def is_struck(self) -> bool:
        return len(self.tied) < len(self.pitches)

    def continued(self, length: Ratio) -> "BarItem":
        """The tie, or the rest, that makes this so much longer."""
        return BarItem(
            length, self.pitches, frozenset(range(len(self.pitches))), bool(self.pitches)
        )


@define(eq=False)
class Figure:
    """A bar of a voice. Equal ones are one object."""

    items: Sequence[BarItem | Node]
    sung: Sequence[int]  # the entries that can take a syllable
    is_drums: bool
    staff: int | None  # if it is not its voice's own
    has_signs: bool  # of those that `same` does not repeat
    nodes: dict[int, list[Node]] = Factory(dict)  # by unit, once they are made
    sizes: Sequence[int] = ()  # by unit, once they are measured


def figure(shape: BarShape, held: Held, signs: Signs, is_drums: bool, staff: int | None) -> Figure:
    items = list(_items(shape, held))
    sung = [number for number, item in enumerate(items) if item.is_struck and item.length[0]]
    items = [item for item in items if item.pitches or item.length[0]]
    has_signs = any(not is_pedal_mark(node) for _, node in signs)
    return Figure(_with_signs(items, signs) if signs else items, sung, is_drums, staff, has_signs)


def _items(shape: BarShape, held: Held) -> Iterator[BarItem]:
    """An item for each entry."""
    keys, is_all = held
    for number, (length, heads, marks) in enumerate(shape):
        if not length[0]:
            yield BarItem(length, _graces(shape, number, keys), marks=marks)
            continue
        pitches = tuple([pitch for pitch, _ in heads])
        if keys:
            places = {pitch.key: place for place, pitch in enumerate(pitches) if pitch.key in keys}
            is_tie = is_all and len(places) == len(pitches) == len(keys)
            yield BarItem(length, pitches, frozenset(places.values()), is_tie, marks)
        else:
            yield BarItem(length, pitches, marks=marks)
        keys = frozenset([pitch.key for pitch, is_tied in heads if is_tied])
        is_all = len(keys) == len(heads)


def _graces(shape: BarShape, number: int, held: frozenset[int]) -> tuple[Pitch, ...]:
    """The notes of a grace, but for those that a tie makes one with another note."""
    later = set[int]()
    for length, heads, _ in shape[number + 1 :]:
        later |= {pitch.key for pitch, _ in heads}
        if length[0]:
            break
    return tuple(
        pitch
        for pitch, is_tied in shape[number][1]
        if not (is_tied and pitch.key in later)
        and not (pitch.key in held and pitch.key not in later)
    )


def _with_signs(items: Sequence[BarItem], signs: Signs) -> list[BarItem | Node]:
    """A sign that falls within an item divides it, with a tie; but `rit` may start early."""
    merged, waiting, now = list[BarItem | Node](), list(reversed(signs)), ZERO
    for item in items:
        end = now + Fraction(*item.length)
        while waiting and (waiting[-1][0] < end or waiting[-1][0] <= now):
            at, sign = waiting.pop()
            if at > now and sign not in _TEMPO_RAMPS:
                merged.append(item._replace(length=(at - now).as_integer_ratio()))
                item, now = item.continued(item.length), at
            merged.append(sign)
        merged.append(item._replace(length=(end - now).as_integer_ratio()))
        now = end
    return [*merged, *(sign for _, sign in reversed(waiting))]
