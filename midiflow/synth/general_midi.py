"""The song that a SoundFont is given, under the render's options."""

from attrs import evolve

from midiflow.edit.conversions import with_messages
from midiflow.music.gm import DRUM_CHANNEL, MELODIC_CHANNELS, find_program
from midiflow.music.messages import PROGRAM, Message
from midiflow.song.song import Song, message_table


def with_program(song: Song, instrument: str | int | None) -> Song:
    """The song with all but its drums on one instrument, if General MIDI has it."""
    if (program := find_program(instrument)) is None:
        return song
    messages = song.messages.copy()
    status = messages["status"]
    messages["first"][(status & 0xF0 == PROGRAM) & (status & 15 != DRUM_CHANNEL)] = program
    opening = message_table((0, 0, Message(PROGRAM | c, program)) for c in MELODIC_CHANNELS)
    return with_messages(evolve(song, messages=messages), opening)
