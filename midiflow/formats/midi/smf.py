"""MIDI files as a row of the format table."""

from midiflow.formats.midi.reader import decode_midi
from midiflow.formats.midi.writer import encode_midi
from midiflow.formats.options import Reading, Writing
from midiflow.song.song import Song


def recognises(head: bytes) -> bool:
    return head.startswith(b"MThd") or b"MThd\0\0\0" in head


def read(data: bytes, reading: Reading) -> Song:
    return decode_midi(data, reading.encoding)


def write(song: Song, writing: Writing) -> bytes:
    return encode_midi(song, writing.smf)
