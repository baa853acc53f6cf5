"""Partitions: notes, chords and rests, in lines, voices and transformations."""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from numbers import Integral

from attrs import evolve, field, frozen

from midiflow.errors import MidiflowError, Place, quoted, suggestion
from midiflow.music.envelope import Shape, as_shape
from midiflow.music.gm import DRUM_KEYS, as_instrument
from midiflow.music.numbers import ONE, ZERO, Number, exact, spell, whole, within
from midiflow.music.pitch import STEPS, Pitch, as_key, as_spelled, find_pitch, key_name, pitch_near
from midiflow.score.style import PLAIN, Style, as_style


@frozen
class Node:
    """Anything that a score is made of. It remembers where it was written."""

    place: Place | None = field(default=None, kw_only=True, eq=False, repr=False)

    @property
    def is_part(self) -> bool:
        """Whether this is sound, which filters apply to, rather than notes."""
        return False


Nodes = tuple[Node, ...]
Written = Node | str | int | Iterable["Written"]


def as_node(item: Written) -> Node:
    """An item from a node, a name, a key, or a list of notes, which is a chord."""
    if isinstance(item, Node):
        return item
    if isinstance(item, str):
        return named(item)
    if isinstance(item, Iterable):
        return Chord(item)
    if isinstance(item, Integral):
        return Note(int(item))
    raise MidiflowError(f"expected a note, a chord or a transformation, not {quoted(item)}")


def as_nodes(items: Written) -> Nodes:
    """A list of items; one item stands for its list."""
    if isinstance(items, str) or not isinstance(items, Iterable):
        return (as_node(items),)
    return tuple([item if isinstance(item, Node) else as_node(item) for item in items])


def as_partition(items: Written) -> Nodes:
    nodes = as_nodes(items)
    for node in nodes:
        if node.is_part:
            raise MidiflowError(
                "this is sound, where notes are expected: parts and filters go around a partition"
                " or a song, not inside",
                node.place,
            )
    return nodes


@lru_cache(maxsize=4096)
def _pitch_of(key: int, fifths: int | None) -> Pitch:
    return as_spelled(key, fifths).transposed(0)


@frozen(init=False)
class Note(Node):
    """A pitch, by name or MIDI key, and its step: seconds, or beats in a song.

    `fifths` is its spelling, if it has one. A `tied` note goes on from the note or chord before.

    >>> note = Note("c#5", 0.5)
    >>> note.key, note.name, note.sharp, note.octave, note.duration
    (73, 'c', True, 5, Fraction(1, 2))
    >>> str(Note("cb4").pitch), str(Note(59).pitch)
    ('cb4', 'b3')
    """

    key: int = field(converter=as_key)
    duration: Fraction = field(default=ONE, converter=exact, validator=within(0))
    style: Style = field(default=PLAIN, converter=as_style)
    drum: bool = field(default=False, kw_only=True)
    tied: bool = field(default=False, kw_only=True, repr=False)
    fifths: int | None = field(default=None, kw_only=True, eq=False, repr=False)

    def __init__(
        self,
        key: int | str,
        duration: Number = ONE,
        style: Style = PLAIN,
        *,
        drum: bool = False,
        tied: bool = False,
        fifths: int | None = None,
        flat: bool = False,
        place: Place | None = None,
    ) -> None:
        if isinstance(key, str) and (pitch := find_pitch(key)):
            key, fifths = pitch
        elif flat:
            fifths = pitch_near(as_key(key), 0).fifths
        self.__attrs_init__(key, duration, style, drum=drum, tied=tied, fifths=fifths, place=place)

    @property
    def pitch(self) -> Pitch:
        """The key with its spelling, or with sharps if it has none that fits."""
        return _pitch_of(self.key, self.fifths)

    @property
    def flat(self) -> bool:
        return self.pitch.alteration < 0

    @property
    def name(self) -> str:
        return key_name(self.key)[0]

    @property
    def sharp(self) -> bool:
        return self.key % 12 not in STEPS.values()

    @property
    def octave(self) -> int:
        return self.key // 12 - 1

    @property
    def instrument(self) -> str | int | None:
        return None if self.style.instrument == "none" else self.style.instrument


