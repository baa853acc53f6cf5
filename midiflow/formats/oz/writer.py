"""Any of the three models, to the text of a score."""

from midiflow.formats.options import Writing
from midiflow.formats.oz.printer import print_score
from midiflow.formats.oz.score import write as import_song
from midiflow.notation.model import Notation
from midiflow.score.partition import Nodes
from midiflow.song.song import Song


def write(model: Song | Notation | Nodes, writing: Writing) -> bytes:
    if isinstance(model, Song):
        return import_song(model, writing)
    if isinstance(model, Notation):
        from midiflow.decompile.notation import decompile

        model = (decompile(model, writing.expand),)
    return print_score(model).encode()
