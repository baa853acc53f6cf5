"""`load` and `Piece`, which join a reader, the converters and a writer."""

from midiflow.piece.piece import Piece, load

__all__ = ["Piece", "load"]
