"""Partitions and musics, to the text of a score. The inverse of reading it."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import attrs

from midiflow.bounds import stack_room
from midiflow.errors import printable
from midiflow.formats.oz.boxes import (
    INDENT,
    OWN_ROW,
    Alone,
    BarEnd,
    Box,
    Content,
    Fragment,
    Remark,
    to_lines,
    wrapped,
)
from midiflow.formats.oz.lists import TIMELESS
from midiflow.formats.oz.words import (
    NESTED,
    SIGNS,
    SUFFIXES,
    WORD_OF,
    WORDS_WITH_BARS,
    unnamed_fields,
    written_fields,
)
from midiflow.music.envelope import SHAPES, Shape
from midiflow.music.gm import DRUMS
from midiflow.music.lyrics import SPECIAL
from midiflow.music.messages import TEXTS
from midiflow.music.numbers import decimal
from midiflow.music.pitch import pitch_near
from midiflow.music.signs import ARTICULATIONS
from midiflow.score import markings, partition
from midiflow.score.arrangement import AnyTake, Arrangement, Lane, Point, Set, Track
from midiflow.score.markings import Ending, Instruction, Lyrics, Strum
from midiflow.score.musics import Recording
from midiflow.score.partition import Barline, Chord, Line, Node, Note, Repeat, Silence, Tie
from midiflow.score.size import Measurer
from midiflow.score.style import Style
from midiflow.score.tokens import is_atom, number, quote, times

# The settings whose parts are joined by #.
PAIRS = ("meter", "key_pressure", "note_off")
_RATIOS = ("gate", "step", "unit", "swing", "upbeat")
_LONGEST_TEXT, _LONGEST_VERSE = 56, 80


def oz_float(value: Fraction) -> str:
    """A number as Oz's own float arithmetic takes it.

    >>> oz_float(Fraction(2)), oz_float(Fraction(1, 3))
    ('2.0', '1.0/3.0')
    """
    text = number(value).replace("/", ".0/")
    return text if "." in text and "/" not in text else f"{text}.0"


def beats_text(value: Fraction) -> str:
    """A length as whole beats and a fraction.

    >>> beats_text(Fraction(52)), beats_text(Fraction(1, 2)), beats_text(Fraction(115, 24))
    ('52', '1/2', '4+19/24')
    """
    return "+".join(str(part) for part in divmod(value, 1) if part) or "0"


def value_of(name: str, value: Any) -> Fragment:
    """The value of the field or setting called `name`."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Fraction | int):
        return str(value) if name in _RATIOS else number(value)
    if isinstance(value, Shape):
        fields = " ".join(map("{}:{}".format, SHAPES[value.name], map(oz_float, value.values)))
        return f"{value.name}({fields})" if fields else value.name
    if isinstance(value, str):
        return value if name not in TEXTS and is_atom(value) else _text(value)
    if name == "swing" and value.span == 1:
        return str(value.share)
    parts = [value_of(name, part) for part in value]
    if name in (*PAIRS, "swing", "passes"):
        return "#".join(map(str, parts))
    return Box(["["], parts, "]") if parts else "nil"


def verse(text: str) -> Fragment:
    r"""A verse in quotes, where the backslash before a sign of lyrics need not be doubled.

    >>> print(verse("well\\-known"))
    'well\-known'
    """
    whole = re.sub(rf"\\(\\[{SPECIAL}])|\\.", lambda found: found[1] or found[0], quote(text))
    return whole if len(whole) <= _LONGEST_VERSE else _text(text)


def _text(text: str) -> Fragment:
    """Quoted text. A long one is cut, at spaces if it can be, into pieces joined by #."""
    if len(whole := quote(text)) <= _LONGEST_TEXT:
        return whole
    chunks = [""]
    for word in re.findall(r"\S{0,20}\s|\S{1,20}", text):
        for part in [word] if len(quote(word)) <= _LONGEST_TEXT else word:
            if len(quote(chunks[-1] + part)) > _LONGEST_TEXT:
                chunks.append("")
            chunks[-1] += part
    return Box([*(quote(chunk) + "#" for chunk in chunks[:-1]), quote(chunks[-1])], [], "")


_SYMBOLS = {name: symbol for symbol, name in SUFFIXES.items() if symbol != "<"}
_LONGEST_CHORD = 50  # characters, past which a line may break inside it


