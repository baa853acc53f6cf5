"""A voice, to steps: each note's written length, and the marks that make it exact."""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from midiflow.decompile.frame import Frame
from midiflow.decompile.placing import Placed, Placement
from midiflow.decompile.voices import Voice
from midiflow.music.numbers import ONE
from midiflow.score.arrangement import DEFAULT_VELOCITY
from midiflow.score.style import Articulation, Style
from midiflow.song.song import DEFAULT_RELEASE

FULL: Articulation = (None, None, None)
_PLAIN_GATES = sorted({Fraction(n, d) for d in (3, 6, 16, 20) for n in range(-(-d // 2), d)})
_ENDLESS = 1 << 62
_WRITTEN_PARTS = (1, 2, 4, 3, 6, 8, 12, 16)
# A note and a rest explain a length less plainly than one step does.
_WORTH_WITH_A_REST = 0.7
_SHARE_OF_A_USUAL_VALUE = 0.2


class Marks(NamedTuple):
    """What sets one note apart from its voice. The fields are `Style`'s."""

    velocity: int | None = None
    release: int | None = None
    gate: Fraction | None = None
    hold: int | None = None
    offset: int | None = None
    ahead: int | None = None


class Step(NamedTuple):
    position: int
    length: int
    notes: tuple[tuple[int, Marks], ...]


class Stepper:
    """Writes the voices of one part."""

    def __init__(self, placement: Placement, frame: Frame, drums: bool) -> None:
        self._frame, self._drums = frame, drums
        self._lag, self._played = placement.lag, placement.played
        self._written_length = cache(self._find_written_length)
        self._length_marks = cache(self._find_length_marks)

    def steps(self, voice: Voice) -> tuple[Style, list[Step]]:
        """What the voice says once, and its steps."""
        notes = [note for group in voice for note in group]
        velocity = _usual(note.velocity for note in notes) or DEFAULT_VELOCITY
        release = _usual(note.release for note in notes)
        release = DEFAULT_RELEASE if release is None else release
        positions = [group[0].position for group in voice]
        rooms = [after - before for before, after in pairwise(positions)]
        # Rounding repeats every two beats, so a note's phase in them stands for its position.
        cases = [
            (position % (2 * self._frame.units), max(n.end - n.start for n in group), room)
            for position, group, room in zip(positions, voice, [*rooms, _ENDLESS], strict=True)
        ]
        usual = self._usual_articulation(Counter(cases))
        steps = []
        for position, group, case in zip(positions, voice, cases, strict=True):
            length = self._written_length(usual, *case) or self._within_bar(
                position, case[1], self._rough_length(usual, *case)
            )
            marks = [self._marks(note, length, usual, velocity, release) for note in group]
            steps.append(
                Step(position, length, tuple(zip([n.key for n in group], marks, strict=True)))
            )
        style = Style(
            velocity=None if velocity == DEFAULT_VELOCITY else velocity,
            release=None if release == DEFAULT_RELEASE else release,
            gate=usual[0],
            gap=usual[1],
            hold=usual[2],
            offset=self._lag or None,
        )
        return style, steps

    def _marks(
        self, note: Placed, step: int, usual: Articulation, velocity: int, release: int
    ) -> Marks:
        phase = note.position % (2 * self._frame.units)
        return Marks(
            None if note.velocity == velocity else note.velocity,
            None if note.release == release else note.release,
            *self._length_marks(usual, phase, note.end - note.start, step),
            note.start - self._frame.tick(note.position) - self._lag or None,
            note.ahead or None,
        )

    def _find_length_marks(
        self, usual: Articulation, phase: int, ticks: int, step: int
    ) -> tuple[Fraction | None, int | None]:
        """No mark if the voice's articulation gives these ticks; else a plain gate; else ticks."""
        if self._frame.sounding(usual, phase, step) == ticks:
            return None, None
        if not self._played:
            share = Fraction(round(20 * self._frame.position(ticks) / step), 20)
            for gate in (ONE,) if self._drums else (ONE, share):
                if 0 < gate <= 1 and self._frame.sounding((gate, None, None), phase, step) == ticks:
                    return gate, None
        return None, ticks

    def _usual_articulation(self, cases: Counter[tuple[int, int, int]]) -> Articulation:
        def worth(articulation: Articulation) -> float:
            total = 0.0
            for (phase, ticks, room), count in cases.items():
                if articulation[2] is not None:
                    total += count * (ticks == articulation[2]) * (1.01 if self._drums else 0.65)
                elif length := self._written_length(articulation, phase, ticks, room):
                    total += count * (1 if length == room else _WORTH_WITH_A_REST)
            # A setting must save more marks than it costs to read.
            return total - (articulation != FULL) * (1.5 + cases.total() / 20 * (not self._drums))

        return max(self._candidates(cases), key=worth)

    def _candidates(self, cases: Counter[tuple[int, int, int]]) -> list[Articulation]:
        frame, lengths, pairs = self._frame, Counter[int](), Counter[tuple[int, int]]()
        for (phase, ticks, room), count in cases.items():
            lengths[ticks] += count
            if room < _ENDLESS:
                pairs[ticks, frame.sounding(FULL, phase, room)] += count
        candidates, (commonest, count) = [FULL], lengths.most_common(1)[0]
        if count >= cases.total() / 3:
            candidates.append((None, None, commonest))
        for (ticks, room), _ in pairs.most_common(0 if self._played and not self._drums else 4):
            if 0 < abs(room - ticks) <= frame.division / 8:
                candidates.append((None, room - ticks, None))
            for gap in (0, 1) if room else ():
                gate = min(_PLAIN_GATES, key=lambda gate: abs(gate - (ticks + gap) / room))
                if abs(gate * room - ticks - gap) < 1:
                    candidates.append((gate, gap or None, None))
        return list(dict.fromkeys(candidates))

    def _find_written_length(
        self, articulation: Articulation, phase: int, ticks: int, room: int
    ) -> int:
        """The step, up to `room`, that this articulation turns into `ticks`; or 0."""
        frame, (gate, gap, hold) = self._frame, articulation
        if hold is not None:
            return 0
        if room < _ENDLESS and frame.sounding(articulation, phase, room) == ticks:
            return room
        end = phase + frame.position(ticks + (gap or 0)) / float(gate or 1)
        for parts in () if self._played else _WRITTEN_PARTS:
            length = round(end * parts / frame.units) * (frame.units // parts) - phase
            is_plain = length > 0 and frame.beats(length).denominator <= 16
            if is_plain and frame.sounding(articulation, phase, length) == ticks:
                # No tiny rests; but a short note off the beat reads best as written.
                tiny = frame.units // 4 + (phase % (frame.units // 2) == 0)
                return length if room - length >= tiny else 0
        return 0

    def _within_bar(self, position: int, ticks: int, length: int) -> int:
        """A step stops at a bar line that its sound does not cross, which saves a tie."""
        frame = self._frame
        room = frame.bar_start(frame.bar_at(position) + 1) - position
        return min(length, room) if frame.position(ticks) <= room + frame.units // 8 else length

    def _rough_length(self, usual: Articulation, phase: int, ticks: int, room: int) -> int:
        """The step of a note whose length is in ticks: all its room, unless a rest is clear."""
        units = self._frame.units
        if (
            usual != FULL
            and not self._drums
            and (length := self._written_length(FULL, phase, ticks, room))
        ):
            return length
        grain = units if self._drums or phase % (units // 4) else units // 2
        end = phase + max(1, self._frame.position(ticks) - units // 8)
        length = -(-end // grain) * grain - phase
        return (
            room
            if room - length < (units if self._drums or self._played else units // 2)
            else length
        )


def _usual(values: Iterable[int]) -> int | None:
    counts = Counter(values)
    value, count = counts.most_common(1)[0]
    return value if count >= _SHARE_OF_A_USUAL_VALUE * counts.total() else None
