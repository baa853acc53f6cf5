"""Fitting a song where there is less room: onto one port, or into one track."""

import numpy as np
from attrs import evolve

from midiflow.errors import counted, warn
from midiflow.music.gm import DRUM_CHANNEL, MELODIC_CHANNELS
from midiflow.music.messages import CHANNELS, META, PORT, PORT_NUMBERS, SYSEX
from midiflow.song.collisions import note_order
from midiflow.song.song import Song
from midiflow.song.stream import Places, played_rows
from midiflow.song.tables import is_meta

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
