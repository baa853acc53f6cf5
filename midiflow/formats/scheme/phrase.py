"""Event lists made of one another, measured at once and spelt out only at the end."""

from collections.abc import Iterable, Sequence

import numpy as np
from attrs import frozen

from midiflow.bounds import check, check_length
from midiflow.errors import Place, Source
from midiflow.music.arrays import Table
from midiflow.song.events import as_song
from midiflow.song.song import Song

# A row is an event's five numbers, then the start and the end of its text.
NOTE, DATE, DURATION, START, WIDTH = 0, 1, 2, 5, 7
Use = tuple["Phrase", float, float]  # a phrase, its transposition and its shift


@frozen(eq=False, repr=False)
class Phrase:
    """Either `rows` as they are written, or `uses` of other phrases."""

    count: int
    end_date: float
    rows: Table | None = None
    uses: Sequence[Use] = ()

    def song(self, source: Source) -> Song:
        rows = self._spelt_out()
        return as_song(rows[:, :START], lambda at: Place(source, *map(int, rows[at, START:])))

    def _spelt_out(self) -> Table:
        """A phrase is walked once; each later use copies the rows of its first."""
        rows, at = np.empty((self.count, WIDTH)), 0
        first_uses: dict[Phrase, tuple[int, float, float]] = {}
        waiting: list[Use] = [(self, 0, 0)]
        while waiting:
            phrase, semitones, shift = waiting.pop()
            if phrase.rows is not None:
                copied = phrase.rows
            elif phrase in first_uses:
                first, first_semitones, first_shift = first_uses[phrase]
                copied = rows[first : first + phrase.count]
                semitones, shift = semitones - first_semitones, shift - first_shift
            else:
                first_uses[phrase] = at, semitones, shift
                waiting += [(p, semitones + n, shift + d) for p, n, d in reversed(phrase.uses)]
                continue
            block = rows[at : at + phrase.count]
            block[:] = copied
            block[:, NOTE : DATE + 1] += semitones, shift
            at += phrase.count
        return rows


def written(rows: Table) -> Phrase:
    end_date = float((rows[:, DATE] + rows[:, DURATION]).max()) if len(rows) else 0
    return _checked(Phrase(len(rows), end_date, rows))


def joined(uses: Iterable[Use]) -> Phrase:
    """The events of each use in turn."""
    kept = [use for use in uses if use[0].count]
    count = sum(phrase.count for phrase, _, _ in kept)
    end_date = max((phrase.end_date + shift for phrase, _, shift in kept), default=0)
    return _checked(Phrase(count, end_date, uses=kept))


def end_to_end(phrases: Sequence[Phrase]) -> Phrase:
    """Each phrase, shifted by the end date of all before it."""
    uses, end_date = list[Use](), 0.0
    for phrase in phrases:
        uses.append((phrase, 0, end_date))
        end_date += max(0, phrase.end_date)
    return joined(uses)


def _checked(phrase: Phrase) -> Phrase:
    check("notes", phrase.count)
    check_length(abs(phrase.end_date) / 1000)
    return phrase
