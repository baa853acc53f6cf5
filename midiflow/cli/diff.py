"""The command that compares two pieces."""

from typing import Any

import click

from midiflow.cli import options as shared
from midiflow.cli.options import PATH, examples
from midiflow.cli.terminal import emit, say
from midiflow.errors import MidiflowError, printable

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
    from midiflow.piece.comparing import compare_pieces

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
