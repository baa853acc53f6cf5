"""The commands that print what a piece holds."""

from collections.abc import Sequence
from typing import Any

import click

from midiflow.cli import options as shared
from midiflow.cli.edit_options import sequencing
from midiflow.cli.options import PATH, examples
from midiflow.cli.terminal import emit
from midiflow.errors import reporting


@click.command(epilog=examples("midiflow events song.mid --channels 9"))
@shared.inputs
@sequencing
@shared.reading
@shared.barring
def events(inputs: Sequence[str], **options: Any) -> None:
    """Print the notes as CSV, in milliseconds."""
    from midiflow.cli.inputs import load_edited
    from midiflow.formats.csv_events import sorted_csv

    emit(sorted_csv(load_edited(inputs, options).song()))


@click.command(epilog=examples("midiflow flatten joy.dj.oz"))
@click.argument("input", type=PATH)
@shared.reading
def flatten(input: str, **options: Any) -> None:
    """Print the timed list, in score syntax."""
    from midiflow.cli.inputs import load_one
    from midiflow.decompile.flatten import flatten
    from midiflow.formats.oz.printer import print_score

    piece = load_one(input, options)
    with reporting(piece.name):
        emit(print_score(flatten(piece.music, piece.wave_seconds), extended=True))
