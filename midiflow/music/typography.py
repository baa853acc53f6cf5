"""Text as people type it, made plain and comparable."""

import re
import unicodedata

# ruff: noqa: RUF001, RUF002 (look-alikes are the subject)


# One character for one, so that places in a text stay where they are.
_PLAIN = str.maketrans(
    {"♯": "#", "♭": "b", "×": "x", "∗": "*", "⁄": "/", "∕": "/", "∼": "~", "˜": "~", "¦": "|"}
    | dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u200b\u2060\ufeff\u3000", " ")
    # Full-width forms, but for those that would end a quoted text.
    | {chr(0xFEE0 + code): chr(code) for code in range(33, 127) if chr(code) not in "'\"\\"}
)
_TYPOGRAPHIC = re.compile(f"[{''.join(map(chr, _PLAIN))}]")


def plain_signs(text: str) -> str:
    """A text with the keyboard's sharps, flats, minus signs and spaces. Its length is kept.

    >>> plain_signs("c♯−1 b♭")
    'c#-1 bb'
    """
    return text.translate(_PLAIN) if _TYPOGRAPHIC.search(text) else text


def comparable(word: str) -> str:
    """A word in lowercase, without accents, with signs as a keyboard has them.

    >>> comparable("Ré♯"), comparable("POINTÉE")
    ('re#', 'pointee')
    """
    if word.isascii():
        return word.lower()
    letters = unicodedata.normalize("NFD", plain_signs(word.lower()))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
