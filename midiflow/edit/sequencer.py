"""Edits of one song. Tempo and controllers move along with the notes."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from attrs import evolve

from midiflow.bounds import check_length
from midiflow.edit.conversions import in_beats, retimed, with_division, with_messages, with_tempo
from midiflow.edit.state import window
from midiflow.errors import MidiflowError, notify, quoted
from midiflow.music.gm import DRUM_CHANNEL
from midiflow.music.messages import KEY, KEY_PRESSURE, SYSEX, TEMPO, TRACK_NAME
from midiflow.music.numbers import in_range, spell
from midiflow.music.pitch import key_name
from midiflow.song.events import CLASSIC_DIVISION, FINE_DIVISION
from midiflow.song.song import (
    MOST_TICKS_A_BEAT,
    Song,
    in_playing_order,
    is_meta,
    message_table,
    tempo_message,
)

_SLOWEST_TEMPO = (1 << 24) - 1
_TOLERANCE_SECONDS = 0.00005


def transpose(song: Song, semitones: int) -> Song:
    """Move every note but the drums, and the key signatures with them."""
    notes, messages = song.notes.copy(), song.messages.copy()
    shift = max(-1000, min(semitones, 1000))
    keys = notes["key"] + shift * (notes["channel"] != DRUM_CHANNEL).astype(int)
    if len(outside := np.flatnonzero((keys < 0) | (keys > 127))):
        note = notes[outside[0]]
        raise MidiflowError(
            f"event {outside[0] + 1}, {key_name(int(note['key']))} at"
            f" {song.tempo.time_at(note['start'], 1000):.12g} ms, would become note"
            f" {quoted(int(note['key']) + semitones)}, outside 0 to 127"
        )
    notes["key"] = keys
    pressed = (messages["status"] & 0xF0 == KEY_PRESSURE) & (
        messages["status"] & 15 != DRUM_CHANNEL
    )
    messages["first"][pressed] = (messages["first"][pressed].astype(int) + shift).clip(0, 127)
    for index in np.flatnonzero(is_meta(messages, KEY)) if semitones % 12 else ():
        data = messages["data"][index]
        sharps = (int.from_bytes(data[:1], signed=True) + 7 * semitones + 5) % 12 - 5
        messages["data"][index] = sharps.to_bytes(signed=True) + data[1:]
    return evolve(song, notes=notes, messages=messages)


def in_microseconds(song: Song) -> Song:
    """A classic song whose tick is a microsecond."""
    fine = with_tempo(retimed(song, song.microseconds), 500_000)
    return evolve(fine, division=FINE_DIVISION)


def coarsest(song: Song) -> Song:
    """A song in microseconds, in milliseconds if they lose nothing."""
    if song.end % 1000 or (song.notes["start"] % 1000).any() or (song.notes["end"] % 1000).any():
        return song
    return with_division(song, CLASSIC_DIVISION)


def shift(song: Song, milliseconds: Fraction) -> Song:
    """Start later, or earlier if no note would then begin before 0."""
    check_length(abs(milliseconds) / 1000)
    if milliseconds < 0:
        first = int(song.microseconds(song.notes["start"]).min(initial=1 << 62))
        if first < -milliseconds * 1000:
            raise MidiflowError(
                f"a shift of {spell(milliseconds)} ms moves the note at {first / 1000:.12g} ms"
                " before 0; a cut would drop it"
            )
        return cut(song, min(-milliseconds / 1000, Fraction(song.seconds)), None)
    if song.classic:
        moved = retimed(in_microseconds(song), lambda ticks: ticks + round(milliseconds * 1000))
        return coarsest(with_tempo(moved, 500_000))
    song = in_beats(song)
    tempo, elapsed = int(song.tempo.tempi[0]), milliseconds * 1000 * song.division
    if not (lead := math.ceil(elapsed / tempo)):
        return song
    # The lead-in has a whole number of ticks, and a tempo of its own to last exactly as asked.
    moved = retimed(song, lambda ticks: ticks + lead)
    messages = moved.messages.copy()
    messages["tick"][is_meta(song.messages, TRACK_NAME) & (song.messages["tick"] == 0)] = 0
    moved = evolve(moved, messages=messages)
    tempi = [(0, 0, tempo_message(max(1, round(elapsed / lead)))), (lead, 0, tempo_message(tempo))]
    return with_messages(moved, message_table(tempi))


def stretch(song: Song, factor: Fraction) -> Song:
    """Make the song last `factor` times as long. A song with bars keeps them: its tempo changes."""
    in_range("factor", factor, 0)
    check_length(Fraction(song.seconds) * factor)
    scale = float(factor)
    if song.classic:
        return coarsest(retimed(in_microseconds(song), lambda ticks: ticks * scale))
    song = in_beats(song)
    tempi = song.tempo.tempi * scale
    if tempi.max() > _SLOWEST_TEMPO or tempi.min() < 1000:
        return retimed(song, lambda ticks: ticks * scale)
    changes = zip(song.tempo.ticks.tolist(), np.rint(tempi).astype(int).tolist(), strict=True)
    scaled = message_table((tick, 0, tempo_message(tempo)) for tick, tempo in changes)
    return with_messages(song, scaled, dropped=is_meta(song.messages, TEMPO))


def cut(song: Song, start: Fraction, finish: Fraction | None) -> Song:
    """The span between two times in seconds, with the state in force at its start."""
    length = Fraction(song.seconds)
    check_cut(start, finish, length)
    times = [float(min(time, length)) for time in (start, length if finish is None else finish)]
    if song.classic:
        return coarsest(_cut_ticks(in_microseconds(song), *(round(t * 1e6) for t in times)))
    song = in_beats(song)
    # A coarse division is multiplied until both ends fall on ticks, or as good as.
    exact, tick_seconds = song.tempo.tick_at(times), song.tempo.tempi.max() / 1e6 / song.division
    factors = np.arange(1, max(1, MOST_TICKS_A_BEAT // song.division) + 1)[:, None]
    errors = np.abs(np.rint(exact * factors) / factors - exact).max(axis=1) * tick_seconds
    factor = 1 + int(np.maximum(errors, _TOLERANCE_SECONDS).argmin())
    first, last = np.rint(exact * factor).astype(int).tolist()
    return _cut_ticks(with_division(song, song.division * factor), first, last)


def check_cut(start: Fraction, finish: Fraction | None, length: Fraction) -> None:
    _check_span(start, finish, 0)
    if start > length:
        raise MidiflowError(
            f"the cut starts at {spell(start)} s, after the end at {float(length):.3f} s"
        )


def _check_span(start: Fraction | int, finish: Fraction | int | None, least: int) -> None:
    in_range("the start", start, least)
    if finish is not None and finish < start:
        raise MidiflowError(f"the span ends ({spell(finish)}) before it starts ({spell(start)})")


def bar_ticks(song: Song, first: int, last: int | None) -> tuple[int, int]:
    """Where bar `first` starts and bar `last` ends."""
    _check_span(first, last, 1)
    count = song.bars.count(Fraction(song.end, song.division))
    if first > max(count, 1):
        raise MidiflowError(f"there is no bar {first}: the last is {count}")
    start, end = (
        song.bars.start_of(first),
        song.bars.start_of((count if last is None else last) + 1),
    )
    return round(start * song.division), min(song.end, round(end * song.division))


def cut_bars(song: Song, first: int, last: int | None) -> Song:
    """Bars `first` to `last`, both included."""
    return _cut_ticks(in_beats(song), *bar_ticks(song, first, last))


def _cut_ticks(song: Song, start: int, end: int) -> Song:
    notes, messages = window(song.notes, song.messages, start, end, closed=end >= song.end)
    ends = tuple(max(0, min(track_end, end) - start) for track_end in song.track_ends)
    return evolve(song, notes=notes, messages=in_playing_order(messages), track_ends=ends)


def keep_channels(song: Song, channels: Iterable[int]) -> Song:
    """Only the notes and messages of some channels."""
    kept = list(channels)
    for channel in kept:
        in_range("a channel", channel, 0, 15)
    status = song.messages["status"]
    messages = song.messages[(status >= SYSEX) | np.isin(status & 15, kept)]
    notes = song.notes[np.isin(song.notes["channel"], kept)]
    if len(song) and not len(notes):
        used = ", ".join(map(str, np.unique(song.notes["channel"])))
        notify(f"no note is left: channels count from 0, and the piece uses {used}")
    is_event_list = song.classic and song.ends_with_a_note
    ends = (int(notes["end"].max(initial=0)),) if is_event_list else song.track_ends
    return evolve(song, notes=notes, messages=messages, track_ends=ends)
