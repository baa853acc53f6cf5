"""A song's notes, as a timed list."""

from fractions import Fraction
from functools import cache

from midiflow.compile.timed import interleave
from midiflow.score.partition import Note, TimedItem
from midiflow.score.style import PLAIN, Style
from midiflow.song.song import Song


def song_to_timed_list(song: Song) -> list[TimedItem]:
    """The notes in seconds. One that overlaps the next has a gate above 1."""

    @cache
    def note(key: int, microseconds: int, velocity: int, channel: int) -> Note:
        style = Style(velocity=None if velocity == 127 else velocity, channel=channel or None)
        return Note(key, Fraction(microseconds, 10**6), PLAIN if style == PLAIN else style)

    starts, ends = song.microseconds(song.notes["start"]), song.microseconds(song.notes["end"])
    columns = (song.notes["key"], ends - starts, song.notes["velocity"], song.notes["channel"])
    notes = map(note, *(column.tolist() for column in columns))
    placed = zip((Fraction(start, 10**6) for start in starts.tolist()), notes, strict=True)
    return interleave(placed, Fraction(round(song.seconds * 10**6), 10**6))
