"""A partition, laid out in time: every note, setting and sign, in the order of writing."""

from typing import NamedTuple

from attrs import Factory, define

from midiflow.compile.context import Context, EffectiveStyle
from midiflow.errors import Place
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.pitch import Pitch
from midiflow.music.units import Time
from midiflow.score.markings import Lyrics
from midiflow.score.partition import Node, Note
from midiflow.score.settings import Value


class TimedSetting(NamedTuple):
    """A setting, at its time."""

    time: Time
    name: str
    value: Value
    context: Context
    place: Place | None

    def channel(self, usual: int) -> int:
        own = self.context.style.channel
        return usual if own is None else own


class TimedSign(NamedTuple):
    """A direction or a chord symbol; or a marked passage, an ending or a pass of a repeat."""

    time: Time
    end: Time
    node: Node
    voice: int
    context: Context
    turn: int  # the pass of the enclosing repeat, from 1; or 0


class Underlay(NamedTuple):
    """Lyrics, and the rows in which they look for the notes of their voice."""

    node: Lyrics
    rows: range
    voice: int
    turn: int


@define
class VoiceSpan:
    """One `voice(...)` as it is played. The first of a group is no new one: it goes on."""

    number: int  # the same for each second voice of a track, and so on
    leader: int | None = None  # the span whose dynamics it follows
    end: Time = 0


@define
class Layout:
    """The first five lists are columns, with a row for each note. A tie lengthens its note."""

    notes: list[Note] = Factory(list)
    onsets: list[Time] = Factory(list)
    lengths: list[Time] = Factory(list)
    style_index: list[int] = Factory(list)  # in `note_styles`
    voice_of: list[int] = Factory(list)  # in `voices`
    graces: dict[int, int] = Factory(dict)  # row: n, for the nth last grace before a note
    note_styles: list[EffectiveStyle] = Factory(list)
    voices: list[VoiceSpan] = Factory(lambda: [VoiceSpan(0)])
    # Each note, chord and silence with its time and first row: all there is if `is_in_turn`.
    items: list[tuple[Time, Node, int]] = Factory(list)
    is_in_turn: bool = True
    timed_settings: list[TimedSetting] = Factory(list)
    signs: list[TimedSign] = Factory(list)
    underlays: list[Underlay] = Factory(list)
    barlines: list[tuple[Time, Place | None]] = Factory(list)

    @property
    def length(self) -> Time:
        return self.voices[0].end

    def pitches(self) -> list[Pitch]:
        """Each note's pitch, spelled, and transposed unless it is a drum."""
        moves = [0 if m.style.channel == DRUM_CHANNEL else m.semitones for m in self.note_styles]
        return [
            note.pitch.transposed(moves[note_style])
            if moves[note_style] and not note.drum
            else note.pitch
            for note, note_style in zip(self.notes, self.style_index, strict=True)
        ]

    def signs_of(self, *kinds: type[Node]) -> list[TimedSign]:
        """The signs of these kinds, in order of time."""
        found = [sign for sign in self.signs if isinstance(sign.node, kinds)]
        return sorted(found, key=lambda sign: sign.time)
