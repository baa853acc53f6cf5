"""The commands that print what a piece holds, its beats, or how it differs from another."""

from collections.abc import Sequence
from typing import Any

import click

from midiflow.cli import options as shared
from midiflow.cli.options import PATH, examples, sequencing
from midiflow.cli.terminal import emit, say
from midiflow.errors import MidiflowError, printable, reporting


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


SAME, DIFFERENT, TROUBLE = 0, 1, 2


@click.command(epilog=examples("midiflow diff old.mid new.mid", "midiflow diff joy.dj.oz joy.mid"))
@click.argument("a", type=PATH)
@click.argument("b", type=PATH)
@shared.reading
@shared.barring
def diff(a: str, b: str, **options: Any) -> int:
    """Print what changed musically from A to B.

    Exit 0 if they are the same, 1 if they differ, 2 on trouble.
    """
    from midiflow.cli.inputs import load_one
    from midiflow.piece.describing import compare_pieces

    if a == b == "-":
        raise click.UsageError("standard input can be only one of the two")
    try:
        differences, not_compared = compare_pieces(load_one(a, options), load_one(b, options))
        emit("".join(f"{line}\n" for line in differences))
    except BrokenPipeError:
        raise
    except (MidiflowError, OSError, MemoryError) as error:  # for diff, 1 means "different"
        say(str(error) or "out of memory")
        return TROUBLE
    for line in not_compared:
        say(printable(line))
    return DIFFERENT if differences else SAME
