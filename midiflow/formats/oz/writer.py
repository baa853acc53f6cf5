"""Any of the three models, to the text of a score."""

from midiflow.formats.options import Writing
from midiflow.formats.oz.printer import print_score
from midiflow.notation.model import Notation
from midiflow.score.partition import Nodes
from midiflow.song.song import Song


def write(model: Song | Notation | Nodes, writing: Writing) -> bytes:
    if isinstance(model, Song):
        from midiflow.formats.oz.importer import exact_score, plain_score

        if writing.plain:
            return plain_score(model).encode()
        return exact_score(model, writing.expand, writing.clean).encode()
    if isinstance(model, Notation):
        from midiflow.decompile.notation import decompile

        model = (decompile(model, writing.expand),)
    return print_score(model).encode()
