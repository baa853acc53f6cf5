"""The text of a score, to tokens; and text to and from its quoted form."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from midiflow.errors import MidiflowError, Place, Source, quoted
from midiflow.formats.oz.hints import hint_at

_TOKEN = re.compile(
    r"""
    (?P<space>(?:\s++|%[^\n]*+|/\*(?s:.*?)\*/)*+)
    (?: (?P<note>[a-g](?:\#(?:-?[0-9]++|(?!\w|\s*[0-9~(]))|b?-[0-9]++))
      | (?P<field>(?:[a-z]\w*+|[0-9]++)\s*+:)
      | (?P<label>[a-z]\w*+\()
      | (?P<atom>[a-z]\w*+)
      | (?P<number>0[xX][0-9a-fA-F]++|(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][~+-]?[0-9]++)?)
      | (?P<variable>[A-ZÀ-ÖØ-Þ]\w*+(?:\.[a-z]\w*+)*+)
      | (?P<text>'(?:[^'\\\n]++|\\.)*+'|"(?:[^"\\\n]++|\\.)*+")
      | (?P<unclosed>/\*|['"])
      | (?P<symbol>[][(){}=|\#+*/~@!^<>-])
      | (?P<stray>.)
      | (?P<eof>\Z))
    """,
    re.VERBOSE,
)
_KEYWORDS = {"local", "declare", "in", "end"}
_CODE = {"fun", "proc", "if", "case", "for", "functor", "thread", "class", "try", "raise"}
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "\\": "\\", "'": "'", '"': '"'}
_ESCAPE = re.compile(
    r"\\(?:x([0-9a-fA-F]{2})|u([0-9a-fA-F]{4})|U(000[0-9a-fA-F]{5}|0010[0-9a-fA-F]{4})|(.))"
)


class Token(NamedTuple):
    kind: str  # a keyword or a symbol is its own kind
    text: str
    place: Place
    spaced: bool


def tokenize(source: Source) -> Iterator[Token]:
    for found in _TOKEN.finditer(source.text):
        kind = str(found.lastgroup)
        text, start = found[kind], found.end("space")
        place = Place(source, start, found.end())
        if kind == "symbol" or text in _KEYWORDS:
            kind = text
        elif kind == "note":
            kind = "atom"
        elif kind in ("atom", "label") and text.rstrip("(") in _CODE:
            word = quoted(text.rstrip("("))
            raise MidiflowError(f"{word} is not supported: a score is data, not a program", place)
        elif kind == "unclosed":
            raise MidiflowError(f"this {'comment' if text == '/*' else 'quote'} never ends", place)
        elif kind == "stray":
            raise MidiflowError(f"unexpected character {quoted(text)}{hint_at(place)}", place)
        yield Token(kind, text, place, start > found.start())


def is_atom(text: str) -> bool:
    """Whether a word can be written without quotes."""
    return bool(re.fullmatch(r"[a-z][a-z0-9_]*", text)) and text not in {*_KEYWORDS, *_CODE, "nil"}


def unquote(token: Token) -> str:
    r"""The text between quotes. `\xNN` is a raw byte. The inverse of `quote`."""

    def character(found: re.Match[str]) -> str:
        byte, short, long, letter = found.groups()
        if letter is not None:
            if letter not in _ESCAPES:
                raise MidiflowError(f"unknown escape \\{letter} (write \\\\ or /)", token.place)
            return _ESCAPES[letter]
        code = int(byte or short or long, 16)
        return chr(0xDC00 + code if byte and code > 127 else code)

    return _ESCAPE.sub(character, token.text[1:-1])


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
