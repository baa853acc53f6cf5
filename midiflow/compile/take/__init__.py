"""A song's music as its take plays it. Whatever was changed in the music wins."""

from midiflow.compile.take.applying import apply_take

__all__ = ["apply_take"]
