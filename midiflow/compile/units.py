"""Until its users take them from `music.units`."""

from midiflow.music.units import FAR, PER_BEAT

__all__ = ["FAR", "PER_BEAT"]
