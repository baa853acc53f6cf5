"""The mistakes of one score, gathered so that they can be told at once."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from midiflow.errors import LimitError, MidiflowError, Place, Source, warn

# Reading stops at so many mistakes. One message is told only so often.
MOST_MISTAKES, MOST_ALIKE = 20, 4
_CONFLICT = re.compile(r"^(?:<{7}|>{7})(?= |$)|^={7}$", re.MULTILINE)


class AlreadyToldError(MidiflowError):
    """Something cannot be read, for a mistake that has been noted."""

    def __init__(self) -> None:
        super().__init__("")


class _TooManyError(Exception):
    pass


class Mistakes:
    def __init__(self) -> None:
        self.found: list[MidiflowError] = []
        self._count = 0

    def add(self, error: MidiflowError, place: Place | None = None) -> None:
        """Note a mistake, at `place` if it has none. Past a limit, there is no going on."""
        error.place = error.place or place
        if isinstance(error, LimitError):
            raise error
        alike = [other.place for other in self.found if other.message == error.message]
        if not error.message or error.place in alike:
            return
        self._count += 1
        if len(alike) < MOST_ALIKE:
            self.found.append(error)
        if self._count == MOST_MISTAKES:
            raise _TooManyError

    def warn(self, message: str, place: Place | None) -> None:
        """Warn, unless the cause may be what a mistake left out."""
        if not self.found:
            warn(message, place)


@contextmanager
def gathering(source: Source) -> Iterator[Mistakes]:
    """Raise the mistakes of a block as one error, which is the first in the text."""
    mistakes = Mistakes()
    try:
        yield mistakes
    except _TooManyError:
        pass
    except LimitError:
        raise
    except MidiflowError as error:
        # On the line of an earlier mistake, it is most likely a consequence.
        lines = {earlier.place.line for earlier in mistakes.found if earlier.place}
        if error.message and not (error.place and error.place.line in lines):
            mistakes.found.append(error)
    if not mistakes.found:
        return
    if marker := _CONFLICT.search(source.text):
        raise MidiflowError(
            "this is a git conflict marker: keep one version of the passage, and delete the lines"
            " of <<<<<<<, ======= and >>>>>>>",
            Place(source, *marker.span()),
        )
    first, *others = sorted(mistakes.found, key=lambda e: e.place.start if e.place else 0)
    first.others = others
    raise first
