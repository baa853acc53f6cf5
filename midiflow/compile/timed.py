"""Timed lists: partitions with no transformation left."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from itertools import groupby, pairwise

from attrs import evolve

from midiflow.bounds import stack_room
from midiflow.compile.layout import Layout
from midiflow.compile.sounding import FULL_VELOCITY, loudness, played_spans
from midiflow.compile.walk import lay_out
from midiflow.errors import MidiflowError, located
from midiflow.music.numbers import ZERO
from midiflow.music.units import Time, beats
from midiflow.score.partition import Chord, Node, Note, Silence, TimedItem, Written, as_partition
from midiflow.score.style import Style

PartitionToTimedList = Callable[[Sequence[Node]], Written]
# The fields of a style that a timed list has turned into durations and velocities.
_APPLIED = ("unit", "swing", "level", "mute", "accent")


@stack_room()
def partition_to_timed_list(partition: Written) -> list[TimedItem]:
    """The notes, silences and chords of a partition, one after another.

    >>> from midiflow.score.partition import Stretch
    >>> [str(item.duration) for item in partition_to_timed_list(["a", Stretch(1.5, ["c#5"])])]
    ['1', '3/2']
    """
    layout = lay_out(as_partition(partition))
    starts, ends = played_spans(layout)
    notes = _resolved(layout, [end - start for start, end in zip(starts, ends, strict=True)])
    if layout.is_in_turn and not any(note_style.style.swing for note_style in layout.note_styles):
        return _in_turn(layout, notes)
    return interleave(zip(map(beats, starts), notes, strict=True), beats(layout.length))


def as_timed_list(items: Written) -> list[TimedItem]:
    """A timed list that came from elsewhere, where a chord may be a plain list of notes."""
    timed = []
    for item in as_partition(items):
        if not isinstance(item, TimedItem):
            raise MidiflowError("a timed list holds only notes, silences and chords", item.place)
        timed.append(item)
    return timed


def _resolved(layout: Layout, lengths: Sequence[Time]) -> list[Note]:
    """Each note with all that applies to it."""
    velocities, seconds = loudness(layout, FULL_VELOCITY).velocity.tolist(), cache(beats)

    @cache
    def style_of(note_style: int, velocity: float) -> Style:
        style = layout.note_styles[note_style].style
        if velocity != float(FULL_VELOCITY if style.velocity is None else style.velocity):
            style = evolve(style, velocity=round(velocity, 3))
        is_applied = any(getattr(style, name) is not None for name in _APPLIED)
        return evolve(style, **dict.fromkeys(_APPLIED)) if is_applied else style

    notes, styles = [], map(style_of, layout.style_index, velocities)
    rows = zip(layout.notes, layout.pitches(), map(seconds, lengths), styles, strict=True)
    for note, (key, fifths), duration, style in rows:
        if note.tied or (key, duration, style) != (note.key, note.duration, note.style):
            with located(place := note.place):
                spelling = None if note.fifths is None else fifths
                note = Note(key, duration, style, drum=note.drum, fifths=spelling, place=place)
        notes.append(note)
    return notes


def _in_turn(layout: Layout, notes: Sequence[Note]) -> list[TimedItem]:
    timed: list[TimedItem] = []
    ends = [*(time for time, _, _ in layout.items[1:]), layout.length]
    for (start, item, row), end in zip(layout.items, ends, strict=False):
        if isinstance(item, Note):
            timed.append(notes[row])
        elif isinstance(item, Chord):
            own, rest = iter(notes[row : row + len(item.notes)]), Silence(beats(end - start))
            members = [next(own) if isinstance(one, Note) else rest for one in item.notes]
            timed.append(Chord(members, place=item.place))
        else:
            timed.append(Silence(beats(end - start), place=item.place))
    return timed


def interleave(placed: Iterable[tuple[Fraction, Note]], length: Fraction) -> list[TimedItem]:
    """Notes at any times, as one list: a note that outlasts its step gets a gate above 1."""
    ordered = sorted(placed, key=lambda pair: pair[0])
    onsets = [(start, [note for _, note in run]) for start, run in groupby(ordered, lambda p: p[0])]
    first = onsets[0][0] if onsets else length
    timed: list[TimedItem] = [Silence(first)] if first else []
    for (start, notes), (end, _) in pairwise([*onsets, (length, [])]):
        step = min(end - start, max(note.duration for note in notes))
        fitted = [_with_step(note, step) for note in notes]
        timed.append(fitted[0] if len(fitted) == 1 else Chord(fitted))
        if end - start - step > ZERO:
            timed.append(Silence(end - start - step))
    return timed


def _with_step(note: Note, step: Fraction) -> Note:
    if step == note.duration:
        return note
    gate = (1 if note.style.gate is None else note.style.gate) * note.duration / step
    return evolve(note, duration=step, style=evolve(note.style, gate=gate))
