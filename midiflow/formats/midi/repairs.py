"""What had to be mended in a MIDI file, said once for each kind."""

from attrs import define

from midiflow.errors import warn


@define
class _Repair:
    track: int | None
    byte: int
    detail: str
    times: int = 0


class Repairs:
    """One warning for each kind of repair in a file, at its first byte."""

    def __init__(self) -> None:
        self._found: dict[str, _Repair] = {}

    def add(
        self, track: int | None, byte: int, what: str, times: int = 1, detail: str = ""
    ) -> None:
        """`detail` is told only of a repair that happens once."""
        self._found.setdefault(what, _Repair(track, byte, detail)).times += times

    def report(self) -> None:
        for what, first in sorted(self._found.items(), key=lambda item: item[1].byte):
            track = "" if first.track is None else f"track {first.track + 1}, "
            more = f" ({first.times:,} times)" if first.times > 1 else first.detail
            warn(f"{track}byte {first.byte}: {what}{more}")
