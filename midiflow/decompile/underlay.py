"""The syllables of a voice, as lines of lyrics that stand under their bars."""

from collections.abc import Iterator, Sequence

from midiflow.decompile.cells import EMPTY, StaffBar
from midiflow.decompile.outline import BarSlot
from midiflow.decompile.runs import size_of
from midiflow.music.lyrics import LyricSign, Sung, lyrics_text
from midiflow.notation.model import Syllable
from midiflow.score.markings import Lyrics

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
        return (
            _verses(self._staff_bars[position]) == 1
            and sum(_verses(one) == 1 for one in around) > 1
        )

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
