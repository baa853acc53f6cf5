"""The signs of written music: a row for each, with its word, place, extent, sound and names.

Scores, notation, MusicXML and ABC all read these tables. Of a row's names in a format, the first
is written and all are read.
"""

from fractions import Fraction
from typing import NamedTuple


class MarkSign(NamedTuple):
    """A sign on a note, a chord or a rest."""

    name: str
    word: str = ""  # in a score, around what it marks: `fermata(c4)`
    suffix: str = ""  # or else after it, for the field of `Style` that has its name
    musicxml: tuple[str, ...] = ()  # paths within <notations>
    abc: tuple[str, ...] = ()  # decorations
    at_end: bool = False  # of notes that are tied, the last has it rather than the first
    closed_by: str = ""  # the mark that ends it, if it lasts over several notes
    gate: Fraction | None = None  # the share of its length that the note sounds
    is_accent: bool = False


class DirectionSign(NamedTuple):
    """A sign above or below a staff. Texts and numbers, such as a tempo, have no row."""

    kind: str
    value: str = ""
    word: str = ""  # in a score
    musicxml: tuple[str, ...] = ()  # elements of <direction-type>, each with its type if it has one
    abc: tuple[str, ...] = ()  # decorations
    text: str = ""  # what is printed where it has no symbol
    spellings: str = ""  # a pattern for the words that mean it
    velocity: int = 0
    slope: int = 0  # 1 or -1, as it leads up or down to the next dynamic or tempo
    sends: tuple[str, int] | None = None  # a setting and its value


class KindOfDirection(NamedTuple):
    """The place and extent that all directions of a kind share."""

    is_shared: bool = False  # it stands once, for all players
    lasts: bool = False  # until the next of its kind
    leads_to: str = ""  # it lasts until the next of that kind
    is_single: bool = False  # a staff has only one at a time
    is_nuance: bool = False  # bars that differ only in it can share repeat signs


class JumpSign(NamedTuple):
    """A sign at a bar line that changes the order of playing."""

    name: str
    words: str  # in a score, which has the music written out
    musicxml: tuple[str, str]  # an attribute of <sound>, and its value
    text: str = ""  # what is printed; without any, it is a symbol at the start of its bar
    spellings: str = ""
    goes_back: bool = False


def _articulations(*names: str) -> tuple[str, ...]:
    return tuple(f"articulations/{name}" for name in names)


def _dynamic(name: str, velocity: int, *others: str) -> DirectionSign:
    return DirectionSign("dynamic", name, abc=(name, *others), velocity=velocity)


_GOAL = r"(?: (?:sin' ?)?al (?:fine|coda).*)?\.?"

