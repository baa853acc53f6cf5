"""A take, to its text and back."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any

from midiflow.errors import MidiflowError, Place, Source, quoted, suggestion
from midiflow.music.messages import SYSEX
from midiflow.music.tempo import check_frame_ticks
from midiflow.score.settings import Dialect
from midiflow.take import model
from midiflow.take import note_text as fields
from midiflow.take.message_text import ItemReader, item_tokens, text_tokens
from midiflow.take.model import NO_NUANCE, End, Habits, Item, Outline, PlayedTrack, Row, Rows, Take
from midiflow.take.note_text import (
    TakeScanner,
    bracketed,
    field_tokens,
    in_rotation,
    marks,
    quarters,
    read_marks,
    read_voice,
    runs,
    voice_tokens,
    with_times,
)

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
        tokens += [f"{name}:{value}" for name in fields.ROUTING if (value := getattr(track, name))]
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
        found, nothing = defaultdict[Row, list[int]](list), Row()
        for number, row in bars.items():
            for part in (Row(beats=row.beats), Row(row.voices, row.nuance), Row(items=row.items)):
                if part != nothing:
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


_TAKE_FIELDS = fields.FRAME | fields.HABITS | fields.ENDS
_TRACK_FIELDS = fields.IDENTITY | fields.ROUTING | fields.HABITS | fields.ENDS
_ROWS = ("start(", "bar(", "after(")
_MARK_SIGNS = "+-<>!^&{"

Given = dict[str, Any]


def read_take(source: Source, start: int) -> tuple[Take, int]:
    """The take whose `take(` is at `start`, and where it ends. The inverse of `take_lines`."""
    scanner = TakeScanner(source, start)
    return _TakeReader(scanner).take(), scanner.place.end


class _Record:
    """What has been read of the take or of one of its tracks."""

    def __init__(self, given: Given) -> None:
        self.given, self.has_rows = given, False
        self.start: tuple[Item, ...] = ()
        self.after: tuple[Item, ...] = ()
        self.bars: dict[int, Row] = {}

    def habits(self) -> Habits:
        return Habits(**{name: self.given[name] for name in Habits._fields if name in self.given})

    def rows(self) -> Rows:
        channels = self.given.get("channels")
        bars = in_rotation(self.bars, channels, spelt=True) if channels else self.bars
        return Rows(_by_tick(self.start), tuple(sorted(bars.items())), _by_tick(self.after))


def _by_tick(items: tuple[Item, ...]) -> tuple[Item, ...]:
    return tuple(sorted(items, key=lambda item: item.tick))


class _TakeReader:
    def __init__(self, scanner: TakeScanner) -> None:
        self._scanner, self._take = scanner, _Record({})
        self._numbers: dict[int, Place] = {}  # where each bar is first named

    def take(self) -> Take:
        scanner, record, place = self._scanner, self._take, self._scanner.place
        tracks, outline = [], None
        for token in scanner.fields():
            if token in ("track(", "part("):
                record.has_rows = True
                tracks.append(self._track(joins=token == "part("))
            elif token == "outline(" and outline is None:
                outline = self._outline()
            else:
                self._entry(record, _TAKE_FIELDS, ["track", "part", "outline"])
        for number, named in self._numbers.items() if outline else ():
            if outline and not 0 <= number - outline.first < len(outline.sums):
                raise MidiflowError(f"the take's outline has no bar {number}", named)
        frame = {name: record.given[name] for name in fields.FRAME if name in record.given}
        check_frame_ticks(frame.get("frames", 0), frame.get("ticks", Take().ticks), place)
        return Take(
            habits=record.habits(),
            rows=record.rows(),
            tracks=tuple(tracks),
            outline=outline,
            place=place,
            **frame,
        )

    def _track(self, joins: bool) -> PlayedTrack:
        record = _Record(dict(self._take.given))
        given = record.given
        for token in self._scanner.fields():
            if token[0] in "'\"" and "name" not in given:
                given["name"] = self._scanner.text()[0]
            else:
                self._entry(record, _TRACK_FIELDS, [])
        identity = None
        if "notes" in given:
            name, opens = given.get("name", ""), given.get("opens", ())
            identity = model.Identity(name, given["notes"], opens, given.get("plays", ""))
        return PlayedTrack(
            identity,
            joins,
            habits=record.habits() if identity else Habits(),
            end=End() if joins else given.get("end", End()),
            rows=record.rows(),
            **{name: given[name] for name in fields.ROUTING if name in given},
        )

    def _entry(self, record: _Record, known: Mapping[str, fields.Field], others: list[str]) -> None:
        scanner, token = self._scanner, self._scanner.token
        name = token[:-1]
        if token in _ROWS:
            record.has_rows = True
            if token == "bar(":
                self._bars(record)
            else:
                items = self._items(record.given.get("channel", 0), earliest=0)
                setattr(record, name, getattr(record, name) + items)
        elif token != "each_note(" and (token[-1] != ":" or name not in known):
            advice = suggestion(token, [*known, "each_note", "start", "bar", "after", *others])
            raise MidiflowError(f"a take has no {quoted(token)} here{advice}", scanner.place)
        elif record.has_rows:
            raise MidiflowError(f"{name} must come before the bars and tracks", scanner.place)
        elif token == "each_note(":
            record.given[name] = self._each_note()
        else:
            scanner.advance()
            value = known[name].read(scanner)
            record.given |= (
                {"end": End(value, name == "stop")} if name in fields.ENDS else {name: value}
            )

    def _item_reader(self, channel: int) -> ItemReader:
        return ItemReader(
            self._scanner, channel, Dialect(self._take.given.get("encoding", "utf-8"))
        )

    def _items(self, channel: int, earliest: int) -> tuple[Item, ...]:
        reader = self._item_reader(channel)
        for token in self._scanner.fields():
            if token[0] == "@":
                self._scanner.whole(token[1:], earliest)
            reader.read()
        return reader.items()

    def _each_note(self) -> tuple[Item, ...]:
        place, items = self._scanner.place, self._items(0, earliest=-(10**9))
        if any(item.role is not model.Role.SENT or item.message.status >= SYSEX for item in items):
            raise MidiflowError("each_note holds only messages for a channel", place)
        return items

    def _bars(self, record: _Record) -> None:
        scanner, items = self._scanner, self._item_reader(record.given.get("channel", 0))
        numbers: list[int] = []
        voices: list[model.PlayedVoice] = []
        nuance, beats = NO_NUANCE, ()

        def earlier(number: int) -> model.PlayedVoice | None:
            own = record.bars.get(number, Row()).voices
            return own[len(voices)] if len(voices) < len(own) else None

        for token in scanner.fields():
            if token[0].isdigit() or not numbers:
                numbers += (run := scanner.run(token, 0))
                self._numbers |= {
                    n: scanner.place for n in (run[0], run[-1]) if n not in self._numbers
                }
            elif token == "[":
                voices.append(read_voice(scanner, earlier))
            elif token[0] in _MARK_SIGNS:
                nuance = read_marks(scanner, token)
            elif token == "beats:" and record is self._take:
                scanner.advance()
                beats = fields.BEATS.read(scanner)
            else:
                items.read()
        self._add(record, numbers, Row(tuple(voices), nuance, items.items(), beats))

    def _add(self, record: _Record, numbers: list[int], row: Row) -> None:
        size = len(row.items) + len(row.beats) + sum(len(voice.names) for voice in row.voices)
        self._scanner.count(len(numbers) * size)
        for number in numbers:
            old = record.bars.get(number)
            if old and (old.voices or old.nuance != NO_NUANCE) and row[:2] != Row()[:2]:
                problem = f"the notes of bar {number} are given twice"
                raise MidiflowError(problem, self._scanner.place)
            record.bars[number] = row if old is None else Row(
                old.voices or row.voices,
                row.nuance if old.nuance == NO_NUANCE else old.nuance,
                _by_tick(old.items + row.items),
                row.beats or old.beats,
            )  # fmt: skip

    def _outline(self) -> Outline:
        scanner, first, length = self._scanner, 1, 0
        lengths: list[int] = []
        sums: list[tuple[int, ...]] = []
        for token in scanner.fields():
            if token == "first:":
                first = scanner.whole(scanner.advance(), 0, 1)
            elif token == "length:":
                length = scanner.units(scanner.advance())
            elif not length:
                raise scanner.expected("the length of a bar, such as length:4")
            elif (more := scanner.more_times(bool(sums))) is not None:
                sums += sums[-1:] * more
            else:
                sums.append(tuple(scanner.whole(part, 0) for part in token.split(".")))
            lengths += [length] * (len(sums) - len(lengths))
        if not sums:
            raise scanner.expected("the checksums of a bar, such as 412.87")
        return Outline(first, tuple(lengths), tuple(sums))
