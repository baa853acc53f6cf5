"""Partitions and musics, to the text of a score. The inverse of reading it."""

from collections.abc import Sequence
from fractions import Fraction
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
    wrapped,
)
from midiflow.formats.oz.breaks import bar_by_bar, lyrics_fragment, with_breaks
from midiflow.formats.oz.items import TIMELESS
from midiflow.formats.oz.literals import PAIRS, beats_text, oz_float, value_of
from midiflow.formats.oz.note_text import NoteSpeller, field_text, record_text
from midiflow.formats.oz.rows import to_lines
from midiflow.formats.oz.words import (
    NESTED,
    SIGNS,
    WORD_OF,
    WORDS_WITH_BARS,
    unnamed_fields,
    written_fields,
)
from midiflow.music.messages import TEXTS
from midiflow.music.numbers import decimal
from midiflow.score.arrangement import AnyTake, Arrangement, Lane, Point, Track
from midiflow.score.markings import (
    ChordSymbol,
    Ending,
    Instruction,
    Lyrics,
    Marked,
    Same,
    Strum,
    usual_amount,
)
from midiflow.score.musics import Recording
from midiflow.score.partition import Barline, Chord, Line, Node, Note, Silence, Tie, Voice
from midiflow.score.size import Measurer
from midiflow.score.tokens import quote, times
from midiflow.score.transformations import Repeat

_LENGTHS = ("length", "pickup")
_WORD_OF_SIGN = {node: word for word, node in SIGNS.items()}
_LONGEST_REMARK = 60  # characters
_PLAIN_ITEMS = {Note, Chord, Silence, Tie}
_STANDS_ALONE = {Track, Voice, Lane, Ending, Lyrics}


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
            case Same() | Instruction():
                return _WORD_OF_SIGN[node]
            case ChordSymbol():
                return quote(node.text)
            case Marked():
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
    return (has_bars or has_endings) and repeat.amount == usual_amount(repeat.body)
