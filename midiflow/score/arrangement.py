"""Songs as they are written: tracks of partitions in beats, with MIDI's settings."""

from collections.abc import Iterable, Mapping
from fractions import Fraction

from attrs import evolve, field, frozen
from attrs.converters import optional

from midiflow.errors import MidiflowError, quoted
from midiflow.music.numbers import ONE, ZERO, Number, exact, whole, within
from midiflow.music.text import as_encoding
from midiflow.score.partition import Node, Nodes, Transpose, as_partition
from midiflow.score.settings import Value, as_value, check_setting
from midiflow.score.style import PLAIN, Style, as_style

Settings = tuple[tuple[str, Value], ...]
DEFAULT_TICKS, DEFAULT_VELOCITY = 480, 100
# The fields of a style that a song may give for all its tracks.
SONG_STYLE = ("unit", "swing", "level")


def as_settings(settings: Mapping[str, object] | Iterable[tuple[str, object]]) -> Settings:
    if not isinstance(settings, Iterable):
        raise MidiflowError(f"expected settings such as {{'tempo': 90}}, not {quoted(settings)}")
    pairs = settings.items() if isinstance(settings, Mapping) else settings
    return tuple((check_setting(name), as_value(value)) for name, value in pairs)


@frozen
class Set(Node):
    """Send settings (tempo, volume, lyric...) in the order given. It takes no time.

    >>> import midiflow as mf
    >>> mf.Piece(Arrangement(["a", Set({"tempo": 60}), "b"])).seconds
    1.5
    """

    settings: Settings = field(converter=as_settings)
    style: Style = field(default=PLAIN, converter=as_style)

    def __attrs_post_init__(self) -> None:
        for name in self.style.given():
            if name != "channel" or not self.settings:
                raise MidiflowError(f"{name} is no message: write line({name}:... [notes])")


@frozen
class Point(Node):
    """One value in a lane, and the steps until the next.

    >>> import midiflow as mf
    >>> mf.parse("lane(volume:[80#3])")[0].body == (Point(80, 3),)
    True
    """

    value: Value = field(converter=as_value)
    duration: Fraction = field(default=ONE, converter=exact, validator=within(0))


@frozen
class Lane(Node):
    """A voice for the values of one `setting` (or for `Set`s), counted in steps of `step` beats.

    >>> import midiflow as mf
    >>> slower = Lane("tempo", [Point(120), Point(60)])
    >>> mf.Piece(Arrangement([mf.Voice(["a", "b"]), slower])).seconds
    1.5
    """

    setting: str | None = field(converter=optional(check_setting))
    body: Nodes = field(converter=as_partition)
    step: Fraction = field(default=ONE, converter=exact, validator=within(0))
    style: Style = field(default=PLAIN, converter=as_style)


@frozen
class Track(Node):
    """A MIDI track. It ends with its body, or after `length` beats if no sound is cut.

    >>> import midiflow as mf
    >>> flute = Track(["a"], {"name": "Flute"}, Style(channel=3))
    >>> [event.channel for event in mf.Piece(Arrangement([flute])).events()]
    [3]
    """

    body: Nodes = field(default=(), converter=as_partition)
    settings: Settings = field(default=(), converter=as_settings)
    style: Style = field(default=PLAIN, converter=as_style)
    length: Fraction | None = field(default=None, converter=optional(exact), validator=within(0))


def holds_tracks(node: Node) -> bool:
    """Whether a node is a track, or a transposition of tracks."""
    while isinstance(node, Transpose) and node.body:
        node = node.body[0]
    return isinstance(node, Track)


def _unwrapped(node: Node) -> list[Node]:
    """A transposition around tracks, as tracks around a transposition."""
    if not (isinstance(node, Transpose) and holds_tracks(node)):
        return [node]
    return [evolve(track, body=[evolve(node, body=track.body)]) for track in as_tracks(node.body)]


def as_tracks(tracks: Node | Iterable[Node]) -> tuple[Track, ...]:
    """A list of tracks; bare notes make one track."""
    nodes = [inner for node in as_partition(tracks) for inner in _unwrapped(node)]
    found = tuple(node for node in nodes if isinstance(node, Track))
    if not found and nodes:
        return (Track(nodes),)
    for node in nodes:
        if not isinstance(node, Track):
            raise MidiflowError("a song holds tracks: this belongs inside one", node.place)
    return found


def _as_format(value: Number) -> int | str:
    if str(value) not in ("0", "1", "2", "classic"):
        raise MidiflowError(f"format must be 0, 1, 2 or classic, not {quoted(value)}")
    return "classic" if value == "classic" else whole(value)


def _as_frames(value: Number) -> int:
    if whole(value) not in range(129):
        raise MidiflowError(f"frames must be 24, 25, 29 or 30, not {quoted(value)}")
    return whole(value)


def _as_rounding(value: str) -> str:
    if value not in ("nearest", "down"):
        raise MidiflowError(f"round must be nearest or down, not {quoted(value)}")
    return value


@frozen
class AnyTake(Node):
    """The second layer of an import, of which a score knows only that it is there."""


@frozen
class Arrangement(Node):
    """The `song` of a score. Its own settings and `length` make a first track.

    >>> import midiflow as mf
    >>> mf.Piece(Arrangement(["c", "d", "e"], {"tempo": 75})).seconds
    2.4
    """

    body: tuple[Track, ...] = field(default=(), converter=as_tracks)
    settings: Settings = field(default=(), converter=as_settings)
    format: int | str = field(default=1, converter=_as_format)
    ticks: int = field(default=DEFAULT_TICKS, converter=whole, validator=within(1, 10**7))
    frames: int = field(default=0, converter=_as_frames)
    round: str = field(default="nearest", converter=_as_rounding)
    encoding: str = field(default="utf-8", converter=as_encoding)
    pickup: Fraction = field(default=ZERO, converter=exact, validator=within(0))
    length: Fraction | None = field(default=None, converter=optional(exact), validator=within(0))
    upbeat: Fraction = field(default=ZERO, converter=exact, validator=within(0))
    style: Style = field(default=PLAIN, converter=as_style)
    take: AnyTake | None = field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.take, AnyTake | None):
            raise MidiflowError(f"expected the take of an import, not {quoted(self.take)}")
        if self.pickup and self.upbeat:
            raise MidiflowError("a song has an upbeat or a pickup, not both")
        for name in self.style.given():
            if name not in SONG_STYLE:
                raise MidiflowError(f"{name} belongs on a track: write track({name}:... [notes])")

    @property
    def is_part(self) -> bool:
        return True
