"""What each staff of a part shows in each bar: its voices' values, stems and hidden rests."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from statistics import fmean
from typing import NamedTuple

from midiflow.notation.meter import BarMeter
from midiflow.notation.model import Entry, Notation
from midiflow.notation.parts import PrintedPart, home_staves
from midiflow.notation.values import NoteValue, note_values

VOICES_A_STAFF = 4  # what notation programs have


class Layer(NamedTuple):
    """One voice on one staff, for one bar."""

    player: int
    voice: int  # as the notation numbers it
    number: int  # as the part does
    staff: int  # of the part
    entries: tuple[Entry, ...]
    values: tuple[NoteValue, ...]
    stem: str | None = None
    hidden: frozenset[int] = frozenset()  # indices of values


def layers_of(
    notation: Notation, part: PrintedPart, meters: Sequence[BarMeter]
) -> list[list[Layer]]:
    """The layers of each bar, staff by staff. A silent staff has one, of rests."""
    numbers = _voice_numbers(notation, part)
    bars: list[list[Layer]] = [[] for _ in meters]
    for staff, (player, own_staff) in enumerate(part.staves, 1):
        is_drums = notation.players[player].drums
        for index, bar in enumerate(notation.players[player].bars):
            voices = sorted(voice for voice in bar.voices if voice.staff == own_staff)
            layers = [
                Layer(player, voice, numbers[player, voice], staff, entries, values)
                for voice, _, entries in voices
                if (values := note_values(entries, meters[index]))
            ]
            if not layers:
                rest = (Entry(notation.bars[index].length),)
                values = note_values(rest, meters[index])
                taken = {numbers[player, voice.voice] for voice in bar.voices}
                number = next(n for n in count(numbers[player, -staff]) if n not in taken)
                layers = [Layer(player, 0, number, staff, rest, values)]
            bars[index] += _sharing_a_staff(layers, meters[index], is_drums)
    return bars


def _voice_numbers(notation: Notation, part: PrintedPart) -> dict[tuple[int, int], int]:
    """By player and voice: from 1 on the first staff and from 5 on the second, as is the custom.

    A staff's rests are voice `-staff`.
    """
    numbers: dict[tuple[int, int], int] = {}
    last = 0
    for staff, (player, own_staff) in enumerate(part.staves, 1):
        homes = home_staves(notation.players[player].bars)
        voices = sorted(voice for voice, home in homes.items() if home == own_staff)
        first = numbers[player, -staff] = max(last, VOICES_A_STAFF * (staff - 1)) + 1
        numbers |= {(player, voice): number for number, voice in enumerate(voices, first)}
        last = first + max(len(voices) - 1, 0)
    return numbers


def _sharing_a_staff(layers: list[Layer], meter: BarMeter, is_drums: bool) -> list[Layer]:
    """The highest voice has its stems up. The fullest shows all its rests."""
    if len(layers) == 1:
        return [layers[0]._replace(stem="up")] if is_drums else layers
    by_height = layers if is_drums else sorted(layers, key=_height, reverse=True)
    stems = defaultdict[int, str](lambda: "down")
    stems |= {layer.number: "up" for layer in by_height[: len(layers) // 2]}
    fullest = max(layers, key=lambda layer: sum(one.length for one in layer.entries if one.heads))
    return [
        layer._replace(
            stem=stems[layer.number],
            hidden=frozenset() if layer is fullest else _needless_rests(layer, meter),
        )
        for layer in layers
    ]


def _height(layer: Layer) -> float:
    return fmean([head.pitch.key for entry in layer.entries for head in entry.heads] or [0])


def _needless_rests(layer: Layer, meter: BarMeter) -> frozenset[int]:
    """Those of a second voice that are whole beats, or that no note follows."""
    last = max((n for n, value in enumerate(layer.values) if not value.is_rest), default=-1)
    return frozenset(
        index
        for index, value in enumerate(layer.values)
        if value.is_rest
        and not value.tuplet
        and not layer.entries[value.entry].marks
        and (index > last or value.length >= meter.beat)
    )
