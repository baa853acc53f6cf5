"""Folded tokens, to the nodes of a score."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import groupby
from string import ascii_uppercase

from attrs import evolve

from midiflow.convert.transcribe.folding import reachable
from midiflow.convert.transcribe.frame import Frame
from midiflow.convert.transcribe.steps import Marks
from midiflow.convert.transcribe.tokens import Cell, Item, Phrase, Run, Token, Use
from midiflow.model.gm import DRUMS
from midiflow.model.partition import (
    Barline,
    Chord,
    Drone,
    Line,
    Node,
    Note,
    Repeat,
    Silence,
    Tie,
    Transpose,
)
from midiflow.model.style import PLAIN, Style

# This many marks of one velocity cost more than a line(velocity:...) around their bars.
_MARKS_A_LINE = 7


class Speller:
    """Names phrases as it meets them. One that is used only once is written in its place."""

    def __init__(self, voices: Sequence[list[Token]], frame: Frame) -> None:
        self._frame = frame
        self._uses = Counter(
            token.content.phrase
            for tokens in reachable(voices)
            for token in tokens
            if isinstance(token.content, Use)
        )
        self._phrases: dict[Phrase, Line] = {}
        self._names = Counter[str]()
        self._name, self._drums = "", False
        self._note = cache(self._new_note)

    def voice(self, tokens: list[Token], name: str, drums: bool) -> list[Node]:
        self._name, self._drums = name, drums
        nodes = self._bars(tokens)
        if isinstance(nodes[-2], Silence):  # it only filled the last bar
            del nodes[-2]
        return nodes

    def _bars(self, tokens: Sequence[Token]) -> list[Node]:
        nodes: list[Node] = []
        for velocity, run in groupby(self._inlined(tokens), _common_velocity):
            bars = list(run)
            marked = sum(_velocities(token)[velocity] for token in bars) if velocity else 0
            said = velocity if marked >= _MARKS_A_LINE else None
            inner = [n for t in bars for n in (*self._token(t, said), Barline(t.bars))]
            span = Barline((bars[0].bars[0], bars[-1].bars[1]))
            nodes += [Line(inner, Style(velocity=said)), span] if said else inner
        return nodes

    def _inlined(self, tokens: Sequence[Token]) -> list[Token]:
        """A phrase's only use is where it was found, so its bars keep their numbers."""
        inlined = []
        for token in tokens:
            use = token.content
            if isinstance(use, Use) and self._uses[use.phrase] == 1 and not use.semitones:
                inlined += self._inlined(use.phrase.body)
            else:
                inlined.append(token)
        return inlined

    def _token(self, token: Token, velocity: int | None = None) -> list[Node]:
        match token.content:
            case Item() as item:
                return [self._item(item, token.bars[0], velocity)]
            case Cell(tokens):
                return [node for inner in tokens for node in self._token(inner, velocity)]
            case Run(amount, body) if _is_within_a_bar(token):
                return [
                    repeated(amount, [n for inner in body for n in self._token(inner, velocity)])
                ]
            case Run(amount, body):
                return [repeated(amount, self._bars(body))]
            case Use(phrase, semitones):
                line = self._phrase(phrase)
                return [Transpose(semitones, line) if semitones else line]
        raise AssertionError(token)

    def _phrase(self, phrase: Phrase) -> Line:
        if phrase not in self._phrases:
            rounds, letter = divmod(self._names[self._name], len(ascii_uppercase))
            self._names[self._name] += 1
            label = f"{self._name}{ascii_uppercase[letter]}{rounds + 1 if rounds else ''}"
            body = self._bars(phrase.body)
            only = body[0] if len(body) == 2 else None
            line = only if isinstance(only, Line) and not only.label else Line(body)
            self._phrases[phrase] = evolve(line, label=label)
        return self._phrases[phrase]

    def _item(self, item: Item, bar: int, velocity: int | None) -> Node:
        if not item.notes:
            return (Tie if item.tie else Silence)(self._frame.beats(item.length))
        notes = [
            self._note(
                key,
                item.length,
                marks._replace(velocity=None) if marks.velocity == velocity else marks,
                self._drums and key in DRUMS,
                self._frame.is_flat(key, bar),
            )
            for key, marks in item.notes
        ]
        return notes[0] if len(notes) == 1 else Chord(notes)

    def _new_note(self, key: int, length: int, marks: Marks, drum: bool, flat: bool) -> Note:
        return Note(key, self._frame.beats(length), _style(marks), drum=drum, flat=flat)


def _style(marks: Marks) -> Style:
    return PLAIN if marks == Marks() else Style(**marks._asdict())


def _is_within_a_bar(token: Token) -> bool:
    while isinstance(token.content, Run):
        token = token.content.body[0]
    return isinstance(token.content, Item)


def repeated(amount: int, body: list[Node]) -> Node:
    """A drone if the body strikes one thing over and over, else a repeat."""
    struck = [node for node in body if not isinstance(node, Barline)]
    first = struck[0]
    if isinstance(first, Drone) and len(struck) == 1:
        return Drone(first.note, first.amount * amount)
    if isinstance(first, Note | Chord) and all(node == first for node in struck):
        return Drone(first, amount * len(struck))
    return Repeat(amount, struck if len(struck) == 1 else body)


def _velocities(token: Token) -> Counter[int | None]:
    """How many of a bar's written items have each velocity."""
    match token.content:
        case Item(notes=notes):
            return Counter({marks.velocity for _, marks in notes})
        case Cell(tokens) | Run(_, tokens):
            return sum(map(_velocities, tokens), Counter())
    return Counter()


def _common_velocity(token: Token) -> int | None:
    """The velocity of most of a bar's notes, if none of them relies on the voice's own."""
    counts = _velocities(token) if isinstance(token.content, Cell) else Counter()
    if not counts or None in counts:
        return None
    velocity, count = counts.most_common(1)[0]
    return velocity if 2 * count > counts.total() else None
