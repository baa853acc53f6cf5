"""Numbers, words and text, as a score spells them."""

import re
from fractions import Fraction
from typing import Any

from midiflow.formats.oz.boxes import Box, Fragment
from midiflow.music.envelope import SHAPES, Shape
from midiflow.music.lyrics import SPECIAL
from midiflow.music.messages import TEXTS
from midiflow.score.tokens import is_atom, number, quote

# The settings whose parts are joined by #.
PAIRS = ("meter", "key_pressure", "note_off")
_RATIOS = ("gate", "step", "unit", "swing", "upbeat")
_LONGEST_TEXT, _LONGEST_VERSE = 56, 80


def oz_float(value: Fraction) -> str:
    """A number as Oz's own float arithmetic takes it.

    >>> oz_float(Fraction(2)), oz_float(Fraction(1, 3))
    ('2.0', '1.0/3.0')
    """
    text = number(value).replace("/", ".0/")
    return text if "." in text and "/" not in text else f"{text}.0"


def beats_text(value: Fraction) -> str:
    """A length as whole beats and a fraction.

    >>> beats_text(Fraction(52)), beats_text(Fraction(1, 2)), beats_text(Fraction(115, 24))
    ('52', '1/2', '4+19/24')
    """
    return "+".join(str(part) for part in divmod(value, 1) if part) or "0"


def value_of(name: str, value: Any) -> Fragment:
    """The value of the field or setting called `name`."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Fraction | int):
        return str(value) if name in _RATIOS else number(value)
    if isinstance(value, Shape):
        fields = " ".join(map("{}:{}".format, SHAPES[value.name], map(oz_float, value.values)))
        return f"{value.name}({fields})" if fields else value.name
    if isinstance(value, str):
        return value if name not in TEXTS and is_atom(value) else _text(value)
    if name == "swing" and value.span == 1:
        return str(value.share)
    parts = [value_of(name, part) for part in value]
    if name in (*PAIRS, "swing", "passes"):
        return "#".join(map(str, parts))
    return Box(["["], parts, "]") if parts else "nil"


def verse(text: str) -> Fragment:
    r"""A verse in quotes, where the backslash before a sign of lyrics need not be doubled.

    >>> print(verse("well\\-known"))
    'well\-known'
    """
    whole = re.sub(rf"\\(\\[{SPECIAL}])|\\.", lambda found: found[1] or found[0], quote(text))
    return whole if len(whole) <= _LONGEST_VERSE else _text(text)


def _text(text: str) -> Fragment:
    """Quoted text. A long one is cut, at spaces if it can be, into pieces joined by #."""
    if len(whole := quote(text)) <= _LONGEST_TEXT:
        return whole
    chunks = [""]
    for word in re.findall(r"\S{0,20}\s|\S{1,20}", text):
        for part in [word] if len(quote(word)) <= _LONGEST_TEXT else word:
            if len(quote(chunks[-1] + part)) > _LONGEST_TEXT:
                chunks.append("")
            chunks[-1] += part
    return Box([*(quote(chunk) + "#" for chunk in chunks[:-1]), quote(chunks[-1])], [], "")
