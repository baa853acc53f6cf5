"""The MIDI reader's fuzz target, which is quick enough for a million attempts."""

import zlib

from midiflow.errors import MidiflowError, unheard
from midiflow.formats.midi.reader import Scan, decode_midi
from midiflow.formats.midi.writer import encode_midi
from midiflow.song.heard import heard
from midiflow.song.transition import restoring, undoing
from tests.fuzzing import exercise

# Every input is scanned. One in so many goes on to each later, and slower, stage.
READ, WRITTEN_BACK, CONVERTED = 6, 120, 6000


def exercise_midi(data):
    """Scan any bytes. Follow some on through reading, writing, the channel state and a player."""
    lot = zlib.crc32(data)
    try:
        Scan(data)
        if lot % READ:
            return
        with unheard():
            song = decode_midi(data, "latin-1" if lot % WRITTEN_BACK else None)  # a guess is slow
    except MidiflowError:
        return
    if lot % WRITTEN_BACK == 0:
        with unheard():
            again = decode_midi(encode_midi(song))
            assert sorted(heard(again).tolist()) == sorted(heard(song).tolist())
            assert len(decode_midi(encode_midi(song, 0))) == len(song)
            restoring(song, song.end // 2), undoing(song)
    if lot % CONVERTED == 0:
        exercise(data, "midi")
