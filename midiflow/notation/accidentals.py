"""Which notes of a staff need an accidental."""

from midiflow.music.pitch import Pitch


class Accidentals:
    """Follows one staff in the order of time. An accidental holds for its line until the bar's end.

    >>> staff = Accidentals()
    >>> staff.start_bar(sharps=1)
    >>> [staff.shows(pitch) for pitch in (Pitch(66, 6), Pitch(65, -1), Pitch(65, -1))]
    [False, True, False]
    """

    def __init__(self, reminds: bool = True) -> None:
        """If it `reminds`, a line that the bar before altered says when that is over."""
        self._reminds = reminds
        self._sharps = 0
        # The spelling in force on each line or space; None where a tie has made it doubtful.
        self._in_force: dict[int, int | None] = {}
        self._before: dict[int, int | None] = {}

    def start_bar(self, sharps: int) -> None:
        self._before = self._in_force if self._reminds and sharps == self._sharps else {}
        self._sharps, self._in_force = sharps, {}

    def shows(self, pitch: Pitch, is_held: bool = False) -> bool:
        """Whether the next note has an accidental. One that `is_held` by a tie has none."""
        line, fifths = staff_step(pitch), pitch.fifths
        is_in_key = -1 <= fifths - self._sharps <= 5
        if is_held:
            if not is_in_key:
                self._in_force.setdefault(line, None)
            return False
        if line in self._in_force:
            is_needed = self._in_force[line] != fifths
        else:
            is_needed = not is_in_key or self._before.get(line, fifths) != fifths
        self._in_force[line] = fifths
        return is_needed


def staff_step(pitch: Pitch) -> int:
    """How many lines and spaces a note lies above c0: middle C is 28."""
    return 7 * pitch.octave + 4 * pitch.fifths % 7
