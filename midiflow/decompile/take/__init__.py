"""The take of a song: what it has beyond its music."""

from midiflow.decompile.take.checking import difference, left_out
from midiflow.decompile.take.deriving import derive_take

__all__ = ["derive_take", "difference", "left_out"]
