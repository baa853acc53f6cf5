"""What `info` says of a piece: its song's summary, with its source and what reading it gave."""

from typing import TYPE_CHECKING, Any

from midiflow.errors import reporting, unheard
from midiflow.views.summary import summarize

if TYPE_CHECKING:
    from midiflow.piece.piece import Piece


def summary_of(piece: "Piece") -> dict[str, Any]:
    with unheard():  # what MIDI cannot carry is no fault of the file
        piece.song()
        seconds = round(piece.seconds, 6)
    with reporting(quiet=True) as said:
        of_song = summarize(piece.barred())
    tunes = [{"tune": label, "title": title} for label, title in piece.tunes.items()]
    return {
        "file": piece.name,
        "format": piece.format,
        **of_song,
        "seconds": seconds,
        "warnings": piece.warnings,
        "notices": [*piece.notices, *map(str, said)],
        **({"tunes": tunes} if tunes else {}),
    }
