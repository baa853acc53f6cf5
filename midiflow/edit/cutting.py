"""Where a song starts and ends: cut, trimmed or shifted."""

import math
from fractions import Fraction

import numpy as np
from attrs import evolve

from midiflow.bounds import check_length
from midiflow.edit.conversions import (
    coarsest,
    finer_division,
    in_beats,
    in_microseconds,
    retimed,
    with_division,
    with_messages,
    with_tempo,
)
from midiflow.edit.excerpt import Excerpt, is_header
from midiflow.edit.splice import found_bars, has_found_bars, spliced
from midiflow.errors import MidiflowError
from midiflow.music.bars import Bars
from midiflow.music.messages import KEY, METER, meter_message, tempo_message
from midiflow.music.numbers import in_range, spell
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.song.grid import Grid
from midiflow.song.heard import sounding_ends
from midiflow.song.song import Song
from midiflow.song.tables import in_playing_order, is_meta, message_table


def cut(song: Song, start: Fraction, finish: Fraction | None) -> Song:
    """The span between two times in seconds, sounding as it does in the whole."""
    length = Fraction(song.seconds)
    check_cut(start, finish, length)
    times = [float(min(time, length)) for time in (start, length if finish is None else finish)]
    if song.classic:
        return coarsest(cut_ticks(in_microseconds(song), *(round(t * 1e6) for t in times)))
    song = in_beats(song)
    song = with_division(song, finer_division(song, song.tempo.tick_at(times)))
    return cut_ticks(song, *np.rint(song.tempo.tick_at(times)).astype(int).tolist())


def cut_ticks(song: Song, start: int, end: int) -> Song:
    return spliced([Excerpt(song, start, end, closed=end >= song.end)])


def check_cut(start: Fraction, finish: Fraction | None, length: Fraction) -> None:
    in_range("the start", start, 0)
    if finish is not None and finish < start:
        raise MidiflowError(f"the span ends ({spell(finish)}) before it starts ({spell(start)})")
    if start > length + Fraction(1, 10**6):  # a length in seconds is rounded
        raise MidiflowError(
            f"the cut starts at {spell(start)} s, after the end at {float(length):.3f} s"
        )


def sounding_span(song: Song) -> tuple[int, int]:
    """From the first note's start to where the last is released, by its key or by a pedal."""
    if not len(song):
        return 0, song.end
    ends = np.maximum(song.notes["end"], sounding_ends(song))
    return int(song.notes["start"].min()), int(ends.max())


def trim(song: Song) -> Song:
    """Without the silence before the first note and after the last."""
    song = in_beats(song)
    return spliced([Excerpt(song, *sounding_span(song), closed=True)])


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
        return coarsest(with_tempo(moved, DEFAULT_TEMPO))
    return _after_silence(in_beats(song), milliseconds * 1000)


def _after_silence(song: Song, microseconds: Fraction) -> Song:
    """The lead-in has a whole number of ticks, and a tempo of its own to last exactly as asked."""
    tempo, elapsed = int(song.tempo.tempi[0]), microseconds * song.division
    if not (lead := math.ceil(elapsed / tempo)):
        return song
    moved = retimed(song, lambda ticks: ticks + lead)
    messages, opening = moved.messages.copy(), song.messages["tick"] == 0
    messages["tick"][is_header(song.messages) | is_meta(messages, KEY) & opening] = 0
    rows = [(0, 0, tempo_message(max(1, round(elapsed / lead)))), (lead, 0, tempo_message(tempo))]
    meter, barring = song.bars.meters[0], moved.barring
    if not has_found_bars(song) and (song.bars.upbeat or song.metas(METER)):
        # The bar lines move with the music, and the lead-in makes bars of its own.
        lines = {0, lead, lead + round(song.bars.upbeat * song.division)}
        lines -= set(messages["tick"][is_meta(messages, METER)].tolist())
        rows += [(tick, 0, meter_message(meter)) for tick in lines]
    moved = evolve(moved, messages=in_playing_order(messages), barring=None)
    leads = is_header(moved.messages)  # the sequence number and copyright come before all
    moved = with_messages(moved, moved.messages[leads], message_table(rows), dropped=leads)
    if has_found_bars(song) and song.grid.anchors is None:
        silence = evolve(song, barring=Grid(Bars([(Fraction(0), *meter)]), song.division))
        barring = found_bars([Excerpt(silence, 0, lead), Excerpt(song, 0, song.end)])
    elif barring and barring.anchors is None:
        barring = moved.grid
    return evolve(moved, barring=barring)
