"""What it costs to find the beat of a long performance."""

import math
import random
from pathlib import Path

import mido

from benchmarks.measuring import MIDIFLOW, Rows, process
from benchmarks.pieces import Material

TICKS_A_SECOND = 960
CHORDS = ((48, 64, 67, 72), (41, 65, 69, 72), (43, 62, 67, 71), (45, 64, 69, 72))


def rows(material: Material) -> Rows:
    yield "Take", "Notes", "`midiflow beats`, the whole process", "With `--beats file`"
    for minutes in (10, 100):
        path = material.scratch / f"played{minutes}.mid"
        notes = _write_take(path, minutes)
        found = process(MIDIFLOW, "beats", path, runs=3)
        kept = process(MIDIFLOW, "beats", path, "--beats", "file", runs=3)
        yield f"{minutes} minutes", f"{notes:,}", str(found), str(kept)


def _write_take(path: Path, minutes: int) -> int:
    """Sixteenths over a bass, at about 130 bpm with rubato. Gives the count of notes."""
    rng, events, seconds, step = random.Random(0), [], 1.0, 0
    while seconds < 60 * minutes:
        bass, *tones = CHORDS[step // 16 % len(CHORDS)]
        struck = [(tones[step % 4 % 3], 0.1), *([(bass, 0.4)] if step % 4 == 0 else [])]
        for key, length in struck:
            start = seconds + rng.gauss(0, 0.006)
            events += [(start, key, rng.randint(50, 80)), (start + length, key, 0)]
        seconds += 0.115 * (1 + 0.1 * math.sin(step / 20))
        step += 1
    track, now = mido.MidiTrack(), 0
    for time, key, velocity in sorted(events):
        tick = round(time * TICKS_A_SECOND)
        track.append(mido.Message("note_on", note=key, velocity=velocity, time=tick - now))
        now = tick
    mido.MidiFile(tracks=[track], ticks_per_beat=TICKS_A_SECOND // 2).save(path)
    return len(events) // 2
