"""A part that has been read, to its players: one, or two if it has both drums and pitches."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from attrs import evolve

from midiflow.formats.musicxml.reading.measures import Losses, XmlMeasure, XmlNote
from midiflow.formats.musicxml.reading.part import PartReader
from midiflow.formats.musicxml.reading.ramps import with_ramps
from midiflow.formats.musicxml.reading.steps import Steps
from midiflow.formats.musicxml.reading.ties import TieFinder
from midiflow.formats.musicxml.reading.voices import voices_of
from midiflow.notation.clefs import clefs_of
from midiflow.notation.model import Direction, Player, PlayerBar


def players_of(
    part: PartReader,
    lengths: Sequence[Fraction],
    following: Mapping[int, set[int]],
    steps: Steps,
    losses: Losses,
) -> Iterator[Player]:
    ends = list(map(steps.of, lengths))
    notes = list(_notes(part.measures, ends, steps, losses))
    directions = with_ramps(_placed(part.measures, lengths), "dynamic", losses)
    name, program, programs, drum_keys = part.instruments
    kinds = sorted({note.is_drum for note in notes if note.pitch}) or [bool(drum_keys)]
    for is_drums in kinds:
        own = [note for note in notes if note.is_drum == is_drums or not note.pitch]
        chains = TieFinder(own, ends, following).chains(losses)
        voices = voices_of(own, chains, ends, steps, losses)
        kit = next((programs[one] for one in drum_keys if one in programs), None)
        shown = [tuple(d for d in bar if d.kind != "clef") for bar in directions]
        player = Player(
            bars=tuple(map(PlayerBar, voices, shown if is_drums else directions)),
            name=name,
            program=kit if is_drums else program,
            drums=is_drums,
            staves=max([part.staves, *(note.staff for note in own)]),
            transposition=(0, 0) if is_drums else part.transposition or (0, 0),
        )
        yield _without_usual_clefs(player, shown)


def _notes(
    measures: Sequence[XmlMeasure], lengths: Sequence[int], steps: Steps, losses: Losses
) -> Iterator[XmlNote]:
    """Each within its bar, and with the accent of a sforzando."""
    for measure, length in zip(measures, lengths, strict=True):
        accents = set(map(steps.of, measure.accents))
        for note in measure.notes:
            if note.starts_tie and not note.length:
                losses.add("grace notes that are tied to their note")
                continue
            if note.in_chord or not note.length:  # only these may lie past the bar's end
                note.at = min(note.at, length)
                note.length = min(note.length, length - note.at)
            if note.at in accents and note.pitch and note.length:
                note.marks |= {"accent"}
            yield note


def _placed(measures: Sequence[XmlMeasure], lengths: Sequence[Fraction]) -> list[list[Direction]]:
    """What starts something at the end of a bar belongs to the next."""
    bars: list[list[Direction]] = [[] for _ in measures]
    for index, (measure, length) in enumerate(zip(measures, lengths, strict=True)):
        for one in sorted(measure.directions, key=lambda one: (one.at, not _is_an_end(one))):
            if one.at < length:
                bars[index].append(one)
            elif _is_an_end(one) or one.kind == "words" or index + 1 == len(bars):
                bars[index].append(one._replace(at=length))
            else:
                bars[index + 1].append(one._replace(at=Fraction(0)))
    return bars


def _is_an_end(direction: Direction) -> bool:
    return (direction.kind, direction.value) in (("hairpin", "end"), ("pedal", "up"))


def _without_usual_clefs(player: Player, others: Sequence[tuple[Direction, ...]]) -> Player:
    """Clefs that a writer would choose anyway are no loss to a score, which has none."""
    clefs = [one for bar in player.bars for one in bar.directions if one.kind == "clef"]
    if not clefs or len(clefs) > player.staves or player.drums:
        return player
    for _, _, name, staff in clefs:
        if set(clefs_of(player, staff, min(staff, 2) if player.staves > 1 else 0)) != {name}:
            return player
    voices = (bar.voices for bar in player.bars)
    return evolve(player, bars=tuple(map(PlayerBar, voices, others)))
