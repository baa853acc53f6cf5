"""A song's meters, keys and tempi, as a musician names them."""

from fractions import Fraction

import numpy as np

from midiflow.errors import counted
from midiflow.music.messages import MICROSECONDS_A_MINUTE
from midiflow.song.song import Song


def tempi(song: Song) -> list[float]:
    return list(dict.fromkeys(np.round(MICROSECONDS_A_MINUTE / song.tempo.tempi, 2).tolist()))


def meters(song: Song) -> list[str]:
    return list(dict.fromkeys(f"{count}/{unit}" for count, unit in song.bars.meters))


def keys(song: Song) -> list[str]:
    return list(dict.fromkeys(str(key) for _, key in song.keys))


def bar_count(song: Song) -> int:
    return song.bars.count(Fraction(song.end, song.division))


def headline(song: Song) -> str:
    """Such as "3/4, G major, 120 bpm, 32 bars"."""
    slowest, fastest = min(tempi(song)), max(tempi(song))
    tempo = f"{slowest:g} bpm" if slowest == fastest else f"{slowest:.0f} to {fastest:.0f} bpm"
    meter = " and ".join(meters(song)) if len(meters(song)) < 3 else "changing meter"
    return ", ".join([meter, *keys(song)[:1], tempo, counted(bar_count(song), "bar")])
