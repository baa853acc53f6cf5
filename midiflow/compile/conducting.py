"""Tempo, meter and key: their track, their ramps, and the short meter of an upbeat."""

import re
from collections.abc import Sequence
from fractions import Fraction

from midiflow.compile.context import Context
from midiflow.compile.layout import Layout, TimedSetting
from midiflow.compile.ramps import LevelMark, ramp_marks, tempo_steps
from midiflow.errors import MidiflowError, notify, warn
from midiflow.music.bars import FINEST_UNIT, MOST_BEATS, Bars
from midiflow.music.messages import MICROSECONDS_A_MINUTE
from midiflow.music.numbers import spell
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.music.units import PER_BEAT, as_time
from midiflow.score.arrangement import Arrangement
from midiflow.score.settings import tempo_number

CONDUCTED = ("tempo", "meter", "key")
_OPENING_COMMENT = re.compile(r"(?:\s*%.*)*")
_IMPORT_HEADLINE = re.compile(r"[0-9] bpm, [0-9,]+ bars?\b")


def is_literal_import(song: Arrangement, layouts: Sequence[Layout]) -> bool:
    """Whether a song is an import without a take, whose tracks say where each message was.

    Only `import` opens a file with the song's tempo and bar count, and names every channel.
    """
    if song.take is not None or song.place is None:
        return False
    opening = _OPENING_COMMENT.match(song.place.source.text)
    comment = " ".join(opening[0].replace("%", " ").split()) if opening else ""
    tracks = zip(reversed(song.body), reversed(layouts), strict=False)
    return bool(_IMPORT_HEADLINE.search(comment)) and all(
        track.style.channel is not None for track, layout in tracks if layout.notes
    )


def _tempi(setting: TimedSetting) -> list[Fraction]:
    values = map(
        tempo_number, setting.value if isinstance(setting.value, tuple) else [setting.value]
    )
    return [tempo for tempo in values if isinstance(tempo, Fraction) and setting.name == "tempo"]


def ramp_tempi(
    timed_settings: Sequence[TimedSetting], layouts: Sequence[Layout]
) -> list[TimedSetting]:
    """The tempi of `rit` and `accel`."""
    ramps = [mark for layout in layouts for mark in ramp_marks(layout.signs, "tempo")]
    if not ramps:
        return []
    tempi = [
        LevelMark(setting.time, float(tempo))
        for setting in timed_settings
        for tempo in _tempi(setting)
    ]
    end, context = max(layout.length for layout in layouts), Context()
    steps = tempo_steps(tempi + ramps, MICROSECONDS_A_MINUTE / DEFAULT_TEMPO, end)
    return [TimedSetting(time, "tempo", Fraction(tempo), context, None) for time, tempo in steps]


def check_opening_tempo(timed_settings: Sequence[TimedSetting], is_import: bool) -> None:
    """Say so if the first tempo is never heard. In an import, the file itself may have had it."""
    opening = [
        (tempo, setting.place)
        for setting in timed_settings
        if setting.time == 0
        for tempo in _tempi(setting)
    ]
    if opening and opening[0][0] != opening[-1][0]:
        first, last = (spell(opening[index][0]) for index in (0, -1))
        message = f"tempo {first} is never heard: {last} replaces it at once"
        if is_import:
            notify(message)
        else:
            warn(message, opening[-1][1])


def with_upbeat(
    timed_settings: Sequence[TimedSetting], bars: Bars, upbeat: Fraction
) -> list[TimedSetting]:
    """The settings of a first track with a short meter for bar 0, and the real one after it."""
    count, unit = meter = bars.meters[0]
    while (upbeat * unit / 4).denominator != 1 and unit < FINEST_UNIT:
        unit *= 2
    if upbeat != bars.upbeat:
        raise MidiflowError(f"an upbeat must be shorter than a bar of {count}/{meter[1]}")
    if (short := upbeat * unit / 4).denominator != 1 or short > MOST_BEATS:
        raise MidiflowError(f"no meter lasts {spell(upbeat)} beats: open the upbeat with a rest")
    opening = [
        setting for setting in timed_settings if setting.name == "meter" and setting.time == 0
    ]
    real = (
        opening[-1]
        if opening
        else TimedSetting(0, "meter", tuple(map(Fraction, meter)), Context(), None)
    )
    return [
        real._replace(value=(short, Fraction(unit))),
        real._replace(time=as_time(upbeat * PER_BEAT)),
        *(setting for setting in timed_settings if setting.name != "meter" or setting.time),
    ]
