"""MIDI messages, and the numbers that MIDI gives their kinds."""

from typing import NamedTuple

from midiflow.music.bars import Meter

NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL, PROGRAM, PRESSURE, BEND = range(0x80, 0xF0, 0x10)
SYSEX, ESCAPE, META = 0xF0, 0xF7, 0xFF
SEQUENCE_NUMBER, TRACK_NAME, CHANNEL_PREFIX, PORT, END_OF_TRACK = 0x00, 0x03, 0x20, 0x21, 0x2F
TEMPO, SMPTE_OFFSET, METER, KEY, SEQUENCER_DATA = 0x51, 0x54, 0x58, 0x59, 0x7F
BANK, DATA, VOLUME, EXPRESSION, BANK_FINE, DATA_FINE = 0, 6, 7, 11, 32, 38
SUSTAIN, PORTAMENTO, SOSTENUTO, LEGATO, PORTAMENTO_FROM = 64, 65, 66, 68, 84
DATA_UP, DATA_DOWN, NRPN_FINE, NRPN, RPN_FINE, RPN = range(96, 102)
SOUND_OFF, RESET_CONTROLLERS, LOCAL_CONTROL, NOTES_OFF = range(120, 124)
OMNI_OFF, OMNI_ON, MONO, POLY = range(124, 128)  # each of these is a NOTES_OFF as well
PEDALS = (SUSTAIN, SOSTENUTO)  # those that hold notes
ENDS_NOTES = (SOUND_OFF, *range(NOTES_OFF, 128))
SWITCH_ON = 64  # the least value at which a pedal is down
CHANNELS = 16  # of one port
PORT_NUMBERS = 256  # as many as a file can name
BEND_CENTRE = 8192
SLOWEST_TEMPO = (1 << 24) - 1  # in microseconds a beat: the most that three bytes hold
USUAL_CLICKS = bytes([24, 8])  # a meter's click on each quarter note, of eight 32nds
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


def tempo_message(microseconds: int) -> Message:
    return Message(META, TEMPO, 0, microseconds.to_bytes(3))


def meter_message(meter: Meter) -> Message:
    return Message(META, METER, 0, bytes([meter[0], meter[1].bit_length() - 1]) + USUAL_CLICKS)


def meter_in(message: Message) -> Meter | None:
    """The inverse of `meter_message`; None for one that is cut short or has no beats."""
    data = message.data
    return (data[0], 1 << data[1]) if len(data) >= 2 and data[0] else None


def port_message(port: int) -> Message:
    return Message(META, PORT, 0, bytes([port]))


MESSAGE_KINDS = {
    KEY_PRESSURE: "pressure message",
    CONTROL: "controller message",
    PROGRAM: "program change",
    PRESSURE: "pressure message",
    BEND: "pitch bend",
    SYSEX: "text, meter or SysEx event",
}
