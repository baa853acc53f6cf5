"""How fast a song goes."""

from fractions import Fraction

import numpy as np
from attrs import evolve

from midiflow.bounds import check_length
from midiflow.edit.conversions import coarsest, in_beats, in_microseconds, retimed, with_messages
from midiflow.music.messages import MICROSECONDS_A_MINUTE, SLOWEST_TEMPO, TEMPO, tempo_message
from midiflow.music.numbers import in_range
from midiflow.song.overview import played_tempi
from midiflow.song.song import Song
from midiflow.song.tables import is_meta, message_table

_FASTEST_TEMPO = 1000  # in microseconds a beat: the least that rounds finely enough


def stretch(song: Song, factor: Fraction) -> Song:
    """Make the song last `factor` times as long. A song with bars keeps them: its tempo changes."""
    in_range("factor", factor, 0)
    check_length(Fraction(song.seconds) * factor)
    scale = float(factor)
    if song.classic:
        return coarsest(retimed(in_microseconds(song), lambda ticks: ticks * scale))
    song = in_beats(song)
    tempi = song.tempo.tempi * scale
    if tempi.max() > SLOWEST_TEMPO or tempi.min() < _FASTEST_TEMPO:
        steady = song.grid.anchors or (np.array([0.0, song.division]), np.array([0.0, 1.0]))
        barred = evolve(song, barring=evolve(song.grid, anchors=steady))
        return retimed(barred, lambda ticks: ticks * scale)
    changes = zip(song.tempo.ticks.tolist(), np.rint(tempi).astype(int).tolist(), strict=True)
    scaled = message_table((tick, 0, tempo_message(tempo)) for tick, tempo in changes)
    return with_messages(song, scaled, dropped=is_meta(song.messages, TEMPO))


def opening_bpm(song: Song) -> Fraction:
    """Quarter notes a minute at the start."""
    if song.grid.anchors is not None:
        return Fraction(played_tempi(song)[0][1])
    return Fraction(MICROSECONDS_A_MINUTE, int(song.tempo.tempi[int(_is_stated_late(song))]))


def _is_stated_late(song: Song) -> bool:
    """Whether the first tempo comes after tick 0, but before any note."""
    ticks = song.tempo.ticks
    if len(ticks) < 2 or song.metas(TEMPO)[0][0] == 0:
        return False
    return bool(ticks[1] <= song.notes["start"].min(initial=song.end))
