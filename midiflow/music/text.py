"""The text in MIDI files, which does not say how it is encoded."""

import codecs
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from midiflow.errors import MidiflowError, quoted

_KANA = re.compile("[\u3041-\u30ff]{2}")
# Accents and signs as Western languages use them: never three in a row, no sign inside a word.
_ACCENTS = rb"\xc0-\xcf\xd1-\xd6\xd8-\xdc\xdf-\xef\xf1-\xf6\xf8-\xfc\x8c\x9c"
_PUNCTUATION = rb"\x84\x85\x91-\x97\xa0\xaa\xab\xb0\xb4\xb7\xba\xbb"
_SIGNS = rb"\x80\x99\xa1\xa3\xa7\xa9\xae\xbf"
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3}|[^\0-\x7f%b%b%b]|[a-z][%b][a-z]" % (_ACCENTS, _PUNCTUATION, _SIGNS, _SIGNS)
)
# The code pages of the systems on which MIDI files were made. chardet chooses among them.
_CODE_PAGES = (
    *("cp932", "euc_jis_2004", "gb18030", "big5hkscs", "cp949", "cp874", "koi8-r", "cp866"),
    *(f"cp{number}" for number in range(1250, 1259)),
)
_WESTERN = "cp1252"
_FEW_ACCENTS = 16  # with no more bytes than this to go by, a detector does worse than the rule
_MOST_SAMPLED = 4096  # bytes
_UTF8_BY_CHANCE = 2  # so many letters of a Cyrillic or Asian code page often pass for UTF-8


class Guess(NamedTuple):
    encoding: str
    is_doubtful: bool = False


def as_encoding(name: str) -> str:
    """The name of a text encoding that Python has."""
    try:
        "a".encode(name)
        return codecs.lookup(name).name
    except (LookupError, TypeError, ValueError):
        raise MidiflowError(f"unknown encoding {quoted(name)}") from None


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return ""


def guess_encoding(texts: Iterable[bytes]) -> Guess:
    """The likeliest encoding of the texts of one file.

    >>> guess_encoding([b"Sp\\xe5r 1"])
    Guess(encoding='cp1252', is_doubtful=False)
    >>> guess_encoding(["Гитара".encode("cp1251")])
    Guess(encoding='cp1251', is_doubtful=True)
    """
    texts = list(texts)
    foreign = [text for text in texts if not text.isascii()]
    legacy = [text for text in foreign if not _decoded(text, "utf-8")]
    if 2 * len(legacy) <= len(foreign):
        return Guess("utf-8")
    # Lyrics come a syllable at a time, and a name may be cut inside a character.
    japanese = list(filter(None, (_decoded(text, "cp932") for text in legacy)))
    if 2 * len(japanese) > len(legacy) and _KANA.search("".join(japanese)):
        return Guess("cp932")
    distinct = b" ".join(dict.fromkeys(legacy))
    high = sum(byte > 127 for byte in distinct)
    is_western = 2 * high <= len(distinct) + 1 and not _NOT_WESTERN.search(distinct)
    if is_western and high <= _FEW_ACCENTS:
        return Guess(_WESTERN)
    found = _detected(b"".join(texts if 2 * high < len(distinct) else legacy)[-_MOST_SAMPLED:])
    return Guess(found, not (is_western and found == _WESTERN))


@lru_cache(maxsize=16)
def _detected(sample: bytes) -> str:
    import chardet

    found = chardet.detect(sample, include_encodings=_CODE_PAGES, compat_names=False)
    return codecs.lookup(found["encoding"] or _WESTERN).name


def decode_text(data: bytes, encoding: str) -> str:
    """Text that `encode_text` turns back into the same bytes, whatever they are."""
    try:
        text = data.decode(encoding, "surrogateescape")
        if text.encode(encoding, "surrogateescape") == data:
            return text
    except UnicodeError:
        pass
    return data.decode("ascii", "surrogateescape")


def encode_text(text: str, encoding: str) -> bytes:
    """The inverse of `decode_text`."""
    try:
        return text.encode(encoding, "surrogateescape")
    except UnicodeError:
        raise MidiflowError(
            f"{quoted(text)} cannot be written in the song's encoding, {encoding}"
        ) from None


def shown_text(data: bytes, encoding: str) -> str:
    """Text to show to a person. A file in a code page may hold some UTF-8 too.

    >>> shown_text("一".encode("gb18030"), "gb18030"), shown_text("Été".encode(), "cp1252")
    ('一', 'Été')
    """
    text = _decoded(data, "utf-8")
    if encoding != _WESTERN and sum(not sign.isascii() for sign in text) <= _UTF8_BY_CHANCE:
        text = _decoded(data, encoding) or text
    return (text or data.decode(encoding, "replace")).strip("\0 ")
