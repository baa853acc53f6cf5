"""Tokens to terms."""

from collections.abc import Callable
from fractions import Fraction

from midiflow.bounds import check_depth, check_number
from midiflow.errors import MidiflowError, Place, Source, located, quoted
from midiflow.formats.oz.hints import hint_at
from midiflow.formats.oz.terms import Kind, Term
from midiflow.formats.oz.tokens import Token, tokenize, unquote
from midiflow.music.numbers import parse_number

# In the lists of these words, | is a bar line. They are ours, so no Oz score means a cons there.
WORDS_WITH_BARS = {"song", "track", "voice", "line", "lane"}
MARKS = {"@": "velocity", "^": "release", "!": "gate", "~": "hold", ">": "offset", "<": "offset"}
_PRODUCTS = {"*", "/", *MARKS}
_OPERATORS = {"|", "#", "+", "-", *_PRODUCTS}
_CLOSERS = {"]", ")", "}", "in", "end", "eof"}


class Parser:
    """Parses a whole text into `score`, and notes the labels and field names that it `uses`."""

    def __init__(self, source: Source) -> None:
        self.uses: set[str] = set()
        self._tokens = tokenize(source)
        self._token = self._previous = next(self._tokens)
        self._depth = 0
        self._has_bars = False
        self._enclosure = ""  # the innermost opening bracket
        self.score = self._file()

    def _take(self) -> Token:
        self._previous = self._token
        self._token = next(self._tokens, self._token)
        return self._previous

    def _since(self, place: Place) -> Place:
        return Place(place.source, place.start, self._previous.place.end)

    def _unexpected(self, wanted: str) -> MidiflowError:
        token = self._token
        if token.kind == "eof":
            return MidiflowError(f"the text ends where {wanted} is expected", self._previous.place)
        problem = f"expected {wanted}, not {quoted(token.text)}"
        return MidiflowError(problem + hint_at(token.place), token.place)

    def _close(self, closer: str, opening: Token) -> None:
        if self._token.kind != closer:
            what = f"the {quoted(opening.text)} of line {opening.place.line}"
            raise self._unexpected(f"'{closer}' for {what}")
        self._take()

    def _file(self) -> Term:
        first = self._token
        if first.kind == "eof":
            raise MidiflowError("the score is empty", first.place)
        declarations, body = list[Term](), self._statements()
        while self._token.kind == "declare":
            self._take()
            body += self._statements()
            if self._token.kind == "in":
                self._take()
                declarations, body = [*declarations, *body], self._statements()
        if self._token.kind != "eof":
            raise self._unexpected("the end of the score")
        if not declarations:
            declarations, body = body[:-1], body[-1:]
        return Term(Kind.LOCAL, first.place, len(declarations), [*declarations, *body])

    def _statements(self) -> list[Term]:
        statements = []
        while self._token.kind not in _CLOSERS and self._token.kind != "declare":
            term = self._expression()
            if self._token.kind == "=":
                if term.kind is not Kind.VARIABLE:
                    message = f"{quoted(term)} cannot be bound: a variable starts with a capital"
                    raise MidiflowError(message, term.place)
                self._take()
                term = Term(Kind.BINDING, term.place, None, [term, self._expression()])
            statements.append(term)
        return statements

    def _expression(self) -> Term:
        first = self._operand()
        if self._token.kind not in _OPERATORS:
            return first
        operands, operators = [first], list[str]()
        while self._at_operator(operands[-1], bool(operators)):
            operators.append(self._take().kind)
            operands.append(self._operand())
        return _grouped(operands, operators, 0)

    def _at_operator(self, left: Term, chained: bool) -> bool:
        kind, _, place, spaced = self._token
        if kind == "|":
            return not (self._has_bars and self._enclosure == "[")
        if kind == "~":  # also the minus sign of the next number
            return not spaced and (chained or left.kind is not Kind.NUMBER)
        if kind == "-" and self._enclosure:
            return not spaced or place.source.text[place.end : place.end + 1].isspace()
        return kind in _OPERATORS

    def _operand(self) -> Term:
        kind = self._token.kind
        if kind not in _OPERANDS:
            raise self._unexpected("a value")
        token = self._take()
        if kind == "atom":
            if token.text == "nil":
                return Term(Kind.LIST, token.place)
            return Term(Kind.ATOM, token.place, token.text)
        if kind == "number":
            return Term(Kind.NUMBER, token.place, _number(token))
        if kind == "variable":
            return Term(Kind.VARIABLE, token.place, token.text)
        if kind == "text":
            return Term(Kind.TEXT, token.place, unquote(token))
        outer = self._depth, self._has_bars, self._enclosure
        self._depth += 1
        check_depth(self._depth, token.place)
        term = _NESTED[kind](self, token)
        self._depth, self._has_bars, self._enclosure = outer
        return term

    def _negation(self, sign: Token) -> Term:
        operand = self._operand()
        place = self._since(sign.place)
        if operand.kind is Kind.NUMBER:
            return Term(Kind.NUMBER, place, -operand.value)
        return Term(Kind.OPERATION, place, ["-"], [Term(Kind.NUMBER, place, Fraction(0)), operand])

    def _list(self, opening: Token) -> Term:
        self._enclosure, items = "[", []
        while self._token.kind not in _CLOSERS:
            is_bar = self._token.kind == "|" and self._has_bars
            items.append(Term(Kind.BAR, self._take().place) if is_bar else self._expression())
        self._close("]", opening)
        return Term(Kind.LIST, self._since(opening.place), None, items)

    def _parenthesis(self, opening: Token) -> Term:
        self._enclosure = ""
        term = self._expression()
        self._close(")", opening)
        return term

    def _record(self, opening: Token) -> Term:
        label, position, fields = opening.text[:-1], 0, {}
        self._enclosure, self._has_bars = "(", self._has_bars or label in WORDS_WITH_BARS
        self.uses.add(label)
        while self._token.kind not in _CLOSERS:
            place = self._token.place
            if self._token.kind == "field":
                name = self._take().text.rstrip(":").strip()
                self.uses.add(name)
            else:
                position += 1
                name = str(position)
            if name in fields:
                raise MidiflowError(f"the field {quoted(name)} is given twice", place)
            fields[name] = Term(Kind.FIELD, place, name, [self._expression()])
        self._close(")", opening)
        place = opening.place._replace(end=opening.place.end - 1)
        return Term(Kind.RECORD, place, label, list(fields.values()))

    def _call(self, opening: Token) -> Term:
        if self._token.kind != "variable":
            raise self._unexpected("Flatten or Append")
        self._enclosure, function, arguments = "{", self._take(), []
        while self._token.kind not in _CLOSERS:
            arguments.append(self._expression())
        self._close("}", opening)
        return Term(Kind.CALL, function.place, function.text, arguments)

    def _local(self, opening: Token) -> Term:
        self._enclosure = ""
        declarations = self._statements()
        self._close("in", opening)
        body = self._statements()
        self._close("end", opening)
        return Term(Kind.LOCAL, self._previous.place, len(declarations), [*declarations, *body])


