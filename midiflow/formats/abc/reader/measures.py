"""One voice's measures, to notation."""

import math
from collections.abc import Iterable, Iterator, Sequence

from midiflow.bounds import check, check_number
from midiflow.formats.abc.reader.problems import Problems
from midiflow.formats.abc.reader.repeats import with_repeats
from midiflow.formats.abc.reader.voice import AbcMeasure
from midiflow.music.bars import COMMON_TIME, bar_length
from midiflow.music.numbers import ZERO
from midiflow.notation.entries import rebarred
from midiflow.notation.model import Bar, Direction, Entry, Notation, Player, PlayerBar, VoiceBar
from midiflow.notation.repeats import ITEMS_A_BAR, check_repeats

# Quarter notes. Beyond it, a measure is music without bar lines, and is given some.
_LONGEST_BAR = 32


def notation_of(measures: Sequence[AbcMeasure], drums: bool, problems: Problems) -> Notation:
    """A notation of one player, whose voices are the layers of `&`."""
    bars = [
        Bar(one.length, one.meter or COMMON_TIME, one.key, section=_section(measures, index))
        for index, one in enumerate(measures)
    ]
    bars = [bar._replace(is_lettered=True) if len(bar.section) == 1 else bar for bar in bars]
    bars = with_repeats(bars, measures, problems)
    _report_lengths(bars, measures, problems)
    contents = tuple(map(_content, measures, bars))
    voice = Notation(bars=tuple(bars), players=(Player(bars=contents, drums=drums),))
    if any(bar.length > _LONGEST_BAR for bar in bars):
        divided = tuple(part for bar in bars for part in _divided(bar))
        voice = Notation(bars=divided, players=(rebarred(voice.players[0], bars, divided),))
    check_playing(voice)
    return voice


def _section(measures: Sequence[AbcMeasure], index: int) -> str:
    part = measures[index].part
    return part if not index or part != measures[index - 1].part else ""


def _content(measure: AbcMeasure, bar: Bar) -> PlayerBar:
    voices, directions = [], list[Direction]()
    for number, layer in enumerate(measure.layers, 1):
        entries = [Entry(n.length, tuple(n.heads), n.marks, n.syllables) for n in layer]
        if len(measure.layers) > 1 or any(note.signs for note in layer):
            at = ZERO
            for note in layer:
                directions += [Direction(at, kind, value) for kind, value in note.signs]
                at += note.length
            entries += [Entry(bar.length - at)] if at < bar.length else []
        if any(note.heads or note.marks for note in layer):
            voices.append(VoiceBar(number, 1, tuple(entries)))
    return PlayerBar(tuple(voices), tuple(directions))


def _divided(bar: Bar) -> Iterator[Bar]:
    full = bar_length(*bar.meter)
    count = math.ceil(bar.length / full) if bar.length > _LONGEST_BAR else 1
    for index in range(count):
        part = bar._replace(opens_repeat=False, section="") if index else bar
        is_last = index == count - 1
        yield part._replace(
            length=bar.length - index * full if is_last else full, passes=bar.passes * is_last
        )


def _report_lengths(
    bars: Sequence[Bar], measures: Sequence[AbcMeasure], problems: Problems
) -> None:
    """A short bar is usual at either end of a strain, and where two make a whole one."""
    for index, (bar, measure) in enumerate(zip(bars, measures, strict=True)):
        if not measure.meter or bar.length == (full := bar_length(*measure.meter)):
            continue
        neighbours = [*bars[max(0, index - 1) : index], *bars[index + 1 : index + 2]]
        is_at_edge = (
            len(neighbours) < 2
            or any(one.is_double or one.passes for one in measures[index - 1 : index + 1])
            or any(one.opens_repeat or one.section for one in bars[index : index + 2])
            or bar.ending
            or any(one.length + bar.length == full for one in neighbours)
        )
        if bar.length > full or not is_at_edge:
            count, unit = measure.meter
            beats = bar.length * unit / 4
            message = f"this bar has {float(beats):g} beats in {count}/{unit}: played as written"
            problems.mistake(message, measure.start, "length")


def check_lengths(measures: Iterable[AbcMeasure]) -> None:
    """Refuse lengths that are too finely divided, or that would take too many bars."""
    bars = ZERO
    for measure in measures:
        check_number(measure.length)
        if measure.length > _LONGEST_BAR:
            bars += math.ceil(measure.length / bar_length(*measure.meter or COMMON_TIME))
            check("notes", bars * ITEMS_A_BAR)


def check_playing(notation: Notation) -> None:
    """Refuse repeats that multiply the music past the limit."""
    notes = [0] * len(notation.bars)
    known: dict[int, int] = {}  # by id, since a part's copies share their bars
    for player in notation.players:
        for index, bar in enumerate(player.bars):
            if id(bar) not in known:
                known[id(bar)] = sum(len(entry.heads) for entry in bar.entries())
            notes[index] += known[id(bar)]
    check_repeats(notation.bars, notes)
