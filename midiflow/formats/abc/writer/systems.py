"""Bars of text, set in lines with their bar lines and lyrics."""

from collections.abc import Iterator, Sequence

from midiflow.formats.abc.escapes import escaped, field_line
from midiflow.formats.abc.writer.bar_text import BarText, NoteSyllables
from midiflow.notation.model import Bar, Syllable

_BARS_A_LINE = 4
# In characters: a line, and a further ending that may still join a full one.
_WIDEST, _SHORT_ENDING = 160, 25


def body_lines(bars: Sequence[Bar], voices: Sequence[Sequence[BarText]]) -> list[str]:
    """Each voice's line of the same bars, then each one's next."""
    lines = []
    widths = [max(len(voice[index].text) for voice in voices) for index in range(len(bars))]
    for system in _systems(bars, widths):
        if section := bars[system.start].section:
            lines.append(field_line("P", section))
        elif len(voices) > 1:
            lines.append("%")
        for number, voice in enumerate(voices, 1):
            music = "".join(
                _opening(bars, n, n == system.start) + voice[n].text + _closing(bars, n)
                for n in system
            )
            lines.append(f"[V:{number}] {music}" if len(voices) > 1 else music)
            lines += _verses([slot for n in system for slot in voice[n].slots])
    return lines


def _systems(bars: Sequence[Bar], widths: Sequence[int]) -> Iterator[range]:
    """A repeat or a section starts a line. Upbeats and further endings do not count as bars."""
    start = counted = width = 0
    for index, bar in enumerate(bars):
        before = bars[index - 1]
        is_further = bool(bar.ending) and 1 not in bar.ending and widths[index] < _SHORT_ENDING
        is_apart = bar.opens_repeat or ((before.passes or before.ending) and not bar.ending)
        is_full = (counted >= _BARS_A_LINE and not is_further) or width + widths[index] > _WIDEST
        if index > start and (bar.section or (counted and (is_apart or is_full))):
            yield range(start, index)
            start, counted, width = index, 0, 0
        counted += index > start or not bar.is_short
        width += widths[index] + len(" | ")
    if bars:
        yield range(start, len(bars))


def _starts_ending(bars: Sequence[Bar], index: int) -> bool:
    return bool(bars[index].ending) and bars[index].ending != bars[index - 1].ending


def _opening(bars: Sequence[Bar], index: int, starts_line: bool) -> str:
    """What follows the bar line before, or starts the line."""
    if _starts_ending(bars, index):
        return ("[" if starts_line else "") + _numbers_text(bars[index].ending) + " "
    if bars[index].opens_repeat:
        return "|: " if starts_line else ": "
    return "" if starts_line else " "


def _numbers_text(numbers: Sequence[int]) -> str:
    is_range = len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1
    return f"{numbers[0]}-{numbers[-1]}" if is_range else ",".join(map(str, numbers))


def _closing(bars: Sequence[Bar], index: int) -> str:
    bar = bars[index]
    if bar.passes:
        return " :|"
    if index == len(bars) - 1:
        return " |]"
    after = bars[index + 1]
    return " ||" if (bar.ending or after.section) and not after.ending else " |"


def _verses(slots: Sequence[NoteSyllables]) -> list[str]:
    verses = max((one.verse for slot in slots for one in slot or ()), default=0)
    return [f"w:{_verse(slots, verse)}" for verse in range(1, verses + 1)]


def _verse(slots: Sequence[NoteSyllables], verse: int) -> str:
    """ABC gives a tied note a syllable of its own."""
    words, latest = [], None
    stop = 1  # after the last syllable and the note that it holds
    for slot in slots:
        syllable = next((one for one in slot or () if one.verse == verse), None)
        if syllable and (text := _syllable_text(syllable)):
            words.append(text + ("-" if syllable.hyphen else " "))
            latest, stop = syllable, len(words) + syllable.held
        elif latest and (latest.held or slot is None):
            words.append("_ ")
            stop += slot is None and len(words) <= stop + 1
        else:
            words.append("* ")
    return "".join(words[:stop]).rstrip()


def _syllable_text(syllable: Syllable) -> str:
    return "~".join(escaped(syllable.text, also="_*|~").replace("-", "\\-").split())
