"""Notation: players, bars, voices and spelled notes. Lengths and places count quarter notes.

Pitches are those that sound, and a swung pair is written as two even notes.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from attrs import frozen

from midiflow.music.bars import COMMON_TIME, Meter, bar_length
from midiflow.music.lyrics import Syllable
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import Key, Pitch
from midiflow.music.signs import DirectionKind, Jump, Mark
from midiflow.music.swing import Swing


class Head(NamedTuple):
    """A note head. A drum's pitch is its General MIDI key."""

    pitch: Pitch
    tied: bool = False  # it goes on in the next entry of its voice
    source: int = -1  # its row in the notes of the song that was analysed


class Entry(NamedTuple):
    """A note, a chord, or without heads a rest. Of length 0, it is a grace note.

    The length is what it takes of the bar, such as 1/3 or 5/4: writers find the tuplets and ties.
    """

    length: Fraction
    heads: tuple[Head, ...] = ()
    marks: frozenset[Mark] = frozenset()
    syllables: tuple[Syllable, ...] = ()


class Direction(NamedTuple):
    """Something written above or below a staff, `at` so far into its bar."""

    at: Fraction
    kind: DirectionKind
    value: str | int | Fraction
    staff: int = 1


class VoiceBar(NamedTuple):
    """A voice's entries, which fill one bar. Its number holds across a player's staves and bars."""

    voice: int
    staff: int  # 1 is the upper
    entries: tuple[Entry, ...]


class PlayerBar(NamedTuple):
    """What one player has in one bar: only the voices that sound in it."""

    voices: tuple[VoiceBar, ...] = ()
    directions: tuple[Direction, ...] = ()

    def entries(self) -> Iterator[Entry]:
        return (entry for voice in self.voices for entry in voice.entries)

    def with_entries(self, change: Callable[[Entry], Entry]) -> "PlayerBar":
        voices = (one._replace(entries=tuple(map(change, one.entries))) for one in self.voices)
        return self._replace(voices=tuple(voices))

    @property
    def has_verses(self) -> bool:
        """A refrain has only one, which is sung every time."""
        return any(one.verse > 1 for entry in self.entries() for one in entry.syllables)


class Bar(NamedTuple):
    """What all players share in one bar. Meter, key and swing are those in force."""

    length: Fraction  # less than the meter's in an upbeat
    meter: Meter = COMMON_TIME
    key: Key = Key()
    swing: Swing | None = None
    section: str = ""  # the name of a section that starts here
    directions: tuple[Direction, ...] = ()  # tempo, ramp and words
    opens_repeat: bool = False
    passes: int = 0  # where a repeat closes: how often it is played in all
    ending: tuple[int, ...] = ()  # the passes that play this bar, if it is under a bracket
    jumps: frozenset[Jump] = frozenset()  # segno and coda at its start, the others at its end
    follows_seam: bool = False  # an edit put it after the bar before, which it does not complete
    is_lettered: bool = False  # its section's name was made up, as A or Intro, and is no marker

    def without_signs(self) -> "Bar":
        """The bar without repeat signs, bracket or jumps."""
        return self._replace(opens_repeat=False, passes=0, ending=(), jumps=frozenset())

    @property
    def is_full(self) -> bool:
        return self.length == bar_length(*self.meter)

    @property
    def is_short(self) -> bool:
        return self.length < bar_length(*self.meter)


@frozen(kw_only=True)
class Player:
    """One instrument's part: a `PlayerBar` for each of the notation's bars."""

    bars: tuple[PlayerBar, ...]
    name: str = ""
    program: int | None = None  # for drums, the kit
    drums: bool = False
    staves: int = 1
    transposition: tuple[int, int] = (0, 0)  # semitones and fifths, from written to sounding
    # Where a song has it. Tracks count from 0, and an MPE zone has its first channel.
    track: int | None = None
    port: int = 0
    channel: int | None = None

    def entries(self) -> Iterator[Entry]:
        return (entry for bar in self.bars for voice in bar.voices for entry in voice.entries)


@frozen(kw_only=True)
class Notation:
    """A piece as it is engraved."""

    bars: tuple[Bar, ...]
    players: tuple[Player, ...]
    title: str = ""
    composer: str = ""
    remarks: tuple[str, ...] = ()  # lines of text that go with it: further verses, its source

    @property
    def upbeat(self) -> Fraction:
        """The length of the first bar if it is a short one, and so bar 0; else 0."""
        return self.bars[0].length if len(self.bars) > 1 and self.bars[0].is_short else ZERO
