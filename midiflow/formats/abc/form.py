"""A voice's measures as bars, with whole repeats, in the order of parts that `P:` gives."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from attrs import evolve

from midiflow.bounds import check, check_number
from midiflow.formats.abc.voice import AbcMeasure, Problems
from midiflow.music.bars import COMMON_TIME, bar_length
from midiflow.music.numbers import ZERO
from midiflow.notation.entries import rebarred
from midiflow.notation.model import Bar, Direction, Entry, Notation, Player, PlayerBar, VoiceBar
from midiflow.notation.repeats import ITEMS_A_BAR, RepeatBlock, check_repeats, put_signs, with_signs
from midiflow.notation.verses import copied


def with_repeats(
    bars: Sequence[Bar], measures: Sequence[AbcMeasure], problems: Problems
) -> list[Bar]:
    """Without `|:`, the first repeat goes from the start, and a later one from the last double bar.

    That is how abc2midi chooses between the readings that the standard allows.
    """
    marked, start, index = list(bars), 0, 0
    is_open = has_repeated = False
    while index < len(measures):
        measure = measures[index]
        if measure.opens:
            if is_open:
                problems.mistake(
                    "the repeat before this one has no ':|': closed here", measure.start
                )
                put_signs(marked, RepeatBlock(range(start, index), 2))
            start, is_open = index, True
        if 1 in measure.ending:
            endings = tuple((measures[one.start].ending, one) for one in _brackets(measures, index))
            amount = max(2, *(passes[-1] for passes, _ in endings))
            put_signs(marked, RepeatBlock(range(start, index), amount, endings))
            index = endings[-1][1][-1]
        elif measure.passes:
            put_signs(marked, RepeatBlock(range(start, index + 1), measure.passes))
        else:
            index += 1
            start = index if measure.is_double and has_repeated and not is_open else start
            continue
        start = index = index + 1
        is_open, has_repeated = False, True
    return marked


def _brackets(measures: Sequence[AbcMeasure], start: int) -> list[range]:
    """The measures under each of the endings that follow one another from `start`."""
    brackets: list[range] = []
    while True:
        stop = start + 1
        while stop < len(measures) and not _parts(measures[stop - 1], measures[stop]):
            stop += 1
        after = measures[stop] if stop < len(measures) else None
        if after and after.ending and 1 not in after.ending and not after.opens:
            brackets.append(range(start, stop))
            start = stop
        elif brackets or not measures[stop - 1].passes:
            longest = len(brackets[0]) if brackets else 1
            return [*brackets, _last_bracket(measures, range(start, stop), longest)]
        else:
            return [range(start, stop)]


def _parts(before: AbcMeasure, after: AbcMeasure) -> bool:
    return bool(before.passes or after.ending or after.opens)


def _last_bracket(measures: Sequence[AbcMeasure], most: range, usual: int) -> range:
    """Up to a double bar that comes soon; else as long as the first ending."""
    doubles = [index for index in most[: usual + 1] if measures[index].is_double]
    return range(most.start, doubles[0] + 1) if doubles else most[:usual]


_ORDER = re.compile(r"[A-Z0-9().,\s-]+")
_ITEM = re.compile(r"[A-Z()]|[0-9]+")
_MOST_DIGITS = 18


def parse_order(text: str) -> str | None:
    """The parts as they are played, unless the text is prose.

    >>> parse_order("A(BC)2.A"), parse_order("Play it twice")
    ('ABCBCA', None)
    """
    if not _ORDER.fullmatch(text):
        return None
    order, starts, latest = "", [], 0  # `latest` is where what a number repeats starts
    for item in _ITEM.findall(text):
        if item == "(":
            starts.append(len(order))
        elif item == ")":
            latest = starts.pop() if starts else 0
        elif item.isdigit():
            times = int(item[:_MOST_DIGITS])
            check("notes", (latest + (len(order) - latest) * times) * ITEMS_A_BAR)
            order = order[:latest] + order[latest:] * times
        else:
            order, latest = order + item, len(order)
    return order


def in_order(passages: Mapping[str, Notation], order: str, varying: set[str]) -> Notation:
    """What stands before the first part comes first. A `varying` part takes one ending a time."""
    notation, parts = _end_to_end(passages)
    check("notes", sum(len(parts[name]) for name in order) * len(notation.players) * ITEMS_A_BAR)
    bars = notation.bars
    plain = {name for name, own in parts.items() if not any(bars[n].passes for n in own)}
    placed = [(index, bars[index]) for index in parts.get("", ())]
    playings = Counter[str]()
    for names, times in _runs(order, plain):
        once = [(index, bars[index]) for name in names for index in parts[name]]
        if plain.issuperset(names):
            signed = with_signs([bar for _, bar in once], RepeatBlock(range(len(once)), times))
            placed += [(once[place][0], bar) for place, bar in signed]
        elif names in varying:
            for _ in range(times):
                playings[names] += 1
                placed += _with_ending(once, playings[names])
        else:
            # The standard's own example, `P:A4` with four endings, plays its part four times.
            is_counted = times > 2 and times == max(bar.passes for _, bar in once)
            placed += once * (1 if is_counted else times)
    return copied(notation, placed)


def _end_to_end(passages: Mapping[str, Notation]) -> tuple[Notation, dict[str, range]]:
    """One notation, and where each part is in it."""
    bars, parts = list[Bar](), {}
    for name, passage in passages.items():
        parts[name] = range(len(bars), len(bars) + len(passage.bars))
        bars += passage.bars
    players = [
        evolve(same[0], bars=tuple(bar for player in same for bar in player.bars))
        for same in zip(*(passage.players for passage in passages.values()), strict=True)
    ]
    return Notation(bars=tuple(bars), players=tuple(players)), parts


def _runs(order: str, plain: set[str]) -> Iterator[tuple[str, int]]:
    """What is played so many times on end: the whole, if it holds no repeat, or single parts."""
    period = (order + order).find(order, 1)
    if period < len(order) and plain.issuperset(order):
        yield order[:period], len(order) // period
    else:
        yield from ((name, len(list(run))) for name, run in groupby(order))


def _with_ending(once: Sequence[tuple[int, Bar]], playing: int) -> list[tuple[int, Bar]]:
    number = (playing - 1) % max(bar.passes for _, bar in once) + 1
    return [
        (index, bar.without_signs()) for index, bar in once if number in (bar.ending or [number])
    ]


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