class NoteSpeller:
    """With `extended`, notes are spelt as in a timed list."""

    def __init__(self, extended: bool) -> None:
        self._extended, self._marks = extended, cache(_marks)

    def spelt(self, node: Note | Chord | Strum) -> Fragment | None:
        """None for a `chord` that only a record can say."""
        if isinstance(node, Chord):
            return self._chord(node)
        marks = self._marks(node.style)
        if isinstance(node, Note) and (self._extended or marks is None):
            return self._extended_note(node)
        name = _name(node) if isinstance(node, Note) else "chord"
        return None if marks is None else name + times(node.duration) + "".join(marks)

    def _chord(self, chord: Chord) -> Fragment:
        """What all the notes share is said once, after the chord."""
        notes = partition.notes_of(chord)
        marks = [own for note in notes if (own := self._marks(note.style)) is not None]
        if not chord.notes:
            return "nil"
        if self._extended or len(marks) < len(chord.notes):
            members = [
                f"silence(duration:{oz_float(note.duration)})"
                if isinstance(note, Silence)
                else self._extended_note(note)
                for note in chord.notes
            ]
            return Box(["["], members, "]", stacked=len(members) > 1)
        shared = [mark for mark in marks[0] if all(mark in own for own in marks)]
        names = [
            _name(note) + "".join([mark for mark in own if mark not in shared])
            for note, own in zip(notes, marks, strict=True)
        ]
        tail = "]" + times(chord.duration) + "".join(shared)
        text = "[" + " ".join(names) + tail
        return text if len(text) < _LONGEST_CHORD else Box(["["], names, tail)

    def _extended_note(self, note: Note) -> Fragment:
        """A timed list has the core language's names; elsewhere a spelling is kept."""
        fields: list[Fragment] = [f"name:{_pitch(note)}"]
        if not note.drum and (self._extended or note.pitch == pitch_near(note.key)):
            sharp = str(note.sharp).lower()
            fields = [f"name:{note.name}", f"octave:{number(note.octave)}", f"sharp:{sharp}"]
        fields.append(f"duration:{oz_float(note.duration)}")
        fields += [
            field_text(*pair) for pair in ({"instrument": "none"} | note.style.given()).items()
        ]
        piece = record_text("note", fields)
        return wrapped("tie(", piece, ")") if note.tied else piece


def field_text(name: str, value: Any) -> Fragment:
    return wrapped(f"{name}:", value_of(name, value))


def record_text(word: str, fields: list[Fragment], hug: bool = False) -> Fragment:
    """A record. With `hug`, its last field opens on the line of the one before."""
    if not fields:
        return f"{word}()"
    *head, last = [wrapped(f"{word}(", fields[0]), *fields[1:]]
    if not hug or not isinstance(last, Box):
        return Box([*head, wrapped("", last, ")")], [], "")
    if head and list(last.head) == ["["]:
        return last.extended([*head[:-1], wrapped("", head[-1], " [")], last.tail + ")")
    return last.extended([*head, *last.head], last.tail + ")")


def _name(note: Note) -> str:
    return f"tie({_pitch(note)})" if note.tied else _pitch(note)


def _pitch(note: Note) -> str:
    return DRUMS[note.key] if note.drum and note.key in DRUMS else str(note.pitch)


def _marks(style: Style) -> list[str] | None:
    """A style as suffixes, if it has nothing that only a field can say."""
    marks = list[str]()
    given: dict[str, Any] = style.given()
    for name, value in given.items():
        if name not in _SYMBOLS or value is False:
            return None
        if _SYMBOLS[name] in ARTICULATIONS:
            marks.insert(0, _SYMBOLS[name])
            continue
        symbol, text = ("<", number(-value)) if value < 0 else (_SYMBOLS[name], number(value))
        marks.append(symbol + (f"({text})" if "/" in text else text))
    return marks


_SHORT_VERSES = 72  # characters, which fit on one line with their quotes and indent


def lyrics_fragment(lyrics: Lyrics, is_flat: bool = False) -> Fragment:
    """Verses stand one under another, unless they are short."""
    verses = list(map(verse, lyrics.verses))
    if len(verses) == 1:
        return wrapped("lyrics(", verses[0], ")")
    is_long = sum(map(len, lyrics.verses)) > _SHORT_VERSES
    return Box(["lyrics(["], verses, "])", stacked=is_long and not is_flat)


def bar_by_bar(nodes: Sequence[Node], parts: Sequence[Content]) -> Iterator[Content]:
    """What lasts beyond a bar has a line before it, and so outlives it. Lyrics are on its line."""
    opens_bar = True
    for node, after, part in zip(nodes, [*nodes[1:], None], parts, strict=True):
        opens_bar = (
            opens_bar
            and isinstance(node, Set | markings.Dynamic | Instruction)
            and not markings.is_pedal_mark(node)
        )
        if opens_bar and isinstance(part, str | Box):
            yield Alone(part, music=False)
        elif isinstance(node, Lyrics) and isinstance(after, Barline):
            yield lyrics_fragment(node, is_flat=True)
        else:
            yield part
        opens_bar = opens_bar or isinstance(node, Barline)


