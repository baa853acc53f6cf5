"""ABC's spellings of accents and of the signs that text cannot hold."""

import html
import re
import unicodedata

_ACCENTS = {
    "`": "\u0300", "'": "\u0301", "^": "\u0302", "~": "\u0303", "=": "\u0304", "u": "\u0306",
    ".": "\u0307", '"': "\u0308", "o": "\u030a", "H": "\u030b", "v": "\u030c", "c": "\u0327",
    ",": "\u0327", ";": "\u0328",
}  # fmt: skip
_LETTERS = {
    "ss": "ß", "AE": "Æ", "ae": "æ", "OE": "Œ", "oe": "œ", "AA": "Å", "aa": "å", "/O": "Ø",
    "/o": "ø", "/L": "Ł", "/l": "ł", "DH": "Ð", "dh": "ð", "TH": "Þ", "th": "þ",
}  # fmt: skip
ESCAPE = re.compile(
    r"\\(?:u(?P<short>[0-9a-fA-F]{4})|U(?P<long>000[0-9a-fA-F]{5})|(?P<octal>[23][0-7]{2})"
    rf"|(?P<letter>{'|'.join(_LETTERS)})|(?P<accented>[{re.escape(''.join(_ACCENTS))}][A-Za-z])"
    r'|(?P<itself>[\\%&$"]))|(?P<entity>&#?\w{1,10};)'
)
_SPECIAL = re.compile(r"[\\%]|&(?=#?\w+;)")
_LINE_BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")


def unescaped(text: str) -> str:
    r"""Text as it is shown. The inverse of `escaped`.

    >>> unescaped(r"Caf\'e \& cr&egrave;me, 100\%")
    'Café & crème, 100%'
    """
    return ESCAPE.sub(_character, text)


def _character(found: re.Match[str]) -> str:
    kind = found.lastgroup or ""
    text = found[kind]
    if kind == "entity":
        return html.unescape(text)
    if kind == "accented":
        letter = unicodedata.normalize("NFC", text[1] + _ACCENTS[text[0]])
        return letter if len(letter) == 1 else text
    if kind in ("letter", "itself"):
        return _LETTERS.get(text, text)
    character = chr(int(text, 8 if kind == "octal" else 16))
    return "\ufffd" if unicodedata.category(character) in ("Cs", "Cc") else character


def escaped(text: str, also: str = "") -> str:
    r"""Text on one line that means nothing else, without the signs in `also`.

    >>> print(escaped('100% "new"\nK:G', also='"'))
    100\u0025 \u0022new\u0022 K:G
    """
    line = _LINE_BREAKS.sub(" ", text).strip()
    # By their codes: abc2midi takes `\%` for a comment, and a final `\\` for a continuation.
    line = _SPECIAL.sub(lambda found: _code(found[0]), line)
    return line.translate({ord(sign): _code(sign) for sign in also})


def field_line(name: str, text: str) -> str:
    """A field that holds text, which may start like a repeat sign."""
    value = escaped(text)
    return f"{name}: {value}" if value.startswith(("|", ":")) else f"{name}:{value}"


def _code(sign: str) -> str:
    return f"\\u{ord(sign):04x}"
