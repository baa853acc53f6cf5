"""Make a song's ticks count the music's beats, with a tempo map that follows the player."""

import math
from fractions import Fraction

import numpy as np
from attrs import evolve

from midiflow.edit.conversions import retimed
from midiflow.errors import MidiflowError
from midiflow.music.arrays import Floats
from midiflow.music.bars import Bars, bar_length, beat_length
from midiflow.music.messages import META, METER, TEMPO, Message, tempo_message
from midiflow.music.numbers import ZERO
from midiflow.music.tempo import TempoMap
from midiflow.song.song import MOST_TICKS_A_BEAT, Song
from midiflow.song.tables import in_playing_order, is_meta, last_ticks, message_table

DIVISION_STEP = 480
LONGEST_TICK = 0.002  # seconds, so that rounding moves a note by half of that at most
SLOWEST_QUARTER = 16.0  # seconds; a tempo has three bytes of microseconds
CLOCKS_A_QUARTER = 24
FINEST_CHANGE = 1 / 96  # quarter notes between changes of tempo


def aligned(song: Song) -> Song:
    """A barred song, with its `grid` written into its own ticks, meters and tempi.

    >>> from midiflow import Piece
    >>> from midiflow.analyse.beats import barred
    >>> song = aligned(barred(Piece(["a", "b", "c"]).song(), "file", "meter=3/4,pickup=1"))
    >>> song.barring, song.bars.meters, song.bars.upbeat
    (None, [(3, 4)], Fraction(1, 1))
    """
    if song.barring is None:
        return song
    if song.barring.anchors is None and not song.frames:
        return _with_messages(song, METER, _meter_rows(song.bars, ZERO, song.division))
    ticks, positions = _changes_of_pace(song)
    seconds = song.tempo.time_at(ticks)
    lead = _lead_in(song.bars, float(seconds[0]))
    if lead:
        ticks, seconds = np.append(0, ticks), np.append(0, seconds)
        positions = np.append(0, positions + float(lead))
    division = _division(ticks, seconds, positions)
    tempi = _tempi(seconds, np.rint(positions * division), division)
    moved = _retimed(song, TempoMap(division, tempi))
    moved = _with_messages(moved, TEMPO, [(tick, tempo_message(tempo)) for tick, tempo in tempi])
    return _with_messages(moved, METER, _meter_rows(song.bars, lead, division))


def _changes_of_pace(song: Song) -> tuple[Floats, Floats]:
    """The ticks and positions of the beats, and of the file's changes of tempo between them."""
    beats, positions = song.grid.anchors or (np.array([0.0, song.division]), np.array([0.0, 1.0]))
    changes = song.tempo.ticks[(song.tempo.ticks > beats[0]) & (song.tempo.ticks < beats[-1])]
    steps = np.interp(changes, beats, positions) / FINEST_CHANGE
    between = np.setdiff1d(np.rint(steps), np.rint(positions / FINEST_CHANGE)) * FINEST_CHANGE
    every = np.union1d(positions, between)
    return np.interp(every, positions, beats), every


def _lead_in(bars: Bars, seconds: float) -> Fraction:
    """The quarters that hold the silence before the music. If they can, they stay within bar 0."""
    if seconds < LONGEST_TICK / 4:
        return ZERO
    full, beat = bar_length(*bars.meters[0]), beat_length(*bars.meters[0])
    room = full - bars.upbeat
    lead = beat if beat < room else room / 2
    if seconds <= SLOWEST_QUARTER * lead:
        return lead
    return room + full * math.ceil(seconds / SLOWEST_QUARTER / full)


def _division(ticks: Floats, seconds: Floats, positions: Floats) -> int:
    """Ticks no coarser than the song's own, so that events keep their order."""
    needed = np.maximum(np.diff(ticks), np.diff(seconds) / LONGEST_TICK) / np.diff(positions)
    steps = min(math.ceil(needed.max() / DIVISION_STEP), MOST_TICKS_A_BEAT // DIVISION_STEP)
    return int(steps) * DIVISION_STEP


def _tempi(seconds: Floats, ticks: Floats, division: int) -> list[tuple[int, int]]:
    """(tick, microseconds a quarter) for each beat that changes the tempo."""
    paces = np.diff(seconds) / np.diff(ticks) * division
    if paces.max() > SLOWEST_QUARTER:
        at = seconds[paces.argmax()]
        raise MidiflowError(f"the beat at {at:.3f} s is longer than a MIDI tempo can make it")
    tempi = np.rint(paces * 1e6).astype(int)
    is_new = np.diff(tempi, prepend=0) != 0
    return list(zip(ticks[:-1][is_new].astype(int).tolist(), tempi[is_new].tolist(), strict=True))


def _retimed(song: Song, tempo: TempoMap) -> Song:
    moved = retimed(song, lambda ticks: tempo.tick_at(song.tempo.time_at(ticks)))
    return evolve(moved, division=tempo.division, frames=0)


def _meter_rows(bars: Bars, lead: Fraction, division: int) -> list[tuple[int, Message]]:
    """An upbeat is a short first meter, which every sequencer shows rightly."""
    full = bar_length(*bars.meters[0])
    short = (lead + bars.upbeat) % full
    stated = {short: bars.meters[0]}
    stated |= {
        lead + start: meter for start, meter in zip(bars.starts[1:], bars.meters[1:], strict=True)
    }
    if short:
        unit = min(max(bars.meters[0][1], (short / 4).denominator), 64)
        unit = 1 << (unit - 1).bit_length()
        stated = {ZERO: (math.ceil(short * unit / 4), unit)} | stated
    return [(round(start * division), _meter_message(*meter)) for start, meter in stated.items()]


def _meter_message(count: int, unit: int) -> Message:
    click = max(1, round(CLOCKS_A_QUARTER * beat_length(count, unit)))
    return Message(META, METER, 0, bytes([count, unit.bit_length() - 1, min(click, 255), 8]))


def _with_messages(song: Song, kind: int, rows: list[tuple[int, Message]]) -> Song:
    """The song with these as its only meta events of their kind, in its first track."""
    added = message_table((tick, 0, message) for tick, message in rows if tick <= song.end)
    kept = song.messages[~is_meta(song.messages, kind)]
    messages = in_playing_order(np.concatenate([added, kept]))
    ends = last_ticks(song.notes, messages, song.track_ends or (0,))
    form = 1 if song.format == 2 else song.format  # one tempo map rules all tracks
    return evolve(
        song, messages=messages, track_ends=ends, format=form, classic=False, barring=None
    )
