"""Which format a file is in: by its content, then by its extension."""

from midiflow.errors import MidiflowError, Source
from midiflow.files import Input
from midiflow.formats.options import Reading
from midiflow.formats.table import FORMATS, Format, format_by_extension, format_named
from midiflow.formats.text import decode
from midiflow.model.partition import Nodes
from midiflow.model.song import Song

HEAD_BYTES = 1 << 16
_MAGIC = (b"fLaC", b"OggS", b"ID3", b"RF64", b"\xff\xfb", b"\xff\xf3", b"\xff\xe3")


def is_audio(head: bytes) -> bool:
    """Whether a file that begins like this is sound."""
    return head.startswith(_MAGIC) or head[8:12] in (b"WAVE", b"AIFF", b"AIFC")


def recognised(head: bytes, encoding: str | None = None) -> list[str]:
    """The formats that the start of a file clearly is."""
    if binary := [n for n, row in FORMATS.items() if row.binary and row.module.recognises(head)]:
        return binary
    text = decode(head[:HEAD_BYTES], encoding, whole=False)
    return [n for n, row in FORMATS.items() if not row.binary and row.module.recognises(text)]


def detect(given: Input, encoding: str | None) -> Format:
    suggested = format_by_extension(given.name)
    if not given.data:
        raise MidiflowError("the file is empty")
    if is_audio(given.data):
        raise MidiflowError("this is sound, not notes; a score can play it with wave('...')")
    found = recognised(given.data[:HEAD_BYTES], encoding)
    is_text_file = suggested == "tracks"  # .txt says next to nothing
    # Almost any text is a stack program, so its content never outweighs an extension.
    if (
        suggested in FORMATS
        and not is_text_file
        and (suggested in found or found in ([], ["stack"]))
    ):
        return FORMATS[suggested]
    stack = FORMATS["stack"]
    if (
        suggested == "stack"
        and "midi" not in found
        and stack.module.plays(decode(given.data, encoding))
    ):
        return stack
    if found:
        return FORMATS[found[0]]
    if is_text_file and stack.module.plays(decode(given.data, encoding)):
        return stack
    if b"MThd\0\0\0" in given.data:
        return FORMATS["midi"]
    raise MidiflowError(f"this fits no format; tried {', '.join(FORMATS)} (--from names one)")


def read_content(given: Input, form: str | None, reading: Reading) -> tuple[Format, Nodes | Song]:
    row = format_named(form) if form else detect(given, reading.encoding)
    if row.binary:
        return row, row.module.read(given.data, reading)
    source = Source(decode(given.data, reading.encoding), given.name, given.folder)
    return row, row.module.read(source, reading)