_NESTED: dict[str, Callable[[Parser, Token], Term]] = {
    "~": Parser._negation,
    "-": Parser._negation,
    "[": Parser._list,
    "(": Parser._parenthesis,
    "label": Parser._record,
    "{": Parser._call,
    "local": Parser._local,
}
_OPERANDS = {"atom", "number", "variable", "text", *_NESTED}
_LOOSEST_FIRST = (({"|"}, Kind.CONS), ({"#"}, Kind.PAIR), ({"+", "-"}, Kind.OPERATION))


def _number(token: Token) -> Fraction:
    if token.text[:2] in ("0x", "0X"):
        check_number(number := Fraction(int(token.text, 16)), token.place)
        return number
    with located(token.place):
        return parse_number(token.text.replace("~", "-"))


def _grouped(operands: list[Term], operators: list[str], level: int) -> Term:
    """Apply precedence. Chains stay flat, so that a long one is not a deep one."""
    if not operators:
        return operands[0]
    place = operands[0].place._replace(end=operands[-1].place.end)
    if level == len(_LOOSEST_FIRST) or _PRODUCTS.issuperset(operators):
        return Term(Kind.OPERATION, place, operators, operands)
    symbols, kind = _LOOSEST_FIRST[level]
    cuts = [index for index, operator in enumerate(operators) if operator in symbols]
    parts = [
        _grouped(operands[start + 1 : end + 1], operators[start + 1 : end], level + 1)
        for start, end in zip([-1, *cuts], [*cuts, len(operators)], strict=True)
    ]
    if not cuts:
        return parts[0]
    return Term(
        kind, place, [operators[cut] for cut in cuts] if kind is Kind.OPERATION else None, parts
    )
