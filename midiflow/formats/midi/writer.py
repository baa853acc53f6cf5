"""A song, to a MIDI file: the classic layout, or an ordinary one."""

import struct

import numpy as np
from attrs import evolve

from midiflow.edit.conversions import as_classic, as_ordinary, with_tracks_from_zero
from midiflow.errors import MidiflowError, counted, quoted, warn
from midiflow.formats.midi.reader import DATA_SIZES
from midiflow.music.gm import DRUM_CHANNEL, MELODIC_CHANNELS
from midiflow.music.messages import CHANNELS, META, PORT, PORT_NUMBERS, SYSEX
from midiflow.music.tempo import frames_a_second
from midiflow.song.song import MOST_TRACKS, Song
from midiflow.song.stream import Places, file_rows, note_order, played_rows
from midiflow.song.tables import is_meta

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


_NOWHERE = -1


def on_one_port(song: Song, subject: str) -> Song:
    """The song with the parts of later ports on free channels of its first. Says what it costs."""
    ports, status = song.message_ports, song.messages["status"]
    if len({*song.ports.tolist(), *ports[status != META].tolist()}) < 2 or not len(song):
        return song
    first = int(song.ports.min())
    moved, shared = _new_channels(song, first)
    # What goes to a part without notes is not heard, but would be on another part's channel.
    channels = np.full((PORT_NUMBERS, CHANNELS), _NOWHERE)
    channels[first] = [_NOWHERE if n in moved.values() else n for n in range(CHANNELS)]
    channels.flat[song.parts] = song.notes["channel"]
    channels.flat[list(moved)] = list(moved.values())
    notes, messages = song.notes.copy(), song.messages.copy()
    notes["channel"], goals = channels.flat[song.parts], channels[ports, status & 15]
    messages["status"] = np.where(status < SYSEX, status & 0xF0 | goals & 15, status)
    is_exclusive = (status >= SYSEX) & (status != META) & (ports != first)
    costs = [
        (len(moved) - shared, "moved {} to free channels", "part"),
        (shared, "put {} on channels in use, whose instruments and controllers mix", "part"),
        (int(is_exclusive.sum()), "left out {} for other ports", "SysEx message"),
    ]
    if told := [text.format(counted(count, noun)) for count, text, noun in costs if count]:
        warn(f"{subject} has one port: {'; '.join(told)}")
    dropped = (status < SYSEX) & (goals == _NOWHERE) | is_exclusive | is_meta(messages, PORT)
    return evolve(song, notes=notes, messages=messages[~dropped])


def _new_channels(song: Song, first: int) -> tuple[dict[int, int], int]:
    """A channel for each part that is not on the first port, and how many have to share one."""
    parts = dict(zip(song.parts.tolist(), song.drums.tolist(), strict=True))
    taken = {part % CHANNELS for part in parts if part // CHANNELS == first}
    moved, shared = {}, 0
    for part in sorted(part for part in parts if part // CHANNELS != first):
        choices = [DRUM_CHANNEL] if parts[part] else [part % CHANNELS, *MELODIC_CHANNELS]
        choices = [n for n in choices if parts[part] or n != DRUM_CHANNEL]
        moved[part] = next((n for n in choices if n not in taken), choices[0])
        shared += moved[part] in taken
        taken.add(moved[part])
    return moved, shared


def in_one_track(song: Song) -> Song:
    """The song in a single track, which a player takes in the order that it took them all."""
    places = played_rows(song)[1]
    turn = np.argsort(places.ons)
    notes, messages = song.notes[turn], song.messages.copy()
    notes["track"], messages["track"] = 0, 0
    note_order(notes, messages, Places(places.ons[turn], places.offs[turn], places.messages))
    return evolve(song, notes=notes[np.argsort(turn)], messages=messages, track_ends=(song.end,))
