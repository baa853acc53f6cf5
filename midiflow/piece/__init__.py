"""`load` and `Piece`, which join a reader, the converters and a writer."""

from midiflow.piece.loading import load
from midiflow.piece.piece import Piece

__all__ = ["Piece", "load"]
