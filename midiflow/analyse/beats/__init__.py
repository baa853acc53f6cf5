"""Where the beats and bars of a song are. The tracker is imported only for a song that needs it."""

from midiflow.analyse.beats.barring import barred

__all__ = ["barred"]
