"""The grids that need the tracker, and what the user is told of them and of the doubts."""

from collections import Counter

import numpy as np
from attrs import evolve

from midiflow.analyse.beats.counting import Count, bars_of, grid_of, resized
from midiflow.analyse.beats.features import PlayedNotes
from midiflow.analyse.beats.hint import FASTEST, SLOWEST, Hint, beats_a_bar
from midiflow.analyse.beats.network import PERIODS, PLACES, Evidence
from midiflow.analyse.beats.table import read_table
from midiflow.analyse.beats.tracker import FASTEST_DRUMMED, SLOWEST_STRICT, Tracker
from midiflow.errors import notify, warn
from midiflow.files import PathName
from midiflow.music.arrays import Floats, Integers
from midiflow.music.bars import Bars, Meter, beat_length, is_compound
from midiflow.music.messages import METER
from midiflow.song.grid import Grid
from midiflow.song.overview import tempi
from midiflow.song.song import Song

OTHER_SPEEDS = (1 / 3, 1 / 2, 2 / 3, 3 / 2, 2, 3)
SAME_SPEED = 0.14  # as the logarithm of a ratio
CAUTION = 1.5  # the network is surer of real playing than it should be
LIKELY_SPEED, LIKELY_METER = 0.15, 0.3  # shares of the network's belief
SAMPLE = slice(384)  # onsets from which the meter of another speed is guessed
MOST_READINGS = 3
ALIKE, UNEVENNESS = 0.15, 0.02  # gaps within this fraction, or these seconds, are equal
FEWEST_ALIKE = 0.23  # random gaps give 0.1 to 0.2, and the freest playing 0.3
LONGEST_RHYTHM = 8  # onsets


def reading_of(count: Count) -> Hint:
    """The count's usual tempo and meter."""
    bpm = 60 / float(np.median(np.diff(count.seconds)))
    return Hint(bpm, Counter(count.meters).most_common(1)[0][0])


def has_pulse(times: Floats) -> bool:
    """Whether many gaps between onsets equal the next gap, or the one a short rhythm later."""
    gaps = np.diff(times)
    leeway = np.maximum(ALIKE * gaps, UNEVENNESS)
    lags = range(1, min(LONGEST_RHYTHM, len(gaps) // 2) + 1)
    shares = ((np.abs(gaps[lag:] - gaps[:-lag]) < leeway[lag:]).mean() for lag in lags)
    return any(share >= FEWEST_ALIKE for share in shares)


def other_readings(tracker: Tracker, evidence: Evidence, count: Count, hint: Hint) -> list[Hint]:
    """The likely tempi and meters besides the count's own, the likeliest first."""
    found = reading_of(count)
    assert found.bpm and found.meter
    beliefs: dict[Hint, float] = {}
    if not hint.meter:
        for meter, belief in _meter_beliefs(evidence).items():
            if meter != found.meter and belief >= LIKELY_METER:
                beliefs[found._replace(meter=meter)] = belief
    periods = _softened(evidence.period).mean(axis=0)
    for speed in () if hint.bpm else OTHER_SPEEDS:
        is_near = np.abs(np.log(PERIODS * found.bpm * speed / 60)) < SAME_SPEED
        belief = float(periods[is_near].sum())
        if (speed == 2 and found.bpm < SLOWEST_STRICT and not is_compound(found.meter)) or (
            speed == 1 / 2 and found.bpm > FASTEST_DRUMMED
        ):
            belief = max(belief, LIKELY_SPEED)  # few would count so slowly or so fast
        if belief >= LIKELY_SPEED and SLOWEST <= found.bpm * speed <= FASTEST:
            other = Hint(found.bpm * speed, hint.meter)
            meters = _meter_beliefs(tracker.listener.impression(other, SAMPLE))
            beliefs[other._replace(meter=hint.meter or max(meters, key=meters.__getitem__))] = (
                belief
            )
    return sorted(beliefs, key=beliefs.__getitem__, reverse=True)[:MOST_READINGS]


def _softened(logarithms: Floats) -> Floats:
    shares = np.exp(logarithms / CAUTION)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def _meter_beliefs(evidence: Evidence) -> dict[Meter, float]:
    compound = np.exp(-np.logaddexp(0, -evidence.compound / CAUTION))
    beliefs = {}
    for meter in ((2, 4), (3, 4), (4, 4), (6, 8), (9, 8), (12, 8)):
        columns = [index for index, (beats, _) in enumerate(PLACES) if beats == beats_a_bar(meter)]
        division = compound if is_compound(meter) else 1 - compound
        beliefs[meter] = float(
            (_softened(evidence.place)[:, columns].sum(axis=1) * division).mean()
        )
    return beliefs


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
