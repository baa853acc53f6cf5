"""The list of one main voice: its repeats, sections, lyrics and names, down to its runs of bars."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise, takewhile

from midiflow.decompile.figures import BEAT, UNITS
from midiflow.decompile.outline import BarSlot, ScoreOutline
from midiflow.decompile.phrases import Phrase
from midiflow.decompile.runs import RunWriter, best_unit, size_of
from midiflow.decompile.voices import EMPTY, MainVoice, StaffBar
from midiflow.music.lyrics import LyricSign, Sung, Syllable, lyrics_text
from midiflow.music.numbers import ONE
from midiflow.music.swing import Swing
from midiflow.notation.repeats import RepeatBlock
from midiflow.score import style
from midiflow.score.markings import Ending, Lyrics, RestBars
from midiflow.score.partition import Barline, Line, Node, Repeat

# The bars that stand over one line of lyrics, and the characters that they get.
_MOST_BARS, _ROOM = 4, 66

NO_WORDS = Lyrics("")


def has_notes(staff_bar: StaffBar) -> bool:
    """Whether the main voice strikes a note that could be sung."""
    return bool(staff_bar.figures and staff_bar.figures[0].sung)


class LyricsWriter:
    """Of one voice. With `expand`, a line is one bar."""

    def __init__(
        self, staff_bars: Sequence[StaffBar], slots: Sequence[BarSlot], expand: bool
    ) -> None:
        self._staff_bars, self._slots = staff_bars, slots
        self._most_bars = 1 if expand else _MOST_BARS

    def lines(self, slots: range, unit: int) -> Iterator[range]:
        """Runs of bars without words, and lines of bars that start with some."""
        start, size = slots.start, 0
        for position in slots:
            staff_bar = self._staff_bars[position]
            own = max(size_of(staff_bar, unit), _words_size(staff_bar))
            if self._staff_bars[start].syllables:
                is_full = size + own > _ROOM or position - start == self._most_bars
                starts_anew = is_full or not self._go_together(start, position)
            else:
                starts_anew = bool(staff_bar.syllables)
            if starts_anew and position > start:
                yield range(start, position)
                start, size = position, 0
            size += own
        yield range(start, slots.stop)

    def _go_together(self, first: int, other: int) -> bool:
        """A rest or a second voice takes a new line. So does a refrain, which every pass sings."""
        staff_bar = self._staff_bars[other]
        if len(staff_bar.figures) != len(self._staff_bars[first].figures):
            return False
        return not staff_bar.syllables or self._is_refrain(first) == self._is_refrain(other)

    def _is_refrain(self, position: int) -> bool:
        """One bar with a single verse may only be a note that the other verses hold."""
        around = self._staff_bars[max(0, position - 1) : position + 2]
        has_one = _verses(self._staff_bars[position]) == 1
        return has_one and sum(_verses(one) == 1 for one in around) > 1

    def lyrics(self, line: range) -> Lyrics:
        verses = max(_verses(self._staff_bars[position]) for position in line)
        return Lyrics([lyrics_text(_tidied(self._pieces(line, n + 1))) for n in range(verses)])

    def _pieces(self, line: range, verse: int) -> Iterator[Sung | LyricSign]:
        before = self._staff_bars[line.start - 1] if line.start else EMPTY
        last = _of_verse(before.syllables[-1], verse) if before.syllables else None
        is_held, is_owed = bool(last and last.held), False
        for position in line:
            staff_bar = self._staff_bars[position]
            if position > line.start and self._slots[position - 1].closes:
                yield LyricSign.NEXT_BAR
            for note in staff_bar.syllables or [()] * len(staff_bar.figures[0].sung):
                if syllable := _of_verse(note, verse):
                    yield Sung(syllable.text, syllable.hyphen)
                    is_held = is_owed = syllable.held
                else:
                    yield LyricSign.HOLD if is_held else LyricSign.SKIP
                    is_owed = False
        if is_owed:  # the note that holds the last syllable is on the next line
            yield LyricSign.HOLD


def _of_verse(syllables: Sequence[Syllable], verse: int) -> Syllable | None:
    return next((one for one in syllables if one.verse == verse), None)


def _verses(staff_bar: StaffBar) -> int:
    return max((one.verse for note in staff_bar.syllables for one in note), default=0)


def _words_size(staff_bar: StaffBar) -> int:
    """About how many characters the longest verse takes."""
    return sum(max((len(one.text) for one in note), default=1) + 1 for note in staff_bar.syllables)


def _tidied(pieces: Iterator[Sung | LyricSign]) -> list[Sung | LyricSign]:
    """Without the skips that a bar line, or the end, makes needless."""
    kept = list[Sung | LyricSign]()
    for piece in pieces:
        while piece is LyricSign.NEXT_BAR and kept[-1:] == [LyricSign.SKIP]:
            kept.pop()
        kept.append(piece)
    while kept[-1:] == [LyricSign.SKIP]:
        kept.pop()
    return kept if any(piece is not LyricSign.NEXT_BAR for piece in kept) else []


_STRAIGHT = Swing(ONE / 2)


def swing_style(swing: Swing | None) -> style.Style:
    return style.Style(swing=swing or _STRAIGHT)


class ListWriter:
    """`swing` is the song's. With `expand`, each bar stands alone."""

    def __init__(
        self, main: MainVoice, outline: ScoreOutline, swing: Swing | None, expand: bool
    ) -> None:
        self._outline, self._slots, self._staff_bars = outline, outline.slots, main.staff_bars
        self._swing, self._expand = swing, expand
        self._runs = RunWriter(main.staff_bars, outline, expand)
        self.unit = BEAT if expand else best_unit([main.staff_bars[p] for p in main.playing], BEAT)
        self.staff = main.staff
        self._stop = main.playing[-1] + 1 if main.playing else len(self._slots)
        self._conducts, self._before_repeats = False, dict[int, list[Node]]()
        self._sings = any(main.staff_bars[position].syllables for position in main.playing)
        self._underlay = LyricsWriter(main.staff_bars, outline.slots, expand)
        self._has_unsung_notes = False  # since the last lyrics
        self._whole: Line | None = None

    def defined(self, name: str, phrase: Phrase, is_shared: bool) -> Line:
        """A name says its own unit, since it stands far from its voice."""
        slots = range(phrase.starts[0], phrase.starts[0] + phrase.length)
        unit = best_unit(self._staff_bars[slots.start : slots.stop], self.unit)
        body = self._runs.nodes(slots, unit)[len(self._staff_bars[slots.start].signs) :]
        is_said = unit != BEAT or self.unit != BEAT or is_shared
        return Line(body, style.Style(unit=UNITS[unit]) if is_said else style.PLAIN, label=name)

    def use(self, line: Line, phrase: Phrase) -> None:
        for start in phrase.starts:
            self._runs.name(range(start, start + phrase.length), line)

    def as_a_whole(self, name: str) -> Line:
        unit = None if self.unit == BEAT else UNITS[self.unit]
        return Line(self.nodes(), style.Style(unit=unit), label=name)

    def double(self, whole: Line) -> None:
        """Play only this line, which says its own unit."""
        self._whole, self.unit = whole, BEAT

    def conduct(self, before_repeats: dict[int, list[Node]]) -> None:
        """The song's first voice has every repeat sign, and its rests go on to the end."""
        self._conducts, self._before_repeats, self._stop = True, before_repeats, len(self._slots)

    def nodes(self) -> list[Node]:
        if self._whole:
            return [self._whole]
        nodes: list[Node] = []
        for block in takewhile(lambda block: block.body.start < self._stop, self._outline.blocks):
            if block.amount == 1:
                self._add_sections(nodes, range(block.body.start, min(self._stop, block.body.stop)))
            elif self._conducts or not self._is_silent(block.bars) or not self._is_whole(block):
                self._add_repeat(nodes, block)
            else:
                first, count = self._slots[block.body.start].number, len(list(block.played()))
                _extend(nodes, [RestBars(count), Barline((first, first + count - 1))])
        return nodes

    def _is_whole(self, block: RepeatBlock) -> bool:
        return all(self._slots[position].is_whole for position in block.bars)

    def _is_silent(self, slots: range) -> bool:
        return self._staff_bars[slots.start : slots.stop].count(EMPTY) == len(slots)

    def _has_one_ending(self, block: RepeatBlock) -> bool:
        """Whether each pass has an ending, and this voice plays them all alike."""
        endings = [self._staff_bars[slots.start : slots.stop] for _, slots in block.endings]
        swings = {self._outline.bars[self._slots[p].index].swing for p in block.bars}
        is_plain = len(swings) == 1 and self._is_whole(block) and not self._sings
        has_all = sum(len(passes) for passes, _ in block.endings) == block.amount
        return is_plain and has_all and endings.count(endings[0]) == len(endings)

    def _add_repeat(self, nodes: list[Node], block: RepeatBlock) -> None:
        if not self._conducts and self._has_one_ending(block):
            block = RepeatBlock(range(block.body.start, block.endings[0][1].stop), block.amount)
        nodes += [*self._heading(block.bars), *self._before_repeats.get(block.body.start, ())]
        was_unsung, self._has_unsung_notes, body = self._has_unsung_notes, False, list[Node]()
        self._add_sections(body, block.body, is_headed=True)
        is_unsung = self._has_unsung_notes
        for passes, slots in block.endings:
            self._has_unsung_notes, ending = False, list[Node]()
            self._add_sections(ending, slots)
            body.append(Ending(passes, ending))
        has_words = any(self._staff_bars[position].syllables for position in block.bars)
        self._has_unsung_notes |= is_unsung or (was_unsung and not has_words)
        nodes += [Repeat(block.amount, body), *self._runs.closing(block.bars[-1])]

    def _heading(self, slots: range) -> list[Node]:
        name = self._slots[slots.start].section
        is_shown = name and not self._expand and not self._is_silent(slots)
        return [Barline(remark=name)] if is_shown else []

    def _add_sections(self, nodes: list[Node], slots: range, is_headed: bool = False) -> None:
        """A passage that swings otherwise than the song is one line, whatever its sections."""
        for swing, run in self._swung(slots):
            is_plain = swing == self._swing or self._is_silent(run)
            body = nodes if is_plain else []
            for passage in [run] if self._expand else self._outline.passages(run):
                if not (is_headed and passage.start == slots.start):
                    into = nodes if passage.start == run.start else body
                    into.extend(
                        self._heading(range(passage.start, self._section_end(passage, slots)))
                    )
                _extend(body, self._sung(passage))
            if not is_plain:
                nodes += [Line(body, swing_style(swing)), *self._runs.closing(run[-1])]

    def _section_end(self, passage: range, slots: range) -> int:
        return min(slots.stop, self._outline.passage_of[passage.start].stop)

    def _swung(self, slots: range) -> Iterator[tuple[Swing | None, range]]:
        swings = [
            self._outline.bars[slot.index].swing for slot in self._slots[slots.start : slots.stop]
        ]
        start = slots.start
        for swing, run in groupby(swings):
            stop = start + len(list(run))
            is_apart = self._expand and swing != self._swing
            for ends in pairwise(range(start, stop + 1) if is_apart else (start, stop)):
                yield swing, range(*ends)
            start = stop

    def _sung(self, slots: range) -> list[Node]:
        """Lyrics follow each line's worth of bars."""
        if self._is_silent(slots):
            return self._runs.bars(slots, self.unit)
        if not self._sings:
            return self._runs.nodes(slots, self.unit)
        nodes: list[Node] = []
        for line in self._underlay.lines(slots, self.unit):
            staff_bars = self._staff_bars[line.start : line.stop]
            if not staff_bars[0].syllables:
                self._has_unsung_notes |= any(map(has_notes, staff_bars))
                nodes += self._runs.nodes(line, self.unit)
                continue
            nodes += [NO_WORDS] if self._has_unsung_notes else []
            lyrics = self._underlay.lyrics(line)
            self._has_unsung_notes, bars = False, self._runs.bars(line, self.unit)
            is_within = self._expand and isinstance(bars[-1], Barline)
            nodes += [*bars[:-1], lyrics, bars[-1]] if is_within else [*bars, lyrics]
        return nodes


def _extend(nodes: list[Node], more: list[Node]) -> None:
    """Rests of whole bars that meet become one."""
    match nodes[-2:], more[:2]:
        case [RestBars(bars), Barline((first, _))], [RestBars(added), Barline((_, last))]:
            nodes[-2:], more = [RestBars(bars + added), Barline((first, last))], more[2:]
    nodes += more