# fmt: off
_MARKS = (
    MarkSign("fermata", word="fermata", at_end=True,
             musicxml=("fermata",), abc=("fermata", "invertedfermata")),
    MarkSign("tenuto", suffix="--", gate=Fraction(1),
             musicxml=_articulations("tenuto", "detached-legato"), abc=("tenuto",)),
    MarkSign("accent", suffix="->", is_accent=True,
             musicxml=_articulations("accent", "strong-accent"),
             abc=("accent", "emphasis", ">", "^", "marcato", "sfz")),
    MarkSign("staccato", suffix="-.", at_end=True, gate=Fraction(1, 2),
             musicxml=_articulations("staccato", "staccatissimo", "spiccato", "detached-legato"),
             abc=(".", "staccato", "wedge")),
    MarkSign("slur_start", closed_by="slur_end"),
    MarkSign("slur_end", at_end=True),
)
_DIRECTIONS = (
    _dynamic("ppp", 16, "pppp"), _dynamic("pp", 33), _dynamic("p", 49), _dynamic("mp", 64),
    _dynamic("mf", 80), _dynamic("f", 96), _dynamic("ff", 112), _dynamic("fff", 126, "ffff"),
    DirectionSign("pedal", "down", "pedal", sends=("sustain", 127),
                  musicxml=("pedal start", "pedal change", "pedal resume"), abc=("ped", "ped(")),
    DirectionSign("pedal", "up", "pedal_up", sends=("sustain", 0),
                  musicxml=("pedal stop", "pedal discontinue"), abc=("ped-up", "ped-end", "ped)")),
    DirectionSign("hairpin", "cresc", "cresc", slope=1, spellings=r"cresc?(?:\.|endo)?",
                  musicxml=("wedge crescendo",), abc=("<(", "crescendo(")),
    DirectionSign("hairpin", "dim", "dim", slope=-1,
                  spellings=r"(?:dim(?:in(?:uendo)?)?|decresc(?:endo)?)\.?",
                  musicxml=("wedge diminuendo",), abc=(">(", "diminuendo(")),
    DirectionSign("hairpin", "end",
                  musicxml=("wedge stop",), abc=("<)", ">)", "crescendo)", "diminuendo)")),
    DirectionSign("ramp", "rit", "rit", slope=-1, text="rit.",
                  spellings=r"(?:rit(?:ard(?:ando)?)?|rall(?:ent(?:ando)?)?)\.?"),
    DirectionSign("ramp", "accel", "accel", slope=1, text="accel.",
                  spellings=r"accel(?:erando)?\.?"),
)
_KINDS = {
    "dynamic": KindOfDirection(lasts=True, is_single=True, is_nuance=True),
    "hairpin": KindOfDirection(leads_to="dynamic", is_nuance=True),
    "pedal": KindOfDirection(lasts=True, is_nuance=True),  # 'down' also changes it
    "chord": KindOfDirection(lasts=True, is_single=True),  # a symbol, such as 'Am7'
    "clef": KindOfDirection(lasts=True),  # a name in `CLEFS`; without any, writers choose
    "instrument": KindOfDirection(lasts=True, is_single=True),  # a General MIDI program
    "tempo": KindOfDirection(is_shared=True, lasts=True, is_single=True, is_nuance=True),
    "ramp": KindOfDirection(is_shared=True, leads_to="tempo", is_single=True),
    "words": KindOfDirection(),
}
_JUMPS = (
    JumpSign("segno", "Segno", ("segno", "segno")),
    JumpSign("coda", "Coda", ("coda", "coda")),
    JumpSign("to_coda", "To Coda", ("tocoda", "coda"), "To Coda", r"(?:to|al) coda\W*"),
    JumpSign("fine", "Fine", ("fine", "yes"), "Fine", r"fine\.?"),
    JumpSign("da_capo", "D.C. (written out)", ("dacapo", "yes"), "D.C.",
             r"(?:d\. ?c\b\.?|da capo)" + _GOAL, goes_back=True),
    JumpSign("dal_segno", "D.S. (written out)", ("dalsegno", "segno"), "D.S.",
             r"(?:d\. ?s\b\.?|dal segno)" + _GOAL, goes_back=True),
)
# fmt: on

# The names of rows, as notation holds them.
Mark = str
Jump = str
DirectionKind = str

MARKS = {row.name: row for row in _MARKS}
ARTICULATIONS = {row.suffix: row.name for row in _MARKS if row.suffix}
MARK_WORDS = {row.word: row for row in _MARKS if row.word}
ON_LAST_VALUE = frozenset(row.name for row in _MARKS if row.at_end)

DIRECTIONS: dict[tuple[str, object], DirectionSign] = {row[:2]: row for row in _DIRECTIONS}
DIRECTION_WORDS = {row.word: row for row in _DIRECTIONS if row.word}
DYNAMICS = {row.value: row.velocity for row in _DIRECTIONS if row.velocity}
KINDS = {row.kind: KindOfDirection() for row in _DIRECTIONS} | _KINDS

JUMPS = {row.name: row for row in _JUMPS}
LEAPS = frozenset(row.name for row in _JUMPS if row.goes_back)
AT_BAR_START = frozenset(row.name for row in _JUMPS if not row.text)
