"""The same music in another layout: classic, or in another format of MIDI file."""

import math
from collections import Counter

import numpy as np
from attrs import evolve

from midiflow.edit.ticks import FALLBACK_DIVISION, with_division, with_messages, with_tempo
from midiflow.errors import counted, warn
from midiflow.music import messages as midi
from midiflow.music.arrays import Ticks
from midiflow.music.bars import COMMON_TIME
from midiflow.music.messages import SYSEX, TEMPO, meter_message
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.song.events import CLASSIC_DIVISION, classic_song
from midiflow.song.song import MOST_TICKS_A_BEAT, Song
from midiflow.song.tables import (
    DEFAULT_RELEASE,
    Notes,
    in_playing_order,
    is_meta,
    message_table,
    nested_notes,
)

_KINDS = {
    midi.KEY_PRESSURE: "pressure message",
    midi.CONTROL: "controller message",
    midi.PROGRAM: "program change",
    midi.PRESSURE: "pressure message",
    midi.BEND: "pitch bend",
    SYSEX: "text, meter or SysEx event",
}


def with_tracks_from_zero(song: Song) -> Song:
    """In format 2, each track's ticks as its file counts them."""
    if song.format != 2:
        return song
    return with_tracks_moved(song, -np.array([0, *song.track_ends], np.int64)[:-1])


def with_tracks_moved(song: Song, ticks: Ticks) -> Song:
    notes, messages = song.notes.copy(), song.messages.copy()
    for table, column in ((notes, "start"), (notes, "end"), (messages, "tick")):
        table[column] += ticks[table["track"]]
    ends = tuple((ticks + np.array(song.track_ends, np.int64)).tolist())
    return evolve(song, notes=notes, messages=in_playing_order(messages), track_ends=ends)


def as_classic(song: Song) -> Song:
    """Nothing but the notes, in whole milliseconds. Says what that leaves out."""
    notes = song.notes.copy()
    for column in ("start", "end"):
        notes[column] = song.tempo.rounded(notes[column], 1000)
    kinds = song.messages["status"][~is_meta(song.messages, TEMPO)] & 0xF0
    lost = Counter(_KINDS[kind] for kind in kinds.tolist())
    lost["release velocity value"] = int((notes["release"] != DEFAULT_RELEASE).sum())
    left_out = [counted(count, kind) for kind, count in lost.items() if count]
    if len(song.track_ends) > 1:
        left_out.append(f"the division into {len(song.track_ends)} tracks")
    if (song.microseconds(song.notes["start"]) != notes["start"] * 1000).any() or (
        song.microseconds(song.notes["end"]) != notes["end"] * 1000
    ).any():
        left_out.append("fractions of a millisecond")
    if (silence := round(song.seconds * 1000) - int(notes["end"].max(initial=0))) > 0:
        left_out.append(f"{silence / 1000:g} s of closing silence")
    if left_out:
        warn(f"the classic layout leaves out {', '.join(left_out)}; `smf=1` does not")
    notes["track"], notes["ahead"], notes["release"] = 0, 0, DEFAULT_RELEASE
    if not song.classic:
        notes["early"] = notes["late"] = 0
    _check_nesting(notes)
    return classic_song(notes)


def _check_nesting(notes: Notes) -> None:
    if count := len(nested_notes(notes)):
        warn(
            f"{counted(count, 'note')} inside a longer one of the same key and channel: in one"
            " MIDI track, they trade ends"
        )


def as_ordinary(song: Song, form: int) -> Song:
    """A song that a MIDI file of format `form` can hold."""
    if song.classic:
        song = evolve(
            with_messages(on_its_beat(song), message_table([(0, 0, meter_message(COMMON_TIME))])),
            classic=False,
        )
        _check_nesting(song.notes)
    if song.division > MOST_TICKS_A_BEAT:
        song = with_division(song, song.division // math.ceil(song.division / FALLBACK_DIVISION))
    if form == song.format:
        return song
    notes, messages = song.notes.copy(), song.messages.copy()
    if form == 0:
        notes["track"], messages["track"] = 0, 0
        _check_nesting(notes)
        return evolve(song, notes=notes, messages=messages, track_ends=(song.end,), format=0)
    if song.format == 2:
        return evolve(song, format=1)
    # One track for the tempo and the texts, then one for each channel.
    in_channel = messages["status"] < SYSEX
    channels = np.union1d(notes["channel"], messages["status"][in_channel] & 15)
    notes["track"] = 1 + np.searchsorted(channels, notes["channel"])
    messages["track"] = in_channel * (1 + np.searchsorted(channels, messages["status"] & 15))
    ends = (song.end,) * (1 + len(channels))
    return evolve(song, notes=notes, messages=in_playing_order(messages), track_ends=ends, format=1)


def guess_beat(starts: Ticks, per_second: int) -> float:
    """The commonest step between onsets, doubled or halved to lie between 0.4 and 0.8 seconds."""
    steps, counts = np.unique(np.diff(np.unique(starts)), return_counts=True)
    if not len(steps) or 4 * counts.max() < counts.sum():
        return per_second / 2
    step = float(steps[counts.argmax()])
    return float(step / 2 ** math.floor(math.log2(step / (0.4 * per_second)) + 1e-9))


def on_its_beat(song: Song) -> Song:
    """A classic song, at the tempo that puts its notes on beats. A tick stays a millisecond."""
    if (song.division, song.tempo.tempi.tolist()) != (CLASSIC_DIVISION, [DEFAULT_TEMPO]):
        return song
    beat = guess_beat(song.notes["start"], 1000)
    if not beat.is_integer():
        return song
    return evolve(with_tempo(song, int(beat) * 1000), division=int(beat))
