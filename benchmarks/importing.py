"""The time and the size of imports, beside midicsv, the other exact text for MIDI."""

import subprocess
from io import BytesIO
from pathlib import Path
from shutil import which
from statistics import median

import midiflow as mf
from benchmarks.measuring import COMPARISON, MIDIFLOW, Rows, compared, process
from benchmarks.pieces import Material, midi_files
from midiflow.errors import unheard


def rows(material: Material) -> Rows:
    yield (*COMPARISON[:-1], "Peer ÷ ours")
    score, table, copy = (material.scratch / name for name in ("x.dj.oz", "x.csv", "x.mid"))
    has_peer = which("midicsv")
    songs = {f"`{material.song.name}`": material.song, "ten times as much": material.longer_song()}
    for name, song in songs.items():
        ours = process(MIDIFLOW, "import", song, "-o", score)
        theirs = process("midicsv", song, table) if has_peer else None
        yield compared(f"Import {name}", ours, "midicsv", theirs)
        ours = process(MIDIFLOW, "export", score, "-o", copy)
        theirs = process("csvmidi", table, copy) if has_peer else None
        yield compared("Export that score", ours, "csvmidi", theirs)
    for folder in material.folders if has_peer else ():
        sizes = list(filter(None, map(_sizes, midi_files(folder))))
        ours_kb, theirs_kb = (median(side) / 1000 for side in zip(*sizes, strict=True))
        ratio = median(theirs / ours for ours, theirs in sizes)
        work = f"Median text of {len(sizes)} files in `{folder.name}`"
        yield work, f"{ours_kb:.1f} kB", "midicsv", f"{theirs_kb:.1f} kB", f"{ratio:.1f}"


def _sizes(path: Path) -> tuple[int, int] | None:
    """The bytes of our text and of midicsv's, if both read the file."""
    table, score = subprocess.run(["midicsv", path], capture_output=True, check=False), BytesIO()
    try:
        with unheard():
            mf.load(path).save(score, "oz")
    except mf.MidiflowError:
        return None
    return None if table.returncode else (score.tell(), len(table.stdout))
