"""One side of a comparison, and what its format can hold."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np
from attrs import frozen

from midiflow.score.musics import Recording, Wave
from midiflow.score.partition import Nodes
from midiflow.score.size import leaves
from midiflow.song.song import Song
from midiflow.song.tables import track_channels

_SCORES = {"oz", "tracks", "stack"}
# What every format holds is left out: pitch, time and length.
_HOLDS = {
    "oz": {"velocity", "channel", "release", "messages"},
    "midi": {"velocity", "channel", "release", "messages"},
    "musicxml": {"velocity", "channel", "messages"},
    "abc": {"velocity", "channel", "messages"},
    "tracks": set(),
    "stack": set(),
}
_EVENT_LIST = {"velocity", "channel"}


@frozen(eq=False)
class Version:
    name: str
    format: str
    song: Song
    music: Nodes  # simplified
    find_wave: Callable[[Wave], Path]

    def holds(self, aspect: str, other: "Version") -> bool:
        """Whether this format can say as much of `aspect` as the other one."""
        if self.format == other.format:
            return True
        return aspect in _HOLDS.get(self.format, _EVENT_LIST)

    @property
    def is_score(self) -> bool:
        return self.format in _SCORES

    @property
    def is_song(self) -> bool:
        return len(self.music) == 1 and isinstance(self.music[0], Recording)

    @cached_property
    def has_bars(self) -> bool:
        """Whether its tempo was written down. That of a piece timed in seconds is made up."""
        return any(
            isinstance(leaf, Recording) and not (leaf.song.classic or leaf.song.frames)
            for leaf in leaves(self.music)
        )

    @cached_property
    def layout(self) -> tuple[int, list[int]]:
        """How many tracks there are, and which channels each one plays."""
        notes = self.song.notes
        used = np.unique(track_channels(notes))
        return len(self.song.track_ends), used.tolist()
