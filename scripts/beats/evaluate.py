"""Score the tracker: python scripts/beats/evaluate.py CORPUS/beats/test

The folder holds index.tsv (name, style), NAME.mid and NAME.beats.tsv (seconds, downbeat, meter).
"""

import csv
import sys
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

import midiflow as mf
from midiflow.analyse.beats import barred
from midiflow.analyse.beats.hint import Hint, as_hint, beats_a_bar
from midiflow.analyse.beats.table import beat_rows
from midiflow.errors import MidiflowNotice, reporting
from midiflow.music.bars import is_compound

WINDOW = 0.07  # seconds by which a beat may miss
SAME_TEMPO = 0.15


class Result(NamedTuple):
    beats: float
    downbeats: float
    is_right: bool  # the edition's tempo and meter
    is_doubted: bool


def f_measure(wanted: list[float], found: list[float]) -> float:
    """Each time counts in one match at most."""
    hits, unmatched = 0, found[::-1]
    for time in wanted:
        while unmatched and unmatched[-1] < time - WINDOW:
            unmatched.pop()
        if unmatched and unmatched[-1] <= time + WINDOW:
            unmatched.pop()
            hits += 1
    return 2 * hits / (len(wanted) + len(found))


def results(path: Path) -> list[Result]:
    """With no hint, with the edition's meter, and with its median tempo too."""
    truth = _rows(path.with_suffix(".beats.tsv"))
    beats = [float(row["seconds"]) for row in truth]
    downbeats = [float(row["seconds"]) for row in truth if row["downbeat"] == "1"]
    meter = as_hint({"meter": Counter(row["meter"] for row in truth).most_common(1)[0][0]}).meter
    assert meter is not None
    bpm = 60 / float(np.median(np.diff(beats)))

    def result(hint: Hint) -> Result:
        with reporting(quiet=True) as log:
            song = barred(performance, "auto", hint)
        rows = beat_rows(song)
        times = [row.seconds for row in rows]
        found = Counter(song.bars.meter_of(row.bar) for row in rows).most_common(1)[0][0]
        is_right = abs(np.median(np.diff(times)) * bpm / 60 - 1) < SAME_TEMPO and all(
            trait(found) == trait(meter) for trait in (beats_a_bar, is_compound)
        )
        return Result(
            f_measure(beats, times),
            f_measure(downbeats, [row.seconds for row in rows if row.beat == 1]),
            bool(is_right),
            any(not isinstance(report, MidiflowNotice) for report in log),
        )

    with reporting(quiet=True):
        performance = mf.read_midi(path)
    return [result(hint) for hint in (Hint(), Hint(meter=meter), Hint(bpm, meter))]


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open() as lines:
        return list(csv.DictReader(lines, delimiter="\t"))


def main(folder: Path) -> None:
    styles = defaultdict(list)
    for row in _rows(folder / "index.tsv"):
        styles[row["style"]].append(results(folder / f"{row['name']}.mid"))
    styles["all"] = [file for files in styles.values() for file in files]
    print("| Style | Files | No hint | `meter` | `bpm` and `meter` | Need a hint |")
    print("|---" * 6 + "|")
    for style, files in styles.items():
        figures = " | ".join(f"{mean[0]:.3f} / {mean[1]:.3f}" for mean in np.mean(files, axis=0))
        print(f"| {style} | {len(files)} | {figures} | {sum(not t[0].is_right for t in files)} |")
    for is_right, words in ((False, "need a hint"), (True, "do not")):
        doubts = [file[0].is_doubted for file in styles["all"] if file[0].is_right == is_right]
        print(f"Of {len(doubts)} that {words}, {sum(doubts)} get a warning.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
