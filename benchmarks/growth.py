"""Whether time grows in proportion: each format and command, at one size and at ten times it."""

import gc
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

import midiflow as mf
from benchmarks.measuring import Rows, call
from benchmarks.pieces import Material, random_events, write_crowded
from midiflow.cli import GC_THRESHOLDS
from midiflow.cli.app import run
from midiflow.formats.table import WRITABLE, extension_of

_SIZES = 3000, 30_000
_NOTES_A_TRACK = 30
_NAMES = ["c", "c#", "d", "d#", "e", "f", "f#", "g", "g#", "a", "a#", "b"]
_SOLFEGE = ["do", "do#", "re", "re#", "mi", "fa", "fa#", "sol", "sol#", "la", "la#", "si"]


def _stack(keys: list[int]) -> str:
    return "////" + "".join(f"{key // 12 - 1}{_NAMES[key % 12]}!" for key in keys)


def _solfege(keys: list[int]) -> str:
    notes = "".join(f"{_SOLFEGE[key % 12]} quadruplecroche 1\n" for key in keys)
    return f"-1 tempo 150 1 1.0 {len(keys)} sine\n{notes}"


def _partition(keys: list[int]) -> str:
    notes = " ".join(f"{_NAMES[key % 12]}{key // 12 - 1}" for key in keys)
    return f"[partition([stretch(factor:0.025 [{notes}])])]"


_READ_ONLY: dict[str, Callable[[list[int]], str]] = {
    "stack": _stack,
    "solfège": _solfege,
    "partition": _partition,
}


def _commands(folder: Path, count: int) -> dict[str, list[str]]:
    events, out = random_events(count), str(folder / "out")
    song, other = str(folder / f"{count}.mid"), str(folder / f"{count}_changed.mid")
    mf.write_midi(events, song)
    mf.write_midi([(key + (date % 1000 == 0), date, *rest) for key, date, *rest in events], other)
    commands = {}
    for form in WRITABLE:
        path = str(folder / f"{count}_copy{extension_of(form)}")
        commands[f"Write `{form}`"] = ["export", song, "-o", path]
        commands[f"Read `{form}`"] = ["export", path, "-o", out]
    for name, spell in _READ_ONLY.items():
        (text := folder / f"{count}_{name}.txt").write_text(spell([event[0] for event in events]))
        commands[f"Read {name}"] = ["export", str(text), "-o", out]
    return commands | {
        "`import --plain`": ["import", song, "--plain", "-o", out],
        "`import --quantize auto`": ["import", song, "--quantize", "auto", "-o", out],
        "`render`": ["render", song, "-o", out],
        "`plot`": ["plot", song, "-o", out],
        "`diff`": ["diff", song, other],
        **{f"`{name}`": [name, song] for name in ("events", "flatten", "info")},
    }


def _crowded_commands(folder: Path, count: int) -> dict[str, list[str]]:
    """Something else grows with the notes, so a cost of one for each of the other shows as 100."""
    crowds = {
        f"a track for {_NOTES_A_TRACK} notes": (count // _NOTES_A_TRACK, ""),
        "a controller for each note": (1, "control_change"),
        "a tempo for each note": (1, "set_tempo"),
    }
    commands: dict[str, list[str]] = {}
    out = str(folder / "out")
    for number, (crowd, layout) in enumerate(crowds.items()):
        song, score = (str(folder / f"{count}_{number}.{kind}") for kind in ("mid", "dj.oz"))
        write_crowded(Path(song), count, *layout)
        commands |= {
            f"Write `oz`, {crowd}": ["import", song, "-o", score],
            f"Read `oz`, {crowd}": ["export", score, "-o", out],
            f"`export --join --cut`, {crowd}": [
                "export",
                song,
                song,
                "--join",
                "--cut=1:",
                "-o",
                out,
            ],
            f"`render`, {crowd}": ["render", song, "-o", out],
            f"`info`, {crowd}": ["info", song],
        }
    return commands


def _run_quietly(arguments: list[str], log: Path) -> None:
    with log.open("w") as file, redirect_stdout(file), redirect_stderr(file):
        code = run(arguments)
    if code != (arguments[0] == "diff"):
        raise RuntimeError(log.read_text())


def rows(material: Material) -> Rows:
    yield ("Work, in process", *(f"{size:,} notes" for size in _SIZES), "Ratio")
    folder = material.scratch
    small, large = (_commands(folder, size) | _crowded_commands(folder, size) for size in _SIZES)
    log, thresholds = material.scratch / "log", gc.get_threshold()
    gc.set_threshold(*GC_THRESHOLDS)  # as in the command
    for name in small:
        one, ten = (call(partial(_run_quietly, size[name], log), 3) for size in (small, large))
        yield name, str(one), str(ten), f"{ten.seconds / one.seconds:.1f}"
    gc.set_threshold(*thresholds)
