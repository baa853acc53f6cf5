"""Events as a CSV table."""

from midiflow.model.events import FIELDS
from midiflow.model.song import Song


def recognises(text: str) -> bool:
    return False


def sorted_csv(song: Song) -> str:
    events = sorted(song, key=lambda event: (event.date, event.channel, event.note))
    return "".join(",".join(map(str, row)) + "\n" for row in [FIELDS, *events])
