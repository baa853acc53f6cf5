"""A notation, to compressed MusicXML."""

from midiflow.formats.musicxml.archive import packed
from midiflow.formats.musicxml.writer import musicxml_text
from midiflow.formats.table import Writing
from midiflow.notation.model import Notation


def write(notation: Notation, _writing: Writing) -> bytes:
    return packed(musicxml_text(notation))
