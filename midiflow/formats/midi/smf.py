"""MIDI files as a row of the format table. Every input is tried on it, so it loads little."""

from midiflow.formats.table import Reading, Writing
from midiflow.song.song import Song


def recognises(head: bytes) -> bool:
    return head.startswith(b"MThd") or b"MThd\0\0\0" in head


def read(data: bytes, reading: Reading) -> Song:
    from midiflow.formats.midi.reader import decode_midi

    return decode_midi(data, reading.encoding)


def write(song: Song, writing: Writing) -> bytes:
    from midiflow.formats.midi.writer import encode_midi

    return encode_midi(song, writing.smf)
