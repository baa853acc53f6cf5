"""The trees that a score's text parses to, and their variables, arithmetic and calls worked out."""

import operator
import re
from collections import ChainMap
from collections.abc import Callable, Sequence
from enum import Enum, auto
from fractions import Fraction
from functools import lru_cache
from itertools import groupby
from typing import Any

from attrs import Factory, define

from midiflow.bounds import check, check_depth, check_number
from midiflow.errors import MidiflowError, Place, quoted, suggestion
from midiflow.formats.oz.mistakes import ARTICULATION_HINT, AlreadyToldError, Mistakes, hint_at
from midiflow.formats.oz.words import SUFFIXES
from midiflow.music.numbers import ONE, parse_number
from midiflow.score.tokens import make_place

# What follows an item: symbols such as * and @, each with its number.
Suffixes = tuple[tuple[str, Fraction], ...]


class Kind(Enum):
    """What a term is, and so what its `value` and `parts` hold."""

    NUMBER = auto()
    ATOM = auto()
    TEXT = auto()
    BAR = auto()
    LIST = auto()
    PAIR = auto()  # parts joined by #
    RECORD = auto()  # value: its label; parts: its fields
    FIELD = auto()  # value: a name or a position; parts: one
    MARKED = auto()  # value: marks; parts: one item
    TAKE = auto()  # value: its node
    MISTAKE = auto()  # it has been noted, and stands for nothing
    # These are gone once a term is evaluated.
    VARIABLE = auto()
    OPERATION = auto()  # value: the operators between the parts
    CONS = auto()
    CALL = auto()
    BINDING = auto()  # parts: a variable and its value
    LOCAL = auto()  # value: how many of the parts are declarations


class Term:
    """A node of the tree. It knows how large it is with every shared part written out.

    A list is `flat` if no part of it is a list.
    """

    __slots__ = ("depth", "flat", "is_value", "kind", "original", "parts", "place", "size", "value")

    def __init__(
        self,
        kind: Kind,
        place: Place,
        value: Any = None,
        parts: Sequence["Term"] = (),
        is_value: bool = True,
    ) -> None:
        self.kind, self.place, self.value, self.parts = kind, place, value, parts
        self.original: Term | None = None
        self.flat: bool = True
        size, depth = 0, -1
        for part in parts:
            size += part.size
            is_value = is_value and part.is_value
            if part.depth > depth:
                depth = part.depth
            if part.kind is kind:
                self.flat = False
        self.size: int = size or 1
        self.depth: int = depth + (kind is not Kind.FIELD)
        self.is_value: bool = is_value  # nothing in it is left to evaluate
        if parts:
            check("notes", size, place)
            check_depth(self.depth, place)

    def __str__(self) -> str:
        """The beginning of the term as it is written."""
        source, start, end = self.place
        return source.text[start : min(end, start + 80)].partition("\n")[0]


class Copy(Term):
    """A value whose text has been parsed before. Its parts are made only if they are asked for."""

    __slots__ = ()
    original: Term

    def __init__(self, original: Term, start: int) -> None:
        source, first, last = original.place
        self.place = make_place((source, start, start + last - first))
        self.original, self.kind, self.value = original, original.kind, original.value
        self.size, self.depth, self.is_value = original.size, original.depth, True
        self.flat = original.flat

    @property
    def parts(self) -> Sequence[Term]:  # type: ignore[override]
        further = self.place.start - self.original.place.start
        return [Copy(part, part.place.start + further) for part in self.original.parts]


def joined(place: Place, lists: Sequence[Term]) -> Term:
    """Lists end to end, checked before they are copied."""
    whole = Term(Kind.LIST, place)
    filled = [part for part in lists if part.parts]
    whole.size = max(1, sum(part.size for part in filled))
    whole.depth = max((part.depth for part in filled), default=0)
    whole.flat = all(part.flat for part in filled)
    check("notes", whole.size, place)
    parts: list[Term] = []
    for part in filled:
        parts += part.parts
    whole.parts = parts
    return whole


def elements(term: Term) -> Sequence[Term]:
    """The parts of a list; one item stands for its list."""
    return term.parts if term.kind is Kind.LIST else [term]


PRODUCTS = {"*", "/", *SUFFIXES}
OPERATORS = {"|", "#", "+", "-", *PRODUCTS}
_LOOSEST_FIRST = (({"|"}, Kind.CONS), ({"#"}, Kind.PAIR), ({"+", "-"}, Kind.OPERATION))
_SMALL_NUMBERS = {str(number): Fraction(number) for number in range(128)}
_MARK = re.compile(r"(?!/0)([*/@^!~><])([0-9]{1,9}(?:\.[0-9]{1,9})?)(?![\w.])|(-[.>-])(?![\w.({])")
# Marks with plain numbers, which need no evaluation.
PLAIN_MARKS = re.compile(rf"(?:{_MARK.pattern}){{1,12}}")


