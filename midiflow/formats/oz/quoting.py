"""Text, to and from its quoted form."""

import re

from midiflow.errors import MidiflowError, Place
from midiflow.music.lyrics import SPECIAL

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
