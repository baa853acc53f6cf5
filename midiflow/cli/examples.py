"""The command that gives an installed copy the files that the manual uses."""

from pathlib import Path

import click

from midiflow.cli import options
from midiflow.cli.terminal import say
from midiflow.errors import counted, printable

FOLDER = "fixtures"


@click.command(epilog=options.examples("midiflow examples", "midiflow examples pieces/"))
@click.argument("folder", default=FOLDER, type=click.Path(file_okay=False, path_type=Path))
def examples(folder: Path) -> None:
    """Copy the manual's example pieces to a folder, by default fixtures/."""
    from midiflow.files import bundled, whole_output

    folder.mkdir(parents=True, exist_ok=True)
    pieces = sorted(bundled(FOLDER).iterdir())
    missing = [piece for piece in pieces if not (folder / piece.name).exists()]
    for piece in missing:
        with whole_output(folder / piece.name) as file:
            file.write(piece.read_bytes())
    kept = f", and kept {len(pieces) - len(missing)} that it had" if missing != pieces else ""
    say(f"{printable(str(folder))}: wrote {counted(len(missing), 'piece')}{kept}")