@lru_cache(maxsize=4096)
def marks_of(text: str) -> Suffixes:
    """The marks of a text that `PLAIN_MARKS` matches."""
    return tuple(
        (symbol, number_of(digits)) if symbol else (articulation, ONE)
        for symbol, digits, articulation in _MARK.findall(text)
    )


def number_of(text: str) -> Fraction:
    if text in _SMALL_NUMBERS:
        return _SMALL_NUMBERS[text]
    if text[:2] in ("0x", "0X"):
        check_number(number := Fraction(int(text, 16)))
        return number
    return parse_number(text.replace("~", "-"))


def grouped(operands: list[Term], operators: list[str], level: int = 0) -> Term:
    """Apply precedence. Chains stay flat, so that a long one is not a deep one."""
    if not operators:
        return operands[0]
    place = Place(operands[0].place.source, operands[0].place.start, operands[-1].place.end)
    if level == len(_LOOSEST_FIRST) or PRODUCTS.issuperset(operators):
        return Term(Kind.OPERATION, place, operators, operands, is_value=False)
    symbols, kind = _LOOSEST_FIRST[level]
    cuts = [index for index, operator in enumerate(operators) if operator in symbols]
    parts = [
        grouped(operands[start + 1 : end + 1], operators[start + 1 : end], level + 1)
        for start, end in zip([-1, *cuts], [*cuts, len(operators)], strict=True)
    ]
    if not cuts:
        return parts[0]
    between = [operators[cut] for cut in cuts] if kind is Kind.OPERATION else None
    return Term(kind, place, between, parts, is_value=False)


_ARITHMETIC: dict[str, Callable[[Fraction, Fraction], Fraction]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}


@define
class Variable:
    """As in Oz, a variable may be used above its binding, and bound again to the same value."""

    bindings: list[tuple[Term, "Scope"]] = Factory(list)
    value: Term | None = None
    pending: bool = False


Scope = ChainMap[str, Variable]


def evaluate(term: Term, mistakes: Mistakes) -> Term:
    return _Evaluator(mistakes).value(term, ChainMap())


class _Evaluator:
    def __init__(self, mistakes: Mistakes) -> None:
        self._mistakes = mistakes
        self._depth = 0

    def value(self, term: Term, scope: Scope) -> Term:
        if term.is_value:
            return term
        if term.kind is Kind.FIELD:
            return _rebuilt(term, [self.value(term.parts[0], scope)])
        self._depth += 1
        check_depth(self._depth, term.place)
        try:
            result = self._calculated(term, scope)
        except MidiflowError as error:
            self._mistakes.add(error)
            result = Term(Kind.MISTAKE, term.place)
        self._depth -= 1
        return result

    def _calculated(self, term: Term, scope: Scope) -> Term:
        if term.kind is Kind.VARIABLE:
            return self._variable(term, scope)
        if term.kind is Kind.LOCAL:
            return self._local(term, scope.new_child())
        parts = [part if part.is_value else self.value(part, scope) for part in term.parts]
        if term.kind in _COMBINE and any(part.kind is Kind.MISTAKE for part in parts):
            raise AlreadyToldError
        return _COMBINE.get(term.kind, _rebuilt)(term, parts)

    def _variable(self, term: Term, scope: Scope) -> Term:
        variable, name = _declared(term, scope), quoted(term.value)
        if variable.value is None:
            if variable.pending or not variable.bindings:
                problem = "is defined by itself" if variable.pending else "is never given a value"
                raise MidiflowError(f"{name} {problem}", term.place)
            variable.pending = True
            variable.value = self.value(*variable.bindings[0])
        return variable.value

    def _local(self, term: Term, scope: Scope) -> Term:
        declarations, body = term.parts[: term.value], term.parts[term.value :]
        # At the top of a file, even the last binding declares its variable.
        for statement in term.parts if len(scope.maps) == 2 else declarations:
            target = statement.parts[0] if statement.kind is Kind.BINDING else statement
            if target.kind is Kind.VARIABLE and (target is not statement or statement not in body):
                scope.maps[0].setdefault(target.value, Variable())
        unused = [s for s in declarations if s.kind is not Kind.VARIABLE] + list(body[:-1])
        stray = next(
            (statement for statement in unused if statement.kind is not Kind.BINDING), None
        )
        if stray and not self._mistakes.found:  # or it may be what a mistake left over
            message = "this value is not used: a score has one result, such as [a b], at its end"
            self._mistakes.add(MidiflowError(message, stray.place))
        if not body:
            raise MidiflowError("there is no music to play before this", term.place)
        bindings = [statement.parts for statement in term.parts if statement.kind is Kind.BINDING]
        for target, value in bindings:
            _declared(target, scope).bindings.append((value, scope))
        for target, value in bindings:
            known, is_first = self.value(target, scope), scope[target.value].bindings[0][0] is value
            if not is_first and not _equal(known, self.value(value, scope), set()):
                message = f"{quoted(target.value)} is already bound to another value"
                self._mistakes.add(MidiflowError(message, target.place))
        return self.value(body[-1].parts[0] if body[-1].kind is Kind.BINDING else body[-1], scope)


