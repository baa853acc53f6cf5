"""Program changes for a song's notes under `instrument(...)`, and back after them."""

from collections import Counter
from collections.abc import Iterable, Sequence

from midiflow.music.messages import PROGRAM, Message
from midiflow.song.tables import Notes

_NO_NOTE = -1


def program_changes(
    notes: Notes, programs: Sequence[int | None], sent: Iterable[tuple[int, Message]]
) -> list[tuple[int, Message]]:
    """What a track must send, besides what is `sent`, for each note to have its program.

    A note keeps its program by starting `ahead` of the later changes at its tick: set in place.
    """
    changes = [
        (tick, _NO_NOTE, message.status & 15, message.first)
        for tick, message in sent
        if message.status & 0xF0 == PROGRAM
    ]
    onsets = [
        (start, row, channel, programs[row])
        for row, (start, channel, velocity) in enumerate(
            notes[["start", "channel", "velocity"]].tolist()
        )
        if velocity
    ]
    standing, playing = dict[int, int | None](), dict[int, int | None]()
    added, counts, counts_before = [], Counter[tuple[int, int]](), dict[int, int]()
    for tick, row, channel, program in sorted([*changes, *onsets], key=lambda step: step[:2]):
        wanted = standing.get(channel) if program is None else program
        if row == _NO_NOTE:
            standing[channel] = program
        else:
            if wanted != playing.get(channel):
                added.append((tick, Message(PROGRAM | channel, wanted or 0)))
                counts[tick, channel] += 1
            counts_before[row] = counts[tick, channel]
        playing[channel] = wanted
    for tick, row, channel, _ in onsets:
        notes["ahead"][row] += counts[tick, channel] - counts_before[row]
    return added
