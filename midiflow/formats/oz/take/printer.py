"""A take, to its text. The inverse of reading it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby

from midiflow.formats.oz.take import fields
from midiflow.formats.oz.take.fields import field_tokens, quarters
from midiflow.formats.oz.take.messages import item_tokens, text_tokens
from midiflow.formats.oz.take.notes import bracketed, in_rotation, marks, voice_tokens, with_times
from midiflow.formats.oz.take.scanner import runs
from midiflow.score.settings import Dialect
from midiflow.score.take import NO_NUANCE, End, Habits, Outline, PlayedTrack, Row, Rows, Take

COMMENT = "% How it was played. Delete from here up to the last ])] for the plain music."
_OUTLINE_COMMENT = "% Checksums, by which each bar is found again after an edit."
_WIDTH, _INDENT = 94, "  "  # with room for closing brackets, and for the indent of a song's list
_SUMS_A_LINE = 6
_BREAK = ""  # a token: a row that needs several lines starts one here

Tokens = list[str]


def take_lines(take: Take, expand: bool = False) -> list[str]:
    """With `expand`, each bar is said in full on lines of its own."""
    printer = _TakePrinter(take, expand)
    heading = [
        token
        for name, field in fields.FRAME.items()
        if (value := getattr(take, name)) != getattr(Take(), name)
        for token in field_tokens(name, field, value)
    ]
    heading += printer.habits(take.habits, Habits()) + _end(printer.end, End())
    lines = _filled([bracketed(heading, "take(", ""), *printer.rows(take.rows, 0, ())], 0, expand)
    for track in take.tracks:
        lines += _closed(_filled(list(printer.track(track)), 1, expand))
    if take.outline:
        lines += [_INDENT + _OUTLINE_COMMENT, *_outline(take.outline, expand)]
    return [COMMENT, *_closed(lines)]


def _closed(lines: list[str]) -> list[str]:
    return [*lines[:-1], lines[-1] + ")"]


def _filled(rows: list[Tokens], depth: int, apart: bool) -> list[str]:
    """A heading and its rows. Short rows share a line, and a long one goes on further in."""
    lines: list[str] = []
    may_join = False
    for count, tokens in enumerate(rows):
        text, indent = " ".join(filter(None, tokens)), _INDENT * (depth + 1 if count else depth)
        if may_join and len(lines[-1]) + len(text) < _WIDTH - 1:
            lines[-1] += text if lines[-1].endswith("(") else f" {text}"
        elif len(indent) + len(text) < _WIDTH:
            lines.append(indent + text)
            may_join = not apart and (count > 0 or len(rows) == 2)
        else:
            lines += _wrapped(tokens, indent, _INDENT * (depth + 2))
            may_join = False
    return lines


def _wrapped(tokens: Tokens, indent: str, further: str) -> Iterator[str]:
    line, is_full = indent + tokens[0], False
    for token in tokens[1:]:
        if token == _BREAK:
            is_full = len(line) > _WIDTH // 3
        elif len(line) + len(token) < _WIDTH - 1 and not is_full:
            line += " " + token
        else:
            yield line
            line, is_full = further + token, False
    yield line


def _end(end: End, usual: End) -> Tokens:
    return [] if end == usual else [f"{'stop' if end.after_bars else 'tail'}:{end.ticks}"]


def _outline(outline: Outline, expand: bool) -> list[str]:
    rows, first = [[f"outline(first:{outline.first}"]], 0
    for length, same in groupby(outline.lengths):
        own = outline.sums[first : (first := first + len(list(same)))]
        sums = [".".join(map(str, bar)) for bar in own]
        if expand:  # so that a changed bar changes one line
            rows.append([f"length:{quarters(length)}"])
            rows += [sums[at : at + _SUMS_A_LINE] for at in range(0, len(sums), _SUMS_A_LINE)]
        else:
            rows[0] += [f"length:{quarters(length)}", *with_times(sums)]
    return _closed(_filled(rows, 1, expand))


class _TakePrinter:
    def __init__(self, take: Take, expand: bool) -> None:
        self._take, self._expand, self._dialect = take, expand, Dialect(take.encoding)
        ends = Counter(track.end for track in take.tracks if not track.joins)
        self.end = max(ends, key=ends.__getitem__, default=End())

    def habits(self, habits: Habits, usual: Habits) -> Tokens:
        tokens = [
            token
            for name, field in fields.HABITS.items()
            if (value := getattr(habits, name)) != getattr(usual, name)
            for token in field_tokens(name, field, value)
        ]
        if habits.each_note != usual.each_note:
            tokens += bracketed(item_tokens(habits.each_note, 0, self._dialect), "each_note(", ")")
        return tokens

    def track(self, track: PlayedTrack) -> Iterator[Tokens]:
        tokens: Tokens = []
        if identity := track.identity:
            tokens += text_tokens(identity.name) if identity.name else []
            for name, field in fields.IDENTITY.items():
                if (value := getattr(identity, name)) != "":
                    tokens += field_tokens(name, field, value)
        tokens += [f"{name}:{value}" for name in fields.OUTLET if (value := getattr(track, name))]
        tokens += self.habits(track.habits, self._take.habits) if identity else []
        tokens += [] if track.joins else _end(track.end, self.end)
        yield bracketed(tokens, "part(" if track.joins else "track(", "")
        yield from self.rows(track.rows, track.channel, track.habits.channels)

    def rows(self, rows: Rows, channel: int, channels: tuple[int, ...]) -> Iterator[Tokens]:
        if rows.start:
            yield bracketed(item_tokens(rows.start, channel, self._dialect), "start(", ")")
        bars = in_rotation(dict(rows.bars), channels, spelt=False) if channels else dict(rows.bars)
        models: dict[object, int] = {}
        for numbers, parts in groupby(self._gathered(bars), lambda part: part[0]):
            tokens = [token for token, _ in runs(numbers)]
            for _, row in parts:
                tokens += self._row(row, numbers[0], channel, models)
            yield bracketed(tokens, "bar(", ")")
        if rows.after:
            yield bracketed(item_tokens(rows.after, channel, self._dialect), "after(", ")")

    def _gathered(self, bars: dict[int, Row]) -> Iterable[tuple[list[int], Row]]:
        """The beats, notes and messages of rows, each with all the bars that have just these."""
        if self._expand:
            return [([number], row) for number, row in bars.items()]
        found = defaultdict[Row, list[int]](list)
        for number, row in bars.items():
            for part in (Row(beats=row.beats), Row(row.voices, row.nuance), Row(items=row.items)):
                if part != Row():
                    found[part].append(number)
        return [(numbers, row) for row, numbers in found.items()]

    def _row(self, row: Row, number: int, channel: int, models: dict[object, int]) -> Tokens:
        tokens = field_tokens("beats", fields.BEATS, row.beats) if row.beats else []
        tokens += [marks(row.nuance)] if row.nuance != NO_NUANCE else []
        for rank, voice in enumerate(row.voices):
            like = models.setdefault((rank, voice.onsets, voice.names), number)
            own = voice_tokens(voice, None if like == number or self._expand else like)
            tokens += [_BREAK, *own]
        if row.items:
            tokens += [_BREAK, *item_tokens(row.items, channel, self._dialect)]
        return tokens
