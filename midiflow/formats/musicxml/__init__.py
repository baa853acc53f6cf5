"""MusicXML, plain and compressed. This module sees every input, so it imports the rest late."""

import re
from typing import TYPE_CHECKING

from midiflow.errors import Source
from midiflow.formats.detect import decode
from midiflow.formats.table import Reading

if TYPE_CHECKING:
    from midiflow.notation.model import Notation

_ZIP = b"PK\3\4"
_HEAD_BYTES = 1 << 16
_ROOT = re.compile(r"\s*<(?:[?!].*?[<\s])?score-(?:part|time)wise[\s>/\[]", re.DOTALL)
_DECLARED = re.compile(rb"""<\?xml[^>]{0,80}encoding\s*=\s*["']((?!utf)[\w.-]{1,40})["']""", re.I)


def recognises(data: bytes) -> bool:
    if data.startswith(_ZIP):
        is_listed = b"META-INF/container.xml" in data and b"application/epub" not in data[:100]
        return is_listed or b".musicxml" in data
    head = data[:_HEAD_BYTES].translate(None, b"\0").lstrip(b"\xef\xbb\xbf\xfe\xff")
    return bool(_ROOT.match(head.decode("latin-1")))


def text_of(data: bytes, encoding: str | None) -> str:
    """The XML of a file or of an archive, in the encoding that it declares."""
    if data.startswith(_ZIP):
        from midiflow.formats.musicxml.archive import unpacked

        data = unpacked(data)
    declared = _DECLARED.match(data)
    return decode(data, encoding or (declared[1].decode() if declared else None))


def read(source: Source, _reading: Reading) -> "Notation":
    from midiflow.formats.musicxml.reader import read_score

    return read_score(source)
