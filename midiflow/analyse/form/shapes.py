"""A voice's bar as a key that is equal wherever the same notes are written."""

from collections.abc import Sequence

from midiflow.music.pitch import Pitch
from midiflow.music.signs import Mark
from midiflow.notation.model import Entry

Ratio = tuple[int, int]  # a length; fractions are slow to hash
BarShape = tuple[tuple[Ratio, tuple[tuple[Pitch, bool], ...], frozenset[Mark]], ...]


def shape_of(entries: Sequence[Entry]) -> BarShape:
    """Each entry's length, its pitches with their ties, and its marks."""
    return tuple(
        [
            (length.as_integer_ratio(), tuple([head[:2] for head in heads]), marks)
            for length, heads, marks, _ in entries
        ]
    )
