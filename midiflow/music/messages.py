"""MIDI messages, and the numbers that MIDI gives their kinds."""

from typing import NamedTuple

NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL, PROGRAM, PRESSURE, BEND = range(0x80, 0xF0, 0x10)
SYSEX, ESCAPE, META = 0xF0, 0xF7, 0xFF
TRACK_NAME, PORT, END_OF_TRACK, TEMPO, METER, KEY = 0x03, 0x21, 0x2F, 0x51, 0x58, 0x59
BANK, DATA, VOLUME, EXPRESSION, BANK_FINE, DATA_FINE = 0, 6, 7, 11, 32, 38
SUSTAIN, PORTAMENTO, SOSTENUTO, SOFT, LEGATO, PORTAMENTO_FROM = 64, 65, 66, 67, 68, 84
DATA_UP, DATA_DOWN, NRPN_FINE, NRPN, RPN_FINE, RPN = range(96, 102)
SOUND_OFF, RESET_CONTROLLERS, LOCAL_CONTROL, NOTES_OFF = range(120, 124)
OMNI_OFF, OMNI_ON, MONO, POLY = range(124, 128)  # each of these is a NOTES_OFF as well
SWITCH_ON = 64  # the least value at which a pedal is down
CHANNELS = 16  # of one port
BEND_CENTRE = 8192
MICROSECONDS_A_MINUTE = 60_000_000

TEXTS = {
    "text": 1, "copyright": 2, "name": 3, "instrument_name": 4, "lyric": 5, "marker": 6, "cue": 7,
    "program_name": 8, "device": 9,
}  # fmt: skip
RESETS = {
    "gm_on": bytes([126, 127, 9, 1]),
    "gm2_on": bytes([126, 127, 9, 3]),
    "gs_reset": bytes([65, 16, 66, 18, 64, 0, 127, 0, 65]),
    "xg_on": bytes([67, 16, 76, 0, 0, 126, 0]),
}


class Message(NamedTuple):
    """A status byte and two data bytes; or a meta type in `first` and its bytes in `data`."""

    status: int
    first: int = 0
    second: int = 0
    data: bytes = b""
