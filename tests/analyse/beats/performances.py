"""Performances made up for the tests, whose beats are known because the tests place them."""

import io
from typing import NamedTuple

import mido
import numpy as np

import midiflow as mf

HARMONY = ((48, 64, 67), (41, 65, 69), (43, 62, 71), (48, 64, 72), (45, 64, 69), (43, 65, 71))
# A bar of each: (beat, length in beats, the chord's notes, semitones added, velocity).
WALTZ = [(0, 3, [0], -12, 84), (0, 2, [2], 12, 90), (1, 0.5, [1, 2], -12, 52)]
WALTZ += [(2, 0.5, [1, 2], -12, 50), (2, 0.5, [1], 12, 70), (2.5, 0.5, [2], 12, 68)]
MARCH = [(0, 4, [0], -12, 88), (0, 1.5, [2], 12, 92), (1.5, 0.5, [1], 12, 66), (2, 1, [2], 12, 78)]
MARCH += [(3, 1, [1], 12, 70), *((beat, 0.6, [1, 2], -12, 55) for beat in range(4))]
JIG = [
    (0, 1, [0], -12, 86),
    (1, 1, [0], 0, 66),
    (0, 2 / 3, [2], 12, 90),
    (2 / 3, 1 / 3, [1], 12, 62),
]
JIG += [(1, 1 / 3, [2], 12, 76), (4 / 3, 1 / 3, [1], 12, 60), (5 / 3, 1 / 3, [0], 24, 62)]
PATTERNS = {"3/4": (WALTZ, 3), "4/4": (MARCH, 4), "6/8": (JIG, 2)}


class Performance(NamedTuple):
    data: bytes
    beats: np.ndarray  # seconds, from the first downbeat
    count: int

    @property
    def song(self):
        return mf.read_midi(self.data)

    @property
    def downbeats(self):
        return self.beats[:: self.count]


def recorded(notes, bpm=120, meter=None):
    """A MIDI file, by mido, of (start, end, key, velocity) in seconds."""
    events = [(start, key, velocity) for start, _, key, velocity in notes]
    events += [(end, key, 0) for _, end, key, _ in notes]
    track, now = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(bpm))]), 0
    if meter:
        track.append(mido.MetaMessage("time_signature", numerator=meter[0], denominator=meter[1]))
    for seconds, key, velocity in sorted(events):
        tick = max(0, round(seconds * bpm * 8))
        track.append(mido.Message("note_on", note=key, velocity=velocity, time=tick - now))
        now = tick
    file = io.BytesIO()
    mido.MidiFile(tracks=[track], ticks_per_beat=480).save(file=file)
    return file.getvalue()


def performed(
    meter="3/4", bpm=104, bars=24, *, upbeat=0, rubato=0.08, jitter=0.008, start=1.3, **more
):
    """`more` may hold a `seed`, a `pause` in seconds before bar 13, and a `click` (bpm, meter)."""
    rng = np.random.default_rng(more.get("seed", 0))
    pattern, count = PATTERNS[meter]
    places = np.arange(-count, bars * count + 2)
    beats = np.cumsum(60 / bpm * (1 + rubato * np.sin(places / 3 + rng.uniform(0, 6))))
    beats += start - np.interp(-upbeat, places, beats)
    written = [(-upbeat, upbeat, 67, 64)] if upbeat else []
    for bar in range(bars):
        chord = HARMONY[bar % len(HARMONY)]
        for beat, length, tones, shift, force in pattern:
            written += [(bar * count + beat, length, chord[tone] + shift, force) for tone in tones]
    written += [(bars * count, 1, key, 80) for key in HARMONY[0]]
    notes = []
    for place, length, key, force in written:
        on, off = np.interp([place, place + 0.85 * length], places, beats) + rng.normal(0, jitter)
        late = more.get("pause", 0) * (place >= 12 * count)
        notes.append((on + late, off + late, key, force + int(rng.integers(-5, 6))))
    beats += more.get("pause", 0) * (places >= 12 * count)
    return Performance(recorded(notes, *more.get("click", ())), beats[count:-1], count)


def share_found(wanted, found, window=0.07):
    """The F-measure of two lists of times."""
    hits = (np.abs(np.subtract.outer(wanted, found)).min(axis=1) <= window).sum()
    return 2 * hits / (len(wanted) + len(found))
