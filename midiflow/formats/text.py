"""Bytes to text, as people's editors save it."""

import codecs

from midiflow.errors import MidiflowError
from midiflow.music.text import as_encoding

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1252 as browsers read it: its five unassigned bytes keep their Latin-1 meaning.
_WINDOWS = {byte: bytes([byte]).decode("cp1252", "ignore") or byte for byte in range(128, 160)}


def decode(data: bytes, encoding: str | None = None, whole: bool = True) -> str:
    r"""Text with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252.

    Data that is not `whole` may stop inside a character.

    >>> decode("ré\r\n".encode("utf-16-le")), decode(b"r\xe9\r")
    ('ré\n', 'ré\n')
    """
    encoding = as_encoding(encoding) if encoding else _marked_encoding(data)
    try:
        decoder = codecs.getincrementaldecoder(encoding or _unmarked_encoding(data))
        text = decoder().decode(data, whole)
    except UnicodeError as error:
        if encoding:
            where = f"byte {error.start}: " if isinstance(error, UnicodeDecodeError) else ""
            raise MidiflowError(f"{where}this is not valid {encoding} text") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1").translate(_WINDOWS)
    # Files joined end to end keep their marks, and DOS editors close with Ctrl-Z.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\n\ufeff", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _unmarked_encoding(data: bytes) -> str:
    """In UTF-16, every other byte of plain text is zero."""
    head = data[:512]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if len(data) % 2 == 0 and abs(even - odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
