"""The formats, and how a file's format is found.

A format is one row here and one module, imported when needed, with:

- `recognises(text) -> bool`: whether the start of a file clearly is this format;
- `read(source, reading) -> Nodes | Song | Notation`;
- `write(model, writing) -> bytes`, if it `writes` one.

A binary format gets bytes in place of `text` and `source`. If it has `text_of(data, encoding)`,
that turns them into the text of a `source`.
"""

from collections.abc import Mapping
from fractions import Fraction
from importlib import import_module
from pathlib import PurePath
from types import ModuleType
from typing import Any, Literal, NamedTuple

from attrs import field, fields_dict, frozen
from attrs.converters import optional

from midiflow.errors import MidiflowError, quoted, suggestion
from midiflow.music.numbers import exact, whole, within
from midiflow.music.text import as_encoding

STACK_TEMPO = Fraction(120)
TypedHint = str | Mapping[str, Any] | None


@frozen(kw_only=True)
class Reading:
    tempo: Fraction = field(default=STACK_TEMPO, converter=exact, validator=within(0.001))
    edition: int | None = field(default=None, converter=optional(whole))
    encoding: str | None = field(default=None, converter=optional(as_encoding))
    tune: str | None = field(default=None, converter=optional(str))

    def __attrs_post_init__(self) -> None:
        if self.edition not in (None, 2014, 2025):
            raise MidiflowError(f"edition must be 2014 or 2025, not {quoted(self.edition)}")


@frozen(kw_only=True)
class Writing:
    smf: str | int = "auto"
    align: bool = False
    plain: bool = False
    clean: bool = False
    expand: bool = False

    def __attrs_post_init__(self) -> None:
        if self.plain and (self.clean or self.expand):
            raise MidiflowError("`plain=True` goes with neither `clean=True` nor `expand=True`")


def checked_options(options: dict[str, Any], kind: type) -> dict[str, Any]:
    known = fields_dict(kind)
    for name in options.keys() - known.keys():
        advice = suggestion(name, known) or f" (this output takes {', '.join(known)})"
        raise MidiflowError(f"unknown option {quoted(name)}{advice}")
    return options


# What a writer is given. A score can hold "any" model, and `piece/importing.py` chooses which.
Model = Literal["song", "notation", "any"]


class Format(NamedTuple):
    name: str
    module_name: str
    extensions: tuple[str, ...]  # the first is the one written
    writes: Model | None = "song"
    binary: bool = False
    writer_name: str | None = None  # where `write` has a module of its own

    @property
    def module(self) -> ModuleType:
        return import_module(f"midiflow.formats.{self.module_name}")

    @property
    def writer(self) -> ModuleType:
        return import_module(f"midiflow.formats.{self.writer_name or self.module_name}")


# In the order in which they are tried.
FORMATS = {
    row.name: row
    for row in (
        Format("midi", "midi.smf", (".mid", ".midi", ".kar", ".rmi", ".smf"), binary=True),
        Format("musicxml", "musicxml", (".musicxml", ".xml"), "notation", True, "musicxml.writer"),
        Format("mxl", "musicxml", (".mxl",), "notation", True, "musicxml.mxl_writer"),
        Format("json", "json_events", (".json",)),
        Format("abc", "abc.reader", (".abc",), writes="notation", writer_name="abc.writer"),
        Format("scheme", "scheme", (".scm", ".drs", ".rkt")),
        Format("tracks", "tracks", (".txt",)),
        Format("csv", "csv_events", (".csv", ".tsv")),
        Format("oz", "oz.reader", (".dj.oz", ".oz"), writes="any"),
        Format("stack", "stack", (".stack",), writes=None),
    )
}
AUDIO_FORMATS = ("wav", "flac", "ogg", "mp3")
SHEET_FORMATS = ("pdf", "svg", "png")
WRITABLE = [name for name, row in FORMATS.items() if row.writes]


def format_named(name: str) -> Format:
    if name not in FORMATS:
        advice = suggestion(name, FORMATS) or f" (choose from {', '.join(FORMATS)})"
        raise MidiflowError(f"unknown format {quoted(name)}{advice}")
    return FORMATS[name]


def format_by_extension(file_name: str) -> str | None:
    """The format, audio included, that a file's name suggests.

    >>> format_by_extension("Joy.DJ.OZ"), format_by_extension("joy.flac")
    ('oz', 'flac')
    """
    suffix = PurePath(file_name).suffix.lower()
    if suffix[1:] in AUDIO_FORMATS:
        return suffix[1:]
    return next((row.name for row in FORMATS.values() if suffix in row.extensions), None)


def output_format(file_name: str) -> str | None:
    """Like `format_by_extension`, with sheet music, which is never an input."""
    suffix = PurePath(file_name).suffix.lower()[1:]
    return suffix if suffix in SHEET_FORMATS else format_by_extension(file_name)


def extension_of(form: str) -> str:
    is_output_only = form in (*AUDIO_FORMATS, *SHEET_FORMATS)
    return f".{form}" if is_output_only else format_named(form).extensions[0]


def stem_of(file_name: str) -> str:
    """A file's name without its folder and extension.

    >>> stem_of("scores/joy.dj.oz"), stem_of("op.10.mid")
    ('joy', 'op.10')
    """
    path = PurePath(file_name)
    return path.name[:-6] if path.name.lower().endswith(".dj.oz") and path.name[:-6] else path.stem
