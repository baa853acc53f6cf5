"""What a tune has that is wrong or is left out, gathered so that each is said once."""

from collections import Counter

from midiflow.errors import Place, Source, warn

_MOST_NAMED = 8


class Problems:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._first: dict[str, tuple[str, Place]] = {}
        self._counts = Counter[str]()
        self._left_out: dict[str, None] = {}

    def place(self, start: int, size: int = 1) -> Place:
        return Place(self._source, start, start + size)

    def mistake(self, message: str, start: int, kind: str = "") -> None:
        """Of mistakes of one `kind`, the first is shown and the rest are counted."""
        self._first.setdefault(kind or message, (message, self.place(start)))
        self._counts[kind or message] += 1

    def leave_out(self, what: str) -> None:
        self._left_out[what] = None

    def report(self, tune: Place | None) -> None:
        """`tune` is where it starts, if its file has others."""
        for kind, (message, place) in sorted(self._first.items(), key=lambda one: one[1][1].start):
            others = self._counts[kind] - 1
            warn(message + (f" (and {others:,} more like it)" if others else ""), place)
        if names := list(self._left_out):
            rest = [f"{len(names) - _MOST_NAMED:,} more"] if len(names) > _MOST_NAMED else []
            warn(f"left out: {'; '.join([*names[:_MOST_NAMED], *rest])}", tune)
