"""Timed lists: partitions with no transformation left."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import groupby, pairwise

from attrs import evolve

from midiflow.compile.layout import Context, Layout
from midiflow.errors import MidiflowError, located
from midiflow.music.numbers import ZERO
from midiflow.score.partition import (
    Chord,
    Node,
    Note,
    Silence,
    TimedItem,
    Written,
    as_partition,
    notes_of,
)

PartitionToTimedList = Callable[[Sequence[Node]], Written]


def partition_to_timed_list(partition: Written) -> list[TimedItem]:
    """The notes, silences and chords of a partition, one after another.

    >>> from midiflow.score.partition import Stretch
    >>> [str(item.duration) for item in partition_to_timed_list(["a", Stretch(1.5, ["c#5"])])]
    ['1', '3/2']
    """
    layout = Layout(as_partition(partition))
    if layout.cues:
        cue = layout.cues[0]
        raise MidiflowError(f"{cue.name} can be set only in a song([...])", cue.place)
    timed = [_resolved(strike.item, strike.duration, strike.context) for strike in layout.strikes]
    if not layout.has_voices:
        return timed
    starts = [strike.start for strike in layout.strikes]
    placed = [
        (start, note) for start, item in zip(starts, timed, strict=True) for note in notes_of(item)
    ]
    return interleave(placed, layout.length)


def as_timed_list(items: Written) -> list[TimedItem]:
    """A timed list that came from elsewhere, where a chord may be a plain list of notes."""
    timed = []
    for item in as_partition(items):
        if not isinstance(item, TimedItem):
            raise MidiflowError("a timed list holds only notes, silences and chords", item.place)
        timed.append(item)
    return timed


def _resolved(item: TimedItem, duration: Fraction, context: Context) -> TimedItem:
    if isinstance(item, Chord):
        notes = [_resolved(note, duration, context) for note in item.notes]
        return Chord(notes, place=item.place)
    if isinstance(item, Silence):
        return item if duration is item.duration else Silence(duration, place=item.place)
    key, style = context.key_of(item), context.style_of(item.style)
    if key == item.key and duration is item.duration and style is item.style:
        return item
    with located(item.place):
        return Note(key, duration, style, drum=item.drum, place=item.place)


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
