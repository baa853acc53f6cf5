"""A song, to a MIDI file: the classic layout, or an ordinary one."""

import struct

import numpy as np

from midiflow.edit.conversions import as_classic, as_ordinary, with_tracks_from_zero
from midiflow.errors import MidiflowError, counted, quoted
from midiflow.formats.midi.one_track import in_one_track, on_one_port
from midiflow.formats.midi.scan import DATA_SIZES
from midiflow.music.messages import META, SYSEX
from midiflow.music.tempo import frames_a_second
from midiflow.song.song import MOST_TRACKS, Song
from midiflow.song.stream import file_rows

LAYOUTS = ("auto", "classic", "0", "1")
LONGEST_DELTA = (1 << 28) - 1
# An empty text event, to bridge a wait that one delta cannot hold.
_BRIDGE = bytes([0xFF, 0xFF, 0xFF, 0x7F, META, 1, 0])


def encode_midi(song: Song, smf: str | int = "auto") -> bytes:
    """The bytes of a MIDI file. The inverse of `decode_midi`."""
    if str(smf) not in LAYOUTS:
        raise MidiflowError(f"smf must be one of {', '.join(LAYOUTS)}, not {quoted(smf)}")
    if smf == "classic" or (smf == "auto" and song.classic):
        song = as_classic(on_one_port(song, "the classic layout"))
    else:
        form = song.format if smf == "auto" else int(smf)
        if form != song.format and 0 in (form, song.format):
            song = on_one_port(song, "a file that goes to or from format 0")
        if form == 0 and len(song.track_ends) > 1:
            song = in_one_track(song)
        song = with_tracks_from_zero(as_ordinary(song, form))
    count = len(song.track_ends)
    if count > MOST_TRACKS:
        raise MidiflowError(f"{counted(count, 'track')}: MIDI's limit is {MOST_TRACKS:,}")
    division = song.division
    if song.frames:
        division = (256 - song.frames) << 8 | division // frames_a_second(song.frames)
    chunks = [b"MTrk" + len(track).to_bytes(4) + track for track in _tracks(song)]
    return b"".join([struct.pack(">4sIHHH", b"MThd", 6, song.format, count, division), *chunks])


def _tracks(song: Song) -> list[bytes]:
    rows = file_rows(song)
    opens = np.diff(rows.track, prepend=-1) != 0
    delta = np.where(opens, rows.tick, np.diff(rows.tick, prepend=0))
    bridges = np.maximum(delta - 1, 0) // LONGEST_DELTA
    delta -= bridges * LONGEST_DELTA
    # A row of `cells` is four bytes of delta, a status and two data bytes; `used` picks among them.
    cells, used = np.empty((len(delta), 7), np.uint8), np.ones((len(delta), 7), bool)
    for column, shift in enumerate((21, 14, 7)):
        cells[:, column], used[:, column] = (delta >> shift) | 128, delta >> shift > 0
    cells[:, 3], cells[:, 4], cells[:, 5], cells[:, 6] = delta & 127, *rows[2:5]
    in_channel = rows.status < SYSEX
    if song.classic:
        used[:, 2] |= in_channel
    else:
        used[1:, 4] = ~in_channel[1:] | (rows.status[1:] != rows.status[:-1]) | (bridges[1:] > 0)
    used[:, 5] = in_channel | (rows.status == META)
    two_bytes = np.frombuffer(DATA_SIZES, np.uint8)[rows.status] == 2
    used[:, 6] = np.where(in_channel, two_bytes, rows.message < 0)
    body, offsets = cells[used].tobytes(), np.append(0, np.cumsum(used.sum(axis=1)))

    tracks: list[bytes] = []
    pieces, done = [], 0
    for row in np.flatnonzero(~in_channel | (bridges > 0)).tolist():
        start, end = offsets[row : row + 2]
        pieces += [body[done:start], _BRIDGE * bridges[row], body[start:end]]
        done = end
        if not in_channel[row] and rows.message[row] >= 0:
            data = song.messages["data"][rows.message[row]]
            pieces += [_variable_length(len(data)), data]
        elif not in_channel[row]:
            tracks.append(b"".join(pieces))
            pieces = []
    return tracks


def _variable_length(value: int) -> bytes:
    shifts = range((max(value, 1).bit_length() - 1) // 7 * 7, -1, -7)
    return bytes(value >> shift & 127 | (128 if shift else 0) for shift in shifts)