def _declared(term: Term, scope: Scope) -> Variable:
    if term.value not in scope:
        advice = suggestion(term.value, scope) or hint_at(term.place)
        raise MidiflowError(f"unknown variable {quoted(term.value)}{advice}", term.place)
    return scope[term.value]


def _equal(one: Term, other: Term, seen: set[tuple[Term, Term]]) -> bool:
    if one is other or (one, other) in seen:
        return True
    seen.add((one, other))
    kinds = {one.kind, other.kind}
    if len(kinds) > 1 and kinds != {Kind.ATOM, Kind.TEXT}:
        return False
    if (one.value, len(one.parts)) != (other.value, len(other.parts)):
        return False
    ours, theirs = (
        sorted(term.parts, key=lambda part: str(part.value))
        if term.kind is Kind.RECORD
        else term.parts
        for term in (one, other)
    )
    return all(_equal(a, b, seen) for a, b in zip(ours, theirs, strict=True))


def _rebuilt(term: Term, parts: list[Term]) -> Term:
    return Term(term.kind, term.place, term.value, parts)


def _operation(term: Term, parts: list[Term]) -> Term:
    result = parts[0]
    for symbol, operand in zip(term.value, parts[1:], strict=True):
        if operand.kind is not Kind.NUMBER:
            advice = f" ({ARTICULATION_HINT})" if symbol == "-" else ""
            raise MidiflowError(f"expected a number after {symbol}{advice}", term.place)
        if symbol == "/" and not operand.value:
            raise MidiflowError("division by zero", term.place)
        if result.kind is Kind.NUMBER and symbol in _ARITHMETIC:
            number = _ARITHMETIC[symbol](result.value, operand.value)
            check_number(number, term.place)
            result = Term(Kind.NUMBER, term.place, number)
        elif result.kind is not Kind.NUMBER and (symbol in SUFFIXES or symbol in "*/"):
            result = Term(Kind.MARKED, term.place, ((symbol, operand.value),), [result])
        else:
            raise MidiflowError(f"{symbol} cannot follow {quoted(result)}", term.place)
    return result


def _pair(term: Term, parts: list[Term]) -> Term:
    """Text # text is one longer text, as in Oz's virtual strings."""
    merged: list[Term] = []
    for is_text, run in groupby(parts, lambda part: part.kind is Kind.TEXT):
        texts = list(run)
        if is_text and len(texts) > 1:
            # Counted as items, so that texts which double each other meet the same limit.
            size = Term(Kind.LIST, term.place, None, texts).size
            text = Term(Kind.TEXT, term.place, "".join(part.value for part in texts))
            text.size = max(size, len(text.value))
            texts = [text]
        merged += texts
    return merged[0] if len(merged) == 1 else _rebuilt(term, merged)


def _cons(term: Term, parts: list[Term]) -> Term:
    if parts[-1].kind is not Kind.LIST:
        problem = "items joined by | must end in nil or a list (bar lines belong in line([...]))"
        raise MidiflowError(problem, term.parts[-1].place)
    return joined(term.place, [Term(Kind.LIST, term.place, None, parts[:-1]), parts[-1]])


def _flattened(term: Term) -> Term:
    if term.flat:
        return term
    pieces: list[Term] = []
    for is_list, run in groupby(term.parts, lambda part: part.kind is Kind.LIST):
        parts = list(run)
        pieces += map(_flattened, parts) if is_list else [Term(Kind.LIST, term.place, None, parts)]
    return joined(term.place, pieces)


def _call(term: Term, parts: list[Term]) -> Term:
    name = term.value.removeprefix("List.").capitalize()
    if name not in ("Flatten", "Append"):
        advice = (
            suggestion(name, ["Flatten", "Append"]) or ": a score calls only Flatten and Append"
        )
        raise MidiflowError(f"unknown function {quoted(term.value)}{advice}", term.place)
    if len(parts) != (1 if name == "Flatten" else 2):
        wanted = "one list" if name == "Flatten" else "two lists"
        raise MidiflowError(f"{name} takes {wanted}", term.place)
    lists = [
        part if part.kind is Kind.LIST else Term(Kind.LIST, part.place, None, [part])
        for part in parts
    ]
    return _flattened(lists[0]) if name == "Flatten" else joined(term.place, lists)


_COMBINE = {Kind.OPERATION: _operation, Kind.PAIR: _pair, Kind.CONS: _cons, Kind.CALL: _call}
