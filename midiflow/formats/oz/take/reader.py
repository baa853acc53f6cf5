"""The text of a take, to the take."""

from collections.abc import Mapping
from typing import Any

from midiflow.errors import MidiflowError, Place, Source, quoted, suggestion
from midiflow.formats.oz.take import fields
from midiflow.formats.oz.take.message_reader import ItemReader
from midiflow.formats.oz.take.notes import in_rotation, read_marks, read_voice
from midiflow.formats.oz.take.scanner import TakeScanner
from midiflow.music.messages import SYSEX
from midiflow.music.tempo import check_frame_ticks
from midiflow.score.settings import Dialect
from midiflow.score.take import (
    NO_NUANCE,
    End,
    Habits,
    Identity,
    Item,
    Outline,
    PlayedTrack,
    PlayedVoice,
    Role,
    Row,
    Rows,
    Take,
)

_TAKE_FIELDS = fields.FRAME | fields.HABITS | fields.ENDS
_TRACK_FIELDS = fields.IDENTITY | fields.OUTLET | fields.HABITS | fields.ENDS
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
            identity = Identity(name, given["notes"], opens, given.get("plays", ""))
        return PlayedTrack(
            identity,
            joins,
            habits=record.habits() if identity else Habits(),
            end=End() if joins else given.get("end", End()),
            rows=record.rows(),
            **{name: given[name] for name in fields.OUTLET if name in given},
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
        if any(item.role is not Role.SENT or item.message.status >= SYSEX for item in items):
            raise MidiflowError("each_note holds only messages for a channel", place)
        return items

    def _bars(self, record: _Record) -> None:
        scanner, items = self._scanner, self._item_reader(record.given.get("channel", 0))
        numbers: list[int] = []
        voices: list[PlayedVoice] = []
        nuance, beats = NO_NUANCE, ()

        def earlier(number: int) -> PlayedVoice | None:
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
