"""The command that compares two pieces."""

from typing import Any

import click

from midiflow.cli import options as shared
from midiflow.cli.options import PATH, examples
from midiflow.cli.terminal import emit, say
from midiflow.errors import MidiflowError

SAME, DIFFERENT, TROUBLE = 0, 1, 2


@click.command(
    epilog=examples("midiflow diff take1.mid take2.mid", "midiflow diff joy.dj.oz joy.mid")
)
@click.argument("a", type=PATH)
@click.argument("b", type=PATH)
@shared.reading
def diff(a: str, b: str, **options: Any) -> int:
    """Print what changed musically from A to B.

    Exit 0 if they are the same, 1 if they differ, 2 on trouble.
    """
    from midiflow.cli.inputs import load_one

    try:
        old, new = (sorted(load_one(name, options).events()) for name in (a, b))
    except MidiflowError as error:
        say(str(error))
        return TROUBLE
    emit("" if old == new else "the notes differ\n")
    return SAME if old == new else DIFFERENT
