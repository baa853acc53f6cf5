"""The command that prints where the beats are."""

from typing import Any

import click

from midiflow.cli import options as shared
from midiflow.cli.options import PATH, examples
from midiflow.cli.terminal import emit
from midiflow.errors import reporting


@click.command(
    epilog=examples("midiflow beats take.mid", "midiflow beats take.mid --hint bpm=96,meter=3/4")
)
@click.argument("input", type=PATH)
@click.option("--beats", "source", default="auto", metavar="auto|file|find|FILE.csv")
@click.option("--hint", metavar="bpm=96,meter=3/4,pickup=1")
@shared.reading
def beats(input: str, source: str, hint: str | None, **options: Any) -> None:
    """Print the beats as CSV: seconds, bar and beat."""
    from midiflow.analyse.beats import barred
    from midiflow.analyse.beats.table import beat_table
    from midiflow.cli.inputs import load_one

    piece = load_one(input, options)
    with reporting(piece.name):
        emit(beat_table(barred(piece.song(), source, hint)))
