"""Track files, numeric and in solfège, as a row of the format table."""

from midiflow.formats.tracks.reader import read, recognises
from midiflow.formats.tracks.writer import write

__all__ = ["read", "recognises", "write"]
