"""Whole processes that turn MIDI into a WAV file."""

import sys
from importlib.util import find_spec
from pathlib import Path
from shutil import which

from benchmarks.measuring import COMPARISON, MIDIFLOW, Rows, compared, process, processes
from benchmarks.pieces import Material

_ODE = Path(__file__).parents[1] / "fixtures" / "ode_to_joy.dj.oz"
_PRETTY_MIDI = """
import sys, pretty_midi, soundfile
soundfile.write(sys.argv[2], pretty_midi.PrettyMIDI(sys.argv[1]).synthesize(44100), 44100)
"""


def rows(material: Material) -> Rows:
    song, out = material.song, material.scratch / "out.wav"
    yield COMPARISON
    ours, theirs = processes(
        [MIDIFLOW, "render", song, "-o", out],
        [sys.executable, "-c", _PRETTY_MIDI, song, out],
        runs=9,
    )
    yield compared(f"Render `{song.name}`", ours, "pretty_midi", theirs)
    yield compared(
        "The same, ten times as long",
        process(MIDIFLOW, "render", material.longer_song(), "-o", out),
    )
    yield from _with_soundfont(material, out)
    yield compared("`midiflow --help`", process(MIDIFLOW, "--help", runs=9))
    yield compared('Render "Ode to Joy"', process(MIDIFLOW, "render", _ODE, "-o", out, runs=9))
    batch = [MIDIFLOW, "render", material.folders[0], "-o", material.scratch / "all", "--force"]
    two, one = processes([*batch, "--jobs", 2], [*batch, "--jobs", 1])
    yield compared(f"Render {len(material.songs)} files, `--jobs 2`", two, "`--jobs 1`", one)


def _with_soundfont(material: Material, out: Path) -> Rows:
    package = find_spec("pretty_midi")
    assert package and package.origin
    bank, config = Path(package.origin).with_name("TimGM6mb.sf2"), out.with_suffix(".cfg")
    config.write_text(f"soundfont {bank}\n")
    for song in dict.fromkeys([material.song, material.songs[0], material.songs[-1]]):
        work = f"Render `{song.name}`, `--soundfont gm`"
        if not which("fluidsynth"):  # then its library is missing too
            yield work, "", "FluidSynth", "not installed", ""
            continue
        ours, fluidsynth = processes(
            [MIDIFLOW, "render", song, "--soundfont", "gm", "-o", out],
            ["fluidsynth", "-ni", "-g", 0.5, "-r", 44100, "-F", out, bank, song],
        )
        yield compared(work, ours, "FluidSynth", fluidsynth)
        if song == material.song:
            command = ["timidity", "-c", config, "-Ow", "-o", out, song]
            yield compared(
                work, ours, "TiMidity++", process(*command) if which("timidity") else None
            )
