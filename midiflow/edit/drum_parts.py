"""Making sure that drums are drums, and pitches pitches, on whatever channel they have come to."""

import numpy as np

from midiflow.edit.part_set_up import choosing_role
from midiflow.edit.replacing import with_rows
from midiflow.edit.sharing import set_up_parts
from midiflow.music.arrays import Mask
from midiflow.music.messages import CHANNELS, Message
from midiflow.song.order import messages_before
from midiflow.song.song import Song
from midiflow.song.state import State
from midiflow.song.tables import message_table
from midiflow.song.transition import sent_messages


def with_drums(song: Song, drums: Mask) -> Song:
    """The song with the GS or XG set-up by which just these notes are drums."""
    if (song.drums == drums).all():
        return song
    sent, before = sent_messages(song), messages_before(song.notes, song.messages)
    state, followed, played = State(), 0, set[int]()
    rows, sources = list[tuple[int, int, Message]](), []
    for note in np.lexsort((song.notes["track"], song.notes["start"], before)).tolist():
        state.follow(sent[followed : before[note]])
        followed, part = int(before[note]), int(song.parts[note])
        device, channel = state[part // CHANNELS], part % CHANNELS
        if device.channels[channel].drums != drums[note]:
            tick, track = song.notes[["start", "track"]][note].item()
            if part not in played:
                tick = min(tick, _set_up_by(song, part, followed))
            program = int(song.programs[note])
            for message in choosing_role(channel, drums[note], program, device.standard == "xg"):
                device.follow(message)
                rows.append((tick, track, message))
                sources.append(followed - 1)
        played.add(part)
    messages = np.concatenate([song.messages, message_table(rows)])
    return with_rows(song, song.notes, messages, np.append(np.arange(len(sent)), sources))


def _set_up_by(song: Song, part: int, stop: int) -> int:
    """A tick after all that a part is sent before message `stop`. A module needs time to switch."""
    own = set_up_parts(song)[:stop] == part
    return int(song.messages["tick"][:stop][own].max(initial=0)) + 1
