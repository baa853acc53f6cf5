"""Folded tokens, to the nodes of a score."""

from collections import Counter
from collections.abc import Sequence
from functools import cache, lru_cache
from string import ascii_uppercase
from typing import NamedTuple

from attrs import evolve

from midiflow.decompile.folding import reachable
from midiflow.decompile.frame import Frame
from midiflow.decompile.sections import dynamics, even_stretches
from midiflow.decompile.steps import Marks
from midiflow.decompile.tokens import Cell, Item, Phrase, Run, Token, Use, is_within_a_bar
from midiflow.music.gm import DRUM_CHANNEL, DRUMS
from midiflow.score.arrangement import DEFAULT_VELOCITY
from midiflow.score.partition import (
    Barline,
    Chord,
    Drone,
    Line,
    Node,
    Note,
    Repeat,
    Silence,
    Stretch,
    Tie,
    Transpose,
)
from midiflow.score.style import PLAIN, Style


class _Around(NamedTuple):
    usual: int | None  # the voice's velocity; None in a phrase, which any voice may use
    said: int | None  # the velocity of the enclosing line
    unit: int  # the length of a note that has no suffix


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

    def voice(self, tokens: list[Token], name: str, style: Style) -> list[Node]:
        self._name, self._drums = name, style.channel == DRUM_CHANNEL
        nodes = self._bars(tokens, int(style.velocity or DEFAULT_VELOCITY))
        if isinstance(nodes[-2], Silence):  # it only filled the last bar
            del nodes[-2]
        return nodes

    def _bars(self, tokens: Sequence[Token], usual: int | None) -> list[Node]:
        nodes: list[Node] = []
        for said, bars in dynamics(self._inlined(tokens), usual):
            inner: list[Node] = []
            for unit, even in even_stretches(bars, self._frame.units):
                around = _Around(usual, said, unit)
                spelt = [n for bar in even for n in (*self._token(bar, around), Barline(bar.bars))]
                is_stretched = unit != self._frame.units
                inner += (
                    [Stretch(self._frame.beats(unit), spelt), _end(even)] if is_stretched else spelt
                )
            nodes += [Line(inner, Style(velocity=said)), _end(bars)] if said else inner
        return nodes

    def _inlined(self, tokens: Sequence[Token]) -> list[Token]:
        inlined = []
        for token in tokens:
            use = token.content
            if isinstance(use, Use) and self._uses[use.phrase] < 2:
                inlined += self._inlined(use.replaced)
            else:
                inlined.append(token)
        return inlined

    def _token(self, token: Token, around: _Around) -> list[Node]:
        match token.content:
            case Item() as item:
                return [self._item(item, token.bars[0], around)]
            case Cell(tokens):
                return [node for inner in tokens for node in self._token(inner, around)]
            case Run(amount, body) if is_within_a_bar(token):
                return [_repeated(amount, [n for t in body for n in self._token(t, around)])]
            case Run(amount, body):
                return [_repeated(amount, self._bars(body, around.usual))]
            case Use(phrase, semitones):
                line = self._phrase(phrase)
                return [Transpose(semitones, line) if semitones else line]
        raise AssertionError(token)

    def _phrase(self, phrase: Phrase) -> Line:
        if phrase not in self._phrases:
            body = self._bars(phrase.body, None)
            rounds, letter = divmod(self._names[self._name], len(ascii_uppercase))
            self._names[self._name] += 1
            label = f"{self._name}{ascii_uppercase[letter]}{rounds + 1 if rounds else ''}"
            only = body[0] if len(body) == 2 else None
            line = only if isinstance(only, Line) and not only.label else Line(body)
            self._phrases[phrase] = evolve(line, label=label)
        return self._phrases[phrase]

    def _item(self, item: Item, bar: int, around: _Around) -> Node:
        (usual, said, _), length = around, item.length * self._frame.units // around.unit
        if not item.notes:
            return (Tie if item.tie else Silence)(self._frame.beats(length))
        aheads = {marks.ahead for _, marks in item.notes}
        ahead = aheads.pop() if len(aheads) == 1 else None
        notes = []
        for key, marks in item.notes:
            if said:
                velocity = marks.velocity or usual
                marks = marks._replace(velocity=None if velocity == said else velocity)
            if ahead:
                marks = marks._replace(ahead=None)
            drum, flat = self._drums and key in DRUMS, self._frame.is_flat(key, bar)
            notes.append(self._note(key, length, marks, drum, flat))
        node = notes[0] if len(notes) == 1 else Chord(notes)
        return Line([node], Style(ahead=ahead)) if ahead else node

    def _new_note(self, key: int, length: int, marks: Marks, drum: bool, flat: bool) -> Note:
        return Note(key, self._frame.beats(length), _style(marks), drum=drum, flat=flat)


@lru_cache(maxsize=4096)
def _style(marks: Marks) -> Style:
    return PLAIN if marks == Marks() else Style(**marks._asdict())


def _repeated(amount: int, body: list[Node]) -> Node:
    """A drone if the body strikes one thing over and over, else a repeat."""
    struck = [node for node in body if not isinstance(node, Barline)]
    first = struck[0]
    if isinstance(first, Drone) and len(struck) == 1:
        return Drone(first.note, first.amount * amount)
    if isinstance(first, Note | Chord) and all(node == first for node in struck):
        return Drone(first, amount * len(struck))
    return Repeat(amount, struck if len(struck) == 1 else body)


def _end(bars: list[Token]) -> Barline:
    return Barline((bars[0].bars[0], bars[-1].bars[1]))
