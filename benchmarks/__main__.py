"""Run the benchmarks, and print each as a Markdown table."""

import compileall
import os
import platform
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import click

import midiflow as mf
from benchmarks.pieces import Material, generate_songs, midi_files

# Each is a module with a function `rows`, imported when it runs, since each has its own peers.
SECTIONS = (
    "rendering",
    "files",
    "tables",
    "importing",
    "notation",
    "abc_notes",
    "serving",
    "tracking",
    "release",
    "growth",
    "refusals",
)
FOLDER = click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path)
FILE = click.Path(exists=True, dir_okay=False, resolve_path=True, path_type=Path)


@click.command()
@click.argument("folders", nargs=-1, type=FOLDER)
@click.option("--song", type=FILE, help="The one to time.  [default: the largest]")
@click.option(
    "--big", type=FILE, help="To time beside the release.  [default: the song, ten times]"
)
@click.option("--only", type=click.Choice(SECTIONS), multiple=True, help="Run just this benchmark.")
def main(
    folders: tuple[Path, ...], song: Path | None, big: Path | None, only: tuple[str, ...]
) -> None:
    """Time the MIDI files of the first folder, and size the imports of each."""
    compileall.compile_dir(Path(mf.__file__).parent, quiet=1)  # as pip does for the peers
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with TemporaryDirectory() as scratch:
        folders = folders or (generate_songs(Path(scratch, "generated")),)
        songs = midi_files(folders[0])
        if not songs:
            raise click.UsageError(f"{folders[0]} holds no MIDI file")
        song = song or max(songs, key=lambda path: path.stat().st_size)
        material = Material(folders, songs, song, Path(scratch), big)
        for name in only or SECTIONS:
            print(f"\n## {name.capitalize()}\n")
            for number, row in enumerate(import_module(f"benchmarks.{name}").rows(material)):
                print(f"| {' | '.join(row)} |", flush=True)
                if number == 0:
                    print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
