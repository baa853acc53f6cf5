"""Event lists made of one another, measured at once and spelt out only at the end."""

from collections.abc import Iterable, Sequence

import numpy as np
from attrs import frozen

from midiflow.bounds import check, check_length
from midiflow.errors import Place, Source
from midiflow.music.arrays import Floats
from midiflow.song.events import as_song
from midiflow.song.song import Song

# A row is an event's five numbers, then the start and the end of its text.
NOTE, DATE, DURATION, START, WIDTH = 0, 1, 2, 5, 7
Use = tuple["EventList", float, float]  # a list, its transposition and its shift


@frozen(eq=False, repr=False)
class EventList:
    """Either `rows` as they are written, or `uses` of other lists."""

    count: int
    end_date: float
    rows: Floats | None = None
    uses: Sequence[Use] = ()

    def song(self, source: Source) -> Song:
        rows = self._spelt_out()
        return as_song(rows[:, :START], lambda at: Place(source, *map(int, rows[at, START:])))

    def _spelt_out(self) -> Floats:
        """A list is walked once; each later use copies the rows of its first."""
        rows, at = np.empty((self.count, WIDTH)), 0
        first_uses: dict[EventList, tuple[int, float, float]] = {}
        waiting: list[Use] = [(self, 0, 0)]
        while waiting:
            event_list, semitones, shift = waiting.pop()
            if event_list.rows is not None:
                copied = event_list.rows
            elif event_list in first_uses:
                first, first_semitones, first_shift = first_uses[event_list]
                copied = rows[first : first + event_list.count]
                semitones, shift = semitones - first_semitones, shift - first_shift
            else:
                first_uses[event_list] = at, semitones, shift
                waiting += [(p, semitones + n, shift + d) for p, n, d in reversed(event_list.uses)]
                continue
            block = rows[at : at + event_list.count]
            block[:] = copied
            block[:, NOTE : DATE + 1] += semitones, shift
            at += event_list.count
        return rows


def written(rows: Floats) -> EventList:
    end_date = float((rows[:, DATE] + rows[:, DURATION]).max()) if len(rows) else 0
    return _checked(EventList(len(rows), end_date, rows))


def joined(uses: Iterable[Use]) -> EventList:
    """The events of each use in turn."""
    kept = [use for use in uses if use[0].count]
    count = sum(event_list.count for event_list, _, _ in kept)
    end_date = max((event_list.end_date + shift for event_list, _, shift in kept), default=0)
    return _checked(EventList(count, end_date, uses=kept))


def end_to_end(event_lists: Sequence[EventList]) -> EventList:
    """Each list, shifted by the end date of all before it."""
    uses, end_date = list[Use](), 0.0
    for event_list in event_lists:
        uses.append((event_list, 0, end_date))
        end_date += max(0, event_list.end_date)
    return joined(uses)


def _checked(event_list: EventList) -> EventList:
    check("notes", event_list.count)
    check_length(abs(event_list.end_date) / 1000)
    return event_list
