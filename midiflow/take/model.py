"""A take: how a file played a song's music, as the difference between the two."""

from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from attrs import field, frozen

from midiflow.music.gm import DRUM_KEYS
from midiflow.music.messages import Message
from midiflow.music.pitch import find_key
from midiflow.score.arrangement import AnyTake

# Written time in a take: units a quarter note. All but the rarest tuplets are whole numbers.
UNITS = 64 * 9 * 5 * 7
USUAL = -1  # a release velocity or channel that is left to the habits
AS_STRUCK = -2  # a release velocity that equals the note's velocity


class Nuance(NamedTuple):
    """How one note departs from the music and from its track's habits."""

    touch: int = 0  # added to its velocity
    late: int = 0  # in ticks
    share: float = 1.0  # of its usual length
    release: int = USUAL
    channel: int = USUAL
    # Its order within a tick: the columns `ahead`, `early` and `late` of a song's notes.
    ahead: int = 0
    on: int = 0
    off: int = 0
    silent: int = 0  # 1 if the file does not play it


NO_NUANCE = Nuance()


class PlayedVoice(NamedTuple):
    """A voice's notes in one bar as the music had them, by onset and key, and their nuances."""

    onsets: tuple[int, ...] = ()
    names: tuple[str, ...] = ()
    nuances: tuple[Nuance, ...] = ()

    @property
    def keys(self) -> tuple[int, ...]:
        return tuple(map(key_of, self.names))


@lru_cache(maxsize=1024)
def key_of(name: str) -> int:
    """The key of a note or a drum, or -1."""
    key = DRUM_KEYS.get(name, find_key(name))
    return -1 if key is None else key


class Role(Enum):
    """What a message in a take has to do with the music."""

    SENT = auto()  # the file sends it
    WRITTEN = auto()  # the music had it, and the file does not send it as such
    PLACED = auto()  # the music's own message of this kind goes here, among the others of its tick
    SPELT = auto()  # the file's spelling of a syllable or a marker of the music
    NOTE = auto()  # a note that the music lacks

    __hash__ = object.__hash__  # Enum's own is slow, and rows of items are hashed


class Item(NamedTuple):
    """A message, so many ticks into its row."""

    tick: int
    message: Message
    role: Role = Role.SENT
    nuance: Nuance = NO_NUANCE  # how late it is spelt, or how a note is released and ordered
    length: int = 0  # of a note


class Row(NamedTuple):
    """What a take says of one bar."""

    voices: tuple[PlayedVoice, ...] = ()  # all that sound; those with nothing to say are empty
    nuance: Nuance = NO_NUANCE  # of every note, where there are no `voices`
    items: tuple[Item, ...] = ()  # by tick
    beats: tuple[int, ...] = ()  # the ticks that each took, where they were found


class Rows(NamedTuple):
    """Messages before the music, a row for some of the bars' numbers, and messages after it."""

    start: tuple[Item, ...] = ()
    bars: tuple[tuple[int, Row], ...] = ()
    after: tuple[Item, ...] = ()


Lookup = tuple[tuple[int, int], ...]


class Habits(NamedTuple):
    """What is regular in the playing of a track."""

    touch: int = 0
    dynamics: Lookup = ()  # the touch under a dynamic's velocity
    drums: Lookup = ()  # what a drum's key adds to the touch
    late: int = 0
    groove: Lookup = ()  # the ticks that a place in the beat adds to that
    groove_ends: bool = False  # whether the ends of notes follow the groove too
    gate: float = 1.0
    gap: int = 0
    lengths: Lookup = ()  # the ticks for which a length in ticks is held, whatever the gate
    staccato: Lookup = ()  # the same, for notes that the music shortens
    hold: int = USUAL  # the ticks of every drum hit
    release: int = USUAL
    channels: tuple[int, ...] = ()  # those that the notes take in turn
    each_note: tuple[Item, ...] = ()  # sent on every note's channel, counted from its start


class End(NamedTuple):
    """Where a track ends: so many ticks after its last event, or else after the last bar."""

    ticks: int = 0
    after_bars: bool = False


class Identity(NamedTuple):
    """Enough of a track of the music to find it again."""

    name: str
    notes: int
    opens: tuple[str, ...]  # its first notes
    plays: str = ""  # its instrument, where the rest could be another's


class PlayedTrack(NamedTuple):
    """A track of the file; or, if it `joins`, a further track of the music in the one before."""

    identity: Identity | None = None  # None if it has no notes
    joins: bool = False
    port: int = 0
    channel: int = 0
    sings_for: int = 0  # the take's track, from 1, whose lyrics it has; 0 for its own
    habits: Habits = Habits()
    end: End = End()
    rows: Rows = Rows()


class Outline(NamedTuple):
    """The bars that the music had: the first one's number, their lengths and their checksums."""

    first: int
    lengths: tuple[int, ...]
    sums: tuple[tuple[int, ...], ...]


@frozen(kw_only=True)
class Take(AnyTake):
    """The second layer of an import. Its own `rows` hold the beats and the song's marks."""

    format: int | str = 1
    ticks: int = 480
    frames: int = 0
    encoding: str = "utf-8"
    lead: int = 0  # the tick where the music starts
    bare_lyrics: bool = False  # no space follows a word
    lyrics_follow: bool = False  # a syllable is as early or late as its note
    habits: Habits = field(factory=Habits)  # for a track that is added
    rows: Rows = field(factory=Rows)
    tracks: tuple[PlayedTrack, ...] = ()
    outline: Outline | None = None
