"""The tokens of a score's text, and how texts and numbers are spelt in it."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from midiflow.errors import MidiflowError, Place, Source, quoted
from midiflow.music.lyrics import SPECIAL
from midiflow.music.numbers import decimal
from midiflow.music.typography import plain_signs

# ruff: noqa: RUF001 (curly quotes are read)


# Spaces and comments.
SPACE = r"(?:\s++|%[^\n]*+|/\*(?s:.*?)\*/)*+"
_TOKEN = re.compile(
    SPACE
    + r"""
    (?: (?P<field>(?:[a-z]\w*+|[0-9]++)\s*+:)
      | (?P<label>[a-z]\w*+\()
      | (?P<atom>[a-g](?:\#\#?(?:-?[0-9]++|(?!\w|\s*[0-9~(]))|b{0,2}-[0-9]++)|[a-z]\w*+)
      | (?P<number>0[xX][0-9a-fA-F]++|(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][~+-]?[0-9]++)?)
      | (?P<variable>[A-ZÀ-ÖØ-Þ]\w*+(?:\.[a-z]\w*+)*+)
      | (?P<text>'(?:[^'\\\n]++|\\.)*+'|"(?:[^"\\\n]++|\\.)*+"
          # Curly quotes, in which the closing one also serves as an apostrophe.
          | ‘[^‘\n]*’(?!\w) | [‘’‚'`´][^\n]*?[‘’'`´](?!\w) | [“”„"«][^“”"«»\n]*+[“”"»])
      | (?P<unclosed>/\*|['"‘“])
      | (?P<symbol>-\.(?![0-9]) | -> | --(?![\w({.]|\s*[0-9(]) | [][(){}=|\#+*/~@!^<>-])
      | (?P<stray>.[^][(){}\s]*+)
      | (?P<eof>\Z))
    """,
    re.VERBOSE,
)
_RUN = r"""[^][(){}'"%|\s]++"""
# Such as c4*2@90, tie(c4) and 'Am7'. A sharp at the end may have its octave after a space.
_WORD = rf"""(?:{_RUN}|\((?:{_RUN}|\ )*+\))++(?<!\#)|'[^'\\\n]*+'"""
_CHORD = rf"\[(?:{_RUN}|\ )*+\](?:{_WORD})?+"
_ENDS_HERE = r"""(?:(?<=\|)|(?![\[{'"~]))"""
_NO_OPERATOR = r"""(?=[][\w'"|~{])"""
# A whole item of a list and the space after it, where nothing follows to make it longer.
ITEM = re.compile(rf"(\||(?>{_WORD})|{_CHORD}){_ENDS_HERE}{SPACE}{_NO_OPERATOR}")
_KEYWORDS = {"local", "declare", "in", "end"}
_CODE = {"fun", "proc", "if", "case", "for", "functor", "thread", "class", "try", "raise"}
_CODE_TOKENS = {*_CODE, *(f"{word}(" for word in _CODE)}


class Token(NamedTuple):
    kind: str  # a keyword or a symbol is its own kind
    text: str
    place: Place
    spaced: bool


# Twice as fast as the constructors, for what is made once a token.
make_place: Callable[[tuple[Source, int, int]], Place] = partial(tuple.__new__, Place)
_make_token: Callable[[tuple[str, str, Place, bool]], Token] = partial(tuple.__new__, Token)


class Scanner:
    """Holds the next `token` of a source, and the place where the last one ended."""

    def __init__(self, source: Source) -> None:
        self.source, self.text = source, plain_signs(source.text)
        self.previous = Place(source, 0, 0)
        self.token = self._token_at(0)

    def advance(self) -> Token:
        token = self.token
        if token.kind != "eof":
            self.previous, self.token = token.place, self._token_at(token.place.end)
        return token

    def skip(self, place: Place) -> None:
        """Go on after a place that was read by other means."""
        self.previous, self.token = place, self._token_at(place.end)

    def _token_at(self, position: int) -> Token:
        found = _TOKEN.match(self.text, position)
        assert found
        kind = str(found.lastgroup)
        start, end = found.span(kind)
        text, place = found[kind], make_place((self.source, start, end))
        if kind == "symbol" or text in _KEYWORDS:
            kind = text
        elif kind in ("text", "stray"):
            text = self.source.text[start:end]  # with its typography
        elif text in _CODE_TOKENS:
            word = quoted(text.rstrip("("))
            raise MidiflowError(f"{word} is not supported: a score is data, not a program", place)
        elif kind == "unclosed":
            raise MidiflowError(f"this {'comment' if text == '/*' else 'quote'} never ends", place)
        return _make_token((kind, text, place, start > position))


def is_atom(text: str) -> bool:
    """Whether a word can be written without quotes."""
    return bool(re.fullmatch(r"[a-z][a-z0-9_]*", text)) and text not in {*_KEYWORDS, *_CODE, "nil"}


_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "\\": "\\", "'": "'", '"': '"'}
_ESCAPE = re.compile(
    r"\\(?:x([0-9a-fA-F]{2})|u([0-9a-fA-F]{4})|U(000[0-9a-fA-F]{5}|0010[0-9a-fA-F]{4})|(.))"
)


def unquote(text: str, place: Place) -> str:
    r"""The text between quotes. `\xNN` is a raw byte. The inverse of `quote`."""

    def character(found: re.Match[str]) -> str:
        byte, short, long, letter = found.groups()
        if letter is not None:
            if letter in SPECIAL:  # the backslash stays, for lyrics to see
                return found[0]
            if letter not in _ESCAPES:
                raise MidiflowError(f"unknown escape \\{letter} (write \\\\ or /)", place)
            return _ESCAPES[letter]
        code = int(byte or short or long, 16)
        return chr(0xDC00 + code if byte and code > 127 else code)

    return _ESCAPE.sub(character, text[1:-1])


def quote(text: str) -> str:
    r"""Any text as one token. The inverse of `unquote`.

    >>> print(quote("l'été\n"))
    'l\'été\n'
    """
    return "'" + "".join(map(_escaped, text)) + "'"


def _escaped(character: str) -> str:
    code = ord(character)
    if character in "\n\r\t\\'":
        return "\\" + next(letter for letter, meant in _ESCAPES.items() if meant == character)
    if character.isprintable() or character == "\u3000":
        return character
    if code < 128 or 0xDC80 <= code <= 0xDCFF:
        return f"\\x{code & 255:02x}"
    return f"\\u{code:04x}" if code < 0x10000 else f"\\U{code:08x}"


def number(value: Fraction | int) -> str:
    """A number in few characters.

    >>> number(Fraction(-3, 2)), number(Fraction(2, 3))
    ('~1.5', '2/3')
    """
    if value.denominator == 1:
        return str(value.numerator).replace("-", "~")
    return (decimal(value) or str(value)).replace("-", "~")


def times(duration: Fraction) -> str:
    """A duration as a suffix.

    >>> [times(Fraction(*ratio)) for ratio in [(1, 1), (2, 1), (1, 2), (3, 2)]]
    ['', '*2', '/2', '*3/2']
    """
    above, below = duration.numerator, duration.denominator
    if above > 1 and below % 25 == 0 and decimal(duration):
        return f"*{decimal(duration)}"
    return (f"*{above}" if above != 1 else "") + (f"/{below}" if below != 1 else "")
