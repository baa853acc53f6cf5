"""The grids that need the tracker, and what the user is told about them."""

import numpy as np
from attrs import evolve

from midiflow.analyse.beats.counting import Count, bars_of, grid_of, resized
from midiflow.analyse.beats.doubt import has_pulse, other_readings, reading_of
from midiflow.analyse.beats.hint import Hint, beats_a_bar
from midiflow.analyse.beats.onsets import PlayedNotes
from midiflow.analyse.beats.table import read_table
from midiflow.analyse.beats.tracker import Tracker
from midiflow.errors import notify, warn
from midiflow.files import PathName
from midiflow.music.arrays import Floats, Integers
from midiflow.music.bars import Bars, Meter, beat_length
from midiflow.music.messages import METER
from midiflow.song.grid import Grid
from midiflow.song.overview import tempi
from midiflow.song.song import Song

FEWEST_ONSETS, FEWEST_HINTED_ONSETS = 12, 4
FEWEST_SECONDS = 2.0
SAME_BEAT = 0.02
MOST_FILE_BEATS = 100_000  # the bar lines of a longer file are not searched for


def found_grid(song: Song, hint: Hint, was_asked: bool) -> Grid | None:
    """The beats and bars that the notes suggest, or None with the reason said."""
    say = warn if was_asked else notify
    tracker = _tracker(song, FEWEST_HINTED_ONSETS if hint.bpm else FEWEST_ONSETS)
    if tracker is None:
        say("too few notes to find the beat; kept the file's bars")
        return None
    if not hint.bpm and not has_pulse(tracker.onsets.times):
        say("found no pulse; kept the file's bars (`hint='bpm=96'` would bar it anyway)")
        return None
    count, evidence = tracker.count(hint)
    grid, found = grid_of(count, song, hint.pickup), reading_of(count)
    assert found.meter is not None
    bpm, beat = tempi(evolve(song, barring=grid))[0], float(beat_length(*found.meter))
    tempo = f"{bpm / beat:.0f} bpm" + f" ({bpm:.0f} quarter notes a minute)" * (beat != 1)
    notify(f"found the beat: about {tempo} in {_described(grid.bars, found.meter)}")
    if others := other_readings(tracker, evidence, count, hint):
        hints = " or ".join(
            f"`hint='{other._replace(pickup=hint.pickup)}'`" for other in (found, *others)
        )
        warn(f"unsure of the beat; settle it with {hints}")
    return grid


def grid_with_found_bars(song: Song, hint: Hint) -> Grid | None:
    """The file's own beats, in the bars that the notes suggest."""
    tracker = _tracker(song, FEWEST_ONSETS)
    beat = beat_length(*(hint.meter or song.bars.meters[0]))
    last = int(song.notes["start"].max(initial=0)) // (beat * song.division) + 1
    if tracker is None or last > MOST_FILE_BEATS:
        return None
    ticks = np.arange(last + 1) * float(beat * song.division)
    count = tracker.bar_lines(song.tempo.time_at(ticks), hint)
    if not hint.meter:  # the file's beat is not dotted
        count = count._replace(meters=[(beats_a_bar(meter), 4) for meter in count.meters])
    bars, meter = bars_of(count)[0], reading_of(count).meter
    assert meter is not None
    notify(f"found the bar lines: {_described(bars, meter)}")
    return Grid(bars, song.division)


def table_grid(song: Song, path: PathName, hint: Hint) -> Grid:
    """The beats and bars of a table. What a beat is worth comes from the hint, file or notes."""
    seconds, places = read_table(path)
    meter = hint.meter or _stated_meter(song, seconds)
    counts = _bar_sizes(places)
    if meter:
        meters = [resized(meter, count) for count in counts.tolist()]
    elif tracker := _tracker(song, FEWEST_ONSETS):
        meters = tracker.meters(seconds, counts)
    else:
        meters = [resized((4, 4), count) for count in counts.tolist()]
    return grid_of(Count(seconds, places, meters), song, hint.pickup)


def _bar_sizes(places: Integers) -> Integers:
    """For each beat, the beats of its bar. The last bar may be unfinished."""
    opens = np.append(True, places[1:] == 0)
    sizes = np.maximum.reduceat(places, np.flatnonzero(opens)) + 1
    sizes[-1] = sizes[-2:].max()
    return np.asarray(sizes[np.cumsum(opens) - 1])


def _stated_meter(song: Song, seconds: Floats) -> Meter | None:
    """The file's meter, if the table's beats are about as long as the file's."""
    meter = song.bars.meters[0]
    quarters = np.median(np.diff(song.tempo.tick_at(seconds))) / song.division
    is_alike = abs(quarters / float(beat_length(*meter)) - 1) < SAME_BEAT
    return meter if is_alike and song.metas(METER) else None


def _tracker(song: Song, fewest: int) -> Tracker | None:
    """None for a song with too few onsets."""
    notes = song.notes
    start, end = song.tempo.time_at(notes["start"]), song.tempo.time_at(notes["end"])
    if len(notes) < fewest or np.ptp(start) < FEWEST_SECONDS:
        return None
    keys, velocities = notes["key"].astype(int), notes["velocity"].astype(float)
    tracker = Tracker(PlayedNotes(start, end, keys, velocities, song.drums))
    return tracker if len(tracker.onsets) >= fewest else None


def _described(bars: Bars, meter: Meter) -> str:
    """Such as "6/8, with an upbeat of 2 beats"."""
    words = "{}/{}".format(*meter)
    if len(set(bars.meters)) > 1:
        words += " for the most part"
    beats = bars.upbeat / beat_length(*bars.meters[0])
    if beats:
        words += f", with an upbeat of {beats} beat{'s' if beats > 1 else ''}"
    return words
