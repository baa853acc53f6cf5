"""The command that prints where the beats are."""

from typing import Any

import click

from midiflow.cli import options as shared
from midiflow.cli.options import PATH, examples
from midiflow.cli.terminal import emit
from midiflow.errors import reporting


@click.command(
    epilog=examples(
        "midiflow beats played.mid", "midiflow beats played.mid --hint bpm=96,meter=3/4"
    )
)
@click.argument("input", type=PATH)
@shared.reading
@shared.barring
def beats(input: str, **options: Any) -> None:
    """Print the beats as CSV: seconds, bar and beat."""
    from midiflow.analyse.beats.table import beat_table
    from midiflow.cli.inputs import load_one

    piece = load_one(input, options)
    with reporting(piece.name):
        emit(beat_table(piece.barred()))