def with_breaks(nodes: Sequence[Node], parts: Sequence[Content]) -> Iterator[Content]:
    """A line may break after a repeat sign in the middle of a bar, as after a bar line."""
    for node, after, part in zip(nodes, [*nodes[1:], Barline()], parts, strict=True):
        yield part
        if isinstance(node, Repeat) and not node.short and not isinstance(after, Barline):
            yield BarEnd(None, hidden=True)


_LENGTHS = ("length", "pickup")
_WORD_OF_SIGN = {node: word for word, node in SIGNS.items()}
_LONGEST_REMARK = 60  # characters
_PLAIN_ITEMS = {Note, Chord, Silence, Tie}
_STANDS_ALONE = {Track, partition.Voice, Lane, Ending, Lyrics}


@stack_room()
def print_score(
    nodes: Sequence[Node], heading: str = "", extended: bool = False, expand: bool = False
) -> str:
    """The text of a score.

    With `extended`, notes are spelt as in a timed list. With `expand`, each bar has one line.
    """
    # A song with a take was measured as it was read, or will be as its import is checked.
    Measurer().size([node for node in nodes if not (isinstance(node, Arrangement) and node.take)])
    printer = _Printer(extended, expand)
    whole = to_lines(printer.list_of(nodes))
    phrases = [line for phrase in _as_heard(printer.phrases) for line in to_lines(phrase, INDENT)]
    lines = ["local", *phrases, "in", *whole, "end"] if phrases else whole
    return "".join(
        f"{line}\n" for line in [*(f"% {line}" for line in heading.splitlines()), *lines]
    )


