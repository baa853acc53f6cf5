"""What one part's measures say, before the parts are laid side by side."""

from fractions import Fraction
from xml.etree.ElementTree import Element

from attrs import Factory, define

from midiflow.music.bars import Meter
from midiflow.music.keys import Key
from midiflow.music.numbers import ZERO
from midiflow.music.pitch import Pitch
from midiflow.music.signs import Jump, Mark
from midiflow.music.swing import Swing
from midiflow.notation.model import Direction, Syllable

Losses = set[str]  # the kinds of things that are left out
STAVES = range(1, 33)  # more than any one player has


@define(eq=False)
class XmlNote:
    """A note as it sounds, or without a pitch a rest. Times are steps; a grace note takes none."""

    bar: int
    at: int
    length: int
    voice: str
    staff: int
    pitch: Pitch | None = None
    is_drum: bool = False
    in_chord: bool = False  # it starts with the note before
    starts_tie: bool = False
    stops_tie: bool = False
    marks: frozenset[Mark] = frozenset()
    syllables: tuple[Syllable, ...] = ()


@define
class XmlMeasure:
    """One part's bar. Meter, key and swing are None unless they change."""

    notes: list[XmlNote] = Factory(list)
    length: Fraction = ZERO  # as far as its notes and rests reach
    padded: Fraction = ZERO  # likewise, with whole-bar rests and empty space
    meter: Meter | None = None
    key: Key | None = None
    next_key: Key | None = None  # one that changes within the bar
    swing: tuple[Swing | None] | None = None
    section: str = ""
    directions: list[Direction] = Factory(list)
    shared: list[Direction] = Factory(list)  # those that hold for all parts
    accents: set[Fraction] = Factory(set)  # where a sforzando stands
    jumps: set[Jump] = Factory(set)
    barlines: list[Element] = Factory(list)
