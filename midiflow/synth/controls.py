"""What a song's messages do to the pitch and the level of each part, as curves over time."""

from collections import defaultdict

import numpy as np

from midiflow.music import messages as midi
from midiflow.music.messages import CHANNELS, SYSEX, Message
from midiflow.song.parts import is_control
from midiflow.song.song import Song
from midiflow.song.state import DATA_ENTRY, SELECTORS, State
from midiflow.synth.curves import GainCurve, PitchCurve

_HEARD_CONTROLS = (midi.VOLUME, midi.EXPRESSION, midi.RESET_CONTROLLERS, *SELECTORS, *DATA_ENTRY)


class Curves:
    def __init__(self) -> None:
        self.semitones, self.gain = PitchCurve(0.0), GainCurve(1.0)


def part_curves(song: Song, rate: int) -> dict[int, Curves]:
    """The curves of each part that a message reaches, by its number in `Song.parts`."""
    messages, state, curves = song.messages, State(), defaultdict[int, Curves](Curves)
    is_bend, is_exclusive = messages["status"] & 0xF0 == midi.BEND, messages["status"] == SYSEX
    rows = np.flatnonzero(is_control(messages, *_HEARD_CONTROLS) | is_bend | is_exclusive)
    times = song.tempo.rounded(messages["tick"][rows], rate).tolist()
    sent = map(Message, *(messages[name][rows].tolist() for name in Message._fields))
    for time, port, message in zip(times, song.message_ports[rows].tolist(), sent, strict=True):
        device = state[port]
        device.follow(message)
        for number in device.reached_by(message):
            part = curves[port * CHANNELS + number]
            part.semitones.set(time, device.semitones(number))
            part.gain.set(time, device.gain(number))
    return curves
