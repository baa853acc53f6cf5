"""The command that engraves a piece."""

from collections.abc import Sequence
from typing import Any

import click

from midiflow.cli import options as shared
from midiflow.cli.convert import convert
from midiflow.cli.edit_options import sequencing
from midiflow.cli.options import Options, chosen, examples
from midiflow.formats.table import SHEET_FORMATS


@click.command(
    epilog=examples(
        "midiflow sheet song.mid",
        "midiflow sheet song.mid --tracks trumpet --transpose 2 -o trumpet.pdf",
        "midiflow sheet tunes/ -o pages/ --to svg",
    )
)
@shared.inputs
@shared.output("A .pdf, .svg or .png file, or a folder")
@click.option("--to", type=click.Choice(SHEET_FORMATS), help="The output's format.")
@click.option("--paper", metavar="a4|letter|a3", help="[default: a4]")
@click.option(
    "--staff-size",
    type=shared.Parsed("mm", shared.positive_number),
    help="The height of a staff.  [default: by their number]",
)
@sequencing
@shared.reading
@shared.barring
@shared.workers
def sheet(inputs: Sequence[str], **options: Any) -> int:
    """Engrave a piece as sheet music."""
    layout = chosen(options, ("paper", "staff_size")) | _numbering(options)
    return convert(inputs, options, SHEET_FORMATS, layout)


def _numbering(options: Options) -> Options:
    """One span of bars is an excerpt, and keeps its numbers. A list makes a new piece."""
    from midiflow.edit.bar_list import BarSpan

    match options["bars"]:
        case [BarSpan(first, _)] if first:
            return {"first_bar": first}
    return {}
