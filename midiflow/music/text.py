"""The text in MIDI files, which does not say how it is encoded."""

import codecs
import re
from collections.abc import Iterable

from midiflow.errors import MidiflowError, quoted

_KANA = re.compile("[\u3041-\u30ff]{2}")
_IDEOGRAPHS = re.compile("[\u3041-\u30ff\u4e00-\u9fff\uff01-\uff5e]{2}")
_HALF_WIDTH_KANA = re.compile("[\uff66-\uff9f]{3}")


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


def guess_encoding(texts: Iterable[bytes]) -> str:
    """The likeliest of UTF-8, Shift-JIS, GBK and Windows-1252 for the texts of one file.

    >>> guess_encoding([b"Sp\\xe5r 1"]), guess_encoding(["ピアノ".encode("cp932")])
    ('cp1252', 'cp932')
    """
    foreign = [text for text in texts if not text.isascii()]
    legacy = [text for text in foreign if not _decoded(text, "utf-8")]
    if 2 * len(legacy) <= len(foreign):
        return "utf-8"

    def fits(encoding: str, sign: re.Pattern[str]) -> bool:
        # Lyrics come a syllable at a time, and a name may be cut inside a character.
        readable = list(filter(None, (_decoded(text, encoding) for text in legacy)))
        return 2 * len(readable) > len(legacy) and bool(sign.search("".join(readable)))

    if fits("cp932", _KANA):
        return "cp932"
    if fits("gb2312", _IDEOGRAPHS):
        return "gbk"
    # An accent between letters also decodes as an ideograph, but seldom two in a row.
    if any(re.search(rb"[\x81-\x9f].[\x81-\x9f\xe0-\xea]", text) for text in legacy):
        if fits("cp932", _IDEOGRAPHS):
            return "cp932"
        if fits("gbk", _IDEOGRAPHS):
            return "gbk"
    return "cp932" if fits("cp932", _HALF_WIDTH_KANA) else "cp1252"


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
    """Text to show to a person."""
    return (_decoded(data, "utf-8") or data.decode(encoding, "replace")).strip("\0 ")
