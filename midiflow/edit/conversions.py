"""The same music in another form: on other ticks, under another tempo map, or in another layout."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np
from attrs import evolve

from midiflow.errors import counted, warn
from midiflow.music.arrays import Floats, Integers, Mask, Ticks
from midiflow.music.bars import COMMON_TIME
from midiflow.music.messages import MESSAGE_KINDS, SYSEX, TEMPO, meter_message, tempo_message
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.song.events import CLASSIC_DIVISION, FINE_DIVISION, classic_song
from midiflow.song.song import MOST_TICKS_A_BEAT, Song
from midiflow.song.stream import Places, note_order, played_rows
from midiflow.song.tables import (
    DEFAULT_RELEASE,
    Messages,
    Notes,
    in_playing_order,
    is_meta,
    last_ticks,
    message_table,
    nested_notes,
)

# The finest division that sequencers commonly offer, and the longest file that pretty_midi reads.
_FINEST_USUAL_DIVISION, _MOST_USUAL_TICKS = 3840, 10_000_000
# For a song whose division no MIDI file can hold: a tick is 20 microseconds at the usual tempo.
FALLBACK_DIVISION = 25_000
_TOLERANCE_SECONDS = 0.00005
_MOST_SAMPLES = 1000  # of the times that a division is tried on


def retimed(song: Song, move: Callable[[Ticks | Floats], Ticks | Floats]) -> Song:
    """The song with every tick passed through `move`, which keeps their order."""
    notes, messages, barring = song.notes.copy(), song.messages.copy(), song.barring
    for table, column in ((notes, "start"), (notes, "end"), (messages, "tick")):
        table[column] = _nearest(move(table[column]))
    ends = tuple(_nearest(move(np.array(song.track_ends, np.int64))).tolist())
    if barring and barring.anchors is not None:
        ticks, positions = barring.anchors
        barring = evolve(barring, anchors=(np.asarray(move(ticks), float), positions))
    return evolve(song, notes=notes, messages=messages, track_ends=ends, barring=barring)


def _nearest(ticks: Ticks | Floats) -> Ticks:
    return np.asarray(ticks if ticks.dtype.kind == "i" else np.rint(ticks), np.int64)


def with_division(song: Song, division: int) -> Song:
    if division == song.division:
        return song
    return _counted_in(
        retimed(song, lambda ticks: ticks * float(division) / song.division), division
    )


def _counted_in(song: Song, division: int) -> Song:
    barring = song.barring and evolve(song.barring, division=division)
    return evolve(song, division=division, barring=barring)


def finer_division(song: Song, ticks: Floats, length: float = 0) -> int:
    """The least multiple of a song's division in which these ticks are whole, or as good as.

    It stays one that other programs read, for a file as long as the song or `length` ticks.
    """
    most = min(
        _FINEST_USUAL_DIVISION // song.division, _MOST_USUAL_TICKS // (1 + max(length, song.end))
    )
    factors = np.arange(1, max(1, int(most)) + 1)[:, None]
    parts = np.unique(np.round(ticks % 1, 6))
    parts = parts[:: 1 + len(parts) // _MOST_SAMPLES]
    errors = np.abs(np.rint(parts * factors) / factors - parts).max(axis=1, initial=0)
    seconds = errors * song.tempo.tempi.max() / 1e6 / song.division
    return song.division * (1 + int(np.maximum(seconds, _TOLERANCE_SECONDS).argmin()))


def every_tick(song: Song) -> Ticks:
    return np.concatenate([song.notes["start"], song.notes["end"], song.messages["tick"]])


def with_messages(song: Song, *added: Messages, dropped: Mask | None = None) -> Song:
    """The song with `added` messages, ahead of those at the same tick and track."""
    kept = song.messages if dropped is None else song.messages[~dropped]
    messages = in_playing_order(np.concatenate([*added, kept]))
    ends = last_ticks(song.notes[:0], messages, song.track_ends)
    return evolve(song, messages=messages, track_ends=ends)


def with_tempo(song: Song, microseconds: int) -> Song:
    """The song's ticks at one tempo."""
    tempo = message_table([(0, 0, tempo_message(microseconds))])
    return with_messages(song, tempo, dropped=is_meta(song.messages, TEMPO))


def in_beats(song: Song) -> Song:
    """A song whose tracks play together under a tempo map: no SMPTE division, no format 2."""
    if song.format == 2 or not song.track_ends:
        song = evolve(song, format=min(song.format, 1), track_ends=song.track_ends or (0,))
    if song.frames:
        return evolve(with_tempo(song, int(song.tempo.tempi[0])), frames=0)
    return song


def in_microseconds(song: Song) -> Song:
    """A classic song whose tick is a microsecond."""
    fine = retimed(song, lambda ticks: song.tempo.time_at(ticks, 1_000_000))
    return _counted_in(with_tempo(fine, DEFAULT_TEMPO), FINE_DIVISION)


def coarsest(song: Song) -> Song:
    """A song in microseconds, in milliseconds if they lose nothing."""
    if song.end % 1000 or (song.notes["start"] % 1000).any() or (song.notes["end"] % 1000).any():
        return song
    return with_division(song, CLASSIC_DIVISION)


_STRIKE = ["key", "channel", "track", "start"]


def with_rows(
    song: Song, notes: Notes, messages: Messages, sources: Integers, ends: list[int] | None = None
) -> Song:
    """The song with its notes changed, and with messages that each stand where another stood.

    `sources` has that other's row, or -1 for a place before all. `ends` are those of new tracks.
    """
    order = np.lexsort((sources, messages["track"], messages["tick"]))
    notes, messages = notes.copy(), messages[order]
    if notes["early"].any() or notes["late"].any() or notes["ahead"].any():
        old, room = played_rows(song)[1], len(messages) + 1
        ons, offs = ((each.astype(np.int64) + 1) * room for each in (old.ons, old.offs))
        sent = (np.append(old.messages, -1)[sources[order]] + 1) * room + np.arange(len(messages))
        _note_places(notes, messages, Places(ons, offs, sent))
    track_ends = last_ticks(notes, messages, ends or song.track_ends)
    return evolve(song, notes=notes, messages=messages, track_ends=track_ends)


def with_double_strikes_noted(song: Song) -> Song:
    """The song with the order of a key's strikes in one tick on its notes, as if read from a file.

    Events and edits leave that order to the rows of the table, which a score does not keep.
    """
    usual = song.notes[song.notes["early"] == 0]
    usual = usual[np.lexsort([usual[name] for name in _STRIKE])]
    if not ((usual[_STRIKE][1:] == usual[_STRIKE][:-1]) & (np.diff(usual["velocity"]) != 0)).any():
        return song
    notes = song.notes.copy()
    _note_places(notes, song.messages, played_rows(song)[1])
    return evolve(song, notes=notes)


def _note_places(notes: Notes, messages: Messages, places: Places) -> None:
    """As `note_order`, for notes in any order."""
    turn = np.argsort(places.ons)
    in_turn = notes[turn]
    note_order(in_turn, messages, Places(places.ons[turn], places.offs[turn], places.messages))
    notes[turn] = in_turn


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
    lost = Counter(MESSAGE_KINDS[kind] for kind in kinds.tolist())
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