@frozen
class Silence(Node):
    """A rest.

    >>> import midiflow as mf
    >>> [event.date for event in mf.Piece([Silence(2), "a"]).events()]
    [2000]
    """

    duration: Fraction = field(default=ONE, converter=exact, validator=within(0))


@frozen
class Tie(Node):
    """More time for the note or chord before.

    >>> import midiflow as mf
    >>> [event.duration for event in mf.Piece(["a", Tie(0.5)]).events()]
    [1500]
    """

    duration: Fraction = field(default=ONE, converter=exact, validator=within(0))


def _chord_notes(items: Written) -> tuple[Note | Silence, ...]:
    notes: list[Note | Silence] = []
    for item in as_nodes(items):
        if not isinstance(item, Note | Silence):
            raise MidiflowError("a chord holds only notes", item.place)
        first = notes[0].duration if notes else item.duration
        if item.duration is not first and item.duration != first:
            lengths = f"{spell(first)} and {spell(item.duration)}"
            raise MidiflowError(
                f"the notes of a chord must have one duration, not {lengths}", item.place
            )
        notes.append(item)
    return tuple(notes)


@frozen
class Chord(Node):
    """Notes of one duration, played at once. The empty chord lasts 0.

    >>> [note.key for note in Chord(["c", "e", "g"]).notes]
    [60, 64, 67]
    """

    notes: tuple[Note | Silence, ...] = field(default=(), converter=_chord_notes)

    @property
    def duration(self) -> Fraction:
        return self.notes[0].duration if self.notes else ZERO


TimedItem = Note | Silence | Chord


def notes_of(item: TimedItem) -> list[Note]:
    """The notes that an item strikes."""
    if isinstance(item, Chord):
        return [note for note in item.notes if isinstance(note, Note)]
    return [item] if isinstance(item, Note) else []


def named(name: str, place: Place | None = None) -> Note | Silence | Tie:
    """The note, drum, silence or tie that a word stands for."""
    if pitch := find_pitch(name):
        return Note(pitch.key, fifths=pitch.fifths, place=place)
    if name in DRUM_KEYS:
        return Note(DRUM_KEYS[name], drum=True, place=place)
    if name in ("silence", "rest"):
        return Silence(place=place)
    if name == "tie":
        return Tie(place=place)
    advice = suggestion(name, ["silence", "rest", "tie", *DRUM_KEYS]) if len(name) > 3 else ""
    raise MidiflowError(
        f"unknown note {quoted(name)}{advice or ' (notes are a to g, as in a, c#5 or bb3)'}", place
    )


def with_duration(item: TimedItem | Tie, duration: Fraction) -> TimedItem | Tie:
    if isinstance(item, Chord):
        return evolve(item, notes=[with_duration(note, duration) for note in item.notes])
    return evolve(item, duration=duration)


@frozen
class Line(Node):
    """The body as one item. A line with a `label` is printed once, as a named phrase.

    >>> import midiflow as mf
    >>> [event.velocity for event in mf.Piece(Line(["c", "d"], Style(velocity=90))).events()]
    [90, 90]
    """

    body: Nodes = field(converter=as_partition)
    style: Style = field(default=PLAIN, converter=as_style)
    label: str | None = field(default=None, kw_only=True, eq=False)


@frozen
class Voice(Node):
    """A line that starts together with the voices and lanes next to it.

    >>> import midiflow as mf
    >>> [event.date for event in mf.Piece([Voice(["e", "f"]), Voice(["c"])]).events()]
    [0, 0, 1000]
    """

    body: Nodes = field(converter=as_partition)
    style: Style = field(default=PLAIN, converter=as_style)