class _Printer:
    def __init__(self, extended: bool, expand: bool) -> None:
        self.phrases: dict[str, Fragment] = {}
        self._labels: dict[int, str] = {}
        self._songs: list[Node] = []  # kept, so that the ids of their phrases stay theirs
        self._extended, self._expand = extended, expand
        self._has_bars = False
        self._lane: Lane | None = None
        self._notes = NoteSpeller(extended)
        self._items: dict[tuple[int, bool], tuple[Node, Fragment]] = {}

    def list_of(self, nodes: Sequence[Node]) -> Fragment:
        if not nodes:
            return "nil"
        body, kinds = list(map(self._in_list, nodes)), set(map(type, nodes))
        if self._expand and Barline in kinds:
            body = list(bar_by_bar(nodes, body))
        elif Repeat in kinds and self._has_bars:
            body = list(with_breaks(nodes, body))
        if len(body) == 1 and isinstance(body[0], Box):
            return wrapped("[", body[0], "]")
        is_stacked = len(nodes) > 1 and (self._extended or nodes[0].is_part)
        return Box(["["], body, "]", is_stacked, by_bar=self._expand and Barline in kinds)

    def _in_list(self, node: Node) -> Content:
        if type(node) in _PLAIN_ITEMS:
            return self._item(node)
        if isinstance(node, Barline) and node.remark:
            return Remark(printable(" ".join(node.remark.split()))[:_LONGEST_REMARK])
        if isinstance(node, Barline):
            is_shown = node.remark is None and self._lane is None and self._has_bars
            return BarEnd(node.bars, hidden=not is_shown)
        if isinstance(node, Repeat) and self._is_short(node):
            (item,) = node.body
            piece = self._item(item) if type(item) in _PLAIN_ITEMS else self._piece(item)
            return wrapped("", piece, f" x{node.amount}")
        piece = self._piece(node)
        return Alone(piece, not isinstance(node, Lyrics)) if type(node) in _STANDS_ALONE else piece

    def _item(self, node: Node) -> Fragment:
        """Equal notes of an import are one object, which is spelt once."""
        key = id(node), self._has_bars
        if key not in self._items:
            self._items[key] = node, self._piece(node)
        return self._items[key][1]

    def _is_short(self, repeat: Repeat) -> bool:
        in_text = self._lane is not None and self._lane.setting in TEXTS
        has_item = len(repeat.body) == 1 and not isinstance(repeat.body[0], TIMELESS)
        return repeat.short and has_item and not in_text

    def _piece(self, node: Node) -> Fragment:
        match node:
            case Note() | Chord() | Strum() if (spelt := self._notes.spelt(node)) is not None:
                return spelt
            case Silence() if not self._extended:
                return ("rest" if self._has_bars else "silence") + times(node.duration)
            case Tie():
                return "tie" + times(node.duration)
            case Point():
                return self._point(node)
            case markings.Same() | Instruction():
                return _WORD_OF_SIGN[node]
            case markings.ChordSymbol():
                return quote(node.text)
            case markings.Marked():
                item = node.body[0] if len(node.body) == 1 else Line(node.body)
                return wrapped(f"{node.word}(", self._piece(item), ")")
            case Lyrics():
                return lyrics_fragment(node)
            case Recording():
                from midiflow.formats.oz.importer import exact_arrangement  # which prints too

                self._songs.append(exact_arrangement(node.song))
                return self._piece(self._songs[-1])
            case Line(label=str()):
                return self._phrase(node)
        outer = self._has_bars, self._lane
        self._has_bars |= WORD_OF[type(node)] in WORDS_WITH_BARS
        self._lane = node if isinstance(node, Lane) else self._lane
        piece = self._record(node)
        self._has_bars, self._lane = outer
        return piece

    def _point(self, point: Point) -> Fragment:
        setting = (self._lane and self._lane.setting) or ""
        value = value_of(setting, point.value)
        if setting in PAIRS:
            return wrapped("(", value, f")#{point.duration}")
        return value if point.duration == 1 else wrapped("", value, f"#{point.duration}")

    def _phrase(self, line: Line) -> str:
        """Define a named phrase when it is first met, after the phrases inside it."""
        if id(line) not in self._labels:
            piece, label = self._piece(attrs.evolve(line, label=None)), str(line.label)
            while label in self.phrases:
                label += "_"
            self._labels[id(line)], self.phrases[label] = label, wrapped(f"{label} = ", piece)
        return self._labels[id(line)]

    def _record(self, node: Node) -> Fragment:
        kind = type(node)
        named: dict[object, Fragment] = {}
        unnamed: list[Fragment] = []
        # A reader looks for a track's name and channel first, and for lengths last.
        for name in sorted(written_fields(kind), key=lambda n: (n != "settings", n in _LENGTHS)):
            value, default = getattr(node, name), attrs.fields_dict(kind)[name].default
            if name == "settings":
                named |= {(n, key): field_text(key, v) for n, (key, v) in enumerate(value)}
            elif name == "style":
                named |= {key: field_text(key, v) for key, v in value.given().items()}
            elif name == "body" and isinstance(node, Arrangement) and node.take:
                unnamed.append(self._tracks_and_take(node, node.take))
            elif name in unnamed_fields(kind):
                unnamed += [self._positional(name, value)] if value != default else []
            elif isinstance(node, Repeat) and _needs_no_amount(node, self._has_bars):
                continue
            elif name != "setting" and (value != default or name == "repeat"):
                named[name] = wrapped(f"{name}:", self._argument(name, value))
        first = [named.pop(key) for key in ((0, "name"), "channel") if key in named]
        if isinstance(node, Lane) and node.setting:
            unnamed = [wrapped(f"{node.setting}:", unnamed[0])]
        return record_text(WORD_OF[kind], [*first, *named.values(), *unnamed], hug=bool(unnamed))

    def _tracks_and_take(self, song: Arrangement, take: AnyTake) -> Fragment:
        from midiflow.take.model import Take
        from midiflow.take.text import take_lines

        assert isinstance(take, Take)
        lines = take_lines(take, self._expand)
        return Box(["["], [*map(self._piece, song.body), *lines], f"{OWN_ROW}]", stacked=True)

    def _argument(self, name: str, value: Any) -> Fragment:
        if isinstance(value, Node):
            return self._piece(value)
        if isinstance(value, Fraction) and name not in ("step", "upbeat"):
            if name in _LENGTHS or (self._has_bars and name == "factor" and value < 1):
                return beats_text(value)
            return oz_float(value)
        return value_of("" if name == "name" else name, value)

    def _positional(self, name: str, value: Any) -> Fragment:
        if name in NESTED:
            return self.list_of(value)
        if name == "path":
            return quote(value)
        if name in ("passes", "name"):
            return value_of(name, value) if name == "passes" else str(value)
        if name == "values":
            return Box(["["], list(map(oz_float, value)), "]") if value else "nil"
        layers = [
            wrapped(
                f"{oz_float(level)}#" if decimal(level) else f"({oz_float(level)})#",
                self.list_of(music),
            )
            for level, music in value
        ]
        return Box(["["], layers, "]", len(layers) > 1) if layers else "nil"


def _as_heard(phrases: dict[str, Fragment]) -> list[Fragment]:
    """By their first bars, if all are numbered; else each after those that it holds."""
    numbered = [(p.numbers[0], p) for p in phrases.values() if isinstance(p, Box) and p.numbers]
    if len(numbered) < len(phrases):
        return list(phrases.values())
    return [phrase for _, phrase in sorted(numbered, key=lambda pair: pair[0])]


def _needs_no_amount(repeat: Repeat, has_bars: bool) -> bool:
    """Outside a song, the core language wants the amount."""
    has_endings = any(isinstance(node, Ending) for node in repeat.body)
    return (has_bars or has_endings) and repeat.amount == markings.usual_amount(repeat.body)
