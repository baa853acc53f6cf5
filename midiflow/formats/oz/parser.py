"""Tokens to terms. An item whose text has been met before is not parsed again."""

from collections.abc import Callable

from midiflow.bounds import check_depth
from midiflow.errors import MidiflowError, Place, Source, quoted
from midiflow.formats.oz import terms
from midiflow.formats.oz.mistakes import Mistakes, hint_at, unclosed
from midiflow.formats.oz.terms import OPERATORS, Copy, Kind, Term
from midiflow.formats.oz.words import WORDS_WITH_BARS
from midiflow.music.numbers import ONE, ZERO
from midiflow.music.signs import ARTICULATIONS
from midiflow.score.tokens import ITEM, Scanner, Token, unquote

_CLOSERS = {"]", ")", "}", "in", "end", "eof"}
_LONGEST_ITEM = 400  # with the space after it; looking further could take quadratic time


class Parser(Scanner):
    """Parses a text, and notes the labels and field names that it `uses`."""

    def __init__(self, source: Source, mistakes: Mistakes) -> None:
        super().__init__(source)
        self.uses: set[str] = set()
        self._mistakes = mistakes
        self._items: dict[str, Term] = {}  # by their text
        self._last_variable = -1
        self._depth = 0
        self._has_bars = False
        self._enclosure = ""  # the innermost opening bracket

    def score(self) -> Term:
        first = self.token
        if first.kind == "eof":
            raise MidiflowError("the score is empty", first.place)
        declarations, body = list[Term](), self._statements()
        while self.token.kind == "declare":
            self.advance()
            body += self._statements()
            if self.token.kind == "in":
                self.advance()
                declarations, body = [*declarations, *body], self._statements()
        if self.token.kind != "eof":
            raise self._unexpected("the end of the score")
        if not declarations:
            declarations, body = body[:-1], body[-1:]
        return Term(Kind.LOCAL, first.place, len(declarations), [*declarations, *body], False)

    def _since(self, place: Place) -> Place:
        return Place(place.source, place.start, self.previous.end)

    def _unexpected(self, wanted: str) -> MidiflowError:
        kind, text, place, _ = self.token
        if kind == "eof":
            return MidiflowError(f"the text ends where {wanted} is expected", self.previous)
        if kind == "stray":
            place = place._replace(end=place.start + 1)
            return MidiflowError(f"unexpected character {quoted(text[0])}{hint_at(place)}", place)
        return MidiflowError(f"expected {wanted}, not {quoted(text)}{hint_at(place)}", place)

    def _close(self, closer: str, opening: Token) -> None:
        if self.token.kind != closer:
            wanted = f"'{closer}' for the {quoted(opening.text)} of line {opening.place.line}"
            raise unclosed(self.token.place) or self._unexpected(wanted)
        self.advance()

    def _statements(self) -> list[Term]:
        statements = []
        while self.token.kind not in _CLOSERS and self.token.kind != "declare":
            term = self.expression()
            if self.token.kind == "=":
                if term.kind is not Kind.VARIABLE:
                    message = f"{quoted(term)} cannot be bound: a variable starts with a capital"
                    raise MidiflowError(message, term.place)
                self.advance()
                term = Term(Kind.BINDING, term.place, None, [term, self.expression()], False)
            statements.append(term)
        return statements

    def expression(self) -> Term:
        operands, operators = [self._operand()], list[str]()
        while self.token.kind in OPERATORS and self._at_operator(operands[-1], bool(operators)):
            symbol, _, place, _ = self.advance()
            operators.append(symbol)
            is_whole = symbol in ARTICULATIONS
            operands.append(Term(Kind.NUMBER, place, ONE) if is_whole else self._operand())
        return terms.grouped(operands, operators)

    def _at_operator(self, left: Term, chained: bool) -> bool:
        kind, _, place, spaced = self.token
        if kind == "|":
            return not (self._has_bars and self._enclosure == "[")
        if kind == "~":  # also the minus sign of the next number
            return not spaced and (chained or left.kind is not Kind.NUMBER)
        if kind == "-" and self._enclosure:
            return not spaced or self.text[place.end : place.end + 1].isspace()
        return True

    def _operand(self) -> Term:
        kind, text, place, _ = self.token
        if text == "take(":
            return self._take(place)
        if kind in _NESTED:
            outer = self._depth, self._has_bars, self._enclosure
            self._depth += 1
            check_depth(self._depth, place)
            term = _NESTED[kind](self, self.advance())
            self._depth, self._has_bars, self._enclosure = outer
            return self._marked(term) if kind == "[" else term
        if kind in _CLOSERS:
            raise self._unexpected("a value")
        if kind == "=" and (missing := unclosed(place)):
            raise missing
        try:
            term = self._simple(kind, text, place)
        except MidiflowError as error:
            self._mistakes.add(error, place)
            term = Term(Kind.MISTAKE, place)
        self.advance()
        if kind == "field" and self.token.kind in ("number", "atom", "text"):
            self.expression()  # a misplaced field's value is no further mistake
        return self._marked(term) if kind == "atom" else term

    def _simple(self, kind: str, text: str, place: Place) -> Term:
        if kind == "atom":
            return Term(Kind.LIST, place) if text == "nil" else Term(Kind.ATOM, place, text)
        if kind == "number":
            return Term(Kind.NUMBER, place, terms.number_of(text))
        if kind == "text":
            return Term(Kind.TEXT, place, unquote(text, place))
        if kind == "variable":
            self._last_variable = place.start
            return Term(Kind.VARIABLE, place, text, is_value=False)
        raise self._unexpected("a value")

    def _marked(self, item: Term) -> Term:
        if not (found := terms.PLAIN_MARKS.match(self.text, item.place.end)):
            return item
        self.skip(Place(self.source, item.place.start, found.end()))
        return Term(Kind.MARKED, self.previous, terms.marks_of(found[0]), [item])

    def _take(self, label: Place) -> Term:
        from midiflow.take.text import read_take

        take, end = read_take(self.source, label.start)
        self.skip(Place(self.source, end - 1, end))
        return Term(Kind.TAKE, label._replace(end=label.end - 1), take)

    def _negation(self, sign: Token) -> Term:
        operand = self._operand()
        place = self._since(sign.place)
        if operand.kind is Kind.NUMBER:
            return Term(Kind.NUMBER, place, -operand.value)
        return Term(Kind.OPERATION, place, ["-"], [Term(Kind.NUMBER, place, ZERO), operand], False)

    def _list(self, opening: Token) -> Term:
        self._enclosure, items = "[", list[Term]()
        while self.token.kind not in _CLOSERS:
            new_text = self._add_known(items)
            if self.token.kind == "|" and self._has_bars:
                items.append(Term(Kind.BAR, self.advance().place))
                self._items.setdefault("|", items[-1])
            elif self.token.kind not in _CLOSERS:
                items.append(self._new_item(new_text))
        self._close("]", opening)
        return Term(Kind.LIST, self._since(opening.place), None, items)

    def _add_known(self, items: list[Term]) -> str:
        """Add the items ahead that have been met before, and return the text of the next."""
        text, known, has_bars = self.source.text, self._items, self._has_bars
        first = position = self.token.place.start
        while found := ITEM.match(text, position, position + _LONGEST_ITEM):
            original = known.get(found[1])
            if not original or (not has_bars and "|" in (text[position], text[found.end()])):
                break
            items.append(Copy(original, position))
            position = found.end()
        if position != first:
            self.skip(Place(self.source, first, position))
        return found[1] if found else ""

    def _new_item(self, text: str) -> Term:
        """Parse an item, and keep its value if it is all of `text` and means the same anywhere."""
        start, mistakes = self.token.place.start, len(self._mistakes.found)
        term = self.expression()
        is_whole = (term.place.start, self.previous.end) == (start, start + len(text))
        if is_whole and self._last_variable < start:
            term = term if term.is_value else terms.evaluate(term, self._mistakes)
            if len(self._mistakes.found) == mistakes and term.place.start == start:
                self._items[text] = term
        return term

    def _parenthesis(self, opening: Token) -> Term:
        self._enclosure = ""
        term = self.expression()
        self._close(")", opening)
        return term

    def _record(self, opening: Token) -> Term:
        label, position, fields = opening.text[:-1], 0, {}
        self._enclosure, self._has_bars = "(", self._has_bars or label in WORDS_WITH_BARS
        self.uses.add(label)
        while self.token.kind not in _CLOSERS:
            place = self.token.place
            if self.token.kind == "field":
                name = self.advance().text.rstrip(":").strip()
                self.uses.add(name)
            else:
                position += 1
                name = str(position)
            if name in fields:
                self._mistakes.add(MidiflowError(f"the field {quoted(name)} is given twice", place))
            fields[name] = Term(Kind.FIELD, place, name, [self.expression()])
        self._close(")", opening)
        place = Place(self.source, opening.place.start, opening.place.end - 1)
        return Term(Kind.RECORD, place, label, list(fields.values()))

    def _call(self, opening: Token) -> Term:
        if self.token.kind != "variable":
            raise self._unexpected("Flatten or Append")
        self._enclosure, function, arguments = "{", self.advance(), []
        while self.token.kind not in _CLOSERS:
            arguments.append(self.expression())
        self._close("}", opening)
        return Term(Kind.CALL, function.place, function.text, arguments, False)

    def _local(self, opening: Token) -> Term:
        self._enclosure = ""
        declarations = self._statements()
        self._close("in", opening)
        body = self._statements()
        self._close("end", opening)
        return Term(Kind.LOCAL, self.previous, len(declarations), [*declarations, *body], False)


_NESTED: dict[str, Callable[[Parser, Token], Term]] = {
    "~": Parser._negation,
    "-": Parser._negation,
    "--": lambda parser, _: parser._operand(),  # before a number, two minus signs
    "[": Parser._list,
    "(": Parser._parenthesis,
    "label": Parser._record,
    "{": Parser._call,
    "local": Parser._local,
}
