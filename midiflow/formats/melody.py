"""Notes and rests in turn, as track files and stack text give them, to a music."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from attrs import define, evolve

from midiflow.errors import Place, Source
from midiflow.music.numbers import exact
from midiflow.score.musics import Merge, Partition
from midiflow.score.partition import Line, Node, Nodes, Note, Silence, Stretch
from midiflow.score.style import PLAIN, Style

# Further into a text, equal notes are one object and have no place.
PLACED_CHARACTERS = 200_000


@define(eq=False)
class MelodyNote:
    """A note, or at volume 0 a rest. A reader makes each once and plays it many times."""

    key: int
    beats: Fraction
    volume: float  # the amplitude, from 0 to 1; a float, since a Fraction is slow to count
    flat: bool = False


class Melody:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._steps: list[MelodyNote] = []
        self._places: list[Place] = []

    def play(self, step: MelodyNote, start: int, end: int) -> None:
        self._steps.append(step)
        if start < PLACED_CHARACTERS:
            self._places.append(Place(self._source, start, end))

    def line(self) -> Line:
        """The notes, in a line that says their commonest volume once."""
        volumes = Counter(step.volume for step in self._steps if step.volume)
        usual = max(volumes, key=volumes.__getitem__, default=1)
        styles = {v: PLAIN if v == usual else Style(velocity=127 * exact(v)) for v in volumes}

        def node(step: MelodyNote, place: Place | None = None) -> Node:
            if not step.volume:
                return Silence(step.beats, place=place)
            return Note(step.key, step.beats, styles[step.volume], flat=step.flat, place=place)

        later = self._steps[len(self._places) :]
        shared = {step: node(step) for step in set(later)}
        body = [*map(node, self._steps, self._places), *map(shared.__getitem__, later)]
        style = PLAIN if usual == 1 else Style(velocity=127 * exact(usual))
        if any(step.volume and not 0 <= step.key <= 127 for step in self._steps):
            style = evolve(style, fold=True)
        return Line(body, style)


def mixed(lines: Sequence[tuple[Fraction, Line]], beat_seconds: Fraction) -> Nodes:
    """The sum of lines, each times its weight, divided by the sum of the weights."""
    total = sum(weight for weight, _ in lines)
    # A partition's loudest note has an amplitude of one half.
    merge = Merge([(2 * weight / total, [Partition([line])]) for weight, line in lines])
    return (merge if beat_seconds == 1 else Stretch(beat_seconds, [merge]),)
