"""Bytes to text as editors save it, and its format: by content, then by extension."""

import codecs
import re
from itertools import islice
from typing import TYPE_CHECKING

from midiflow.errors import MidiflowError, Source
from midiflow.files import Input
from midiflow.formats.table import FORMATS, Format, Reading, format_by_extension, format_named
from midiflow.music.text import as_encoding
from midiflow.song.song import Song

if TYPE_CHECKING:  # a MIDI file needs neither
    from midiflow.notation.model import Notation
    from midiflow.score.partition import Nodes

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


HEAD_BYTES = 1 << 16
_MOST_EXAMINED = 1 << 20  # room for long comments, or a long way to the first note
_AUDIO = re.compile(
    rb"(?:RIF[FX]|RF64|FORM)....(?:WAVE|AIF[FC])|fLaC[\0\x80]|OggS\0|ID3[\2-\4]|\xff[\xfb\xf3\xe3]",
    re.DOTALL,
)
_SCORE_LIKE = re.compile(r"\s*(?:[\[%]|/\*)")


def is_audio(head: bytes) -> bool:
    """Whether a file that begins like this is sound."""
    return bool(_AUDIO.match(head))


def recognised(head: bytes, encoding: str | None = None) -> list[str]:
    """The formats that the start of a file clearly is."""
    return _binary_formats(head) or _text_formats(decode(head[:HEAD_BYTES], encoding, whole=False))


def _binary_formats(data: bytes) -> list[str]:
    """The first, if any: 'mxl' is only another way to write 'musicxml'."""
    found = (name for name, row in FORMATS.items() if row.binary and row.module.recognises(data))
    return list(islice(found, 1))


def _text_formats(text: str) -> list[str]:
    return [name for name, row in FORMATS.items() if _fits(row, text)]


def _fits(row: Format, text: str) -> bool:
    return not row.binary and "\0" not in text and row.module.recognises(text)


def detect(given: Input, encoding: str | None) -> Format:
    suggested = format_by_extension(given.name)
    if not given.data:
        raise MidiflowError("the file is empty")
    if is_audio(given.data):
        raise MidiflowError("this is sound, not notes; a score can play it with wave('...')")
    if binary := _binary_formats(given.data):
        return FORMATS[binary[0]]
    text = decode(given.data, encoding, whole=False)
    if not text.strip():
        raise MidiflowError("the file is empty")
    head = text[:_MOST_EXAMINED]
    if suggested in FORMATS and _fits(FORMATS[suggested], head):  # without loading the others
        return FORMATS[suggested]
    found = _text_formats(head)
    if suggested == "oz" and found == ["stack"] and _SCORE_LIKE.match(text):
        found = []  # a list of notes with a mistake in it is also a stack program
    if found:
        return FORMATS[found[0]]
    is_txt = suggested == "tracks"
    if suggested in FORMATS and not is_txt:
        return FORMATS[suggested]
    if is_txt and "\0" not in text and FORMATS["stack"].module.plays(text):
        return FORMATS["stack"]
    raise MidiflowError(f"this fits no format; tried {', '.join(FORMATS)} (`format=` names one)")


def read_content(
    given: Input, form: str | None, reading: Reading
) -> "tuple[Format, Nodes | Song | Notation]":
    row = format_named(form) if form else detect(given, reading.encoding)
    text_of = getattr(row.module, "text_of", None if row.binary else decode)
    if text_of is None:
        return row, row.module.read(given.data, reading)
    source = Source(text_of(given.data, reading.encoding), given.name, given.folder)
    if "\0" in source.text[:HEAD_BYTES] and row.name != "stack":
        raise MidiflowError(f"expected {row.name}, but this is not text: it has a zero byte")
    return row, row.module.read(source, reading)