@frozen
class Barline(Node):
    """The end of a bar, which a song checks against its meter.

    For the printer, `bars` are the numbers of the first and last bar before it. With a `remark`,
    the line breaks here, and one that is not empty stands over what follows as a comment.

    >>> import midiflow as mf
    >>> print(mf.unparse(Line(["c", Barline(), "d"])), end="")
    [line([c4 | d4])]
    """

    bars: tuple[int, int] | None = field(default=None, eq=False)
    remark: str | None = field(default=None, eq=False)


@frozen
class Transformation(Node):
    """An item that changes a `body` of items. Around a song, it is a part like the song."""

    @property
    def is_part(self) -> bool:
        return self._holds_parts

    _holds_parts: bool = field(init=False, default=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        # Kept, not derived on demand: shared bodies would make that exponential.
        body: Nodes = self.body  # type: ignore[attr-defined]
        object.__setattr__(self, "_holds_parts", any(node.is_part for node in body))


@frozen
class Stretch(Transformation):
    """Multiply every duration by `factor`.

    >>> import midiflow as mf
    >>> mf.Piece(Stretch(1.5, ["a", "b"])).seconds
    3.0
    """

    factor: Fraction = field(converter=exact, validator=within(0))
    body: Nodes = field(converter=as_nodes)


@frozen
class Duration(Transformation):
    """Scale the body to last `seconds`. A body of length 0 stays as it is.

    >>> import midiflow as mf
    >>> [event.duration for event in mf.Piece(Duration(1, ["a", "b"])).events()]
    [500, 500]
    """

    seconds: Fraction = field(converter=exact, validator=within(0))
    body: Nodes = field(converter=as_nodes)


@frozen
class Transpose(Transformation):
    """Move every note but the drums by `semitones`.

    >>> import midiflow as mf
    >>> [event.note for event in mf.Piece(Transpose(2, ["c", "kick"])).events()]
    [62, 36]
    """

    semitones: int = field(converter=whole)
    body: Nodes = field(converter=as_nodes)


@frozen
class Repeat(Transformation):
    """A partition or a music, `amount` times. A `short` one is an item followed by `x4`.

    >>> import midiflow as mf
    >>> [event.note for event in mf.Piece(Repeat(2, ["c", "d"])).events()]
    [60, 62, 60, 62]
    """

    amount: int = field(converter=whole, validator=within(0))
    body: Nodes = field(converter=as_nodes)
    short: bool = field(default=False, kw_only=True, repr=False)


def _as_item(item: Written) -> Node:
    return as_partition(as_node(item))[0]


@frozen
class Drone(Node):
    """A note or a chord, struck `amount` times.

    >>> import midiflow as mf
    >>> [event.date for event in mf.Piece(Drone("a", 3)).events()]
    [0, 1000, 2000]
    """

    note: Node = field(converter=_as_item)
    amount: int = field(converter=whole, validator=within(0))


@frozen
class Mute(Node):
    """`amount` silences.

    >>> import midiflow as mf
    >>> mf.Piece(Mute(3)).seconds
    3.0
    """

    amount: int = field(converter=whole, validator=within(0))


@frozen
class Instrument(Node):
    """Play the body on an instrument. The innermost wins.

    >>> import midiflow as mf
    >>> mf.partition_to_timed_list(Instrument("flute", ["a"]))[0].instrument
    'flute'
    """

    name: str | int = field(converter=as_instrument)
    body: Nodes = field(converter=as_partition)


@frozen
class Envelope(Node):
    """Shape the level of each note of the body. The innermost wins.

    >>> import midiflow as mf
    >>> samples = mf.Piece(Envelope("trapezoid:0.5,0.1", ["a"])).samples()
    >>> bool(abs(samples[:441]).max() < 0.011)
    True
    """

    shape: Shape = field(converter=as_shape)
    body: Nodes = field(converter=as_partition)
